"""The twin of `xla.tabu.walk`."""

from typing import Any

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.cpu.calls.shop import View, Work
from jaxsched_kernels.cpu.graph import (
    Graph,
    Lags,
    compute_heads_and_tails,
    forwards,
    job_rest,
    makespan_of,
    mirror,
    mirror_lags,
    move,
    note_setups,
    prepare_graph,
    prepare_lags,
    ready_in_job,
    setup_between,
)
from jaxsched_kernels.cpu.objectives import completion_of
from jaxsched_kernels.cpu.paths import critical_path_by_priority, critical_path_with_lags
from jaxsched_kernels.cpu.randomness import Stream, draw, substream
from jaxsched_kernels.cpu.search.tabu_moves import (
    CHOICE,
    NO_MOVE,
    OPERATION,
    PRED,
    SCORE,
    SUCC,
    WAY,
    Selection,
    arc_slot,
    is_acyclic,
    offer,
    offer_block_moves,
    offer_reassignments,
    score_of,
    setups_around,
    tabu_slot,
)
from jaxsched_kernels.cpu.search.walks import load_walker, record_best, store_walker
from jaxsched_kernels.cpu.shop import RawProblem, prepare
from jaxsched_kernels.model.tables import Tables
from jaxsched_kernels.model.tabu import BLOCK_MOVES, MOST_PASSED, TENURE_DRAW, TabuRules, Walkers
from jaxsched_kernels.runtime.native.buffers import (
    copy_to_outputs,
    inputs,
    next_row,
    outputs,
    rules_of,
    shared,
    widths,
)
from jaxsched_kernels.runtime.native.compiler import inline, never_inline, outlined
from jaxsched_kernels.runtime.native.pointers import offset, on_stack, widen
from jaxsched_kernels.runtime.native.twin import Pointer


def tabu_walk(call: Pointer) -> None:
    shop, work = prepare(call)
    _walk_rows(call, shop, work, None, None)


def tabu_walk_with_lags(call: Pointer) -> None:
    shop, work = prepare(call)
    lags = prepare_lags(call, shop)
    _walk_rows(call, shop, work, lags, shared(call, Tables))


@inline
def _walk_rows(
    call: Pointer, shop: RawProblem, work: Work, lags: Lags | None, tables: Tables | None
) -> None:
    graph = prepare_graph(call, shop)
    given, found = inputs(call, Walkers), outputs(call, Walkers)
    while next_row(call):
        copy_to_outputs(call, Walkers)
        if load_walker(call, shop, work, graph, tables, given):
            for operation in range(shop.operations):
                note_setups(graph, lags, operation)
            _set_tails(shop, lags, tables, widen(given.makespan[0]))
            compute_heads_and_tails(graph, lags, 0, shop.operations - 1)
            _walk(call, shop, graph, lags, tables)
            store_walker(call, shop, graph, tables, found, found.makespan[0] < given.makespan[0])


@outlined
def _walk(
    call: Pointer, shop: RawProblem, graph: Graph, lags: Lags | None, tables: Tables | None
) -> None:
    never_inline()
    found = outputs(call, Walkers)
    stream, tabu, rules = found.stream, found.tabu, rules_of(call, TabuRules)
    chosen = on_stack((0, 0, 0, 0, 0, 0, 0, 0))
    columns = shop.max_options + BLOCK_MOVES
    slot_shift = 32
    while 1 << 32 - slot_shift < widths(found).tabu:
        slot_shift -= 1
    record = widen(found.makespan[0])
    step = widen(found.step[0])
    stop = step + rules.steps
    while True:
        makespan = makespan_of(shop, graph.nodes, lags)
        if makespan < record:
            value = _feasible_makespan(shop, graph, tables, makespan)
            if value < record:
                record = found.makespan[0] = value
                record_best(graph, found)
                found.last_gain[0] = step
                if _set_tails(shop, lags, tables, record):
                    compute_heads_and_tails(graph, lags, shop.operations, shop.operations - 1)
                    makespan = makespan_of(shop, graph.nodes, lags)
        if step >= stop:
            break
        draws = substream(stream, step)
        length = _trace(shop, graph, lags, makespan, draws)
        chosen[SCORE] = NO_MOVE
        to_beat = _target(tables, record) + 1
        for ignores_tabu in (False, True):
            selection = Selection(
                step, draws, to_beat, columns, slot_shift, ignores_tabu, tabu, chosen
            )
            _offer_within_blocks(graph, lags, selection, rules, length)
            if shop.max_options > 1:
                offer_reassignments(shop, graph, lags, selection, rules, length)
            if chosen[SCORE] != NO_MOVE:
                _make_tabu(graph, selection, rules)
                move(
                    shop,
                    graph,
                    lags,
                    tables,
                    chosen[OPERATION],
                    chosen[CHOICE],
                    chosen[PRED],
                    chosen[SUCC],
                )
                break
        step += 1
    found.step[0] = step


@inline
def _target(tables: Tables | None, record: int) -> int:
    if tables is None:
        return record - 1
    return widen(min(record - 1, tables.far_target[0]))


@inline
def _set_tails(shop: RawProblem, lags: Any, tables: Tables | None, record: int) -> bool:
    """Turns the deadlines into tails, for this record. Returns whether any has changed."""
    if tables is None:
        return False
    has_changed = False
    for job in range(shop.jobs):
        last = shop.first_operation[job + 1] - 1
        tail = max(_target(tables, record) - tables.working_deadline[job], 0)
        has_changed |= lags.after.lag[last] != tables.lag_after[last] + tail
        lags.after.lag[last] = tables.lag_after[last] + tail
    return has_changed


