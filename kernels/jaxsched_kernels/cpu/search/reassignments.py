"""The twin of `xla.tabu_moves.reassignments`.

Finding an operation's best place on a machine is a walk whose branches no processor can predict.
So the times at all places are first laid out in rows, and a few vectors give the best estimate.
Only a move that could win with that estimate gets its walk.
"""

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.cpu.calls.searches import MOST_OPENINGS, OPENINGS_ROW, Openings
from jaxsched_kernels.cpu.graph import Graph, Lags, job_rest, ready_in_job, setup_between
from jaxsched_kernels.cpu.moves import (
    Move,
    estimate_at,
    is_acyclic,
    option_step,
    place_between,
    setups_around,
)
from jaxsched_kernels.cpu.search.selection import (
    NO_MOVE,
    SCORE,
    Selection,
    is_allowed,
    merit_of,
    most_estimate,
    score_of,
    tabu_slot,
    take,
    wins,
)
from jaxsched_kernels.cpu.shop import RawProblem
from jaxsched_kernels.cpu.timing import Step
from jaxsched_kernels.model.tabu import BLOCK_MOVES, MOST_ADDED_WORK, TabuRules
from jaxsched_kernels.runtime.native.compiler import inline, never_inline, outlined, rarely
from jaxsched_kernels.runtime.native.pointers import fill, largest, offset, sum_of, widen
from jaxsched_kernels.runtime.native.vectors import (
    LANES,
    any_lane,
    load,
    maximum,
    minimum,
    splat,
    store,
)

# Laying out so many operations costs about as much as one walk.
_OPERATIONS_PER_WALK = 16
# Fills the rows. Beyond it, and where a sum overflows, estimates come out too low: that is safe.
_FAR = 2**30


@outlined
def offer_reassignments(
    shop: RawProblem,
    graph: Graph,
    lags: Lags | None,
    openings: Openings,
    selection: Selection,
    rules: TabuRules,
    length: int,
) -> None:
    never_inline()
    sentinel, view, assigned, ordering = graph
    fill(assigned.cursor, shop.machines, sentinel)
    places = _lay_out(shop, graph, openings, length) if lags is None else 0
    for index in range(length):
        operation = widen(ordering.path[index])
        ready, ahead = ready_in_job(view, lags, operation), job_rest(view, lags, operation)
        before, after = view.machine_pred[operation], view.machine_succ[operation]
        bridge = setup_between(lags, assigned.machine[operation], before, after)
        left_behind = view.end[before] + bridge + view.duration_plus_tail[after]
        saved = setups_around(lags, assigned.machine[operation], before, operation, after)
        is_tabu = selection.tabu[tabu_slot(selection, operation, sentinel)] > selection.step
        most_allowed = selection.record - 1 if is_tabu & (not selection.ignores_tabu) else NO_MOVE
        for other in range(widen(shop.num_options[operation] - 1) * (left_behind <= most_allowed)):
            choice = other + (other >= assigned.choice[operation])
            step = option_step(shop, operation, choice)
            added = min(step.duration - view.duration[operation], MOST_ADDED_WORK)
            # With setups, the place decides how much work is added.
            penalty = added * rules.work_weight >> 3 if lags is None else -NO_MOVE
            most = min(most_estimate(selection, penalty), most_allowed)
            room = (most if left_behind <= most else -1) - step.duration
            could_win = _has_opening(openings, places, step.machine, ready, ahead, room)
            if rarely(could_win) if lags is None else could_win:
                _offer(shop, graph, lags, selection, rules, step, choice, (left_behind, saved))


@inline
def clear_openings(shop: RawProblem, openings: Openings) -> None:
    """Call this before a walk."""
    fill(openings.size, shop.machines, ~MOST_OPENINGS)


@inline
def note_change(openings: Openings, machine: int) -> None:
    """Call this for each machine that a move changes. Its size is inverted until it is mended."""
    openings.size[machine] = min(openings.size[machine], ~openings.size[machine])


