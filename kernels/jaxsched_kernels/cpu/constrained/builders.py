"""The twin of `builders.constrained`. Each machine's operations are a linked list."""

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.cpu.compiler import inline, never_inline, outlined
from jaxsched_kernels.cpu.constrained.tables import (
    FIRST_ROW,
    Tables,
    added_setup,
    earliest_start,
    gap_between,
    read_tables,
    write_scores,
)
from jaxsched_kernels.cpu.pointers import Pointer, copy, fill
from jaxsched_kernels.cpu.runtime import array, next_row, row_of
from jaxsched_kernels.cpu.tabu.graph import Graph, link, make_idle, prepare_graph
from jaxsched_kernels.cpu.tasks import Shop, Work, duration_of, machine_of, prepare, read_genes

_SEQUENCE, _CHOICE, _RESULTS = range(FIRST_ROW, FIRST_ROW + 3)


def build_constrained(call: Pointer) -> None:
    shop, work = prepare(call)
    tables, graph = read_tables(call), prepare_graph(call, shop)
    while next_row(call):
        sequence = row_of(call, _SEQUENCE)
        if not read_genes(shop, work, sequence, row_of(call, _CHOICE)):
            for result in range(_RESULTS, _RESULTS + (3 if shop.wants_plans else 1)):
                fill(row_of(call, result), array(call, result).width, INVALID)
            continue
        setup = _place_all(shop, work, tables, graph, sequence)
        if not shop.wants_plans:
            write_scores(shop, tables, graph, setup, row_of(call, _RESULTS))
            continue
        start = row_of(call, _RESULTS)
        for operation in range(shop.operations):
            start[operation] = graph.links.end[operation] - graph.links.duration[operation]
        copy(row_of(call, _RESULTS + 1), graph.links.end, shop.operations)
        copy(row_of(call, _RESULTS + 2), graph.assigned.machine, shop.operations)


@outlined
def _place_all(shop: Shop, work: Work, tables: Tables, graph: Graph, sequence: Pointer) -> int:
    """Returns the total setup. A machine's cursor is its last operation."""
    never_inline()
    none, view, assigned, _ = graph
    make_idle(shop, work, graph)
    copy(work.job_end, tables.release, shop.jobs)
    setup = 0
    for position in range(none):
        job, machine = sequence[position], machine_of(work.tasks, position)
        operation, duration = work.upcoming[job], duration_of(work.tasks, position)
        work.upcoming[job], ready = operation + 1, work.job_end[job]
        assigned.machine[operation], view.duration[operation] = machine, duration
        before, after = assigned.cursor[machine] + 0, none
        while tables.inserts and before != none and _start(graph, before) >= ready + duration:
            before, after = view.before[before], before
        while True:
            free = view.end[before] + gap_between(tables, graph, machine, before, operation)
            end = earliest_start(tables, machine, max(ready, free), duration) + duration
            if after == none:
                assigned.cursor[machine] = operation
                break
            if end + gap_between(tables, graph, machine, operation, after) <= _start(graph, after):
                break
            before, after = after, view.after[after]
        link(graph, operation, before, after)
        view.end[operation] = work.job_end[job] = end
        setup += added_setup(tables, graph, operation)
    return setup


@inline
def _start(graph: Graph, operation: int) -> int:
    return graph.links.end[operation] - graph.links.duration[operation]
