"""The moves of a list: a chain goes earlier or later, or a step goes to another machine.

A chain that moves takes along what must stay on its side: of its own job, and of linked ones. So
if it is the last or the first of its job, the whole job passes.
"""

from jaxsched_kernels.cpu.builders.bookings import lanes_of
from jaxsched_kernels.cpu.builders.general import job_pred_of
from jaxsched_kernels.cpu.calls.general import Knobs, Lanes, ListMoves, Placing
from jaxsched_kernels.cpu.graph import arcs_before
from jaxsched_kernels.cpu.randomness import Stream, randint
from jaxsched_kernels.cpu.search.judging import critical_job
from jaxsched_kernels.cpu.shop import RawProblem
from jaxsched_kernels.cpu.timing import job_ready
from jaxsched_kernels.model.objectives import VIOLATION
from jaxsched_kernels.model.tables import Tables
from jaxsched_kernels.runtime.native.buffers import shared, workspace
from jaxsched_kernels.runtime.native.compiler import inline, never_inline, outlined
from jaxsched_kernels.runtime.native.pointers import widen
from jaxsched_kernels.runtime.native.twin import Pointer

# The counters of a step's draws. Those from the last on steer the way back to a cause.
ACCEPTANCE_DRAW, _JOB_DRAW, _KIND_DRAW, _PLACE_DRAW, _OPTION_DRAW, _REACH_DRAW, _WAY_DRAW = range(7)


@inline
def _chance(draws: Stream, counter: int, percent: int) -> bool:
    return randint(draws, 100000 + counter, 100) < percent


@outlined
def make_move(
    call: Pointer, shop: RawProblem, side: int, chains: int, focus: int, step: int, draws: Stream
) -> tuple[int, int]:
    """Changes `Placing.order`, and the other schedule's choices. Returns the positions concerned.

    `focus` is the score to work on, or -1 if this side holds no whole schedule.
    """
    never_inline()
    placing, lanes = workspace(call, Placing), lanes_of(call, side)
    knob = shared(call, Knobs).values
    operation = blocker = widen(shop.operations)
    if focus >= 0 and _chance(draws, 0, knob[0]):
        operation = _critical_step(call, shop, lanes, focus, draws)
    if operation == shop.operations:
        operation = randint(draws, _PLACE_DRAW, shop.operations)
    if focus >= 0 and _chance(draws, 1, knob[1]):
        blocker = widen(lanes.blocker[operation])
        while blocker != shop.operations and _chance(draws, 100 + blocker, knob[2]):
            further = widen(lanes.blocker[blocker])
            if further == shop.operations or lanes.turn[further] >= lanes.turn[blocker]:
                break
            blocker = further
    goes_earlier = _chance(draws, 2, knob[3])
    own = _position_of(call, chains, lanes, operation, focus)
    if blocker != shop.operations and 0 <= lanes.turn[blocker] < own:
        target = widen(lanes.turn[blocker])
        if not goes_earlier:
            operation, own, target = blocker, target, own
    else:
        reach = 1 + randint(draws, _REACH_DRAW, max(chains >> randint(draws, 99999, knob[4]), 2))
        target = max(own - reach, 0) if goes_earlier else min(own + reach, chains - 1)
    options = shop.num_options[operation]
    if options > 1 and _chance(draws, 3, knob[5]):
        choice = lanes.choice[operation] + 1 + randint(draws, _OPTION_DRAW, options - 1)
        lanes_of(call, 1 - side).choice[operation] = choice % options
        if _chance(draws, 4, knob[6]):
            return own, own + 1
        return _shift(call, shop, own, target, step, False)
    if _chance(draws, 5, knob[7]):
        job = placing.job[operation]
        outer = shop.first_operation[job + 1] - 1 if goes_earlier else shop.first_operation[job]
        own = _position_of(call, chains, lanes, widen(outer), focus)
    first, stop = _shift(call, shop, own, target, step, _chance(draws, 6, knob[8]))
    if _chance(draws, 7, knob[11]):
        for position in range(first, min(chains, max(stop, first + knob[12]))):
            placing.is_free[placing.order[position]] = 1
    return first, stop


@inline
def _position_of(call: Pointer, chains: int, lanes: Lanes, operation: int, focus: int) -> int:
    placing = workspace(call, Placing)
    if focus >= 0 and lanes.turn[operation] >= 0:
        return widen(lanes.turn[operation])
    position = 0
    while placing.order[position] != placing.head[operation]:
        position += 1
    return position


@inline
def _critical_step(call: Pointer, shop: RawProblem, lanes: Lanes, focus: int, draws: Stream) -> int:
    """Goes back from an end that counts, through what each step waited for, and picks one; or N."""
    tables, path, sentinel = shared(call, Tables), workspace(call, ListMoves).path, shop.operations
    knob = shared(call, Knobs).values
    job = critical_job(shop, tables, lanes.returned, focus, randint(draws, _JOB_DRAW, shop.jobs))
    operation = widen(shop.first_operation[job + 1] - 1 if job >= 0 else sentinel)
    if focus == VIOLATION and (job < 0 or _chance(draws, 8, 50)):
        first = randint(draws, _JOB_DRAW, sentinel)
        for further in range(sentinel):
            if lanes.excess[(first + further) % sentinel] > 0:
                operation = (first + further) % sentinel
                break
    length = 0
    for way in range(sentinel):
        if operation == sentinel:
            break
        blocker = widen(lanes.blocker[operation])
        if blocker != sentinel or randint(draws, 2 * way + 1 + _WAY_DRAW, 100) < knob[10]:
            path[length] = operation
            length += 1
        if blocker != sentinel and randint(draws, 2 * way + _WAY_DRAW, 100) < knob[9]:
            operation = blocker
        else:
            pred = job_pred_of(call, operation)
            operation = job_ready(arcs_before(tables), lanes.returned, pred, operation)[1]
    return widen(path[randint(draws, _PLACE_DRAW, length)] if length else sentinel)


@inline
def _shift(
    call: Pointer, shop: RawProblem, own: int, target: int, step: int, frees: bool
) -> tuple[int, int]:
    """Moves a chain just past another position. With `frees`, all that move choose anew."""
    placing, moves, tables = (
        workspace(call, Placing),
        workspace(call, ListMoves),
        shared(call, Tables),
    )
    order, way = placing.order, 1 if target > own else -1
    links = tables.outgoing if way > 0 else tables.incoming
    moves.is_dragged[placing.job[order[own]]] = step
    taken, free = 0, own
    for position in range(own, target + way, way):
        head = order[position]
        job = placing.job[head]
        if moves.is_dragged[job] != step:
            order[free] = head
            free += way
            continue
        moves.passed[taken] = head
        taken += 1
        placing.is_free[head] = frees
        outer = shop.first_operation[job + 1] - 1 if way > 0 else shop.first_operation[job]
        for link in range(links.first[outer], links.first[outer + 1]):
            moves.is_dragged[placing.job[links.other[link]]] = step
    for at in range(taken):
        order[free + way * at] = moves.passed[at]
    return min(own, target), max(own, target) + 1
