"""The twin of `xla.ranking.sum_of_gaps`, with a thread for each point and objective."""

import functools
from typing import Any

import warp as wp

from jaxsched_kernels.warp.launch import compiled_alone
from jaxsched_kernels.warp.memory import inline


@functools.cache
def crowding_kernel() -> Any:
    """Returns the kernel that takes what `sort_fronts` gives, and writes the gaps by point."""

    def kernel(
        ranks: wp.array2d[int],
        keys: wp.array2d[int],
        points: wp.array2d[int],
        gaps: wp.array2d[float],
    ) -> None:
        row = wp.tid() // ranks.shape[1]
        place = wp.tid() % ranks.shape[1]
        if row >= ranks.shape[0]:
            return
        first = _end_of_front(ranks, row, place, -1)
        last = _end_of_front(ranks, row, place, 1)
        span = _difference(keys[row, last], keys[row, first])
        gap = wp.float32(wp.inf)
        if last - first >= 2 and span == 0.0:
            gap = 0.0
        elif first < place and place < last:
            gap = _difference(keys[row, place + 1], keys[row, place - 1]) / span
        gaps[row, points[row, place]] = gap

    return compiled_alone(kernel, "crowding_gaps")


@inline
def _end_of_front(ranks: wp.array2d[int], row: int, place: int, way: int) -> int:
    """Bisects for the farthest place this way that has the same rank."""
    inside = wp.int32(place)
    outside = wp.int32(wp.where(way > 0, ranks.shape[1], -1))
    while inside + way != outside:
        middle = (inside + outside) // 2
        if ranks[row, middle] == ranks[row, place]:
            inside = middle
        else:
            outside = middle
    return inside


@inline
def _difference(higher: int, lower: int) -> float:
    return wp.float32(wp.uint32(higher) - wp.uint32(lower))
