"""The elite schedules of `memetic`: how two make a child, and how a child earns its place."""

import numpy as np
from numpy.random import Generator

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.model.arrays import Array, sort_by
from jaxsched_kernels.model.population import Population, Rows, put, take_rows
from jaxsched_kernels.model.problem import Problem
from jaxsched_kernels.model.pytrees import pytree
from jaxsched_solvers.base.host_context import HostContext
from jaxsched_solvers.memetic.stages import WHOLE, Stage

# A tile stays in the cache, and leaves out most pairs whose order is the wrong one.
_COMPARISONS_IN_TILE = 2**20
# A distance looks at this many operations at most, and counts in these parts of the whole order.
_SAMPLE, _PLACES = 256, 2**12
# Another machine counts as a move by this many of those parts.
_REASSIGNMENT = _PLACES // 16
_SPLICED_SHARE = 0.25
# Members begin this share of the pool's spread apart, and breed freely in the last of the time.
_FIRST_DISTANCE = 0.2
_LAST_PART = WHOLE // 6
# A smaller pool has few children, and no time to bring distant members together.
_FULL_POOL = 12
# With more walkers than members, a pool converges far sooner, and so must begin farther apart.
_FIRST_WIDE_DISTANCE = 0.4
_LAST_WIDE_PART = WHOLE // 12
# By the end, only one in so many of its members is a parent.
_NARROWING = 4
# So many members and as many entrants are compared with each other at one time.
_MOST_COMPARED = 128


@pytree
class ScheduleFeatures(Rows):
    """What breeding and distances need of P schedules, by operation: int32 [P, N] each.

    Attributes:
        rank: Its place in the order of start times.
        choice: Its option.
    """

    rank: Array
    choice: Array


def extract_features(context: HostContext, population: Population) -> ScheduleFeatures:
    """Decodes a population, and returns the features of its schedules."""
    return features_from(context.start_order(population), population.choice)


def features_from(order: Array, choice: Array) -> ScheduleFeatures:
    """The same from the operations in the order of their starts."""
    rank = np.empty_like(order)
    np.put_along_axis(rank, order, np.arange(order.shape[1], dtype=np.int32), axis=1)
    return ScheduleFeatures(rank, choice)


def make_children(
    random: Generator, problem: Problem, members: ScheduleFeatures, count: int
) -> tuple[Population, Array]:
    """Returns children of two random members each, and which of them are splices."""
    first = random.integers(len(members), size=count)
    second = (first + random.integers(1, max(len(members), 2), count)) % len(members)
    parents = members[first], members[second]
    is_splice = random.random(count) < _SPLICED_SHARE
    fifth = problem.num_operations // 5
    cut = random.integers(fifth, problem.num_operations - fifth, count, endpoint=True)
    spliced = splice_parents(problem, *take_rows((cut, *parents), is_splice))
    return put(interpolate_parents(random, problem, *parents), is_splice, spliced), is_splice


def interpolate_parents(
    random: Generator, problem: Problem, first: ScheduleFeatures, second: ScheduleFeatures
) -> Population:
    """Returns a child between each pair of schedules, as in path relinking.

    The child draws a weight near a half, and each job one near that: w. Each of its operations is
    ranked at (1 - w) times its first rank plus w times its second, and takes the second parent's
    machine with probability w.
    """
    count = len(first)
    by_job = (random.random((count, 1)) + random.random((count, problem.num_jobs))) / 2
    weight = by_job[:, problem.job]
    # In fixed point, as fine as int32 allows: integers sort several times as fast.
    scale = 2**31 >> problem.num_operations.bit_length()
    rank = first.rank * scale + (weight * scale).astype(np.int32) * (second.rank - first.rank)
    choice: Array = np.where(random.random(weight.shape) < weight, second.choice, first.choice)
    return Population(sort_by(rank, problem.job), choice)


def splice_parents(
    problem: Problem, cut: Array, first: ScheduleFeatures, second: ScheduleFeatures
) -> Population:
    """Returns children that begin as `first` does, for `cut` [P] operations, and go on as `second`.

    How well a schedule begins says little about how well it ends, and this can join the best of
    each. An average of two orders keeps neither.
    """
    is_late = first.rank >= cut[:, None]
    rank = np.where(is_late, problem.num_operations + second.rank, first.rank)
    choice: Array = np.where(is_late, second.choice, first.choice)
    return Population(sort_by(rank, problem.job), choice)