@inline
def _feasible_makespan(shop: RawProblem, graph: Graph, tables: Tables | None, longest: int) -> int:
    """Returns the `longest` path without those tails; or `INVALID`, if a deadline is passed."""
    if tables is None:
        return longest
    makespan = 0
    for job in range(shop.jobs):
        done = completion_of(shop, tables, graph.nodes.end, job)
        makespan = max(makespan, done if done <= tables.working_deadline[job] else INVALID)
    return makespan


@inline
def _trace(shop: RawProblem, graph: Graph, lags: Lags | None, makespan: int, draws: Stream) -> int:
    if lags is None:
        return critical_path_by_priority(shop, graph, makespan, draws)
    return critical_path_with_lags(shop, graph, lags, makespan, draws)


@inline
def _offer_within_blocks(
    graph: Graph, lags: Lags | None, selection: Selection, rules: TabuRules, length: int
) -> None:
    if lags is None:
        offer_block_moves(graph, selection, length)
    else:
        _offer_insertions(graph, lags, selection, rules, length)


@inline
def _make_tabu(graph: Graph, selection: Selection, rules: TabuRules) -> None:
    operation = selection.chosen[OPERATION]
    way = selection.chosen[WAY]
    tenure = rules.tenure if way else rules.machine_tenure
    until = selection.step + 1 + tenure + draw(selection.draws, TENURE_DRAW) % (tenure + 1)
    if way == 0:
        selection.tabu[tabu_slot(selection, operation, graph.sentinel)] = until
        return
    links = graph.nodes.machine_succ if way > 0 else graph.nodes.machine_pred
    passed = operation
    target = selection.chosen[PRED if way > 0 else SUCC]
    while passed != target:
        passed = links[passed]
        selection.tabu[arc_slot(selection, operation, passed, way)] = until


@outlined
def _offer_insertions(
    graph: Graph, given_lags: Lags, selection: Selection, rules: TabuRules, length: int
) -> None:
    never_inline()
    lags = forwards(given_lags)
    view = graph.nodes
    path = graph.ordering.path
    first = 0
    for last in range(length):
        if last + 1 < length and view.machine_succ[path[last]] == path[last + 1]:
            continue
        size = last - first + 1
        open_front = view.end[path[first]] > view.duration[path[first]]
        open_back = (last + 1 < length) | (job_rest(view, lags, path[last]) > 0)
        for index in range(size - 1):
            block = offset(path, first + index)
            is_front = open_front & (index == 0)
            _offer_best(
                graph, view, lags, selection, rules, block, 1, size - index, is_front, open_back
            )
            block = offset(path, last - index)
            is_front = open_back & (index == 0)
            _offer_best(
                graph,
                mirror(view),
                mirror_lags(lags),
                selection,
                rules,
                block,
                -1,
                size - index,
                is_front,
                open_front,
            )
        first = last + 1


@inline
def _offer_best(
    graph: Graph,
    view: View,
    lags: Lags,
    selection: Selection,
    rules: TabuRules,
    block: Pointer,
    way: int,
    size: int,
    leaves_front: bool,
    open_back: bool,
) -> None:
    """Offers the best move of `block[0]` to just after one of the later `block[way * i]`."""
    operation = block[0]
    machine = graph.assigned.machine[operation]
    previous = view.machine_pred[operation]
    saved = setups_around(lags, machine, previous, operation, block[way])
    ready = ready_in_job(view, lags, operation)
    ahead = job_rest(view, lags, operation)
    clock = widen(view.end[previous])
    longest = 0
    is_tabu = False
    best = NO_MOVE, graph.sentinel, 0
    for index in range(1, min(size, MOST_PASSED + 1)):
        target = block[way * index]
        if not is_acyclic(graph.sentinel, view, lags, operation, target):
            break
        clock = clock + setup_between(lags, machine, previous, target)
        clock = max(clock, ready_in_job(view, lags, target)) + view.duration[target]
        longest = max(longest, clock + job_rest(view, lags, target))
        is_tabu |= selection.tabu[arc_slot(selection, target, operation, way)] > selection.step
        previous = target
        succ = view.machine_succ[target]
        added = setups_around(lags, machine, target, operation, succ) - saved
        if not (leaves_front | open_back & (index == size - 1) | (added < 0)):
            continue
        start = max(clock + setup_between(lags, machine, target, operation), ready)
        onwards = setup_between(lags, machine, operation, succ) + view.duration_plus_tail[succ]
        through = start + view.duration[operation] + max(ahead, onwards)
        estimate = min(max(longest, through), INVALID)
        if estimate < best[0] and (
            selection.ignores_tabu or not is_tabu or estimate < selection.record
        ):
            best = estimate, widen(target), added
    estimate, target, added = best
    score = score_of(selection, rules, estimate, added)
    if estimate == NO_MOVE or score > selection.chosen[SCORE]:
        return
    succ = widen(view.machine_succ[target])
    pred, succ = (target, succ) if way > 0 else (succ, target)
    move = operation, graph.assigned.choice[operation], pred, succ, way
    added = 0 if selection.ignores_tabu else added
    offer(selection, score, added, operation * selection.columns + 1 - way, move)
