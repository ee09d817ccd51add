"""The twin of `xla.tabu_moves`. It keeps only the best move so far, and skips what cannot win."""

from typing import NamedTuple

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.cpu.calls.shop import View
from jaxsched_kernels.cpu.graph import Graph, Lags, job_rest, mirror, ready_in_job, setup_between
from jaxsched_kernels.cpu.randomness import Stream, draw
from jaxsched_kernels.cpu.shop import RawProblem, duration_of, machine_of
from jaxsched_kernels.cpu.timing import links_of
from jaxsched_kernels.model.draws import FIRST_MULTIPLIER, STRIDE
from jaxsched_kernels.model.tabu import BLOCK_MOVES, MOST_ADDED_WORK, TabuRules
from jaxsched_kernels.runtime.native.compiler import inline, never_inline, outlined, rarely
from jaxsched_kernels.runtime.native.pointers import fill, offset, sum_of, widen
from jaxsched_kernels.runtime.native.twin import Pointer

# The best move so far, in int64. Its way is 1 or -1 within a block, and 0 to another machine.
SCORE, ADDED_WORK, TIE_BREAK, OPERATION, CHOICE, PRED, SUCC, WAY = range(8)
NO_MOVE = 2**40


class Selection(NamedTuple):
    """One step's choice of a move. With `ignores_tabu`, all moves are allowed and score alike."""

    step: int
    draws: Stream
    record: int
    columns: int
    slot_shift: int
    ignores_tabu: bool
    tabu: Pointer
    chosen: Pointer


class _Pass(NamedTuple):
    """`operation` goes just behind `target`, which then ends at `clock`.

    `longest` is the longest path that leaves the operations that it passes, along their jobs.
    """

    operation: int
    target: int
    way: int
    clock: int
    longest: int


@inline
def tabu_slot(selection: Selection, first: int, second: int) -> int:
    return (first * STRIDE + second * FIRST_MULTIPLIER & 0xFFFFFFFF) >> selection.slot_shift


@inline
def arc_slot(selection: Selection, first: int, second: int, way: int) -> int:
    return tabu_slot(selection, first, second) if way > 0 else tabu_slot(selection, second, first)


@outlined
def offer_block_moves(graph: Graph, selection: Selection, length: int) -> None:
    never_inline()
    view = graph.nodes
    path = graph.ordering.path
    first = 0
    for last in range(length):
        if last + 1 < length and view.machine_succ[path[last]] == path[last + 1]:
            continue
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
        clock = widen(view.end[view.machine_pred[front]])
        longest = 0
        for index in range(1, size - 1):
            target = block[way * index]
            clock = max(clock, view.end[view.job_pred[target]]) + view.duration[target]
            longest = max(longest, clock + view.duration_plus_tail[view.job_succ[target]])
            if way > 0 or index > 1:
                counter = target * selection.columns + column + 1
                _offer_pass(
                    graph,
                    view,
                    selection,
                    _Pass(widen(front), widen(target), way, clock, longest),
                    counter,
                )
    # If the block's last operations may start at t, they end at max(t + work, floor), and the
    # longest path out of them along a job is max(t + reach, longest).
    work = floor = reach = longest = 0
    for index in range(size - 2, -1, -1):
        operation = block[way * index]
        passed = block[way * (index + 1)]
        ready = view.end[view.job_pred[passed]]
        work = work + view.duration[passed]
        reach = max(reach, view.duration_plus_tail[view.job_succ[passed]]) + view.duration[passed]
        floor = max(floor, ready + work)
        longest = max(longest, ready + reach)
        if (open_back or (open_front and index == 0)) and (way > 0 or index < size - 2):
            start = view.end[view.machine_pred[operation]]
            clock = max(start + work, floor)
            through = max(start + reach, longest)
            counter = operation * selection.columns + column
            _offer_pass(
                graph,
                view,
                selection,
                _Pass(widen(operation), widen(back), way, clock, through),
                counter,
            )


@inline
def _offer_pass(
    graph: Graph, view: View, selection: Selection, passing: _Pass, counter: int
) -> None:
    """Offers one move within a block. `counter` numbers the draw that breaks its ties."""
    operation, target, way, clock, longest = passing
    end = max(clock, view.end[view.job_pred[operation]]) + view.duration[operation]
    ahead = max(
        view.duration_plus_tail[view.job_succ[operation]],
        view.duration_plus_tail[view.machine_succ[target]],
    )
    estimate = min(max(longest, end + ahead), INVALID)
    score = 0 if selection.ignores_tabu else estimate
    if score > selection.chosen[SCORE] or not is_acyclic(
        graph.sentinel, view, None, operation, target
    ):
        return
    # By the aspiration criterion, a move that beats the record may be tabu.
    if estimate >= selection.record and not selection.ignores_tabu:
        passed = operation
        while passed != target:
            passed = view.machine_succ[passed]
            if selection.tabu[arc_slot(selection, passed, operation, way)] > selection.step:
                return
    pred, succ = (
        (target, view.machine_succ[target]) if way > 0 else (view.machine_succ[target], target)
    )
    move = operation, graph.assigned.choice[operation], pred, succ, way
    offer(selection, score, 0, counter, move)


