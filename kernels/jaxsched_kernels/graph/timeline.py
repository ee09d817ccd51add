"""Heads, tails and critical paths, from a schedule's operations in the order of their starts."""

import functools

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.builders.semi_active import semi_active
from jaxsched_kernels.building import working_words
from jaxsched_kernels.cpu.calls import builders as twins
from jaxsched_kernels.evaluation import decode, prepare_problem
from jaxsched_kernels.execution import indexing
from jaxsched_kernels.execution.backend_names import Backend
from jaxsched_kernels.execution.backends import Tuning, dispatch, trace_tuned
from jaxsched_kernels.execution.sharding import run_rows
from jaxsched_kernels.execution.tiles import map_tiles, number_repeats
from jaxsched_kernels.graph.critical_path import critical_path_by_priority, trace_critical_path
from jaxsched_kernels.graph.disjunctive import Graph, View, link_operations
from jaxsched_kernels.model.encoding import operations_by_start, sort_by_start, with_operation_order
from jaxsched_kernels.model.genes import takes_genes
from jaxsched_kernels.model.population import NONE, Plans, Population, Timeline
from jaxsched_kernels.model.problem import Problem, Shop, features_of, tables_of
from jaxsched_kernels.xla.calendars import elapsed_end, elapsed_start, working_time
from jaxsched_kernels.xla.links import highest_linked, in_needed_order, job_arcs
from jaxsched_kernels.xla.operations import Clocks, Operations, assign_machines
from jaxsched_kernels.xla.timing import gap_between, latest_end


@takes_genes("population")
def heads_and_tails(
    shop: Shop, population: Population, builder: str = "insertion", backend: str = "auto"
) -> tuple[jax.Array, jax.Array]:
    """Computes the longest chain of work before, and after, each operation.

    Both follow the jobs and the machine orders of the schedule that `builder` makes, and leave out
    the operation itself. So a head is a start time, and an operation is critical if its head,
    duration and tail add up to the makespan. Setups, pauses and waits count as work.

    Args:
        shop: An `Instance`, or under `vmap` one of a `stack`.
        population: P chromosomes of this shop.
        builder: The schedule builder, as for `evaluate`.
        backend: "auto", "cpu", "gpu", "warp" or "xla". All give the same integers.

    Returns:
        The heads and the tails, int32 [P, N] each, in ticks. A row that is no valid chromosome is
        `INVALID`.

    Raises:
        InputError: If an array has the wrong shape or type, a name is unknown, or the builder
            cannot respect the constraints.

    Example:
        >>> import jax, jaxsched as js
        >>> shop = js.load("example2x5")
        >>> population = js.random_population(jax.random.key(0), shop, 4)
        >>> heads, tails = js.heads_and_tails(shop, population)
        >>> heads[0].tolist(), tails[0].tolist()
        ([0, 2, 0, 6, 12], [9, 5, 11, 5, 0])
    """
    problem = prepare_problem(shop, population, builder)
    plans, line = run_rows(timeline, backend, problem, population, builder=builder)
    return plans.start, line.tail


@takes_genes("population")
def critical_path(
    shop: Shop, population: Population, builder: str = "insertion", backend: str = "auto"
) -> jax.Array:
    """Finds one longest path through each individual's schedule.

    Where paths fork, it takes the operation that comes first in the sequence, and zero durations
    before others. With constraints that can delay, it leads back from the last end to what
    each operation waited for.

    Args:
        shop: An `Instance`, or under `vmap` one of a `stack`.
        population: P chromosomes of this shop.
        builder: The schedule builder, as for `evaluate`.
        backend: "auto", "cpu", "gpu", "warp" or "xla". All give the same integers.

    Returns:
        int32 [P, N]: the path's operations in order of time, and then -1. A row that is no valid
        chromosome has an empty path.

    Raises:
        InputError: If an array has the wrong shape or type, a name is unknown, or the builder
            cannot respect the constraints.

    Example:
        >>> import jax, jaxsched as js
        >>> shop = js.load("example2x5")
        >>> population = js.random_population(jax.random.key(0), shop, 4)
        >>> js.critical_path(shop, population)[0].tolist()
        [2, 3, 4, -1, -1]
    """
    problem = prepare_problem(shop, population, builder)
    return run_rows(_path, backend, problem, population, builder=builder)


def _path(problem: Problem, population: Population, backend: Backend, builder: str) -> jax.Array:
    line = timeline(problem, population, backend, builder)[1]
    return take_along(line.operation, line.path)


def sort_by_start_time(
    problem: Problem, population: Population, backend: Backend, builder: str
) -> Population:
    """Returns chromosomes whose semi-active schedules are those that `builder` makes of these."""
    return with_operation_order(
        problem, population, start_order(problem, population, backend, builder)[1]
    )


def start_order(
    problem: Problem, population: Population, backend: Backend, builder: str
) -> tuple[Plans, jax.Array]:
    """Returns the schedules that `builder` makes, and their `Timeline.operation`."""
    if not features_of(problem).delays:
        plans, line = timeline(problem, population, backend, builder)
        return plans, line.operation
    plans = decode(problem, population, builder, backend)
    return plans, operations_by_start(plans)


def take_along(values: jax.Array, indices: jax.Array) -> jax.Array:
    """Returns `values[p, indices[p, i]]`, and -1 where the index is -1."""
    return jnp.where(indices == NONE, NONE, jax.vmap(indexing.read)(values, indices.clip(0)))