@inline
def _lay_out(shop: RawProblem, graph: Graph, openings: Openings, length: int) -> int:
    """Fills the rows, and returns the most places in one; or 0, if that would not pay."""
    sentinel, view, _, ordering = graph
    free, rest, size, place_of = openings
    walks = -length
    for index in range(length):
        walks += shop.num_options[ordering.path[index]]
    if walks * _OPERATIONS_PER_WALK < sentinel:
        return 0
    for machine in range(shop.machines):
        if size[machine] < 0:
            _number_places(graph, openings, machine)
    places = widen(largest(size, shop.machines)) + 1
    if places > MOST_OPENINGS:
        return 0
    # A load may have to wait until all earlier stores have their addresses, so four come first.
    for first in range(0, sentinel & -4, 4):
        own = place_of[first], place_of[first + 1], place_of[first + 2], place_of[first + 3]
        for step in range(4):
            rest[own[step]] = view.duration_plus_tail[first + step]
            free[own[step] + 1] = view.end[first + step]
    for operation in range(sentinel & -4, sentinel):
        rest[place_of[operation]] = view.duration_plus_tail[operation]
        free[place_of[operation] + 1] = view.end[operation]
    return places


@inline
def _number_places(graph: Graph, openings: Openings, machine: int) -> None:
    """Notes where a machine's operations stand in its row, and pads the rest of that."""
    first = machine * OPENINGS_ROW
    operation, place = widen(graph.assigned.first[machine]), first
    while operation != graph.sentinel and place < first + MOST_OPENINGS:
        openings.place[operation] = place
        operation, place = widen(graph.nodes.machine_succ[operation]), place + 1
    for spare in range(place, first + ~openings.size[machine] + 1, LANES):
        store(offset(openings.rest, spare), splat(0))
        store(offset(openings.free, spare + 1), splat(_FAR))
    openings.size[machine] = place - first
    openings.free[first] = 0


@inline
def _has_opening(
    openings: Openings, places: int, machine: int, ready: int, ahead: int, room: int
) -> bool:
    """Is false only if an operation's head and tail add up to more than `room` at every place."""
    if not places:
        return ready + ahead <= room
    best = splat(_FAR)
    for first in range(machine * OPENINGS_ROW, machine * OPENINGS_ROW + places, LANES):
        start = maximum(load(offset(openings.free, first)), ready)
        best = minimum(best, start + maximum(load(offset(openings.rest, first)), ahead))
    return any_lane(best <= max(min(room, _FAR), -1))


@inline
def _offer(
    shop: RawProblem,
    graph: Graph,
    lags: Lags | None,
    selection: Selection,
    rules: TabuRules,
    step: Step,
    choice: int,
    leaving: tuple[int, int],
) -> None:
    """`leaving` has the path through the place that the operation leaves, and the setups saved."""
    left_behind, saved = leaving
    _, view, assigned, _ = graph
    operation, machine, duration = step
    added = duration - view.duration[operation]
    if assigned.workload[machine] + duration > rules.machine_cap:
        return
    if rules.total_cap < INVALID and added > rules.total_cap - sum_of(
        assigned.workload, shop.machines
    ):
        return
    through, pred, succ = _best_place(graph, lags, step)
    added += setups_around(lags, machine, pred, operation, succ) - saved
    estimate = max(through, left_behind)
    score = score_of(selection, rules, estimate, added)
    if through == NO_MOVE or score > selection.chosen[SCORE]:
        return
    move = Move(operation, widen(choice), pred, succ, widen(0))
    merit = merit_of(selection, score, added, operation * selection.columns + BLOCK_MOVES + choice)
    if wins(selection, merit) and is_allowed(graph, selection, move, estimate):
        take(selection, move, estimate, merit)


@inline
def _best_place(graph: Graph, lags: Lags | None, step: Step) -> tuple[int, int, int]:
    """Returns the estimate, or `NO_MOVE`, and the place. Cursors follow the path down machines."""
    sentinel, view, assigned = graph.sentinel, graph.nodes, graph.assigned
    operation, machine = step.operation, step.machine
    ready = ready_in_job(view, lags, operation)
    ahead = job_rest(view, lags, operation)
    pred = widen(assigned.cursor[machine])
    while view.end[pred] > ready:
        pred = widen(view.machine_pred[pred])
    succ = widen(assigned.first[machine] if pred == sentinel else view.machine_succ[pred])
    while succ != sentinel and view.end[succ] <= ready:
        pred = succ
        succ = widen(view.machine_succ[succ])
    assigned.cursor[machine] = pred
    best = NO_MOVE, pred, succ
    while is_acyclic(sentinel, view, lags, operation, pred):
        through = estimate_at(view, lags, step, place_between(view, pred, succ))
        if through < best[0]:
            best = through, pred, succ
        if view.duration_plus_tail[succ] <= ahead:
            break
        pred = succ
        succ = widen(view.machine_succ[succ])
    return best
