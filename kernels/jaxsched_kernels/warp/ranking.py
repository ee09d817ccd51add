"""The twin of `xla.ranking`'s sweep over a tree. One block ranks a whole set of points."""

import functools
from typing import Any

import warp as wp

from jaxsched_kernels.warp.lanes import barrier, fill_together, lane, lanes
from jaxsched_kernels.warp.launch import compiled_alone
from jaxsched_kernels.warp.memory import (
    SHARED,
    Cells,
    inline,
    load,
    part_of,
    raise_to,
    row_of,
    shared_memory,
    store,
)

BLOCK = 256
# Rows of scratch: each point's place in the second and the third order, and two for merging. Then
# come a row of places and a row of the tree for each level.
_Y, _Z, _MERGED, _MERGING, _LEVELS = range(5)


def scratch_rows(levels: int) -> int:
    return _LEVELS + 2 * levels


@wp.struct
class _Tree:
    scratch: Cells
    count: int
    levels: int


@functools.cache
def rank_kernel() -> Any:
    """Returns the kernel that takes each set's `three_orders`, one after the other in a row."""
    reserve = shared_memory(3 * 4 * BLOCK)

    def kernel(orders: wp.array2d[int], ranks: wp.array2d[int], scratch: wp.array2d[int]) -> None:
        row = wp.tid() // BLOCK
        if wp.tid() % BLOCK >= lanes():
            return
        count = ranks.shape[1]
        tree = _Tree(row_of(scratch, row), count, (scratch.shape[1] // count - _LEVELS) // 2)
        for place in range(lane(), count, lanes()):
            store(_row(tree, _Y), orders[row, count + place], place)
            store(_row(tree, _Z), orders[row, 2 * count + place], place)
        barrier()
        for place in range(lane(), count, lanes()):
            z = load(_row(tree, _Z), orders[row, count + place])
            store(_row(tree, _MERGED), place, z)
        for level in range(tree.levels):
            barrier()
            _merge_level(tree, level)

        posted = Cells(reserve(), 1, 3 * BLOCK, SHARED)
        for first in range(0, count, lanes()):
            point = orders[row, wp.min(first + lane(), count - 1)]
            y = load(_row(tree, _Y), point)
            z = load(_row(tree, _Z), point)
            barrier()
            rank = _settle(posted, y, z, _visit(tree, y, z, True, 0))
            if first + lane() < count:
                ranks[row, point] = rank
                _visit(tree, y, z, False, rank + 1)

    return compiled_alone(kernel, "pareto_rank")


@inline
def _row(tree: _Tree, row: int) -> Cells:
    return part_of(tree.scratch, row * tree.count, tree.count)


@inline
def _merge_level(tree: _Tree, level: int) -> None:
    """Merges each two runs of z's, notes where each z goes, and empties the level's tree."""
    runs = _row(tree, wp.where(level % 2 == 0, _MERGED, _MERGING))
    merged = _row(tree, wp.where(level % 2 == 0, _MERGING, _MERGED))
    size = 1 << level
    for at in range(lane(), tree.count, lanes()):
        z = load(runs, at)
        other = (at & -size) ^ size
        lower = wp.int32(0)
        leap = wp.int32(size)
        while leap > 0:
            probe = other + lower + leap - 1
            if lower + leap <= size and probe < tree.count and load(runs, probe) < z:
                lower += leap
            leap >>= 1
        place = (at & ~size) + lower
        store(merged, place, z)
        store(_row(tree, _LEVELS + level), z, place)
    fill_together(_row(tree, _LEVELS + tree.levels + level), 0)


@inline
def _visit(tree: _Tree, y: int, z: int, reads: bool, value: int) -> int:
    """Returns the highest of the cells that a point reads; or raises those that it writes."""
    side = wp.where(reads, 1, 0)
    highest = wp.int32(0)
    for level in range(tree.levels):
        if y >> level & 1 == side:
            place = load(_row(tree, _LEVELS + level), z)
            cells = _row(tree, _LEVELS + tree.levels + level)
            for bit in range(level + 1):
                cell = ((place >> bit | 1) << bit) - 1
                if place >> bit & 1 == side and cell < tree.count:
                    if reads:
                        highest = wp.max(highest, load(cells, cell))
                    else:
                        raise_to(cells, cell, value)
    return highest


@inline
def _settle(posted: Cells, y: int, z: int, least: int) -> int:
    """Raises a lane's rank behind its dominators in earlier lanes, which post theirs in turn."""
    rank = wp.int32(least)
    store(posted, lane(), y)
    store(posted, BLOCK + lane(), z)
    for other in range(lanes()):
        if lane() == other:
            store(posted, 2 * BLOCK + other, rank)
        barrier()
        if other < lane() and load(posted, other) < y and load(posted, BLOCK + other) < z:
            rank = wp.max(rank, load(posted, 2 * BLOCK + other) + 1)
    return rank