@functools.partial(jax.jit, static_argnames=("backend", "builder"))
def timeline(
    problem: Problem, population: Population, backend: Backend, builder: str
) -> tuple[Plans, Timeline]:
    """Returns the schedules that `builder` makes, and their timelines."""
    plans = decode(problem, population, builder, backend)

    def define(tuning: Tuning) -> Timeline:
        rows = (
            population.sequence,
            plans,
            population.choice if features_of(problem).delays else None,
        )
        words = working_words(problem)
        return map_tiles(lambda row: _timeline(problem, tuning, *row), rows, tuning, words)

    def twin() -> Timeline:
        return twins.timeline(problem, population, plans)

    return plans, trace_tuned(define) if features_of(problem).delays else dispatch(
        backend, define, twin
    )


def _timeline(
    problem: Problem,
    tuning: Tuning,
    sequence: jax.Array,
    plan: Plans,
    choice: jax.Array | None = None,
) -> Timeline:
    valid = plan.start[0] != INVALID
    plan = jax.tree.map(lambda field: jnp.where(valid, field, 0), plan)
    machine, duration, end = plan.machine, plan.end - plan.start, plan.end
    if choice is not None:
        machine, duration, _ = assign_machines(problem, choice)
        end = working_time(problem, machine, end)
    # Ties keep the order of the sequence: zero durations at one instant may wait for each other.
    # With setups they go by their numbers, as in the builders.
    in_turn = (
        problem.job if features_of(problem).delays else jnp.where(valid, sequence, problem.job)
    )
    given = number_repeats(in_turn, problem.first_operation[:-1], tuning)
    order = sort_by_start(indexing.read(plan.start, given), indexing.read(duration, given), given)
    order = in_needed_order(problem, order)
    columns = (indexing.read(column, order) for column in (problem.job, machine, duration))
    operations = Operations(order, *columns)
    graph = link_operations(operations, jnp.zeros_like(order), machine, duration)
    analyze = _constrained_tails_and_path if features_of(problem).delays else _tails_and_path
    tail, path = analyze(problem, operations, graph, jnp.pad(end, (0, 1)), tuning)

    positions = jnp.arange(len(order), dtype=jnp.int32)
    on_path = indexing.read(jnp.zeros(len(order) + 1, bool).at[path].set(valid), order)
    place = jnp.where(on_path, on_path.cumsum(dtype=jnp.int32) - 1, len(order))
    return Timeline(
        operation=jnp.where(valid, order, NONE),
        tail=jnp.where(valid, tail, INVALID),
        path=jnp.full_like(order, NONE).at[place].set(positions, mode="drop"),
    )


def _tails_and_path(
    problem: Problem, operations: Operations, graph: Graph, end: jax.Array, tuning: Tuning
) -> tuple[jax.Array, jax.Array]:
    """Returns the tails by operation, and the critical path that prefers early operations."""
    # In the mirrored schedule, an operation's end is its duration plus its tail.
    backwards = jax.tree.map(jnp.flip, operations)
    by_operation = functools.partial(indexing.write, jnp.zeros_like(end), backwards.operation)
    length = by_operation(semi_active(problem, backwards, tuning))
    before, after = job_arcs(problem)
    view = View(
        before.pred, after.pred, graph.machine_pred, graph.machine_succ, end, length, graph.duration
    )
    earliness = by_operation(jnp.arange(problem.num_operations, dtype=jnp.int32))
    return (length - graph.duration)[:-1], critical_path_by_priority(view, earliness)


def _constrained_tails_and_path(
    problem: Problem, operations: Operations, graph: Graph, end: jax.Array, _: Tuning
) -> tuple[jax.Array, jax.Array]:
    """The same under time constraints. A tail is the time from the latest end to the makespan."""
    tables = tables_of(problem)
    nodes = jnp.arange(len(end), dtype=jnp.int32)
    gaps = gap_between(tables, graph.duration, graph.machine, graph.machine_pred, nodes)
    elapsed = elapsed_end(problem, graph.machine, end, graph.duration).at[-1].set(0)
    completion = elapsed + tables.lag_after
    makespan = completion.max()

    def retreat(limits: Clocks, one: Operations) -> tuple[Clocks, jax.Array]:
        def tail_by(fed: jax.Array, lag: jax.Array) -> jax.Array:
            return makespan - indexing.read(limits.job, problem.job[fed]) + lag

        job_limit = indexing.read(limits.job, one.job) - tables.lag_after[one.operation]
        if tables.features.links:
            job_limit = job_limit.clip(
                max=makespan - highest_linked(tables.outgoing, one.operation, tail_by)
            )
        latest = latest_end(problem, one, job_limit, indexing.read(limits.machine, one.machine))
        start = latest - one.duration
        begins = elapsed_start(problem, one.machine, start)
        limits = limits.write(one, begins, start - indexing.read(gaps, one.operation))
        return limits, elapsed_end(problem, one.machine, latest, one.duration)

    latest = lax.scan(retreat, Clocks.full(problem, makespan), operations, reverse=True)[1]
    arcs = job_arcs(problem)[0]
    lead = (
        end[graph.machine_pred] + gaps - working_time(problem, graph.machine, arcs.ready(elapsed))
    )
    last = lax.argmax(completion, 0, jnp.int32)
    path = trace_critical_path(last, arcs.causes(elapsed), graph.machine_pred, lead, False)
    return indexing.write(latest, operations.operation, makespan - latest), path
