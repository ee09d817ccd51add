"""The twin of `xla.tabu.walk`."""

from typing import Any

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.cpu.calls.graphs import Places
from jaxsched_kernels.cpu.calls.searches import Openings
from jaxsched_kernels.cpu.calls.shop import Work
from jaxsched_kernels.cpu.graph import (
    Graph,
    Lags,
    compute_heads_and_tails,
    makespan_of,
    move,
    note_setups,
    prepare_graph,
    prepare_lags,
)
from jaxsched_kernels.cpu.neighborhoods import Listing
from jaxsched_kernels.cpu.objectives import completion_of
from jaxsched_kernels.cpu.paths import critical_path_by_priority, critical_path_with_lags
from jaxsched_kernels.cpu.randomness import Stream, substream
from jaxsched_kernels.cpu.search.chosen_moves import offer_given, offer_listed
from jaxsched_kernels.cpu.search.reassignments import (
    clear_openings,
    note_change,
    offer_reassignments,
)
from jaxsched_kernels.cpu.search.selection import (
    ESTIMATE,
    NO_MOVE,
    SCORE,
    Selection,
    chosen_move,
    make_tabu,
)
from jaxsched_kernels.cpu.search.tabu_moves import offer_block_moves, offer_insertions
from jaxsched_kernels.cpu.search.walks import load_walker, record_best, store_walker
from jaxsched_kernels.cpu.shop import RawProblem, prepare
from jaxsched_kernels.model.neighborhoods import GIVEN
from jaxsched_kernels.model.population import NONE
from jaxsched_kernels.model.tables import Tables
from jaxsched_kernels.model.tabu import BLOCK_MOVES, TabuRules, Trace, Walkers
from jaxsched_kernels.runtime.native.buffers import (
    copy_to_outputs,
    inputs,
    next_row,
    outputs,
    rules_of,
    settings_of,
    shared,
    widths,
    workspace,
)
from jaxsched_kernels.runtime.native.compiler import inline, never_inline, outlined, rarely
from jaxsched_kernels.runtime.native.pointers import fill, on_stack, widen
from jaxsched_kernels.runtime.native.twin import Pointer


def tabu_walk(call: Pointer) -> None:
    shop, work = prepare(call)
    _walk_rows(call, shop, work, None, None, None)


def tabu_walk_with_lags(call: Pointer) -> None:
    shop, work = prepare(call)
    _walk_rows(call, shop, work, prepare_lags(call, shop), shared(call, Tables), None)


def chosen_walk(call: Pointer) -> None:
    shop, work = prepare(call)
    _walk_rows(call, shop, work, None, None, _listing_of(call))


def chosen_walk_with_lags(call: Pointer) -> None:
    shop, work = prepare(call)
    _walk_rows(call, shop, work, prepare_lags(call, shop), shared(call, Tables), _listing_of(call))


@inline
def _listing_of(call: Pointer) -> Listing:
    return Listing(settings_of(call).neighborhood, workspace(call, Places), widen(INVALID))


@inline
def _walk_rows(
    call: Pointer,
    shop: RawProblem,
    work: Work,
    lags: Lags | None,
    tables: Tables | None,
    listing: Listing | None,
) -> None:
    """With no `listing` the moves are the search's own, and no code for others is compiled."""
    graph = prepare_graph(call, shop)
    given, found = inputs(call, Walkers), outputs(call, Walkers)
    while next_row(call):
        copy_to_outputs(call, Walkers)
        _clear_trace(call)
        if load_walker(call, shop, work, graph, tables, given):
            for operation in range(shop.operations):
                note_setups(graph, lags, operation)
            _set_tails(shop, lags, tables, widen(given.makespan[0]))
            compute_heads_and_tails(graph, lags, 0, shop.operations - 1)
            _walk(call, shop, graph, lags, tables, listing)
            store_walker(call, shop, graph, tables, found, found.makespan[0] < given.makespan[0])


@outlined
def _walk(
    call: Pointer,
    shop: RawProblem,
    graph: Graph,
    lags: Lags | None,
    tables: Tables | None,
    listing: Listing | None,
) -> None:
    never_inline()
    found = outputs(call, Walkers)
    stream, tabu, rules = found.stream, found.tabu, rules_of(call, TabuRules)
    chosen = on_stack((0, 0, 0, 0, 0, 0, 0, 0, 0))
    columns = shop.max_options + BLOCK_MOVES
    slot_shift = 32
    while 1 << 32 - slot_shift < widths(found).tabu:
        slot_shift -= 1
    record = widen(found.makespan[0])
    step = first_step = widen(found.step[0])
    if listing is None:
        clear_openings(shop, workspace(call, Openings))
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
        if step >= first_step + rules.steps:
            break
        draws = substream(stream, step)
        length = _trace(shop, graph, lags, makespan, draws)
        chosen[SCORE] = NO_MOVE
        to_beat = _target(tables, record) + 1
        for ignores_tabu in (False, True):
            selection = Selection(
                step, draws, to_beat, columns, slot_shift, ignores_tabu, tabu, chosen
            )
            _offer_moves(call, shop, graph, lags, listing, selection, rules, length)
            if chosen[SCORE] != NO_MOVE:
                best = chosen_move(selection)
                make_tabu(graph, selection, rules, best)
                _note_change(call, graph, listing, best.operation)
                move(shop, graph, lags, tables, best.operation, best.choice, best.pred, best.succ)
                _note_change(call, graph, listing, best.operation)
                break
        if rarely(step - first_step < widths(outputs(call, Trace)).makespan):
            _note_step(call, shop, graph, lags, tables, selection, step - first_step)
        step += 1
    found.step[0] = step


@inline
def _offer_moves(
    call: Pointer,
    shop: RawProblem,
    graph: Graph,
    lags: Lags | None,
    listing: Listing | None,
    selection: Selection,
    rules: TabuRules,
    length: int,
) -> None:
    if listing is None:
        _offer_within_blocks(graph, lags, selection, rules, length)
        if shop.max_options > 1:
            openings = workspace(call, Openings)
            offer_reassignments(shop, graph, lags, openings, selection, rules, length)
    elif listing.neighborhood == GIVEN:
        offer_given(call, shop, graph, lags, selection, rules)
    else:
        offer_listed(shop, graph, lags, listing, selection, rules, length)


@inline
def _note_change(call: Pointer, graph: Graph, listing: Listing | None, operation: int) -> None:
    if listing is None:
        note_change(workspace(call, Openings), graph.assigned.machine[operation])


@inline
def _clear_trace(call: Pointer) -> None:
    steps = outputs(call, Trace)
    for numbers in (steps.operation, steps.choice, steps.after):
        fill(numbers, widths(steps).makespan, NONE)
    for times in (steps.estimate, steps.makespan):
        fill(times, widths(steps).makespan, INVALID)


@inline
def _note_step(
    call: Pointer,
    shop: RawProblem,
    graph: Graph,
    lags: Lags | None,
    tables: Tables | None,
    selection: Selection,
    column: int,
) -> None:
    steps = outputs(call, Trace)
    longest = makespan_of(shop, graph.nodes, lags)
    steps.makespan[column] = _feasible_makespan(shop, graph, tables, longest)
    if selection.chosen[SCORE] != NO_MOVE:
        made = chosen_move(selection)
        steps.operation[column] = made.operation
        steps.choice[column] = made.choice
        steps.after[column] = NONE if made.pred == graph.sentinel else made.pred
        steps.estimate[column] = selection.chosen[ESTIMATE]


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
        offer_insertions(graph, lags, selection, rules, length)
