"""Insertion forwards, then backwards in time, then forwards again (Cai, Wang and Hu, III.B).

Each pass takes the operations in the order in which the previous schedule, run backwards, starts
them. So no pass is longer than the one before.
"""

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_kernels.builders.insertion import insertion
from jaxsched_kernels.execution import indexing
from jaxsched_kernels.execution.backends import Tuning
from jaxsched_kernels.execution.tiles import sorted_by
from jaxsched_kernels.model.encoding import start_key
from jaxsched_kernels.model.problem import Problem
from jaxsched_kernels.xla.operations import Operations


def full_active(problem: Problem, operations: Operations, tuning: Tuning) -> jax.Array:
    """Returns the end time of every operation, int32 [N]."""

    def one_pass(index: jax.Array, state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, ...]:
        order, end = state
        order = lax.cond(
            index == 0, lambda: order, lambda: _backwards(operations, order, end, tuning)
        )
        reordered = jax.tree.map(lambda column: indexing.read(column, order), operations)
        return order, insertion(problem, reordered, tuning)

    # A loop, so that the insertion builder is compiled once.
    given = jnp.arange(problem.num_operations, dtype=jnp.int32)
    order, end = lax.fori_loop(0, 3, one_pass, (given, jnp.zeros_like(given)))
    return indexing.write(jnp.zeros_like(end), order, end)


def _backwards(
    operations: Operations, order: jax.Array, end: jax.Array, tuning: Tuning
) -> jax.Array:
    order = order[::-1]
    end = end[::-1]
    key = start_key(end.max() - end, indexing.read(operations.duration, order))
    return sorted_by(key, order, tuning)
