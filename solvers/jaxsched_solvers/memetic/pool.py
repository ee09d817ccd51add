"""The elite schedules of `memetic`: how two make a child, and how a child earns its place."""

import numpy as np

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.execution import arrays, randomness
from jaxsched_kernels.execution.arrays import Array, namespace
from jaxsched_kernels.execution.control import fold_marked
from jaxsched_kernels.execution.trees import pytree
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.problem import Problem
from jaxsched_kernels.model.rows import Rows, put
from jaxsched_solvers.base.context import Context

_COMPARISONS_IN_TILE = 2**24
# For each entrant, the nearest member and how far off it is.
_Nearest = tuple[Array, Array]


@pytree
class ScheduleFeatures(Rows):
    """What breeding and distances need of P schedules, by operation: int32 [P, N] each.

    Attributes:
        rank: Its place in the order of start times.
        choice: Its option.
        predecessor: The operation before it on its machine; or -1 less the machine, if it is first.
    """

    rank: Array
    choice: Array
    predecessor: Array


def extract_features(context: Context, population: Population, builder: str) -> ScheduleFeatures:
    """Decodes a population, and returns the features of its schedules."""
    plans, order = context.kernels.start_order(population, context.effective_builder(builder))
    xp = namespace(order)
    places = xp.arange(order.shape[1], dtype=np.int32)[None]
    on, queue = arrays.sort((xp.take_along_axis(plans.machine, order, 1), order))
    follows = (places > 0) & (on == xp.roll(on, 1, 1))
    predecessor = xp.where(follows, xp.roll(queue, 1, 1), -1 - on)
    return ScheduleFeatures(
        arrays.unsort(order, places), population.choice, arrays.unsort(queue, predecessor)
    )


def interpolate_parents(
    problem: Problem, streams: Array, first: ScheduleFeatures, second: ScheduleFeatures
) -> Population:
    """Returns a child between each pair of schedules, as in path relinking.

    Each job draws a weight w between 0 and 1. Each of its operations is ranked at (1 - w) times its
    first rank plus w times its second, and takes the second parent's machine with probability w.
    """
    xp = namespace(streams)
    count = problem.num_operations
    stream = randomness.by_row(streams)
    weight = randomness.uniform(stream, -1 - problem.job[None])
    # In fixed point, as fine as int32 allows.
    scale = 2**31 >> count.bit_length()
    rank = first.rank * scale + (weight * scale).astype(np.int32) * (second.rank - first.rank)
    takes_second = randomness.uniform(stream, xp.arange(count, dtype=np.int32)[None]) < weight
    choice = xp.where(takes_second, second.choice, first.choice)
    return Population(arrays.sort((rank, problem.job[None]))[1], choice)


def replacement_targets(
    pool: ScheduleFeatures,
    cost: Array,
    entrants: ScheduleFeatures,
    wanted: Array,
    crowded: Array,
) -> Array:
    """Returns the member that each `wanted` entrant must beat to get its place: int32 [W].

    That is the nearest member if at most `crowded` operations have another predecessor there, so
    that no two stay alike. The other entrants take on the worst members, one each.
    """

    def measure(nearest: _Nearest, tile: Array) -> _Nearest:
        differs = (
            entrants.predecessor[tile.clip(max=len(wanted) - 1)][:, None] != pool.predecessor[None]
        )
        distance = differs.sum(axis=2, dtype=np.int32)
        return put(nearest, tile, (distance.argmin(axis=1).astype(np.int32), distance.min(axis=1)))

    xp = namespace(cost)
    zeros = xp.zeros(len(wanted), np.int32)
    size = max(1, _COMPARISONS_IN_TILE // pool.predecessor.size)
    neighbor, distance = fold_marked(measure, (zeros, zeros), wanted, size)
    is_apart = wanted & (distance > crowded)
    worst_first = arrays.argsort(-cost)
    return xp.where(is_apart, worst_first[(is_apart.cumsum() - 1) % len(cost)], neighbor)


def pick_winners(cost: Array, place: Array, entrant_cost: Array) -> Array:
    """Returns the best entrant for each member's place if it is no worse, or else -1: int32 [P]."""
    xp = namespace(cost)
    least = arrays.min_at(cost, place, entrant_cost)
    entrants = xp.arange(len(place), dtype=np.int32)
    wins = (entrant_cost == least[place]) & (entrant_cost != INVALID)
    # Of equal entrants, the last wins.
    return -arrays.min_at(xp.ones_like(cost), place, xp.where(wins, -entrants, 1))
