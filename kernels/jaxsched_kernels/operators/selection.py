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
    _check_vector("cost", cost)
    count, size = whole_number("count", count, 0), whole_number("size", size, 1)
    winners: jax.Array = _tournament(key, cost, count, size)
    return winners


def roulette(key: jax.Array, fitness: jax.Array, count: int) -> jax.Array:
    """`count` int32 indices into `fitness` [P], each drawn with a chance in proportion to it.

    A fitness below zero counts as zero. If all are zero, all are equally likely.
    """
    _check_vector("fitness", fitness)
    drawn: jax.Array = _roulette(key, fitness, whole_number("count", count, 0))
    return drawn


def _check_vector(name: str, values: jax.Array) -> None:
    if jnp.ndim(values) != 1 or len(values) == 0:
        raise InputError(f"{name} must have the shape [individuals], not {list(jnp.shape(values))}")


@functools.partial(jax.jit, static_argnums=2)
def _roulette(key: jax.Array, fitness: jax.Array, count: int) -> jax.Array:
    # Capped, so that the sum stays finite.
    fitness = jnp.where(fitness > 0, fitness, 0).astype(jnp.float32).clip(max=1e30)
    wheel = jnp.where(fitness.any(), fitness, 1).cumsum()
    spins = 1 - randomness.uniform(randomness.streams(key, 1)[0], jnp.arange(count))
    return jnp.searchsorted(wheel, wheel[-1] * spins).astype(jnp.int32)


@functools.partial(jax.jit, static_argnums=(2, 3))
def _tournament(key: jax.Array, cost: jax.Array, count: int, size: int) -> jax.Array:
    def winner(stream: jax.Array) -> jax.Array:
        entrants = randomness.below(stream, jnp.arange(size), len(cost))
        return entrants[jnp.argmin(cost[entrants])]

    return jax.vmap(winner)(randomness.streams(key, count))
