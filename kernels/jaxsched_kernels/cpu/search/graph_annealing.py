"""Annealing by moves of single operations. Each step scores one exactly, and keeps it or not.

A move takes an operation from the critical path of a job that affects the objective. The search
keeps a topological order, and times only the operations from the first that a move has touched.
"""

from typing import Any, NamedTuple

from jaxsched_kernels.cpu.calls.searches import Undo
from jaxsched_kernels.cpu.calls.shop import Timing
from jaxsched_kernels.cpu.graph import (
    Graph,
    added_setup,
    arcs_before,
    mend_order,
    prepare_graph,
    relink,
    step_of,
    total_setup,
)
from jaxsched_kernels.cpu.objectives import write_scores
from jaxsched_kernels.cpu.randomness import Stream, draw, randint, substream
from jaxsched_kernels.cpu.search.judging import (
    Judge,
    accepts,
    add_surrogate,
    critical_job,
    judge_of,
    sets_record,
)
from jaxsched_kernels.cpu.search.walks import (
    focus_of,
    load_walker,
    record_best,
    store_walker,
)
from jaxsched_kernels.cpu.shop import RawProblem, machine_of, prepare
from jaxsched_kernels.cpu.timing import (
    elapsed_ends,
    forget,
    has_calendars,
    hint_of,
    job_ready,
    note_end,
    prepare_timing,
    setup_gap,
    start_time,
    working_time,
)
from jaxsched_kernels.model.annealing import (
    TARDY_SURROGATE,
    Annealers,
)
from jaxsched_kernels.model.tables import Tables
from jaxsched_kernels.runtime.native.buffers import (
    copy_to_outputs,
    inputs,
    next_row,
    outputs,
    shared,
    workspace,
)
from jaxsched_kernels.runtime.native.compiler import inline, never_inline, outlined
from jaxsched_kernels.runtime.native.pointers import copy, offset, widen
from jaxsched_kernels.runtime.native.twin import Pointer

# The counters of a step's draws.
_JOB_DRAW, _KIND_DRAW, _PLACE_DRAW, _OPTION_DRAW, _REACH_DRAW, _ACCEPTANCE_DRAW = range(6)


class _Run(NamedTuple):
    """What one run works with."""

    tables: Tables
    elapsed: Pointer
    hints: Pointer
    judge: Judge


def anneal_graphs(call: Pointer) -> None:
    shop, work = prepare(call)
    tables = prepare_timing(call, shop)
    graph = prepare_graph(call, shop)
    given, found = inputs(call, Annealers), outputs(call, Annealers)
    while next_row(call):
        copy_to_outputs(call, Annealers)
        if load_walker(call, shop, work, graph, tables, given):
            _run_steps(call, shop, graph)
            store_walker(call, shop, graph, tables, found, found.cost[0] < given.cost[0])


@outlined
def _run_steps(call: Pointer, shop: RawProblem, graph: Graph) -> None:
    never_inline()
    sentinel, view, assigned, ordering = graph
    found, undo = outputs(call, Annealers), workspace(call, Undo)
    tables: Tables = shared(call, Tables)
    run = _Run(
        tables=tables,
        elapsed=elapsed_ends(call, view.end),
        hints=workspace(call, Timing).hints,
        judge=judge_of(call),
    )
    stream, steps_made = found.stream, found.step
    setup = total_setup(tables, graph)
    for operation in range(sentinel):
        machine, pred = widen(assigned.machine[operation]), widen(view.machine_pred[operation])
        undo.gap[operation] = setup_gap(tables, view.duration, machine, pred, operation)
        forget(hint_of(run.hints, operation))
    _score(shop, graph, undo, run, widen(0), setup)
    _keep(graph, undo, run, found)
    copy(undo.order, ordering.order, sentinel)
    for step in range(steps_made[0], steps_made[0] + run.judge.rules.steps):
        draws = substream(stream, step)
        focus = focus_of(undo.old, run.judge.scalarization, step)
        move = _draw_move(shop, run, graph, undo, focus, draws)
        operation, _, pred, succ = move
        if operation == sentinel:
            continue
        neighbors = widen(view.machine_pred[operation]), widen(view.machine_succ[operation])
        back = operation, widen(assigned.choice[operation]), neighbors[0], neighbors[1]
        added = _apply_move(shop, run, graph, undo, move)
        low, high = mend_order(graph, tables, operation, pred, succ)
        # On a cycle, a new neighbour has been dragged along with the operation.
        own = ordering.position[operation]
        follows_pred = pred == sentinel or ordering.position[pred] < own
        if follows_pred and (succ == sentinel or ordering.position[succ] > own):
            _score(shop, graph, undo, run, low, setup + added)
            if accepts(undo.old, undo.new, run.judge, draw(draws, _ACCEPTANCE_DRAW), widen(0)):
                setup += added
                _keep(graph, undo, run, found)
                copy(offset(undo.order, low), offset(ordering.order, low), high + 1 - low)
                continue
            _restore_ends(graph, undo, run)
        _apply_move(shop, run, graph, undo, back)
        for position in range(low, high + 1):
            ordering.order[position] = undo.order[position]
            ordering.position[undo.order[position]] = position
    steps_made[0] += run.judge.rules.steps


