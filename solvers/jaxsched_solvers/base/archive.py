"""The best individuals seen so far, whether or not they are still in the population."""

from typing import Self

import numpy as np

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.model.arrays import Array
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.pytrees import pytree
from jaxsched_kernels.model.rows import where

# An archive holds about this many genes at most.
_MOST_GENES = 2**20


def slots_for_a_front(operations: int) -> int:
    """Returns the usual size of an archive for several objectives."""
    return max(64, min(1024, _MOST_GENES // operations))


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
