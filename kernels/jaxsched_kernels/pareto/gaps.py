"""The arithmetic of the crowding distance, in portable code."""

import numpy as np

from jaxsched_kernels.execution import arrays
from jaxsched_kernels.execution.arrays import Array, namespace


def sum_of_gaps(keys: Array, values: Array, ranks: Array) -> Array:
    """Returns the crowding distances, float32 [P], of `values` [P, D] that sort as `keys` do."""
    xp = namespace(keys, values, ranks)
    count = len(keys)
    place = xp.arange(count, dtype=np.int32)[None]
    ranks, keys, order = arrays.sort((ranks[None], keys.T, place), num_keys=2)

    def at(rows: Array, places: Array) -> Array:
        return xp.take_along_axis(rows, places, 1)

    values = at(values.T, order)
    first = arrays.cummax(xp.where(ranks != xp.roll(ranks, 1, 1), place, 0))
    ends = xp.where(ranks != xp.roll(ranks, -1, 1), place, count - 1)
    last = -arrays.cummax(-ends, reverse=True)
    span = _difference(at(values, last), at(values, first))
    gap = _difference(xp.roll(values, -1, 1), xp.roll(values, 1, 1)) / xp.where(span > 0, span, 1)
    gap = xp.where((place == first) | (place == last), np.inf, gap)
    gap = xp.where(at(keys, first) == at(keys, last), 0, gap)
    gap = xp.where(last - first < 2, np.inf, gap).astype(np.float32)
    return sum(arrays.unsort(order, gap))


def _difference(higher: Array, lower: Array) -> Array:
    """Integers are subtracted before they are rounded: float32 cannot tell large ones apart."""
    if higher.dtype.kind == "f":
        return higher - lower
    return (higher - lower).view(f"uint{8 * higher.dtype.itemsize}").astype(np.float32)