def distances(some: ScheduleFeatures, others: ScheduleFeatures) -> Array:
    """Returns how far the operations lie apart in the order of start times: int32 [S, O].

    Moving a whole job in time is a long way by this measure, though few neighbours change.
    """
    return _between(_sketch(some), _sketch(others))


def _sketch(features: ScheduleFeatures) -> ScheduleFeatures:
    """Returns the sample of the operations, with their places as int16."""
    count = features.rank.shape[1]
    sample = np.linspace(0, count - 1, min(count, _SAMPLE)).astype(np.int32)
    places = features.rank.take(sample, axis=1).astype(np.float32) * np.float32(_PLACES / count)
    return ScheduleFeatures(places.astype(np.int16), features.choice.take(sample, axis=1))


def _between(some: ScheduleFeatures, others: ScheduleFeatures) -> Array:
    apart = abs(some.rank[:, None] - others.rank[None])
    if some.choice.any() or others.choice.any():
        apart += (some.choice[:, None] != others.choice[None]) * np.int16(_REASSIGNMENT)
    return apart.sum(axis=2, dtype=np.int32)


def spread_of(pool: ScheduleFeatures) -> np.int32:
    """Returns the median distance among the first few members, and at least 1."""
    few = pool[:16]
    apart = np.sort(distances(few, few), axis=None)
    return np.int32(max(apart[(len(apart) + len(few) - 1) // 2], 1))


def distance_at(stage: Stage, members: int, least: float, is_wide: bool = False) -> float:
    """Returns how far apart the members should be, as a share of the spread."""
    first, last_part = _FIRST_DISTANCE, _LAST_PART
    if is_wide:
        first, last_part, least = _FIRST_WIDE_DISTANCE, _LAST_WIDE_PART, least / 2
    left = 1 - stage.progress / (WHOLE - last_part)
    return max(left * first * min(members / _FULL_POOL, 1), least) if left > 0 else 0


def parents_at(stage: Stage, cost: Array) -> Array:
    """Returns the members that breed in a wide search: all at first, and then only the better."""
    count = round(len(cost) / _NARROWING ** (stage.progress / WHOLE))
    return np.argsort(cost, stable=True)[: max(count, _FULL_POOL)]


def contenders(entrants: Array, members: Array) -> Array:
    """Returns the entrants, by their costs, that beat a member or are among as many of the best."""
    is_contender = entrants <= members.max()
    is_contender[np.argsort(entrants, stable=True)[: len(members)]] = True
    return np.flatnonzero(is_contender)


def admit(candidates: ScheduleFeatures, cost: Array, size: int, apart: int) -> Array:
    """Does what `select_survivors` does, in time linear in the members and in the entrants.

    The entrants come in batches, and each batch meets one of the groups that a large pool forms.
    """
    places = np.arange(size)
    groups = -(-size // _MOST_COMPARED)
    entrants = np.arange(size, len(cost))
    batches = max(groups, -(-len(entrants) // _MOST_COMPARED))
    for batch in range(min(batches, len(entrants))):
        # The first entrant's cost varies, and so every group gets its turn.
        group = slice((batch + int(cost[size])) % groups, None, groups)
        rivals = np.concatenate([places[group], entrants[batch::batches]])
        rows = select_survivors(candidates[rivals], cost[rivals], len(places[group]), apart)
        places[group] = rivals[rows]
    return places


def select_survivors(candidates: ScheduleFeatures, cost: Array, size: int, apart: int) -> Array:
    """Returns the candidate for each of `size` places. One that has a place already keeps it.

    A candidate is crowded if a better one is no farther than `apart`. Those go first, beginning
    with the most crowded, and then the worst. Of two that cost the same, the later is better.
    """
    count = len(cost)
    best_first = np.lexsort((-np.arange(count), cost))
    ranked = _sketch(candidates)[best_first]
    nearest_better = np.empty(count, np.int32)
    tile = max(1, _COMPARISONS_IN_TILE // (count * _SAMPLE))
    for first in range(0, count, tile):
        between = _between(ranked[first : first + tile], ranked[: first + tile])
        is_better = np.tri(len(between), between.shape[1], first - 1, dtype=bool)
        nearest_better[first : first + tile] = between.min(1, where=is_better, initial=INVALID)
    survivors = best_first[np.argsort(-np.minimum(nearest_better, apart + 1), stable=True)[:size]]
    places = np.arange(size)
    places[~np.isin(places, survivors)] = np.sort(survivors[survivors >= size])
    return places
