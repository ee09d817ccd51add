"""Counter-based random numbers, for draws that are needed once per gene.

A JAX key seeds one stream per individual. Draw `i` of a stream is a hash of `i`: a few integer
instructions where threefry takes dozens, and the same on every device and in the CPU twins.

This is portable code. On the host a key is its two words, as a NumPy array.
"""

from typing import Any

import numpy as np

from jaxsched_instances.errors import InputError
from jaxsched_instances.validation import real_number
from jaxsched_kernels.execution.arrays import Array, JaxArray, is_numpy, namespace

# The golden ratio's bits, and the two multipliers of the lowbias32 hash (Chris Wellons).
STRIDE = 0x9E3779B9
FIRST_MULTIPLIER = 0x7FEB352D
SECOND_MULTIPLIER = 0x846CA68B
# Chances are compared in as many bits as a float32 holds exactly.
CHANCE_BITS = 24

Rate = float | JaxArray
# Threefry's rotations and its parity constant (Salmon, Moraes, Dror and Shaw, 2011).
_ROTATIONS = (13, 15, 26, 6), (17, 29, 16, 24)
_PARITY = 0x1BD11BDA
_WORD = 0xFFFFFFFF


def key_of(seed: Array) -> Array:
    """Returns the key with these two uint32 words."""
    if is_numpy(seed):
        return seed
    import jax

    return jax.random.wrap_key_data(seed, impl="threefry2x32")


def fold_in(key: Array, number: Array) -> Array:
    """Returns a key of its own for each number, as `jax.random.fold_in` does."""
    if not is_numpy(key, number):
        import jax

        return jax.random.fold_in(key, number)
    first, second = key.tolist()
    schedule = first, second, first ^ second ^ _PARITY
    high = first
    low = (second + int(number)) & _WORD
    for group in range(1, 6):
        for rotation in _ROTATIONS[(group - 1) % 2]:
            high = (high + low) & _WORD
            low = (low << rotation | low >> 32 - rotation) & _WORD ^ high
        high = (high + schedule[group % 3]) & _WORD
        low = (low + schedule[(group + 1) % 3] + group) & _WORD
    return np.array([high, low], np.uint32)


def split(key: Array, count: int = 2) -> Array:
    """Returns so many new keys, as `jax.random.split` does."""
    if is_numpy(key):
        return [fold_in(key, number) for number in range(count)]
    import jax

    return jax.random.split(key, count)


def streams(key: Array, count: int) -> Array:
    """Returns the seeds of `count` individuals, uint32 [count, 2]."""
    words = key
    if not is_numpy(key):
        import jax

        words = jax.random.key_data(key)
    if words.ndim != 1:
        raise InputError(f"expected one key, not an array of {list(words.shape[:-1])}; use vmap")
    # Keys such as key(0) and key(1) are close, so each word in turn goes through the whole hash.
    seeds = namespace(words).arange(2 * count, dtype=np.uint32).reshape(count, 2)
    for word in words:
        seeds = bits((word, np.uint32(0)), seeds)
    return seeds


def by_row(streams: Array) -> Array:
    """Turns P streams into one whose draws are [P, C], for counters that are [C] or [P, C]."""
    return streams.T[:, :, None]


def bits(stream: Array, counter: Any) -> Array:
    """Returns the uint32 draws with these numbers from one stream."""
    xp = namespace(stream[0], counter)
    mixed = xp.multiply(xp.asarray(counter).astype(np.uint32), np.uint32(STRIDE)) + stream[0]
    mixed = (mixed ^ mixed >> 16) * np.uint32(FIRST_MULTIPLIER) ^ stream[1]
    mixed = (mixed ^ mixed >> 15) * np.uint32(SECOND_MULTIPLIER)
    return mixed ^ mixed >> 16


def substream(stream: Array, number: Array) -> Array:
    """Returns a stream of its own for each numbered step of a loop."""
    return bits(stream, 2 * number + np.arange(2, dtype=np.int32))


def random_tie_break(marked: Array, random_bits: Array) -> Array:
    """Picks the marked entry with the highest draw, along the last axis; 0 if none is marked."""
    ranks = namespace(marked, random_bits).where(marked, random_bits | 1, 0)
    return ranks.argmax(axis=-1).astype(np.int32)


def randint(stream: Array, counter: Any, limit: Any) -> Array:
    """Draws int32 from `0..limit - 1`."""
    limit = namespace(limit).asarray(limit).astype(np.uint32)
    return (bits(stream, counter) % limit).astype(np.int32)


def two_different(stream: Array, counter: Any, limit: int) -> tuple[Array, Array]:
    """Draws twice from `0..limit - 1`, differently if possible. Uses this counter and the next."""
    one = randint(stream, counter, limit)
    return one, (one + 1 + randint(stream, counter + 1, max(limit - 1, 1))) % limit


def uniform(stream: Array, counter: Any) -> Array:
    """Draws float32 from 0 up to, but not including, 1."""
    return (bits(stream, counter) >> 32 - CHANCE_BITS).astype(np.float32) / 2**CHANCE_BITS


def threshold(rate: Rate) -> Array:
    """Turns a probability into the int32 that `bernoulli` takes."""
    xp = namespace(rate)
    return xp.round(xp.asarray(rate, np.float32) * 2**CHANCE_BITS).astype(np.int32)


def bernoulli(stream: Array, counter: Any, threshold: Array) -> Array:
    """Draws booleans that are true with the probability that `threshold` stands for."""
    return (bits(stream, counter) >> 32 - CHANCE_BITS).astype(np.int32) < threshold


def bernoulli_rows(key: Array, rates: Array, count: int) -> Array:
    """Returns bool [len(rates), count], where row `r` is true with probability `rates[r]`."""
    counters = namespace(key).arange(count)[None]
    return bernoulli(by_row(streams(key, len(rates))), counters, threshold(rates)[:, None])


def bernoulli_row(key: Array, rate: Rate, count: int) -> Array:
    """Returns bool [count], each true with probability `rate`."""
    return bernoulli_rows(key, namespace(rate).array([rate]), count)[0]


def check_rate(name: str, rate: Rate) -> None:
    """Raises `InputError` unless `rate` is a probability, or a traced scalar."""
    import jax

    is_scalar_array = isinstance(rate, jax.Array | np.ndarray) and rate.ndim == 0
    if not (is_scalar_array and isinstance(rate, jax.core.Tracer)):
        real_number(name, float(rate) if is_scalar_array else rate, 0, 1)