@inline
def is_acyclic(sentinel: int, view: View, lags: Lags | None, operation: int, target: int) -> bool:
    """Is true only if no path leads from the operation's job successors to `target`."""
    is_free = _cannot_lead_to(sentinel, view, widen(view.job_succ[operation]), target)
    if lags is None:
        return is_free
    first, stop = links_of(lags.after, widen(operation))
    if rarely(first != stop):
        for link in range(first, stop):
            is_free &= _cannot_lead_to(sentinel, view, widen(lags.after.links.other[link]), target)
    return is_free


@inline
def _cannot_lead_to(sentinel: int, view: View, step: int, target: int) -> bool:
    starts_sooner = view.end[target] - view.duration[target] < view.end[step]
    lasts_longer = (
        view.duration_plus_tail[step] - view.duration[step] < view.duration_plus_tail[target]
    )
    return (
        (step == sentinel)
        | (target == sentinel)
        | (step != target) & (starts_sooner | lasts_longer)
    )


@inline
def offer(
    selection: Selection, score: int, added: int, counter: int, move: tuple[int, ...]
) -> None:
    chosen = selection.chosen
    tie_break = draw(selection.draws, counter)
    if score == chosen[SCORE] and (added, -tie_break) > (chosen[ADDED_WORK], -chosen[TIE_BREAK]):
        return
    chosen[SCORE] = score
    chosen[ADDED_WORK] = added
    chosen[TIE_BREAK] = tie_break
    chosen[OPERATION], chosen[CHOICE], chosen[PRED], chosen[SUCC], chosen[WAY] = move


@outlined
def offer_reassignments(
    shop: RawProblem,
    graph: Graph,
    lags: Lags | None,
    selection: Selection,
    rules: TabuRules,
    length: int,
) -> None:
    never_inline()
    sentinel, view, assigned, ordering = graph
    fill(assigned.cursor, shop.machines, sentinel)
    spare_work = rules.total_cap - sum_of(assigned.workload, shop.machines)
    for index in range(length):
        operation = ordering.path[index]
        around = ready_in_job(view, lags, operation) + job_rest(view, lags, operation)
        own = assigned.machine[operation]
        before = view.machine_pred[operation]
        after = view.machine_succ[operation]
        bridge = setup_between(lags, own, before, after)
        left_behind = view.end[before] + bridge + view.duration_plus_tail[after]
        saved = view.duration[operation] + setups_around(lags, own, before, operation, after)
        for choice in range(shop.num_options[operation]):
            option = operation * shop.max_options + choice
            machine = machine_of(shop.options, option)
            duration = duration_of(shop.options, option)
            added = duration - view.duration[operation]
            # With setups, the place decides how much work is added.
            least = score_of(selection, rules, max(around + duration, left_behind), added)
            if lags is not None:
                least = -NO_MOVE
            if (least > selection.chosen[SCORE]) | (choice == assigned.choice[operation]):
                continue
            if (added > spare_work) | (assigned.workload[machine] + duration > rules.machine_cap):
                continue
            through, pred, succ = _best_place(graph, lags, operation, machine, duration)
            added = duration + setups_around(lags, machine, pred, operation, succ) - saved
            estimate = max(through, left_behind)
            score = score_of(selection, rules, estimate, added)
            if through == NO_MOVE or score > selection.chosen[SCORE]:
                continue
            is_tabu = selection.tabu[tabu_slot(selection, operation, sentinel)] > selection.step
            if selection.ignores_tabu or not is_tabu or estimate < selection.record:
                counter = operation * selection.columns + BLOCK_MOVES + choice
                move = operation, choice, pred, succ, 0
                offer(selection, score, 0 if selection.ignores_tabu else added, counter, move)


@inline
def setups_around(lags: Lags | None, machine: int, pred: int, operation: int, succ: int) -> int:
    """Returns how much setup time `operation` adds between these two."""
    both = setup_between(lags, machine, pred, operation) + setup_between(
        lags, machine, operation, succ
    )
    return both - setup_between(lags, machine, pred, succ)


@inline
def score_of(selection: Selection, rules: TabuRules, estimate: int, added: int) -> int:
    penalty = min(max(added, -MOST_ADDED_WORK), MOST_ADDED_WORK) * rules.work_weight >> 3
    score = min(min(estimate, INVALID) + penalty, INVALID)
    return 0 if selection.ignores_tabu else score


@inline
def _best_place(
    graph: Graph, lags: Lags | None, operation: int, machine: int, duration: int
) -> tuple[int, int, int]:
    """Returns the estimate, or `NO_MOVE`, and the place. Cursors follow the path down machines."""
    sentinel, view, assigned, _ = graph
    ready = ready_in_job(view, lags, operation)
    ahead = job_rest(view, lags, operation)
    pred = assigned.cursor[machine]
    while view.end[pred] > ready:
        pred = view.machine_pred[pred]
    succ = assigned.first[machine] if pred == sentinel else view.machine_succ[pred]
    while succ != sentinel and view.end[succ] <= ready:
        pred = succ
        succ = view.machine_succ[succ]
    assigned.cursor[machine] = pred
    best = NO_MOVE, pred, succ
    while is_acyclic(sentinel, view, lags, operation, pred):
        start = max(ready, view.end[pred] + setup_between(lags, machine, pred, operation))
        onwards = setup_between(lags, machine, operation, succ) + view.duration_plus_tail[succ]
        through = start + duration + max(ahead, onwards)
        if min(through, INVALID) < best[0]:
            best = min(through, INVALID), pred, succ
        if view.duration_plus_tail[succ] <= ahead:
            break
        pred = succ
        succ = view.machine_succ[succ]
    return best
