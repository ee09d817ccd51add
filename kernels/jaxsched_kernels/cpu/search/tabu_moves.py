"""The twin of the moves within blocks in `xla.tabu_moves`. It skips those that cannot win."""

from jaxsched_kernels.cpu.calls.shop import View
from jaxsched_kernels.cpu.graph import (
    Graph,
    Lags,
    forwards,
    job_rest,
    mirror,
    mirror_lags,
    step_of,
)
from jaxsched_kernels.cpu.moves import (
    Place,
    estimate_at,
    is_acyclic,
    next_place,
    own_place,
    passing_move,
    setups_around,
)
from jaxsched_kernels.cpu.neighborhoods import last_of_block
from jaxsched_kernels.cpu.search.selection import (
    NO_MOVE,
    SCORE,
    Selection,
    arc_slot,
    is_allowed,
    merit_of,
    most_estimate,
    score_of,
    take,
    wins,
)
from jaxsched_kernels.model.tabu import MOST_PASSED, TabuRules
from jaxsched_kernels.runtime.native.compiler import inline, never_inline, outlined
from jaxsched_kernels.runtime.native.pointers import offset, widen
from jaxsched_kernels.runtime.native.twin import Pointer


@outlined
def offer_block_moves(graph: Graph, selection: Selection, length: int) -> None:
    never_inline()
    view = graph.nodes
    path = graph.ordering.path
    first = 0
    while first < length:
        last = last_of_block(graph, first, length)
        size = last - first + 1
        open_front = first > 0
        open_back = last + 1 < length
        if size > 1:
            _offer_block(
                graph, view, selection, offset(path, first), 1, size, open_front, open_back
            )
        if size > 2:
            backwards = mirror(view)
            block = offset(path, last)
            _offer_block(graph, backwards, selection, block, -1, size, open_back, open_front)
        first = last + 1


@inline
def _offer_block(
    graph: Graph,
    view: View,
    selection: Selection,
    block: Pointer,
    way: int,
    size: int,
    open_front: bool,
    open_back: bool,
) -> None:
    """Offers both kinds of move in one direction, each in one pass over `block[way * i]`."""
    front = block[0]
    back = block[way * (size - 1)]
    column = 1 - way
    if open_front:
        place = own_place(view, front)
        along_job = view.duration[front] + job_rest(view, None, front)
        for index in range(1, size - 1):
            place = next_place(view, None, 0, place)
            if place.clock + along_job > most_estimate(selection, 0):
                break
            if way > 0 or index > 1:
                counter = place.pred * selection.columns + column + 1
                _offer_pass(graph, view, selection, widen(front), place, way, counter)
    # If the block's last operations may start at t, they end at max(t + work, floor), and the
    # longest path out of them along a job is max(t + reach, longest).
    work = floor = reach = longest = 0
    farthest = _first_to_try(view, selection, block, way, size, open_front, open_back)
    for index in range(size - 2, farthest - 1, -1):
        operation = block[way * index]
        passed = block[way * (index + 1)]
        ready = view.end[view.job_pred[passed]]
        work = work + view.duration[passed]
        reach = max(reach, view.duration_plus_tail[view.job_succ[passed]]) + view.duration[passed]
        floor = max(floor, ready + work)
        longest = max(longest, ready + reach)
        if (open_back or (open_front and index == 0)) and (way > 0 or index < size - 2):
            start = view.end[view.machine_pred[operation]]
            clock, through = max(start + work, floor), max(start + reach, longest)
            place = Place(widen(back), widen(view.machine_succ[back]), clock, through)
            counter = operation * selection.columns + column
            _offer_pass(graph, view, selection, widen(operation), place, way, counter)


@inline
def _first_to_try(
    view: View,
    selection: Selection,
    block: Pointer,
    way: int,
    size: int,
    open_front: bool,
    open_back: bool,
) -> int:
    """Returns the first place in a block from which a move to its back could win.

    There an operation ends no sooner than the block did, less any idle time before its front.
    """
    front = block[0]
    room = most_estimate(selection, 0) - view.end[block[way * (size - 1)]]
    idle = view.end[front] - view.duration[front] - view.end[view.machine_pred[front]]
    if (open_front | open_back) & (job_rest(view, None, front) - idle <= room):
        return 0
    index = 1 if open_back else size - 1
    while index < size - 1 and job_rest(view, None, block[way * index]) > room:
        index += 1
    return index


@inline
def _offer_pass(
    graph: Graph,
    view: View,
    selection: Selection,
    operation: int,
    place: Place,
    way: int,
    counter: int,
) -> None:
    """Offers one move within a block. `counter` numbers the draw that breaks its ties."""
    estimate = estimate_at(view, None, step_of(graph, operation), place)
    score = 0 if selection.ignores_tabu else estimate
    if score > selection.chosen[SCORE]:
        return
    move, merit = passing_move(graph, operation, place, way), merit_of(selection, score, 0, counter)
    could_win = wins(selection, merit) and is_acyclic(
        graph.sentinel, view, None, operation, place.pred
    )
    if could_win and is_allowed(graph, selection, move, estimate):
        take(selection, move, estimate, merit)


@outlined
def offer_insertions(
    graph: Graph, given_lags: Lags, selection: Selection, rules: TabuRules, length: int
) -> None:
    never_inline()
    view, lags = graph.nodes, forwards(given_lags)
    backwards, back_lags = mirror(view), mirror_lags(lags)
    path = graph.ordering.path
    first = 0
    while first < length:
        last = last_of_block(graph, first, length)
        open_front = view.end[path[first]] > view.duration[path[first]]
        open_back = (last + 1 < length) | (job_rest(view, lags, path[last]) > 0)
        for index in range(last - first):
            to_back, is_front = last - first - index, index == 0
            block = path[first + index], to_back, open_front & is_front, open_back
            _offer_best(graph, view, lags, selection, rules, block, 1)
            block = path[last - index], to_back, open_back & is_front, open_front
            _offer_best(graph, backwards, back_lags, selection, rules, block, -1)
        first = last + 1


@inline
def _offer_best(
    graph: Graph,
    view: View,
    lags: Lags,
    selection: Selection,
    rules: TabuRules,
    block: tuple[int, int, bool, bool],
    way: int,
) -> None:
    """Offers an operation's best move towards the back of its block."""
    operation, to_back, leaves_front, open_back = block
    step = step_of(graph, widen(operation))
    best = place = own_place(view, operation)
    saved = setups_around(lags, step.machine, place.pred, step.operation, place.succ)
    least, least_added = NO_MOVE, 0
    is_tabu = False
    for passed in range(1, min(to_back, MOST_PASSED) + 1):
        if not is_acyclic(graph.sentinel, view, lags, step.operation, place.succ):
            break
        place = next_place(view, lags, step.machine, place)
        is_tabu |= selection.tabu[arc_slot(selection, place.pred, operation, way)] > selection.step
        added = setups_around(lags, step.machine, place.pred, step.operation, place.succ) - saved
        if not (leaves_front | open_back & (passed == to_back) | (added < 0)):
            continue
        estimate = estimate_at(view, lags, step, place)
        if estimate < least and (
            selection.ignores_tabu or not is_tabu or estimate < selection.record
        ):
            best, least, least_added = place, estimate, added
    score = score_of(selection, rules, least, least_added)
    if least != NO_MOVE and score <= selection.chosen[SCORE]:
        merit = merit_of(selection, score, least_added, operation * selection.columns + 1 - way)
        if wins(selection, merit):
            take(selection, passing_move(graph, operation, best, way), least, merit)
