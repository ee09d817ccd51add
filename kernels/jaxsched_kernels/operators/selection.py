"""Choosing parents."""

import functools

import jax
import jax.numpy as jnp

from jaxsched_instances.errors import InputError
from jaxsched_instances.validation import whole_number
from jaxsched_kernels import randomness


def tournament(key: jax.Array, cost: jax.Array, count: int, size: int = 3) -> jax.Array:
    """The winners of `count` tournaments, as int32 indices into `cost` [P].

    Each draws `size` entrants, with replacement, and the lowest cost wins.
    """
    if jnp.ndim(cost) != 1 or len(cost) == 0:
        raise InputError(f"cost must have the shape [individuals], not {list(jnp.shape(cost))}")
    count, size = whole_number("count", count, 0), whole_number("size", size, 1)
    winners: jax.Array = _tournament(key, cost, count, size)
    return winners


@functools.partial(jax.jit, static_argnums=(2, 3))
def _tournament(key: jax.Array, cost: jax.Array, count: int, size: int) -> jax.Array:
    def winner(stream: jax.Array) -> jax.Array:
        entrants = randomness.below(stream, jnp.arange(size), len(cost))
        return entrants[jnp.argmin(cost[entrants])]

    return jax.vmap(winner)(randomness.streams(key, count))
