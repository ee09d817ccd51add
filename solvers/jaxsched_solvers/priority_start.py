"""First schedules from a dispatching rule, cheap enough for the largest shops."""

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_kernels import randomness
from jaxsched_kernels.builders.tasks import assignment
from jaxsched_kernels.operators import initialization
from jaxsched_kernels.population import Population
from jaxsched_kernels.problem import Problem


def dispatched(key: jax.Array, problem: Problem, size: int) -> Population:
    """Most work remaining goes first, for the `insertion` builder.

    Each job has a random head start: none in the first row, and up to a job's length in the last.
    The machines come from global selection in even rows, and from local selection in odd ones.
    """
    choice_key, order_key = jax.random.split(key)
    rows = jnp.arange(size, dtype=jnp.int32)
    choice = initialization.greedy_selection(choice_key, problem, rows % 2 == 0)

    def order(stream: jax.Array, choice: jax.Array, disorder: jax.Array) -> jax.Array:
        remaining = remaining_in_job(problem, assignment(problem, choice)[1]).astype(jnp.float32)
        head_start = disorder * remaining.max() * randomness.uniform(stream, problem.job)
        return lax.sort((-remaining - head_start, problem.job), is_stable=True)[1]

    disorder = rows.astype(jnp.float32) / max(size - 1, 1)
    return Population(
        jax.vmap(order)(randomness.streams(order_key, size), choice, disorder), choice
    )


def remaining_in_job(problem: Problem, weight: jax.Array) -> jax.Array:
    """For each operation, its own `weight` [N] plus those of its job's later steps."""
    done = weight.cumsum(dtype=jnp.int32)
    return done[problem.first_operation[problem.job + 1] - 1] - done + weight