@outlined
def _apply_move(
    shop: RawProblem, run: _Run, graph: Graph, undo: Undo, move: tuple[int, int, int, int]
) -> int:
    """Relinks the operation and mends the gaps. Returns how much that adds to the total setup."""
    never_inline()
    operation, choice, pred, succ = move
    tables, machine, duration = run.tables, graph.assigned.machine, graph.nodes.duration
    if choice != graph.assigned.choice[operation]:
        forget(hint_of(run.hints, operation))
    saved = added_setup(tables, graph, operation)
    old_pred = widen(graph.nodes.machine_pred[operation])
    old_succ = widen(graph.nodes.machine_succ[operation])
    undo.gap[old_succ] = setup_gap(tables, duration, widen(machine[operation]), old_pred, old_succ)
    relink(shop, graph, operation, choice, pred, succ)
    undo.gap[operation] = setup_gap(tables, duration, widen(machine[operation]), pred, operation)
    undo.gap[succ] = setup_gap(tables, duration, widen(machine[operation]), operation, succ)
    return added_setup(tables, graph, operation) - saved


@inline
def _job_ready(run: _Run, graph: Graph, operation: int) -> tuple[int, int]:
    return job_ready(
        arcs_before(run.tables), run.elapsed, widen(graph.nodes.job_pred[operation]), operation
    )


@outlined
def _score(shop: RawProblem, graph: Graph, undo: Undo, run: _Run, first: int, setup: int) -> None:
    """Times the operations from this position on, and fills `undo.new`."""
    never_inline()
    view, tables = graph.nodes, run.tables
    for position in range(first, graph.sentinel):
        operation = widen(graph.ordering.order[position])
        step = step_of(graph, operation)
        by_job = working_time(tables, step.machine, _job_ready(run, graph, operation)[0], True)
        by_machine = view.end[view.machine_pred[operation]] + undo.gap[operation]
        hint = hint_of(run.hints, operation)
        end = start_time(tables, step, by_job, by_machine, True, hint) + step.duration
        view.end[operation] = end
        note_end(tables, run.elapsed, step, end)
    write_scores(shop, tables, run.elapsed, graph.assigned.workload, setup, undo.new)
    add_surrogate(shop, tables, run.elapsed, run.judge, undo.new)


@inline
def _restore_ends(graph: Graph, undo: Undo, run: _Run) -> None:
    copy(graph.nodes.end, undo.end, graph.sentinel)
    if has_calendars():
        copy(run.elapsed, undo.elapsed_end, graph.sentinel)


@inline
def _keep(graph: Graph, undo: Undo, run: _Run, found: Any) -> None:
    """Makes the point just scored the one to come back to, and notes a record."""
    copy(undo.end, graph.nodes.end, graph.sentinel)
    if has_calendars():
        copy(undo.elapsed_end, run.elapsed, graph.sentinel)
    copy(undo.old, undo.new, TARDY_SURROGATE + 1)
    undo.traced[0] = graph.sentinel
    if sets_record(run.judge, undo.new):
        record_best(graph, found)


