"""Sweeps on the smoothed makespan, as `memetic` uses them: where they apply, and how soft."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from jaxsched_instances.model.instance import Instance
from jaxsched_kernels.cpu.calls import searches
from jaxsched_kernels.cpu.calls.searches import SWEEP_UNIT, SweepRules
from jaxsched_kernels.goals.base import Batch, Goal
from jaxsched_kernels.model.annealing import OCTAVE, logarithm, mean_duration
from jaxsched_kernels.model.arrays import Array
from jaxsched_kernels.model.features import Features
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.problem import Problem, features_of, in_working_time
from jaxsched_solvers.base.host_context import HostContext, draw_streams

# On one core, roughly. In a round each operation has two turns.
OPERATIONS_PER_SECOND = 8e6
# The softness at the start and at the end, in mean durations.
_USUAL_SOFTNESS = 0.7, 0.05
_HIGH_SOFTNESS = 1.5, 0.13
CHILD_SOFTNESS = 0.3, 0.05
_MOST_MEMBERS_AT_HIGH_SOFTNESS = 8
# In a full shop, the least busy machine has this share of the busiest one's work.
_FULL_SHARE = 0.98
_PACKING_SLIP = 6
_WORK_WEIGHTS = 4, 8, 16, 16


def apply_to(shop: Instance, goals: Sequence[Goal]) -> bool:
    """Says whether sweeps aim at the right thing: the makespan of chains, in one calendar."""
    is_makespan = all(goal.nominal and goal.nominal.is_makespan for goal in goals[:1])
    if any(goal.waits for goal in goals):
        return False
    return is_makespan and Features.of(shop).has_plain_chains


def is_full(problem: Problem) -> bool:
    """Says whether no machine may stand idle in a schedule that meets the bound.

    Every wait is then a fault. Ordinary heads hand it on to all that follows, and with thousands of
    faults they no longer say when an operation should run. The sum of the work before it does.
    """
    if problem.max_options > 1:
        return False
    loads = np.bincount(problem.machine[:, 0], problem.duration[:, 0])
    return bool(loads[loads > 0].min(initial=loads.max()) >= _FULL_SHARE * loads.max())


def opening_softness(problem: Problem, members: int) -> tuple[float, float]:
    """Returns an opening's first and last softness.

    A high one suits the small pool of a short search. A long search gains less after it, and the
    loads of a flexible shop's machines settle only at a low one.
    """
    is_high = problem.max_options == 1 and members <= _MOST_MEMBERS_AT_HIGH_SOFTNESS
    return _HIGH_SOFTNESS if is_high else _USUAL_SOFTNESS


def log_softness(softness: tuple[float, float], part: int, whole: int) -> int:
    """Returns `OCTAVE` times its base-2 logarithm, `part` of the `whole` way from start to end."""
    first, last = (int(OCTAVE * math.log2(end)) for end in softness)
    return first - (first - last) // whole * part


def sweep(
    random: Generator,
    context: HostContext,
    starts: Population,
    best: Population,
    rounds: Array,
    first: int,
    last: int,
    packs: bool = False,
) -> Population:
    """Makes `rounds`, [] or [P], from each schedule, between two values of `log_softness`.

    Deadlines are weighed against the makespan of `best`, the one best schedule so far. With
    `packs`, the first schedule is swept as though its machines hardly ever waited.
    """
    problem = in_working_time(context.problem)
    log_mean = logarithm(np.float32(max(mean_duration(problem), 1 / 4))) - logarithm(np.int32(1))
    scale = (OCTAVE * (SWEEP_UNIT.bit_length() - 1) - log_mean + OCTAVE // 2) // OCTAVE
    weight = np.take(_WORK_WEIGHTS, np.arange(len(starts)) % len(_WORK_WEIGHTS))
    softness = log_mean + scale * OCTAVE + first
    rules = SweepRules(rounds, softness, (first - last) // np.maximum(rounds, 1), weight, scale)
    rules = rules._replace(slip=_PACKING_SLIP * packs * (np.arange(len(starts)) == 0))
    if features_of(problem).deadlines:
        rules = rules._replace(target=Batch(problem, best, "semi_active", "cpu").scores.makespan[0])
    return searches.sweep(problem, starts, draw_streams(random, len(starts)), rules)
