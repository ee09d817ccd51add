"""The twin of `xla.tabu_moves`. Each lane estimates some of the moves, and keeps its best."""

import warp as wp

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.model.population import NONE
from jaxsched_kernels.model.tabu import BLOCK_MOVES, MOST_ADDED_WORK, MOST_PASSED
from jaxsched_kernels.warp.graph import (
    Graph,
    choice_of,
    duration_of,
    end_of,
    first_on,
    job_ready,
    machine_of,
    machine_pred,
    machine_succ,
    rest_of,
    setup_between,
)
from jaxsched_kernels.warp.lanes import lane, lanes, least
from jaxsched_kernels.warp.memory import Cells, inline, load
from jaxsched_kernels.warp.randomness import FIRST_MULTIPLIER, STRIDE, rank_of_draw
from jaxsched_kernels.warp.shop import FORWARDS, MIRRORED, Table, entry, job_pred, links_before


@wp.struct
class Selection:
    """What one step's choice of a move goes by. The last three are those of `TabuRules`."""

    step: int
    draws: wp.vec2ui
    work_weight: int
    total_cap: int
    machine_cap: int


@wp.struct
class Move:
    """`operation` goes just behind `target`, as seen from this side, with this choice."""

    operation: int
    choice: int
    side: int
    target: int
    estimate: int
    added_work: int
    is_tabu: bool


# A move's merit is compared in this order: its standing, score, added work and draw.
_ALLOWED, _FORBIDDEN, _MISSING = range(3)


@wp.struct
class Choice:
    """The best move so far."""

    move: Move
    merit: wp.vec4i


@wp.struct
class _Block:
    """The critical block around one place on the path, as seen from one side."""

    operation: int
    front: int
    back: int
    to_back: int
    open_front: bool
    open_back: bool


