"""The twin of `graph.critical_path`. Numba drops the branches on arguments that are None."""

from jaxsched_kernels.cpu.execution.randomness import Stream, draw
from jaxsched_kernels.cpu.ffi.compiler import inline
from jaxsched_kernels.cpu.graph.disjunctive import Graph, View
from jaxsched_kernels.cpu.graph.lags import (
    Lags,
    completion,
    job_cause,
    job_ready,
    machine_ready,
    mirror,
)
from jaxsched_kernels.cpu.model.problem import RawProblem
from jaxsched_kernels.model.draws import PATH_DRAWS


@inline
def trace_critical_path(
    graph: Graph,
    view: View,
    origin: int,
    lags: Lags | None,
    draws: Stream | None,
) -> int:
    """Follows the longer arc back from `origin`. Fills `ordering.path`, and returns its length.

    Of two arcs that are equally long, it takes the one to the operation of higher `_priority`.
    """
    operation = origin
    length = 0
    while operation != graph.sentinel:
        graph.ordering.path[length] = operation
        length += 1
        job_pred = job_cause(view, lags, operation)
        machine_pred = view.machine_pred[operation]
        lead = machine_ready(view, lags, operation) - job_ready(view, lags, operation)
        if (lead == 0) & (job_pred != graph.sentinel) & (machine_pred != graph.sentinel):
            lead = _priority(graph, machine_pred, draws) - _priority(graph, job_pred, draws)
        by_machine = (lead > 0) | (lead == 0) & (machine_pred != graph.sentinel)
        operation = machine_pred if by_machine else job_pred
    return length


@inline
def critical_path_by_priority(
    shop: RawProblem, graph: Graph, makespan: int, draws: Stream | None
) -> int:
    """Traces a critical path from its first operation on, in a shop without time constraints."""
    origin = graph.sentinel
    highest = -1
    for job in range(shop.jobs):
        first = shop.first_operation[job]
        is_critical = graph.links.duration_plus_tail[first] == makespan
        if is_critical and _priority(graph, first, draws) > highest:
            origin = first
            highest = _priority(graph, first, draws)
    return trace_critical_path(graph, mirror(graph.links), origin, None, draws)


@inline
def critical_path_with_lags(
    shop: RawProblem, graph: Graph, lags: Lags, makespan: int, draws: Stream
) -> int:
    """Traces a critical path back from its last operation, and turns it round."""
    origin = graph.sentinel
    highest = -1
    for job in range(shop.jobs):
        last = shop.first_operation[job + 1] - 1
        if (
            completion(graph.links, lags, last) == makespan
            and _priority(graph, last, draws) > highest
        ):
            origin = last
            highest = _priority(graph, last, draws)
    length = trace_critical_path(graph, graph.links, origin, lags, draws)
    path = graph.ordering.path
    for index in range(length // 2):
        path[index], path[length - 1 - index] = path[length - 1 - index], path[index]
    return length


@inline
def _priority(graph: Graph, operation: int, draws: Stream | None) -> int:
    """Is random if there are `draws`, and otherwise higher for operations that start earlier."""
    if draws is None:
        return graph.sentinel - graph.ordering.position[operation]
    return draw(draws, PATH_DRAWS - operation)
