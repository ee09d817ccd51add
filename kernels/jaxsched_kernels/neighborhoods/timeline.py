"""Heads, tails and critical paths, from a schedule's operations in the order of their starts."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels import tables
from jaxsched_kernels.backends import Backend, Tuning, dispatch, tuned
from jaxsched_kernels.builders.full_active import by_start
from jaxsched_kernels.builders.semi_active import semi_active
from jaxsched_kernels.builders.tasks import Tasks
from jaxsched_kernels.cpu import twins
from jaxsched_kernels.evaluation import checked_problem, decode, working_words
from jaxsched_kernels.loops import map_tiles, number_repeats
from jaxsched_kernels.neighborhoods.moves import NONE
from jaxsched_kernels.neighborhoods.slack import tails_and_path
from jaxsched_kernels.population import Plans, Population
from jaxsched_kernels.problem import Problem, Shop
from jaxsched_kernels.sharding import run_rows

_Link = tuple[jax.Array, ...]


class Timeline(NamedTuple):
    """int32 [P, N] each. A row that is no valid chromosome has -1, `INVALID` and -1.

    Attributes:
        operation: the operations by start time. Each comes after all that it waits for.
        tail: by operation.
        path: the positions in `operation` of one critical path, then -1.
    """

    operation: jax.Array
    tail: jax.Array
    path: jax.Array


def heads_and_tails(
    shop: Shop, population: Population, builder: str = "insertion", backend: str = "auto"
) -> tuple[jax.Array, jax.Array]:
    """The longest chain of work before, and after, each operation: int32 [P, N] each.

    Both follow the jobs and the machine orders of the schedule that `builder` makes, and leave out
    the operation itself. So a head is a start time, and an operation is critical if its head,
    duration and tail add up to the makespan. Setups and waits for downtime count as work. A row
    that is no valid chromosome is `INVALID`.
    """
    problem = checked_problem(shop, population, builder)
    plans, line = run_rows(timeline, backend, problem, population, builder=builder)
    return plans.start, line.tail


def critical_path(
    shop: Shop, population: Population, builder: str = "insertion", backend: str = "auto"
) -> jax.Array:
    """The operations of one longest path through each schedule, then -1: int32 [P, N].

    Where paths fork, it takes the operation that comes first in the sequence, and zero durations
    before others. With release dates, setups or downtime, it leads back from the last end to what
    each operation waited for. A row that is no valid chromosome has an empty path.
    """
    problem = checked_problem(shop, population, builder)
    return run_rows(_path, backend, problem, population, builder=builder)


def _path(problem: Problem, population: Population, backend: Backend, builder: str) -> jax.Array:
    line = timeline(problem, population, backend, builder)[1]
    return along(line.operation, line.path)


def in_order_of_start(
    problem: Problem, population: Population, backend: Backend, builder: str
) -> Population:
    """Chromosomes whose semi-active schedules are those that `builder` makes of these."""
    return reordered(problem, population, start_order(problem, population, backend, builder)[1])


def start_order(
    problem: Problem, population: Population, backend: Backend, builder: str
) -> tuple[Plans, jax.Array]:
    """The schedules that `builder` makes, and their `Timeline.operation`."""
    if not problem.delays:
        plans, line = timeline(problem, population, backend, builder)
        return plans, line.operation
    plans = decode(problem, population, builder, backend)
    numbers = lax.broadcasted_iota(jnp.int32, plans.start.shape, 1)
    order = by_start(plans.start, plans.end - plans.start, numbers)
    return plans, jnp.where(plans.start == INVALID, NONE, order)


def reordered(problem: Problem, population: Population, order: jax.Array) -> Population:
    """The sequences of these operations. A row that is not valid stays as it is."""
    sequence = jnp.where(order == NONE, population.sequence, problem.job[order])
    return Population(sequence=sequence, choice=population.choice)


def along(values: jax.Array, indices: jax.Array) -> jax.Array:
    """`values[p, indices[p, i]]`, and -1 where the index is."""
    return jnp.where(indices == NONE, NONE, jax.vmap(tables.read)(values, indices.clip(0)))


@functools.partial(jax.jit, static_argnames=("backend", "builder"))
def timeline(
    problem: Problem, population: Population, backend: Backend, builder: str
) -> tuple[Plans, Timeline]:
    """The schedules that `builder` makes, and their timelines."""
    plans = decode(problem, population, builder, backend)

    def define(tuning: Tuning) -> Timeline:
        rows, words = (population.sequence, plans), working_words(problem)
        return map_tiles(lambda row: _timeline(problem, tuning, *row), rows, tuning, words)

    def twin() -> Timeline:
        return Timeline(*twins.timeline(problem, population.sequence, plans))

    return plans, tuned(define) if problem.delays else dispatch(backend, define, twin)


def _timeline(problem: Problem, tuning: Tuning, sequence: jax.Array, plan: Plans) -> Timeline:
    valid, count = plan.start[0] != INVALID, problem.num_operations
    plan = jax.tree.map(lambda field: jnp.where(valid, field, 0), plan)
    sequence, duration = jnp.where(valid, sequence, problem.job), plan.end - plan.start
    # Ties keep the order of the sequence: zero durations at one instant may wait for each other.
    # With setups they go by their numbers, as in the builders.
    in_turn = problem.job if problem.delays else sequence
    given = number_repeats(in_turn, problem.first_operation[:-1], tuning)
    order = by_start(tables.read(plan.start, given), tables.read(duration, given), given)
    columns = (tables.read(column, order) for column in (problem.job, plan.machine, duration))
    tasks, start = Tasks(order, *columns), tables.read(plan.start, order)
    if extras := problem.delays:
        tail, on_path = tails_and_path(problem, extras, tasks, plan.end)
    else:
        # In the mirrored schedule, a task's start is its tail.
        mirrored = jax.tree.map(jnp.flip, tasks)
        tail = semi_active(problem, mirrored, tuning)[::-1] - tasks.duration
        on_path = _follow(tasks, start, start + tasks.duration + tail == plan.end.max(), tuning)
    place = jnp.where(valid & on_path, on_path.cumsum(dtype=jnp.int32) - 1, count)
    positions = jnp.arange(count, dtype=jnp.int32)
    return Timeline(
        operation=jnp.where(valid, order, NONE),
        tail=jnp.where(valid, tables.write(tail, order, tail), INVALID),
        path=jnp.full_like(order, NONE).at[place].set(positions, mode="drop"),
    )


def _follow(tasks: Tasks, start: jax.Array, critical: jax.Array, tuning: Tuning) -> jax.Array:
    """Marks one path: each time, the first critical task that waits for the last one marked."""

    def extend(last: _Link, task: _Link) -> tuple[_Link, jax.Array]:
        (last_job, last_machine, last_end), (job, machine, start, duration, critical) = last, task
        waits = (last_job == NONE) | (job == last_job) | (machine == last_machine)
        joins = critical & waits & (start == last_end)
        link = zip((job, machine, start + duration), last, strict=True)
        return tuple(jnp.where(joins, *pair) for pair in link), joins

    nothing: _Link = jnp.int32(NONE), jnp.int32(NONE), jnp.int32(0)
    columns = tasks.job, tasks.machine, start, tasks.duration, critical
    return lax.scan(extend, nothing, columns, unroll=tuning.block)[1]
