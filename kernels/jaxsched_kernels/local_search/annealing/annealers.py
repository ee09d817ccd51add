"""The state of annealing runs between two calls, and the rules that steer them.

A run has no temperature to tune. It is told what share of the worsening moves to accept, and finds
the temperature for that itself: each one accepted lowers it, and each one refused raises it.
Temperatures are logarithms, taken from the bits of a float32, so all processors agree exactly.
"""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from jaxsched_instances.objectives import OBJECTIVES, Term
from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.local_search.logarithms import OCTAVE, logarithm
from jaxsched_kernels.model.arrays import Array
from jaxsched_kernels.model.objectives import OBJECTIVE_INDEX, TERMS
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.problem import Problem, once_on_host
from jaxsched_kernels.model.pytrees import pytree
from jaxsched_kernels.model.rows import Rows

T = TypeVar("T")

# A round scores this many moves side by side, and makes one at most. Each counts as a step.
MOVES_PER_ROUND = 16
# A run scores every objective, and after them a smooth surrogate for the number of tardy jobs.
TARDY_SURROGATE = len(OBJECTIVES)
# For each objective, which of those values guides the run.
GUIDES = tuple(TARDY_SURROGATE if term is Term.IS_TARDY else at for at, term in enumerate(TERMS))
TOTAL_WORKLOAD = OBJECTIVE_INDEX["total_workload"]
TOTAL_SETUP = OBJECTIVE_INDEX["total_setup"]
# The counter of a round's own draw. Those of its moves lie above it.
ACCEPTANCE_DRAW = -1
# On a sum, a move that changes nothing is made in one round of this many at most.
ROUNDS_PER_DRIFT = 8
# What an accepted move takes off the logarithm of the temperature, and its range.
FALL = OCTAVE // 16
COLDEST = -23 * OCTAVE
HOTTEST = 7 * OCTAVE
# Changes count in sixteenths of a tick, and up to these sizes.
FINENESS = 16
MOST_CHANGE = 2**26
MOST_WORK = 2**20


@pytree
class Annealers(Rows):
    """W annealing runs. Their sequences stand for their semi-active schedules.

    Attributes:
        current: [W, N] where each run stands.
        best: [W, N] the best point that it has met.
        cost: int32 [W] the cost of `best`; `INVALID` before the first call. It can be too high
            where an operation between two others shortens the setup time that parts them.
        step: int32 [W] moves scored.
        log_temperature: int32 [W] the logarithm of the temperature.
        stream: uint32 [W, 2] the source of its random choices.
    """

    current: Population
    best: Population
    cost: Array
    step: Array
    log_temperature: Array
    stream: Array


class AnnealingRules(NamedTuple, Generic[T]):
    """What steers an annealing run: int32 [] or [W] each.

    Attributes:
        rounds: how many to make in this call.
        rise: what a refused move adds to `log_temperature`. `rise_for` gives it.
        cooling: how much smaller that is in each round than in the one before.
        work_weight: in 256ths, up to 1,024: how much added work and setup count against a move.
        tardy_penalty: in the surrogate a tardy job costs this, plus its tardiness up to twice this.
    """

    rounds: T
    rise: T
    cooling: T
    work_weight: T
    tardy_penalty: T


class Aims(NamedTuple, Generic[T]):
    """What W runs minimise, by the rows of `OBJECTIVES`: int32 [W, O] each.

    Attributes:
        weights: The cost is the objectives times these, summed.
        caps: No move raises an objective beyond these.
        leads: The objectives with a weight, repeated. In turn they decide which jobs are critical.
    """

    weights: T
    caps: T
    leads: T


def aims_of(weights: Array, caps: Array) -> Aims[Array]:
    """Returns the `Aims` with these weights and caps, [W, O] each. Every row needs a weight."""
    weighted = np.argsort(weights == 0, axis=1, stable=True).astype(np.int32)
    turn = np.arange(len(OBJECTIVES)) % (weights > 0).sum(axis=1, keepdims=True)
    return Aims(weights, caps, np.take_along_axis(weighted, turn, axis=1))


def rise_for(share: float) -> int:
    """Returns the `AnnealingRules.rise` that accepts this share of the worsening moves."""
    return int(FALL * share / (1 - share))


@once_on_host
def mean_duration(problem: Problem) -> float:
    """Returns the mean duration over all options."""
    return float(problem.duration.sum(dtype=np.int64) / problem.num_options.sum())


def typical_change(problem: Problem) -> np.int32:
    """Returns the mean duration, within the range in which changes of the cost count."""
    return np.int32(min(max(mean_duration(problem), 1), MOST_CHANGE))


def start_runs(
    problem: Problem, streams: Array, population: Population, weight: Array = 1
) -> Annealers:
    """Starts a run from each individual, at a temperature of half the mean duration.

    `weight` [] or [W] is the most that a tick counts in its cost.
    """
    zeros = np.zeros(len(population), np.int32)
    temperature = typical_change(problem) * (FINENESS // 2)
    log_temperature = logarithm(temperature) - logarithm(np.int32(OCTAVE))
    log_temperature += logarithm(np.asarray(weight)) - logarithm(np.int32(1))
    return Annealers(
        population, population, zeros + INVALID, zeros, zeros + log_temperature, streams
    )
