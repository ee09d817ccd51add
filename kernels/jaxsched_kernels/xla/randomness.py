"""Counter-based random numbers, for draws that are needed once per gene.

A JAX key seeds one stream per individual. Draw `i` of a stream is a hash of `i`: a few integer
instructions where threefry takes dozens, and the same on every device and in the CPU twins.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxsched_instances.errors import InputError
from jaxsched_instances.validation import real_number
from jaxsched_kernels.model.draws import CHANCE_BITS, FIRST_MULTIPLIER, SECOND_MULTIPLIER, STRIDE

Rate = float | jax.Array


def streams(key: jax.Array, count: int) -> jax.Array:
    """Returns the seeds of `count` individuals, uint32 [count, 2]."""
    words = jax.random.key_data(key)
    if words.ndim != 1:
        raise InputError(f"expected one key, not an array of {list(words.shape[:-1])}; use vmap")
    # Keys such as key(0) and key(1) are close, so each word in turn goes through the whole hash.
    seeds = jnp.arange(2 * count, dtype=np.uint32).reshape(count, 2)
    for word in words:
        seeds = bits((word, np.uint32(0)), seeds)
    return seeds


def by_row(streams: jax.Array) -> jax.Array:
    """Turns P streams into one whose draws are [P, C], for counters that are [C] or [P, C]."""
    return streams.T[:, :, None]


def bits(stream: Any, counter: Any) -> jax.Array:
    """Returns the uint32 draws with these numbers from one stream."""
    mixed = jnp.multiply(jnp.asarray(counter).astype(np.uint32), np.uint32(STRIDE)) + stream[0]
    mixed = (mixed ^ mixed >> 16) * np.uint32(FIRST_MULTIPLIER) ^ stream[1]
    mixed = (mixed ^ mixed >> 15) * np.uint32(SECOND_MULTIPLIER)
    return jnp.asarray(mixed ^ mixed >> 16)


def substream(stream: jax.Array, number: jax.Array) -> jax.Array:
    """Returns a stream of its own for each numbered step of a loop."""
    return bits(stream, 2 * number + np.arange(2, dtype=np.int32))


def random_tie_break(marked: jax.Array, random_bits: jax.Array) -> jax.Array:
    """Picks the marked entry with the highest draw, along the last axis; 0 if none is marked."""
    ranks = jnp.where(marked, random_bits | 1, 0)
    return ranks.argmax(axis=-1).astype(np.int32)


def randint(stream: jax.Array, counter: Any, limit: Any) -> jax.Array:
    """Draws int32 from `0..limit - 1`."""
    limit = jnp.asarray(limit).astype(np.uint32)
    return jnp.asarray(bits(stream, counter) % limit, jnp.int32)


def two_different(stream: jax.Array, counter: Any, limit: int) -> tuple[jax.Array, jax.Array]:
    """Draws twice from `0..limit - 1`, differently if possible. Uses this counter and the next."""
    one = randint(stream, counter, limit)
    return one, (one + 1 + randint(stream, counter + 1, max(limit - 1, 1))) % limit


def uniform(stream: jax.Array, counter: Any) -> jax.Array:
    """Draws float32 from 0 up to, but not including, 1."""
    return jnp.asarray(bits(stream, counter) >> 32 - CHANCE_BITS, jnp.float32) / (1 << CHANCE_BITS)


def threshold(rate: Rate) -> jax.Array:
    """Turns a probability into the int32 that `bernoulli` takes."""
    return jnp.round(jnp.asarray(rate, np.float32) * 2**CHANCE_BITS).astype(np.int32)


def bernoulli(stream: jax.Array, counter: Any, threshold: jax.Array) -> jax.Array:
    """Draws booleans that are true with the probability that `threshold` stands for."""
    return (bits(stream, counter) >> 32 - CHANCE_BITS).astype(np.int32) < threshold


def bernoulli_rows(key: jax.Array, rates: jax.Array, count: int) -> jax.Array:
    """Returns bool [len(rates), count], where row `r` is true with probability `rates[r]`."""
    counters = jnp.arange(count)[None]
    return bernoulli(by_row(streams(key, len(rates))), counters, threshold(rates)[:, None])


def bernoulli_row(key: jax.Array, rate: Rate, count: int) -> jax.Array:
    """Returns bool [count], each true with probability `rate`."""
    return bernoulli_rows(key, jnp.array([rate]), count)[0]


def check_rate(name: str, rate: Rate) -> None:
    """Raises `InputError` unless `rate` is a probability, or a traced scalar."""
    is_scalar_array = isinstance(rate, jax.Array | np.ndarray) and rate.ndim == 0
    if not (is_scalar_array and isinstance(rate, jax.core.Tracer)):
        real_number(name, float(rate) if is_scalar_array else rate, 0, 1)
