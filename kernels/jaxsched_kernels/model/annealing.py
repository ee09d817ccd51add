"""The state of annealing runs between two calls, the rules that steer them, and their moves.

A run has no temperature to tune. It is told what share of the worsening moves to accept, and finds
the temperature for that itself: each one accepted lowers it, and each one refused raises it.
Temperatures are logarithms, taken from the bits of a float32, so all processors agree exactly.
"""

from typing import Any, NamedTuple

import numpy as np

from jaxsched_instances.model.objectives import OBJECTIVES, SCORES, Term
from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.model.arrays import Array
from jaxsched_kernels.model.objectives import OBJECTIVE_INDEX, TERMS
from jaxsched_kernels.model.population import Population, Rows
from jaxsched_kernels.model.problem import Problem, once_on_host
from jaxsched_kernels.model.pytrees import pytree

# A factor of two in a logarithm.
OCTAVE = 2**23


def logarithm(value: Array) -> Array:
    """Returns nearly `OCTAVE` times the base-2 logarithm of an int32, plus a constant."""
    return value.astype(np.float32).view(np.int32)


def exponential(logarithms: Array) -> Array:
    """Returns the int32 with this `logarithm`, rounded down."""
    return logarithms.view(np.float32).astype(np.int32)


def exponential_noise(random_bits: Array) -> Array:
    """Turns a uint32 draw into an int32 that exceeds k times `OCTAVE` with a chance of 2**-k."""
    return logarithm(np.int32(2**24)) - logarithm(1 + (random_bits >> 8))


# A round scores this many moves side by side, and makes one at most. Each counts as a step.
MOVES_PER_ROUND = 16
# A run computes every score, and after them a smooth surrogate for the number of tardy jobs.
TARDY_SURROGATE = len(SCORES)
# After so many turns, the focus on the objectives repeats.
FOCUS_TURNS = len(OBJECTIVES)
# For each objective, which of those values guides the run.
GUIDES = tuple(TARDY_SURROGATE if term is Term.IS_TARDY else at for at, term in enumerate(TERMS))
TOTAL_WORKLOAD = OBJECTIVE_INDEX["total_workload"]
TOTAL_SETUP = OBJECTIVE_INDEX["total_setup"]
# The counter of a round's own draw. Those of its moves lie above it.
ACCEPTANCE_DRAW = -1
# On a sum, a move that changes nothing is made in one round of this many at most.
ROUNDS_PER_DRIFT = 8
# What an accepted move takes off the logarithm of the temperature, and its range.
COOLING_STEP = OCTAVE // 16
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


class AnnealingRules(NamedTuple):
    """What steers an annealing run: int32 [] or [W] each.

    Attributes:
        rounds: how many to make in this call.
        reheating: what a refused move adds to `log_temperature`. `reheating_for` gives it.
        reheating_decay: how much smaller that is in each round than in the one before.
        work_weight: in 256ths, up to 1,024: how much added work and setup count against a move.
        tardy_penalty: in the surrogate a tardy job costs this, plus its tardiness up to twice this.
    """

    rounds: Array
    reheating: Array
    reheating_decay: Array
    work_weight: Array
    tardy_penalty: Array


class Scalarization(NamedTuple):
    """What W runs minimise, by the rows of `SCORES`.

    A run may cross schedules whose violation is beyond its cap, at the violation's weight for each
    tick. Any schedule within that cap is a better record than those.

    Attributes:
        weights: int32 [W, O]. The cost is the objectives times these, summed.
        caps: int32 [W, O]. No move raises an objective beyond these.
        focus: int32 [W, FOCUS_TURNS]. The scores with a weight, repeated. In turn they decide which
            jobs are critical.
    """

    weights: Array
    caps: Array
    focus: Array


def scalarize(weights: Array, caps: Array) -> Scalarization:
    """Takes weights and caps, [W, O] each. Every row needs a weight."""
    assert weights.shape == caps.shape == (len(weights), len(SCORES))
    weighted = np.argsort(weights == 0, axis=1, stable=True).astype(np.int32)
    turn = np.arange(FOCUS_TURNS) % (weights > 0).sum(axis=1, keepdims=True)
    return Scalarization(weights, caps, np.take_along_axis(weighted, turn, axis=1))


def reheating_for(share: float) -> int:
    """Returns the `AnnealingRules.reheating` that accepts this share of the worsening moves."""
    return int(COOLING_STEP * share / (1 - share))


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


# The counters of a move's draws, and how many there are.
KIND_DRAW, OPERATION_DRAW, OPTION_DRAW, DRAWS_PER_MOVE = range(4)

# Bit k of each says whether the k-th of sixteen equally likely kinds has that property.
_IS_GUIDED = 0b0000_0001_1111_1111
_TAKES_HEAD = 0b1110_1111_1010_0000
_TAKES_TAIL = 0b1111_0111_1100_0000
_EXCHANGES = 0b1110_0000_0000_0000


class JobMove(NamedTuple):
    """What sort of move to try.

    Attributes:
        is_guided: Whether a critical operation passes the one that it waits for. If not, any
            operation moves by `reach`.
        takes_head: Whether its job's earlier operations move as far.
        takes_tail: Whether its job's later operations do.
        exchanges: Whether its job trades places with the one that it would land on.
        goes_earlier: Whether the later of two operations moves, and not the earlier one.
        changes_machine: Whether it goes to another machine, if it has one.
        extra_hops: How many more operations of its machine it passes, when it goes earlier: 0 to 2.
        reach: In sixteenths of the operations that can run at one time: 8 to 480.
    """

    is_guided: Any
    takes_head: Any
    takes_tail: Any
    exchanges: Any
    goes_earlier: Any
    changes_machine: Any
    extra_hops: Any
    reach: Any


def decode_job_move(bits: Any) -> JobMove:
    """Splits 24 random bits, given as a signed integer."""
    kind = bits & 15
    # The reach is about uniform in its logarithm: 8 to 15, doubled up to five times.
    mantissa = 8 + (bits >> 10 & 7)
    exponent = (bits >> 13 & 255) * 6 >> 8
    return JobMove(
        is_guided=_IS_GUIDED >> kind & 1 == 1,
        takes_head=_TAKES_HEAD >> kind & 1 == 1,
        takes_tail=_TAKES_TAIL >> kind & 1 == 1,
        exchanges=_EXCHANGES >> kind & 1 == 1,
        goes_earlier=bits >> 4 & 1 == 0,
        changes_machine=bits >> 5 & 3 == 0,
        extra_hops=(bits >> 7 & 3 == 0) * (1 + (bits >> 9 & 1)),
        reach=mantissa << exponent,
    )
