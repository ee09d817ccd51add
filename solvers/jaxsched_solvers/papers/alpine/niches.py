"""Niches of similar machine strings, and whom they let be evaluated (5.1, steps 3 and 4)."""

import functools

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.runtime.backends import Tuning, trace_tuned
from jaxsched_kernels.xla.tiles import map_tiles

# This leaves room for two million individuals in one niche.
_DIGIT_BITS = 11


def k_means(duration: jax.Array, niches: int, rounds: jax.Array | int) -> jax.Array:
    """The niche of each individual, int32 [P], by Lloyd's algorithm on its durations [P, N].

    It starts from equal slices of the population, sorted by total processing time.
    """
    count = len(duration)
    slices = (jnp.arange(count, dtype=jnp.float32) * (niches / count)).astype(jnp.int32)
    first = jnp.zeros_like(slices).at[jnp.argsort(duration.sum(axis=1))].set(slices)
    # Only differences matter, and float32 should spend its digits on those.
    excess = duration - duration.min(axis=0, keepdims=True)
    points = excess.astype(jnp.float32)

    def reassign(_: jax.Array, niche: jax.Array) -> jax.Array:
        members = jax.ops.segment_sum(jnp.ones_like(niche), niche, niches).astype(jnp.float32)
        sums = lax.platform_dependent(
            cpu=lambda: jax.ops.segment_sum(points, niche, niches),
            default=lambda: sum_by_digits(excess, niche, niches),
        )
        means = sums / members.clip(1)[:, None]
        offset = jnp.where(members > 0, (means**2).sum(axis=1) / 2, jnp.inf)

        def nearest(point: jax.Array) -> jax.Array:
            return lax.argmin(offset - jnp.dot(means, point, precision="highest"), 0, jnp.int32)

        def define(tuning: Tuning) -> jax.Array:
            return map_tiles(nearest, points, tuning, niches)

        return trace_tuned(define)

    niche: jax.Array = lax.fori_loop(jnp.int32(0), jnp.int32(rounds), reassign, first)
    return niche


def sum_by_digits(values: jax.Array, niche: jax.Array, niches: int) -> jax.Array:
    """Sums rows of int32 by niche, as float32, with three sums of integers that cannot overflow.

    A GPU adds floats in no fixed order, and with jaxlib 0.10.2 to 0.11.0 very slowly.
    """
    total = jnp.zeros((niches, values.shape[1]), jnp.float32)
    for shift in range(0, 31, _DIGIT_BITS):
        digit = ((values >> shift) % 2**_DIGIT_BITS).astype(jnp.uint32)
        total += jax.ops.segment_sum(digit, niche, niches).astype(jnp.float32) * 2.0**shift
    return total


def representatives(
    niche: jax.Array, niches: int, makespan: jax.Array, random_bits: jax.Array
) -> jax.Array:
    """For each individual, the row of its niche's representative.

    That is the member with the best known `makespan`. If all are `INVALID`, it is a random one.
    """
    least = functools.partial(jax.ops.segment_min, segment_ids=niche, num_segments=niches)
    rows = jnp.arange(len(niche), dtype=jnp.int32)
    eligible = jnp.ones(len(niche), bool)
    for key in (makespan, random_bits, rows):
        key = jnp.where(eligible, key, INVALID)
        chosen = least(key)[niche]
        eligible &= key == chosen
    return chosen
