"""The best individuals seen so far, whether or not they are still in the population."""

import functools
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.execution import arrays
from jaxsched_kernels.execution.arrays import Array, namespace
from jaxsched_kernels.execution.control import apply_if, fold_marked, repeat
from jaxsched_kernels.execution.trees import pytree, tree_map
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.rows import where
from jaxsched_kernels.pareto.gaps import sum_of_gaps

# Points are compared with each other this many at a time.
_TILE = 512
# Up to so many pairs of a point and a slot are compared in one go.
_MOST_PAIRS = 2**17
# An archive holds about this many genes at most.
_MOST_GENES = 2**20


def slots_for_a_front(operations: int) -> int:
    """Returns the usual size of an archive for several objectives."""
    return max(64, min(1024, _MOST_GENES // operations))


class _Entries(NamedTuple):
    """The points [A, D], where each came from [A], and how many found no room []."""

    points: Array
    origin: Array
    dropped: Array


@pytree
class Archive:
    """The non-dominated individuals seen so far. Of equal ones, it keeps the first.

    Attributes:
        members: [A, N] the individuals, in A slots.
        points: int32 [A, D] their objectives in lexicographic order; then `INVALID` in free slots.
        dropped: int32 [] how many non-dominated points have been let go for lack of room.
    """

    members: Population
    points: Array
    dropped: Array

    @classmethod
    def empty(cls, slots: int, operations: int, objectives: int) -> Self:
        genes: Array = np.full((slots, operations), -1, np.int32)
        points = np.full((slots, objectives), INVALID, np.int32)
        return cls(members=Population(genes, genes), points=points, dropped=np.int32(0))

    @classmethod
    def of_best(cls, population: Population, cost: Array) -> Self:
        """Returns an archive of one, for a single objective: the population's best."""
        best = cost.argmin()[None]
        return cls(members=population[best], points=cost[best, None], dropped=np.int32(0))

    @property
    def cost(self) -> Array:
        """The least value of the first objective."""
        return self.points[0, 0]

    @property
    def size(self) -> Array:
        return (self.points[:, 0] != INVALID).sum(dtype=np.int32)

    def spread(self, count: int, turn: Array) -> tuple[Population, Array]:
        """Picks members that are evenly spread over the front, and other ones at each turn."""
        rows = (turn + np.arange(count, dtype=np.int32) * self.size // count) % self.size
        return self.members[rows], self.points[rows]

    def with_best(self, population: Population, cost: Array) -> Self:
        """For an archive of one: returns the better of it and the population's best."""
        rival = self.of_best(population, cost)
        return where(rival.cost < self.cost, rival, self)

    def update(self, points: Array, build: Callable[[Array], Population]) -> "Archive":
        """Takes in the non-dominated among `points` [C, D]. When full, the most crowded go.

        A point that is `INVALID` is passed over. `build(indices)` gives the points' individuals,
        so that only those that stay are ever built.
        """
        xp = namespace(points)
        slots = len(self.points)

        def merge_tile(entries: _Entries, tile: Array) -> _Entries:
            is_real = (tile < len(points))[:, None]
            return _merge(
                entries, xp.where(is_real, points[tile.clip(max=len(points) - 1)], INVALID), tile
            )

        # An origin below 0 is a slot of this archive, counted from its end.
        entries = _Entries(self.points, xp.arange(-slots, 0, dtype=np.int32), self.dropped)
        kept, origin, dropped = fold_marked(merge_tile, entries, self._uncovered(points), _TILE)
        old = tree_map(xp.asarray, self.members)[origin.clip(max=-1)]
        members = where(origin < 0, old, build(origin.clip(0)))
        return Archive(members=members, points=kept, dropped=dropped)

    def _uncovered(self, points: Array) -> Array:
        """Marks the valid points that beat each of the archive's on some objective: bool [C]."""
        xp = namespace(points)
        archived = xp.asarray(self.points)
        is_valid = points[:, 0] != INVALID

        def beats(rivals: Array) -> Array:
            columns = zip(points.T, rivals.T, strict=True)
            better = (ours[None] < theirs[:, None] for ours, theirs in columns)
            return functools.reduce(xp.logical_or, better).all(axis=0)

        if len(points) * len(archived) <= _MOST_PAIRS:
            return is_valid & beats(archived)
        return repeat(
            self.size, lambda slot, so_far: so_far & beats(archived[slot][None]), is_valid
        )


def _merge(entries: _Entries, points: Array, origin: Array) -> _Entries:
    xp = namespace(points)
    slots, objectives = entries.points.shape
    points = xp.concatenate([entries.points, points])
    origin = xp.concatenate([entries.origin, origin])
    *columns, origin = arrays.sort((*points.T, origin), num_keys=objectives)
    points = xp.stack(columns, axis=1)
    place = xp.arange(len(origin), dtype=np.int32)
    # In this order, a point is dominated or matched only by one before it.
    covered = place[None, :] < place[:, None]
    for column in columns[1:]:
        covered &= column[None, :] <= column[:, None]
    stays = ~covered.any(axis=1) & (columns[0] != INVALID)
    excess = xp.maximum(stays.sum(dtype=np.int32) - slots, 0)
    stays = apply_if(excess > 0, lambda marked: _least_crowded(points, marked, slots), stays)
    place = xp.where(stays, stays.cumsum(dtype=np.int32) - 1, slots)
    return _Entries(
        arrays.set_at(xp.full_like(entries.points, INVALID), place, points),
        arrays.set_at(xp.full_like(entries.origin, -1), place, origin),
        entries.dropped + excess,
    )


def _least_crowded(points: Array, stays: Array, slots: int) -> Array:
    """Marks the `slots` least crowded. The first point has infinite room, and wins ties."""
    xp = namespace(points)
    room = xp.where(stays, sum_of_gaps(points, points, (~stays).astype(np.int32)), -1)
    roomiest = arrays.argsort(-arrays.set_at(room, 0, np.inf))[:slots]
    return arrays.set_at(xp.zeros_like(stays), roomiest, True)