@inline
def choose_move(graph: Graph, path: Cells, selection: Selection) -> Move:
    """Returns the step's move to the lane that found it. For the others its operation is -1."""
    choice = Choice(_no_move(), wp.vec4i(_MISSING, 0, 0, 0))
    for turn in range(lane(), 2 * path.length, lanes()):
        side = turn & 1
        block = _block_around(graph, path, turn >> 1, side)
        if block.to_back == 0:
            continue
        if graph.shop.features == 0:
            choice = _offer_block_moves(graph, selection, choice, block, side)
        else:
            move = _best_insertion(graph, selection, block, side)
            choice = _offer(graph, selection, choice, move, block.operation, 2 * side)
    options = graph.shop.options
    for turn in range(lane(), wp.where(options > 1, options * path.length, 0), lanes()):
        operation = load(path, turn // options)
        move = _reassignment(graph, selection, operation, turn % options)
        choice = _offer(graph, selection, choice, move, operation, BLOCK_MOVES + turn % options)

    is_best = choice.merit[0] != _MISSING
    for part in range(4):
        lowest = least(wp.where(is_best, choice.merit[part], INVALID))
        is_best = is_best and choice.merit[part] == lowest
    move = choice.move
    move.operation = wp.where(is_best, move.operation, NONE)
    return move


@inline
def _no_move() -> Move:
    return Move(NONE, 0, 0, 0, 0, 0, False)


@inline
def _is_allowed(graph: Graph, move: Move) -> bool:
    """By the aspiration criterion, a tabu move is allowed if it would beat the walk's record."""
    return not move.is_tabu or move.estimate <= graph.target


@inline
def _offer(
    graph: Graph, selection: Selection, choice: Choice, move: Move, owner: int, column: int
) -> Choice:
    """`owner` and `column` number the draw that breaks ties."""
    if move.operation == NONE:
        return choice
    rank = rank_of_draw(selection.draws, owner * (graph.shop.options + BLOCK_MOVES) + column)
    merit = wp.vec4i(_FORBIDDEN, 0, 0, rank)
    if _is_allowed(graph, move):
        added = wp.clamp(move.added_work, -MOST_ADDED_WORK, MOST_ADDED_WORK)
        score = _add(move.estimate, added * selection.work_weight >> 3)
        merit = wp.vec4i(_ALLOWED, score, move.added_work, rank)
    is_better = wp.bool(False)
    for part in range(3, -1, -1):
        is_tied = merit[part] == choice.merit[part]
        is_better = wp.where(is_tied, is_better, merit[part] < choice.merit[part])
    if is_better:
        return Choice(move, merit)
    return choice


@inline
def _add(one: int, other: int) -> int:
    """Stops at the largest int32. An estimate may count an operation more than once."""
    return one + wp.min(other, INVALID - one)


@inline
def tabu_slot(graph: Graph, side: int, first: int, second: int) -> int:
    earlier = wp.where(side == FORWARDS, first, second)
    mixed = wp.uint32(earlier) * STRIDE
    mixed += wp.uint32(first + second - earlier) * FIRST_MULTIPLIER
    return wp.int32(wp.uint64(mixed) * wp.uint64(graph.tabu.length) >> wp.uint64(32))


@inline
def _is_tabu(graph: Graph, selection: Selection, side: int, first: int, second: int) -> bool:
    return load(graph.tabu, tabu_slot(graph, side, first, second)) > selection.step


@inline
def _block_around(graph: Graph, path: Cells, place: int, side: int) -> _Block:
    back = _end_of_block(graph, path, place, side)
    front = _end_of_block(graph, path, place, 1 - side)
    return _Block(
        load(path, place),
        load(path, front),
        load(path, back),
        wp.abs(back - place),
        _is_open(graph, path, front, 1 - side),
        _is_open(graph, path, back, side),
    )


@inline
def _end_of_block(graph: Graph, path: Cells, place: int, side: int) -> int:
    way = 1 - 2 * side
    last = wp.where(side == FORWARDS, path.length - 1, 0)
    at = wp.int32(place)
    while at != last and machine_succ(graph, side, load(path, at)) == load(path, at + way):
        at += way
    return at


@inline
def _is_open(graph: Graph, path: Cells, place: int, side: int) -> bool:
    """Says whether anything counts beyond the end of a block that lies towards this side."""
    operation = load(path, place)
    if graph.shop.features == 0:
        return place != wp.where(side == FORWARDS, path.length - 1, 0)
    if side == MIRRORED:
        return end_of(graph, FORWARDS, operation) > duration_of(graph, operation)
    return place < path.length - 1 or job_ready(graph, MIRRORED, operation) > 0


@inline
def _offer_block_moves(
    graph: Graph, selection: Selection, given: Choice, block: _Block, side: int
) -> Choice:
    """Offers N7's two moves at one place: its operation to the back, and the front to here."""
    choice = given
    is_front = block.operation == block.front
    # A loop that Warp leaves rolled, so that its body is compiled once.
    kind = wp.int32(0)
    while kind < 2:
        operation = wp.where(kind == 0, block.operation, block.front)
        target = wp.where(kind == 0, block.back, block.operation)
        to_back = block.open_back or (block.open_front and is_front)
        helps = wp.where(kind == 0, to_back, block.open_front and not is_front)
        # A swap of two neighbours is its own mirror image.
        is_repeat = side == MIRRORED and machine_succ(graph, side, operation) == target
        if helps and not is_repeat and _is_acyclic(graph, side, operation, target):
            move = _pass_over(graph, selection, side, operation, target)
            choice = _offer(graph, selection, choice, move, block.operation, 2 * side + kind)
        kind += 1
    return choice


@inline
def _pass_over(graph: Graph, selection: Selection, side: int, operation: int, target: int) -> Move:
    clock = end_of(graph, side, machine_pred(graph, side, operation))
    longest = wp.int32(0)
    is_tabu = wp.bool(False)
    node = wp.int32(operation)
    while node != target:
        node = machine_succ(graph, side, node)
        clock = _end_after(graph, side, node, clock)
        longest = wp.max(longest, _add(clock, job_ready(graph, 1 - side, node)))
        is_tabu = is_tabu or _is_tabu(graph, selection, side, node, operation)
    onwards = rest_of(graph, side, machine_succ(graph, side, target))
    ahead = wp.max(job_ready(graph, 1 - side, operation), onwards)
    estimate = wp.max(longest, _add(_end_after(graph, side, operation, clock), ahead))
    return Move(operation, choice_of(graph, operation), side, target, estimate, 0, is_tabu)


@inline
def _end_after(graph: Graph, side: int, operation: int, machine_ready: int) -> int:
    start = wp.max(machine_ready, job_ready(graph, side, operation))
    return _add(start, duration_of(graph, operation))


@inline
def _is_acyclic(graph: Graph, side: int, operation: int, target: int) -> bool:
    """Is true only if no path leads from the operation's job successors to `target`."""
    is_free = _cannot_lead_to(graph, side, job_pred(graph.shop, 1 - side, operation), target)
    first, stop = links_before(graph.shop, 1 - side, operation)
    for link in range(first, stop):
        fed = entry(graph.shop, Table.LINKED, link)
        is_free = is_free and _cannot_lead_to(graph, side, fed, target)
    return is_free


@inline
def _cannot_lead_to(graph: Graph, side: int, step: int, target: int) -> bool:
    if step == graph.shop.operations or target == graph.shop.operations:
        return True
    starts_sooner = end_of(graph, side, target) - duration_of(graph, target) < end_of(
        graph, side, step
    )
    lasts_longer = rest_of(graph, side, step) - duration_of(graph, step) < rest_of(
        graph, side, target
    )
    return step != target and (starts_sooner or lasts_longer)


@inline
def _setups_around(
    graph: Graph, side: int, machine: int, pred: int, operation: int, succ: int
) -> int:
    """Returns how much setup time `operation` adds between these two."""
    into = setup_between(graph, side, machine, pred, operation)
    onwards = setup_between(graph, side, machine, operation, succ)
    return into + onwards - setup_between(graph, side, machine, pred, succ)


@inline
def _best_insertion(graph: Graph, selection: Selection, block: _Block, side: int) -> Move:
    """Returns an operation's best allowed move towards the back, or else its best one."""
    operation = block.operation
    machine = machine_of(graph, operation)
    previous = machine_pred(graph, side, operation)
    target = machine_succ(graph, side, operation)
    saved = _setups_around(graph, side, machine, previous, operation, target)
    clock = end_of(graph, side, previous)
    longest = wp.int32(0)
    is_tabu = wp.bool(False)
    best = _no_move()
    for passed in range(1, wp.min(block.to_back, MOST_PASSED) + 1):
        if not _is_acyclic(graph, side, operation, target):
            break
        succ = machine_succ(graph, side, target)
        clock = _add(clock, setup_between(graph, side, machine, previous, target))
        clock = _end_after(graph, side, target, clock)
        longest = wp.max(longest, _add(clock, job_ready(graph, 1 - side, target)))
        is_tabu = is_tabu or _is_tabu(graph, selection, side, target, operation)
        added = _setups_around(graph, side, machine, target, operation, succ) - saved
        leaves_front = block.open_front and operation == block.front
        if leaves_front or (block.open_back and passed == block.to_back) or added < 0:
            start = _add(clock, setup_between(graph, side, machine, target, operation))
            onwards = setup_between(graph, side, machine, operation, succ)
            ahead = wp.max(
                job_ready(graph, 1 - side, operation), onwards + rest_of(graph, side, succ)
            )
            estimate = wp.max(longest, _add(_end_after(graph, side, operation, start), ahead))
            choice = choice_of(graph, operation)
            move = Move(operation, choice, side, target, estimate, added, is_tabu)
            if best.operation == NONE or _is_preferred(graph, move, best):
                best = move
        previous = target
        target = succ
    return best


@inline
def _is_preferred(graph: Graph, new: Move, old: Move) -> bool:
    is_allowed = _is_allowed(graph, new)
    return wp.where(is_allowed == _is_allowed(graph, old), new.estimate < old.estimate, is_allowed)


@inline
def _reassignment(graph: Graph, selection: Selection, operation: int, choice: int) -> Move:
    """Returns the move to the earliest best place, with no cycle, on another machine."""
    shop = graph.shop
    move = _no_move()
    if choice >= entry(shop, Table.NUM_OPTIONS, operation) or choice == choice_of(graph, operation):
        return move
    machine = entry(shop, Table.MACHINE, operation * shop.options + choice)
    duration = entry(shop, Table.DURATION, operation * shop.options + choice)
    added = duration - duration_of(graph, operation)
    fits_total = load(graph.workload, shop.machines) + added <= selection.total_cap
    if not fits_total or load(graph.workload, machine) + duration > selection.machine_cap:
        return move

    ready = job_ready(graph, FORWARDS, operation)
    ahead = job_ready(graph, MIRRORED, operation)
    pred = wp.int32(shop.operations)
    succ = first_on(graph, FORWARDS, machine)
    # What ends no later than the job's previous step, the operation can follow at no cost.
    while succ != shop.operations and end_of(graph, FORWARDS, succ) <= ready:
        pred = succ
        succ = machine_succ(graph, FORWARDS, succ)
    while _is_acyclic(graph, FORWARDS, operation, pred):
        free = end_of(graph, FORWARDS, pred) + setup_between(
            graph, FORWARDS, machine, pred, operation
        )
        rest = rest_of(graph, FORWARDS, succ)
        onwards = setup_between(graph, FORWARDS, machine, operation, succ) + rest
        through = _add(_add(wp.max(ready, free), duration), wp.max(ahead, onwards))
        if move.operation == NONE or through < move.estimate:
            setups = _setups_around(graph, FORWARDS, machine, pred, operation, succ)
            move = Move(operation, choice, FORWARDS, pred, through, added + setups, False)
        # Later places would only delay the operation's own job.
        if rest <= ahead:
            break
        pred = succ
        succ = machine_succ(graph, FORWARDS, succ)

    own = machine_of(graph, operation)
    before = machine_pred(graph, FORWARDS, operation)
    after = machine_succ(graph, FORWARDS, operation)
    bridge = setup_between(graph, FORWARDS, own, before, after)
    left_behind = end_of(graph, FORWARDS, before) + bridge + rest_of(graph, FORWARDS, after)
    move.estimate = wp.max(move.estimate, left_behind)
    move.added_work -= _setups_around(graph, FORWARDS, own, before, operation, after)
    move.is_tabu = _is_tabu(graph, selection, FORWARDS, operation, shop.operations)
    return move
