"""What a solver carries from one generation to the next."""

import dataclasses
from typing import Self

import numpy as np

from jaxsched_kernels.model.arrays import Array, namespace
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.pytrees import pytree
from jaxsched_kernels.model.rows import concatenate_rows
from jaxsched_solvers.base.archive import Archive


@pytree
class State:
    """A search between two generations. A solver may extend it.

    Attributes:
        population: [P, N]. The individuals.
        cost: int32 [P]. Their first objective.
        best: The answer so far.
        counts: int32 [] each. The work of the last generation, which the driver adds up.
    """

    population: Population
    cost: Array
    best: Archive
    counts: dict[str, Array]


def as_counts(**counts: Array | int) -> dict[str, Array]:
    """Returns the keyword arguments as `State.counts`."""
    return {name: namespace(count).asarray(count, np.int32) for name, count in counts.items()}


@pytree
class RankedState(State):
    """The population is in order of merit: by front, and within a front by crowding distance.

    Attributes:
        points: int32 [P, D] the objectives.
    """

    points: Array

    def with_migrants(self, migrants: Population, points: Array) -> Self:
        """Puts them in the last places. The next selection gives them their ranks."""
        kept = self.population[: -len(points)], self.points[: -len(points)]
        population, points = concatenate_rows(kept, (migrants, points))
        return dataclasses.replace(self, population=population, cost=points[:, 0], points=points)
