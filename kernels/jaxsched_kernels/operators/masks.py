"""Which genes or jobs the crossovers exchange, in portable code. Each pair has its own stream."""

import numpy as np

from jaxsched_kernels.execution import randomness
from jaxsched_kernels.execution.arrays import Array, namespace


def between_cuts(streams: Array, genes: int) -> Array:
    """Marks the genes between two different cuts: bool [P, genes]."""
    one, other = randomness.two_different(randomness.by_row(streams), 0, genes + 1)
    places = _places(streams, genes)
    return (places < one) ^ (places < other)


def coin_flips(streams: Array, count: int) -> Array:
    """Marks each with probability one half: bool [P, count]."""
    return randomness.bits(randomness.by_row(streams), _places(streams, count)) >> 31 == 1


def split_jobs(streams: Array, jobs: int) -> Array:
    """Marks the first of two sets of jobs, neither empty: bool [P, jobs]."""
    inside, outside = randomness.two_different(randomness.by_row(streams), jobs, jobs)
    places = _places(streams, jobs)
    return (coin_flips(streams, jobs) | (places == inside)) & (places != outside)


def exchange(mask: Array, first: Array, second: Array) -> tuple[Array, Array]:
    """Returns both parents with the marked genes exchanged."""
    xp = namespace(mask)
    return xp.where(mask, second, first), xp.where(mask, first, second)


def _places(streams: Array, count: int) -> Array:
    return namespace(streams).arange(count, dtype=np.int32)[None]
