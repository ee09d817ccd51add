"""Choosing parents."""

import functools

import jax
import jax.numpy as jnp
import numpy as np

from jaxsched_instances.errors import InputError
from jaxsched_instances.validation import whole_number
from jaxsched_kernels.functions.pareto import order_keys
from jaxsched_kernels.model.meshes import on_any_mesh
from jaxsched_kernels.xla import randomness


@on_any_mesh
def tournament(key: jax.Array, cost: jax.Array, count: int, size: int = 3) -> jax.Array:
    """Selects parents by tournaments, in which the lowest cost wins.

    Args:
        key: A JAX random key.
        cost: [P] integers or floats, which are compared exactly. NaN is the worst.
        count: The number of tournaments.
        size: The entrants in each, drawn with replacement.

    Returns:
        The winners' indices into `cost`, int32 [count].

    Raises:
        InputError: If `cost` is no vector, or a size is no whole number.

    Example:
        >>> import jax, numpy as np, jaxsched as js
        >>> js.operators.tournament(jax.random.key(0), np.array([7, 3, 9]), 5).tolist()
        [1, 1, 1, 0, 0]
    """
    _check_vector("cost", cost)
    count = whole_number("count", count, 0)
    size = whole_number("size", size, 1)
    cost = cost if isinstance(cost, jax.Array) else np.asarray(cost)
    winners: jax.Array = _tournament(key, order_keys(cost[:, None])[:, 0], count, size)
    return winners


@on_any_mesh
def roulette(key: jax.Array, fitness: jax.Array, count: int) -> jax.Array:
    """Selects parents with chances in proportion to their fitness.

    Args:
        key: A JAX random key.
        fitness: [P]. A value below zero counts as zero. If all are zero, all are equally likely.
        count: How many to draw, with replacement.

    Returns:
        Indices into `fitness`, int32 [count].

    Raises:
        InputError: If `fitness` is no vector, or `count` is no whole number.

    Example:
        >>> import jax, numpy as np, jaxsched as js
        >>> js.operators.roulette(jax.random.key(0), np.array([1.0, 0.0, 3.0]), 5).tolist()
        [2, 2, 2, 2, 2]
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
    fitness = jnp.where(fitness.any(), fitness, 1)
    # A parallel sum in float32 is not monotone, and would give some width to a fitness of zero.
    wheel = jax.lax.cummax(jnp.where(fitness > 0, fitness.cumsum(), 0))
    spins = 1 - randomness.uniform(randomness.streams(key, 1)[0], jnp.arange(count))
    return jnp.searchsorted(wheel, wheel[-1] * spins).astype(jnp.int32)


@functools.partial(jax.jit, static_argnums=(2, 3))
def _tournament(key: jax.Array, cost: jax.Array, count: int, size: int) -> jax.Array:
    def winner(stream: jax.Array) -> jax.Array:
        entrants = randomness.randint(stream, jnp.arange(size), len(cost))
        return jnp.asarray(entrants[jnp.argmin(cost[entrants])])

    return jax.vmap(winner)(randomness.streams(key, count))
