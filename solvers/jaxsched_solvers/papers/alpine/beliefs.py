"""The operation belief space, and the mutation that it influences (5.4)."""

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_kernels.model.problem import Problem
from jaxsched_kernels.xla import randomness


def beliefs_of(problem: Problem, elite: jax.Array) -> jax.Array:
    """bool [N, K]: the options that occur among the elite's choices [E, N]."""
    return (elite[:, :, None] == jnp.arange(problem.max_options)[None, None, :]).any(axis=0)


def influenced_mutation(
    key: jax.Array, problem: Problem, choice: jax.Array, beliefs: jax.Array
) -> jax.Array:
    """In every row, a flexible operation moves to a machine that the elite do not use for it.

    If they use all its other machines, it takes any of those. Returns int32 [P, N].
    """
    genes = jnp.arange(problem.num_operations, dtype=jnp.int32)
    options = jnp.arange(problem.max_options, dtype=jnp.int32)
    flexible = (problem.num_options > 1).cumsum(dtype=jnp.int32)

    def mutate(stream: jax.Array, choice: jax.Array) -> jax.Array:
        drawn = randomness.randint(stream, 0, flexible[-1].clip(1))
        operation = lax.argmax(flexible > drawn, 0, jnp.int32)
        other = (options < problem.num_options[operation]) & (options != choice[operation])
        unused = other & ~beliefs[operation]
        random_bits = randomness.bits(stream, 1 + options)
        option = randomness.random_tie_break(jnp.where(unused.any(), unused, other), random_bits)
        return jnp.where(genes == operation, option, choice)

    return jax.vmap(mutate)(randomness.streams(key, len(choice)), choice)
