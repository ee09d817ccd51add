"""The start, the selection and the survival of NSGA-II (Deb, Pratap, Agarwal and Meyarivan)."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxsched_kernels.functions.pareto import crowding_of_points, pareto_rank
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.xla import randomness
from jaxsched_solvers.base.archiving import update_archive
from jaxsched_solvers.base.context import Context, with_warm_start
from jaxsched_solvers.base.solver import Solver
from jaxsched_solvers.base.state import Archive, RankedState, State


class RankingSolver(Solver):
    """A solver whose state is a `RankedState`."""

    def select_migrants(
        self, state: State, count: int, turn: jax.Array
    ) -> tuple[Population, jax.Array]:
        """Picks them from the archive, also for one objective."""
        return state.best.spread(count, turn)

    def receive_migrants(
        self, context: Context, state: State, migrants: Population, points: jax.Array
    ) -> State:
        """Puts them in the last places."""
        assert isinstance(state, RankedState)
        return state.with_migrants(migrants, points)


def first_state(
    context: Context,
    population: Population,
    builder: str,
    archive_size: int,
    counts: dict[str, jax.Array],
) -> RankedState:
    """Scores, archives and ranks a first population, with the user's schedules in it."""
    population = with_warm_start(context, population)
    points = context.points(population, builder)
    best = Archive.empty(archive_size, context.problem.num_operations, len(context.objectives))
    best = update_archive(best, points, population.__getitem__, context.backend)
    return select_survivors(context, population, points, len(population), best, counts)


def select_mates(key: jax.Array, ranked: Population) -> tuple[Population, Population]:
    """Picks enough pairs to breed as many children, by binary tournaments."""
    pairs = -(-len(ranked) // 2)
    streams = randomness.by_row(randomness.streams(key, 2 * pairs))
    # The population is in order of merit, so the earlier row wins.
    winners = randomness.randint(streams, np.arange(2)[None], len(ranked)).min(axis=1)
    return ranked[winners[:pairs]], ranked[winners[pairs:]]


def select_survivors(
    context: Context,
    population: Population,
    points: jax.Array,
    size: int,
    best: Archive,
    counts: dict[str, jax.Array],
) -> RankedState:
    """Returns the state that holds the `size` best of `population`."""
    ranks = pareto_rank(points, context.backend)
    order = jnp.lexsort((-crowding_of_points(points, ranks, context.backend), ranks))[:size]
    return RankedState(population[order], points[order, 0], best, counts, points[order])
