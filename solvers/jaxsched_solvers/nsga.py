"""Survival in NSGA-II (Deb, Pratap, Agarwal and Meyarivan)."""

import jax
import jax.numpy as jnp

from jaxsched_kernels.pareto.crowding import crowding_distance
from jaxsched_kernels.pareto.ranking import pareto_rank
from jaxsched_kernels.population import Population
from jaxsched_kernels.pytrees import pytree
from jaxsched_solvers.archive import Archive
from jaxsched_solvers.solver import Context, State


@pytree
class RankedState(State):
    """The population is in order of merit: by front, and within a front by crowding distance.

    Attributes:
        points: int32 [P, D] the objectives.
    """

    points: jax.Array


def survivors(
    context: Context,
    population: Population,
    points: jax.Array,
    size: int,
    best: Archive,
    counts: dict[str, jax.Array],
) -> RankedState:
    """The state that holds the `size` best of `population`."""
    ranks = pareto_rank(points, context.backend)
    order = jnp.lexsort((-crowding_distance(points, ranks), ranks))[:size]
    return RankedState(
        population=population[order],
        cost=points[order, 0],
        best=best,
        counts=counts,
        points=points[order],
    )