@inline
def _draw_move(
    shop: RawProblem, run: _Run, graph: Graph, undo: Undo, objective_index: int, draws: Stream
) -> tuple[int, int, int, int]:
    """Returns the operation, its choice and its new neighbours. With no move, the first is N."""
    sentinel, view, assigned, ordering = graph
    # One draw decides the kind of move. Seven in eight are guided, and one in four reassigns.
    kind = draw(draws, _KIND_DRAW)
    is_guided = kind & 7 != 0
    changes_machine = kind >> 3 & 3 == 0
    goes_earlier = kind >> 5 & 1 == 0
    reach = 1 << ((kind >> 6 & 255) * 5 >> 8)  # it passes at most 1, 2, 4, 8 or 16 operations
    job = -1
    if is_guided:
        first = randint(draws, _JOB_DRAW, shop.jobs)
        job = critical_job(shop, run.tables, run.elapsed, objective_index, first)
    if job >= 0:
        last = shop.first_operation[job + 1] - 1
        # Most moves are taken back, and then the path still holds.
        if undo.traced[0] != last:
            undo.traced[0] = last
            undo.traced[1] = _trace_back(run, graph, undo.gap, last)
        length = widen(undo.traced[1])
        at = randint(draws, _PLACE_DRAW, length)
        operation = widen(ordering.path[at])
        can_advance = at + 1 < length and ordering.path[at + 1] == view.machine_pred[operation]
        can_retreat = at > 0 and ordering.path[at - 1] == view.machine_succ[operation]
    else:
        operation = randint(draws, _PLACE_DRAW, sentinel)
        can_advance = view.machine_pred[operation] != sentinel
        can_retreat = view.machine_succ[operation] != sentinel
    options = shop.num_options[operation]
    choice = widen(assigned.choice[operation])
    if options > 1 and (not (can_advance or can_retreat) or changes_machine):
        choice += 1 + randint(draws, _OPTION_DRAW, options - 1)
        choice -= options * (choice >= options)
        ready, _ = _job_ready(run, graph, operation)
        machine = widen(machine_of(shop.options, operation * shop.max_options + choice))
        time = ready + randint(draws, _REACH_DRAW, run.elapsed[operation] - ready + 1)
        time = working_time(run.tables, machine, time, True)
        pred = sentinel
        succ = widen(assigned.first[machine])
        while succ != sentinel and view.end[succ] <= time:
            pred, succ = succ, view.machine_succ[succ]
        return operation, choice, pred, succ
    hops = 1 + (draw(draws, _REACH_DRAW) & reach - 1)
    if can_advance and (not can_retreat or goes_earlier):
        succ = _follow_links(view.machine_pred, sentinel, operation, hops)
        return operation, choice, widen(view.machine_pred[succ]), succ
    pred = _follow_links(view.machine_succ, sentinel, operation, hops)
    return operation if can_retreat else sentinel, choice, pred, widen(view.machine_succ[pred])


@inline
def _trace_back(run: _Run, graph: Graph, gap: Pointer, operation: int) -> int:
    """Fills `ordering.path` back from `operation`, and returns its length. Machines win ties."""
    length = 0
    while operation != graph.sentinel:
        graph.ordering.path[length] = operation
        length += 1
        pred = graph.nodes.machine_pred[operation]
        ready, by_job = _job_ready(run, graph, operation)
        ready = working_time(run.tables, widen(graph.assigned.machine[operation]), ready, True)
        waits = graph.nodes.end[pred] + gap[operation] >= ready
        operation = pred if waits & (pred != graph.sentinel) else by_job
    return length


@inline
def _follow_links(links: Pointer, sentinel: int, operation: int, hops: int) -> int:
    """Returns the operation so many links further on, or else the last one that way."""
    while hops > 0 and links[operation] != sentinel:
        operation = links[operation]
        hops -= 1
    return operation
