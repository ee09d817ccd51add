"""Which genes or jobs the crossovers exchange. Each pair has its own stream."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxsched_kernels.execution import randomness


def between_cuts(streams: jax.Array, genes: int) -> jax.Array:
    """Marks the genes between two different cuts: bool [P, genes]."""
    one, other = randomness.two_different(randomness.by_row(streams), 0, genes + 1)
    places = _places(streams, genes)
    return (places < one) ^ (places < other)


def coin_flips(streams: jax.Array, count: int) -> jax.Array:
    """Marks each with probability one half: bool [P, count]."""
    return randomness.bits(randomness.by_row(streams), _places(streams, count)) >> 31 == 1


def split_jobs(streams: jax.Array, jobs: int) -> jax.Array:
    """Marks the first of two sets of jobs, neither empty: bool [P, jobs]."""
    inside, outside = randomness.two_different(randomness.by_row(streams), jobs, jobs)
    places = _places(streams, jobs)
    return (coin_flips(streams, jobs) | (places == inside)) & (places != outside)


def exchange(mask: jax.Array, first: jax.Array, second: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Returns both parents with the marked genes exchanged."""
    return jnp.where(mask, second, first), jnp.where(mask, first, second)


def _places(streams: jax.Array, count: int) -> jax.Array:
    return jnp.arange(count, dtype=np.int32)[None]
