"""The twin of `graph.timing`: the start-time rule under release dates, setups and downtime."""

from jaxsched_kernels.cpu.ffi.compiler import inline, rarely
from jaxsched_kernels.cpu.ffi.pointers import Pointer
from jaxsched_kernels.cpu.graph.bindings import STRETCH_WORDS
from jaxsched_kernels.cpu.graph.disjunctive import Graph
from jaxsched_kernels.cpu.model.constraints import Tables

# A stretch is the answer of the last search for uptime, which usually holds again: an operation
# that is ready from the first to the second of these times starts no sooner than the third.
_LEAST, _MOST, _OPENS = range(STRETCH_WORDS)


@inline
def start_time(
    tables: Tables, graph: Graph, operation: int, machine_pred: int, gap: int, stretch: Pointer
) -> int:
    """Returns when `operation` starts on its machine, at least `gap` after `machine_pred`."""
    end = graph.links.end
    # The release date is part of the stretch, which saves two loads in the annealing's hot loop.
    ready = max(end[graph.links.job_pred[operation]], end[machine_pred] + gap)
    if rarely((ready < stretch[_LEAST]) | (ready > stretch[_MOST])):
        _find_stretch(tables, graph, operation, ready, stretch)
    return max(ready, stretch[_OPENS])


@inline
def job_ready(tables: Tables, graph: Graph, operation: int) -> int:
    """Returns the earliest start that the operation's own job allows."""
    released = tables.release[graph.assigned.job[operation]]
    return max(graph.links.end[graph.links.job_pred[operation]], released)


@inline
def forget_stretch(stretch: Pointer) -> None:
    """Call this when the operation gets another machine or duration."""
    stretch[_MOST] = -1


@inline
def _find_stretch(
    tables: Tables, graph: Graph, operation: int, ready: int, stretch: Pointer
) -> None:
    edge = graph.assigned.machine[operation] * tables.edges
    released = tables.release[graph.assigned.job[operation]]
    least = 0
    while True:
        opens = max(released, tables.uptime[edge])
        most = tables.uptime[edge + 1] - graph.links.duration[operation]
        if most >= opens:
            if most >= ready:
                break
            least = most + 1
        edge += 2
    stretch[_LEAST] = least
    stretch[_MOST] = most
    stretch[_OPENS] = opens


@inline
def setup_gap(tables: Tables, graph: Graph, machine: int, pred: int, succ: int) -> int:
    """Returns the least time between two neighbours on `machine`."""
    are_instant = (graph.links.duration[pred] | graph.links.duration[succ]) == 0
    is_out_of_turn = are_instant & (succ < pred) & (pred < graph.sentinel)
    setup = setup_entry(tables, machine, tables.family[pred], succ)
    return max(setup, is_out_of_turn * tables.zero_duration_gap)


@inline
def setup_time(tables: Tables, graph: Graph, machine: int, pred: int, succ: int) -> int:
    """Returns what two neighbours on `machine` add to the total setup."""
    return setup_entry(tables, machine, tables.family[pred] + (pred == graph.sentinel), succ)


@inline
def added_setup(tables: Tables, graph: Graph, operation: int) -> int:
    """Returns how much less the total setup would be without `operation`."""
    pred = graph.links.machine_pred[operation]
    succ = graph.links.machine_succ[operation]
    machine = graph.assigned.machine[operation]
    into = setup_time(tables, graph, machine, pred, operation)
    onwards = setup_time(tables, graph, machine, operation, succ)
    return into + onwards - setup_time(tables, graph, machine, pred, succ)


@inline
def setup_entry(tables: Tables, machine: int, row: int, succ: int) -> int:
    """Returns the setup table's entry in this row, for the family of `succ`."""
    return tables.setup[
        (machine * (tables.columns + 1) + row) * tables.columns + tables.family[succ]
    ]
