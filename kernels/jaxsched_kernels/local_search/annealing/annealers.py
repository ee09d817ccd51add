"""The state of annealing runs between two calls, and the rules that steer them.

A run has no temperature to tune. It is told what share of the worsening moves to accept, and finds
the temperature for that itself: each one accepted lowers it, and each one refused raises it.
Temperatures are logarithms, taken from the bits of a float32, so both backends agree exactly.
"""

from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from jaxsched_instances.objectives import OBJECTIVES, Term
from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.execution.arrays import Array, namespace
from jaxsched_kernels.execution.trees import pytree
from jaxsched_kernels.model import statistics
from jaxsched_kernels.model.objectives import OBJECTIVE_INDEX, TERMS
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.problem import Problem
from jaxsched_kernels.model.rows import Rows

T = TypeVar("T")

# A run scores every objective, and after them a smooth surrogate for the number of tardy jobs.
TARDY_SURROGATE = len(OBJECTIVES)
# For each objective, which of those values guides the run.
GUIDES = tuple(TARDY_SURROGATE if term is Term.IS_TARDY else at for at, term in enumerate(TERMS))
TOTAL_WORKLOAD = OBJECTIVE_INDEX["total_workload"]
TOTAL_SETUP = OBJECTIVE_INDEX["total_setup"]
# The counters of a step's draws.
JOB_DRAW, KIND_DRAW, PLACE_DRAW, OPTION_DRAW, REACH_DRAW, ACCEPTANCE_DRAW = range(6)
# A factor of two in a logarithm; what an accepted move takes off it; and its range.
OCTAVE = 2**23
FALL = 2**16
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
        cost: int32 [W] the objective of `best`; `INVALID` before the first call.
        step: int32 [W] steps made.
        log_temperature: int32 [W] the logarithm of the temperature.
        stream: uint32 [W, 2] the source of its random choices.
    """

    current: Population
    best: Population
    cost: Array
    step: Array
    log_temperature: Array
    stream: Array


class MoveKind(NamedTuple):
    """What sort of move to try.

    Attributes:
        is_guided: Whether to pick a critical operation, and not just any.
        changes_machine: Whether to, where the operation could also move on its own machine.
        goes_earlier: Whether to, where it could move either way.
        reach: It passes at most this many operations: 1, 2, 4, 8 or 16.
    """

    is_guided: Any
    changes_machine: Any
    goes_earlier: Any
    reach: Any


def decode_move_kind(bits: Any) -> MoveKind:
    """Splits one draw. Seven moves in eight are guided, and one in four changes the machine."""
    reach = 1 << ((bits >> 6 & 255) * 5 >> 8)
    return MoveKind(bits & 7 != 0, bits >> 3 & 3 == 0, bits >> 5 & 1 == 0, reach)


class AnnealingRules(NamedTuple, Generic[T]):
    """What steers an annealing run: int32 [] or [W] each.

    Attributes:
        steps: how many to make in this call.
        objective_index: the row of `OBJECTIVES` to minimise.
        rise: what a refused move adds to `log_temperature`. `rise_for` gives it.
        work_weight: in 256ths, up to 1,024: how much added work and setup count against a move.
        tardy_penalty: in the surrogate a tardy job costs this, plus its tardiness up to twice this.
    """

    steps: T
    objective_index: T
    rise: T
    work_weight: T
    tardy_penalty: T


def rise_for(share: Array) -> Array:
    """Returns the `AnnealingRules.rise` that accepts this share, in `FALL`ths and below a half."""
    return FALL * share // (FALL - share)


def logarithm(value: Array) -> Array:
    """Returns nearly `OCTAVE` times the base-2 logarithm of an int32, plus a constant."""
    return value.astype(np.float32).view(np.int32)


def exponential(logarithms: Array) -> Array:
    """Returns the int32 with this `logarithm`, rounded down."""
    return logarithms.view(np.float32).astype(np.int32)


def mean_duration(problem: Problem) -> Array:
    """Returns the mean duration over all options, int32 []."""
    return statistics.mean_duration(problem).clip(1, MOST_CHANGE).astype(np.int32)


def start_runs(problem: Problem, streams: Array, population: Population) -> Annealers:
    """Starts a run from each individual, at a temperature of a quarter of the mean duration."""
    zeros = namespace(streams).zeros(len(population), np.int32)
    log_temperature = logarithm(mean_duration(problem) * (FINENESS // 4)) - logarithm(
        np.int32(OCTAVE)
    )
    return Annealers(
        population, population, zeros + INVALID, zeros, zeros + log_temperature, streams
    )
