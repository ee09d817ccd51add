"""The twin of `Extras`, and of `scores.all_scores`."""

from typing import NamedTuple

from jaxsched_instances.ticks import MAX_TICKS
from jaxsched_kernels.annealing.annealers import (
    BUSIEST,
    FLOW,
    MAKESPAN,
    SETUP,
    STRAIN,
    TARDINESS,
    TARDY,
    WORKLOAD,
)
from jaxsched_kernels.cpu.compiler import inline
from jaxsched_kernels.cpu.pointers import Pointer, offset
from jaxsched_kernels.cpu.runtime import array
from jaxsched_kernels.cpu.tabu.graph import Graph
from jaxsched_kernels.cpu.tasks import Shop

# These follow the shop's own arrays, and a kernel's rows follow these.
_JOBS, _FAMILY, _SETUP, _UPTIME, _SETTINGS, FIRST_ROW = range(4, 10)


class Tables(NamedTuple):
    """`columns` is F + 1, and `edges` twice the stretches of uptime for each machine."""

    columns: int
    edges: int
    tie: int
    inserts: int
    release: Pointer
    due: Pointer
    weight: Pointer
    family: Pointer
    setup: Pointer
    uptime: Pointer
    past: Pointer
    past_workload: Pointer


@inline
def read_tables(call: Pointer) -> Tables:
    jobs, settings = array(call, _JOBS), array(call, _SETTINGS).data
    return Tables(
        array(call, _SETUP).width,
        array(call, _UPTIME).width,
        settings[0],
        settings[1],
        jobs.data,
        offset(jobs.data, jobs.width),
        offset(jobs.data, 2 * jobs.width),
        array(call, _FAMILY).data,
        array(call, _SETUP).data,
        array(call, _UPTIME).data,
        offset(settings, 2),
        offset(settings, 2 + STRAIN),
    )


@inline
def _entry(tables: Tables, machine: int, row: int, after: int) -> int:
    return tables.setup[
        (machine * (tables.columns + 1) + row) * tables.columns + tables.family[after]
    ]


@inline
def gap_between(tables: Tables, graph: Graph, machine: int, before: int, after: int) -> int:
    are_instant = (graph.links.duration[before] | graph.links.duration[after]) == 0
    is_tied = are_instant & (after < before) & (before < graph.none)
    return max(_entry(tables, machine, tables.family[before], after), is_tied * tables.tie)


@inline
def setup_between(tables: Tables, graph: Graph, machine: int, before: int, after: int) -> int:
    return _entry(tables, machine, tables.family[before] + (before == graph.none), after)


@inline
def added_setup(tables: Tables, graph: Graph, operation: int) -> int:
    """How much less the total setup would be without `operation`."""
    before, after = graph.links.before[operation], graph.links.after[operation]
    machine = graph.assigned.machine[operation]
    into = setup_between(tables, graph, machine, before, operation)
    onwards = setup_between(tables, graph, machine, operation, after)
    return into + onwards - setup_between(tables, graph, machine, before, after)


@inline
def earliest_start(tables: Tables, machine: int, ready: int, duration: int) -> int:
    edge = machine * tables.edges
    while tables.uptime[edge + 1] - max(ready, tables.uptime[edge]) < duration:
        edge += 2
    return max(ready, tables.uptime[edge])


@inline
def write_scores(shop: Shop, tables: Tables, graph: Graph, setup: int, scores: Pointer) -> None:
    """The seven objectives, from the graph's ends and workloads."""
    past, total, busiest = tables.past, 0, 0
    for machine in range(shop.machines):
        workload = graph.assigned.workload[machine] + tables.past_workload[machine]
        total, busiest = total + workload, max(busiest, workload)
    makespan, tardiness, tardy, flow = past[MAKESPAN] + 0, 0, 0, 0
    for job in range(shop.jobs):
        completion = graph.links.end[shop.first_operation[job + 1] - 1]
        late = max(completion - tables.due[job], 0)
        makespan, flow = max(makespan, completion), flow + completion - tables.release[job]
        tardiness, tardy = tardiness + min(late * tables.weight[job], MAX_TICKS), tardy + (late > 0)
    scores[MAKESPAN], scores[WORKLOAD], scores[BUSIEST] = makespan, total, busiest
    scores[TARDINESS] = min(past[TARDINESS] + tardiness, MAX_TICKS)
    scores[TARDY], scores[SETUP] = past[TARDY] + tardy, past[SETUP] + setup
    scores[FLOW] = min(past[FLOW] + flow, MAX_TICKS)
