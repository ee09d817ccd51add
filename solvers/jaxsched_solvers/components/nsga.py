"""The start, the selection and the survival of NSGA-II (Deb, Pratap, Agarwal and Meyarivan)."""

import dataclasses

import numpy as np

from jaxsched_kernels.execution import arrays, randomness
from jaxsched_kernels.execution.arrays import Array, namespace
from jaxsched_kernels.execution.trees import pytree
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.rows import concatenate_rows
from jaxsched_kernels.pareto.gaps import sum_of_gaps
from jaxsched_solvers.base.archive import Archive
from jaxsched_solvers.base.context import Context
from jaxsched_solvers.base.solver import Solver
from jaxsched_solvers.base.state import State


@pytree
class RankedState(State):
    """The population is in order of merit: by front, and within a front by crowding distance.

    Attributes:
        points: int32 [P, D] the objectives.
    """

    points: Array


class RankingSolver(Solver):
    """A solver whose state is a `RankedState`."""

    def select_migrants(self, state: State, count: int, turn: Array) -> tuple[Population, Array]:
        """Picks them from the archive, also for one objective."""
        return state.best.spread(count, turn)

    def receive_migrants(
        self, context: Context, state: State, migrants: Population, points: Array
    ) -> State:
        """Puts them in the last places. The next selection gives them their ranks."""
        assert isinstance(state, RankedState)
        kept = state.population[: -len(points)], state.points[: -len(points)]
        population, points = concatenate_rows(kept, (migrants, points))
        return dataclasses.replace(state, population=population, cost=points[:, 0], points=points)


def first_state(
    context: Context,
    population: Population,
    builder: str,
    archive_size: int,
    counts: dict[str, Array],
    demotes_duplicates: bool = False,
) -> RankedState:
    """Scores, archives and ranks a first population, with the user's schedules in it."""
    population = context.with_warm_start(population)
    points = context.points(population, builder)
    best = Archive.empty(archive_size, context.problem.num_operations, len(context.objectives))
    best = best.update(points, population.__getitem__)
    return select_survivors(
        context, population, points, len(population), best, counts, demotes_duplicates
    )


def select_mates(key: Array, ranked: Population) -> tuple[Population, Population]:
    """Picks enough pairs to breed as many children, by binary tournaments."""
    pairs = -(-len(ranked) // 2)
    streams = randomness.by_row(randomness.streams(key, 2 * pairs))
    # The population is in order of merit, so the earlier row wins.
    winners = randomness.randint(streams, np.arange(2)[None], len(ranked)).min(axis=1)
    return ranked[winners[:pairs]], ranked[winners[pairs:]]


def select_survivors(
    context: Context,
    population: Population,
    points: Array,
    size: int,
    best: Archive,
    counts: dict[str, Array],
    demotes_duplicates: bool = False,
) -> RankedState:
    """Returns the state that holds the `size` best of `population`.

    With `demotes_duplicates`, each repeat of a point counts as lying one front further back.
    """
    ranks = context.kernels.pareto_rank(points)
    if demotes_duplicates:
        ranks = ranks + _repeats(points)
    rows = namespace(points).arange(len(points), dtype=np.int32)
    order = arrays.sort((ranks, -sum_of_gaps(points, points, ranks), rows), num_keys=2)[-1][:size]
    return RankedState(
        population=population[order],
        cost=points[order, 0],
        best=best,
        counts=counts,
        points=points[order],
    )


def _repeats(points: Array) -> Array:
    """Counts, for each point, the earlier rows that hold the same."""
    xp = namespace(points)
    rows = xp.arange(len(points), dtype=np.int32)
    order = arrays.sort((*points.T, rows), num_keys=points.shape[1])[-1]
    is_new = (points[order] != xp.roll(points[order], 1, axis=0)).any(axis=1)
    return arrays.unsort(order, rows - arrays.cummax(xp.where(is_new, rows, 0)))
