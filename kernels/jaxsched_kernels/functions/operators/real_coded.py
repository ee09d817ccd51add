"""NSGA-II's real-coded operators (Deb and others), on choices read as numbers and rounded back.

A larger `spread_index` keeps a child closer to its parent.
"""

import jax
import jax.numpy as jnp

from jaxsched_kernels.functions.operators.crossover import Children
from jaxsched_kernels.model.problem import Problem
from jaxsched_kernels.xla import randomness
from jaxsched_kernels.xla.randomness import Rate


@jax.jit
def simulated_binary_crossover(
    key: jax.Array, problem: Problem, first: jax.Array, second: jax.Array, spread_index: Rate
) -> Children:
    """SBX of choices, int32 [P, N]. Half the genes are crossed, and half of those change sides."""
    genes = jnp.arange(problem.num_operations, dtype=jnp.int32)

    def cross(stream: jax.Array, first: jax.Array, second: jax.Array) -> Children:
        random_bits = randomness.uniform(stream, 2 * genes)
        coin_flips = randomness.bits(stream, 2 * genes + 1)
        spread = _root(
            jnp.where(random_bits < 0.5, 2 * random_bits, 0.5 / (1 - random_bits)), spread_index
        )
        spread = jnp.where(coin_flips & 1, jnp.where(coin_flips & 2, spread, -spread), 1)
        step = (spread - 1) * (first - second) / 2
        return _add_and_round(problem, first, step), _add_and_round(problem, second, -step)

    return jax.vmap(cross)(randomness.streams(key, len(first)), first, second)


@jax.jit
def polynomial_mutation(
    key: jax.Array, problem: Problem, choice: jax.Array, rate: Rate, spread_index: Rate
) -> jax.Array:
    """Choices, int32 [P, N]. Each gene moves with probability `rate`, by a share of its range."""
    genes = jnp.arange(problem.num_operations, dtype=jnp.int32)

    def mutate(stream: jax.Array, choice: jax.Array) -> jax.Array:
        random_bits = 2 * randomness.uniform(stream, 2 * genes) - 1
        share = jnp.sign(random_bits) * (1 - _root(1 - abs(random_bits), spread_index))
        mutates = randomness.bernoulli(stream, 2 * genes + 1, randomness.threshold(rate))
        return _add_and_round(problem, choice, jnp.where(mutates, share * problem.num_options, 0))

    return jax.vmap(mutate)(randomness.streams(key, len(choice)), choice)


def _root(value: jax.Array, spread_index: Rate) -> jax.Array:
    return value ** (1 / (jnp.asarray(spread_index, jnp.float32) + 1))


def _add_and_round(problem: Problem, choice: jax.Array, step: jax.Array) -> jax.Array:
    return jnp.clip(jnp.round(choice + step), 0, problem.num_options - 1).astype(jnp.int32)
