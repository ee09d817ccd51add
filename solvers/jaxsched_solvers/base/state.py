"""What a solver carries from one generation to the next."""

import numpy as np

from jaxsched_kernels.execution.arrays import Array, namespace
from jaxsched_kernels.execution.trees import pytree
from jaxsched_kernels.model.population import Population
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
