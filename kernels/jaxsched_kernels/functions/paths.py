"""Heads, tails and critical paths, and the order of start times."""

import functools

import jax
import jax.numpy as jnp

from jaxsched_kernels.cpu.calls import builders as twins
from jaxsched_kernels.functions.evaluation import decode, prepare_problem
from jaxsched_kernels.functions.sorting import sort_rows_by_start
from jaxsched_kernels.model.encoding import takes_genes, with_operation_order
from jaxsched_kernels.model.population import NONE, Plans, Population, Timeline
from jaxsched_kernels.model.problem import Problem, Shop, features_of, refuse_demands
from jaxsched_kernels.runtime.backends import Tuning, on_backend, trace_tuned
from jaxsched_kernels.runtime.resources import Backend
from jaxsched_kernels.runtime.sharding import run_rows
from jaxsched_kernels.xla import indexing
from jaxsched_kernels.xla.evaluation import working_words
from jaxsched_kernels.xla.tiles import map_tiles
from jaxsched_kernels.xla.timeline import timeline_of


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
    if backend == "warp" and problem.demands is None:
        from jaxsched_kernels.warp.calls import by_start

        return Population(by_start(problem, population, builder, as_jobs=True), population.choice)
    return with_operation_order(
        problem, population, start_order(problem, population, backend, builder)
    )


def start_order(
    problem: Problem, population: Population, backend: Backend, builder: str
) -> jax.Array:
    """Returns the `Timeline.operation` of the schedules that `builder` makes."""
    if backend == "warp" and problem.demands is None:
        from jaxsched_kernels.warp.calls import by_start

        return by_start(problem, population, builder, as_jobs=False)
    if features_of(problem).delays:
        plans = decode(problem, population, builder, backend)
        order = sort_rows_by_start(plans, jnp.arange(len(problem.job), dtype=jnp.int32), backend)
        return jnp.where(plans.valid[:, None], order, NONE)
    return jnp.asarray(timeline(problem, population, backend, builder)[1].operation)


def take_along(values: jax.Array, indices: jax.Array) -> jax.Array:
    """Returns `values[p, indices[p, i]]`, and -1 where the index is -1."""
    return jnp.where(indices == NONE, NONE, jax.vmap(indexing.read)(values, indices.clip(0)))


@functools.partial(jax.jit, static_argnames=("backend", "builder"))
def timeline(
    problem: Problem, population: Population, backend: Backend, builder: str
) -> tuple[Plans, Timeline]:
    """Returns the schedules that `builder` makes, and their timelines."""
    refuse_demands(problem, "a critical path")
    plans = decode(problem, population, builder, backend)

    def define(tuning: Tuning) -> Timeline:
        rows = (
            population.sequence,
            plans,
            population.choice if features_of(problem).delays else None,
        )
        words = working_words(problem)
        return map_tiles(lambda row: timeline_of(problem, tuning, *row), rows, tuning, words)

    def twin() -> Timeline:
        return twins.timeline(problem, population, plans)

    return plans, trace_tuned(define) if features_of(problem).delays else on_backend(
        backend, define, twin
    )
