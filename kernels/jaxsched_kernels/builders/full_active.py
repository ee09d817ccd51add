"""Insertion forwards, then backwards in time, then forwards again (Cai, Wang and Hu, III.B).

Each pass takes the tasks in the order in which the previous schedule, run backwards, starts them.
So no pass is longer than the one before.
"""

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_kernels import tables
from jaxsched_kernels.backends import Tuning
from jaxsched_kernels.builders.insertion import insertion
from jaxsched_kernels.builders.tasks import Tasks
from jaxsched_kernels.problem import Problem


def full_active(problem: Problem, tasks: Tasks, tuning: Tuning) -> jax.Array:
    """The end time of every task, int32 [N]."""

    def one_pass(index: jax.Array, state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, ...]:
        order, end = state
        order = lax.cond(index == 0, lambda: order, lambda: _backwards(tasks, order, end))
        reordered = jax.tree.map(lambda column: tables.read(column, order), tasks)
        return order, insertion(problem, reordered, tuning)

    # A loop, so that the insertion builder is compiled once.
    given = jnp.arange(problem.num_operations, dtype=jnp.int32)
    order, end = lax.fori_loop(0, 3, one_pass, (given, jnp.zeros_like(given)))
    return tables.write(jnp.zeros_like(end), order, end)


def _backwards(tasks: Tasks, order: jax.Array, end: jax.Array) -> jax.Array:
    order, end = order[::-1], end[::-1]
    return by_start(end.max() - end, tables.read(tasks.duration, order), order)


def by_start(start: jax.Array, duration: jax.Array, values: jax.Array) -> jax.Array:
    """Sorts `values` by start time along the last axis, stably, and zero durations first."""
    key = 2 * start.astype(jnp.uint32) + (duration > 0).astype(jnp.uint32)
    return lax.sort((key, values), is_stable=True)[1]
