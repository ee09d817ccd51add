"""What the two kinds of annealing share: their runs, and the short runs of `pareto`."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from jaxsched_instances.objectives import OBJECTIVES
from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.cpu.calls import graph_rules, searches
from jaxsched_kernels.cpu.calls.shop import needs_general_twin, variant_for
from jaxsched_kernels.goals.base import Goal, weight_table
from jaxsched_kernels.goals.batch import Batch
from jaxsched_kernels.model.annealing import (
    MOVES_PER_ROUND,
    Aims,
    Annealers,
    AnnealingRules,
    aims_of,
    rise_for,
    start_runs,
    typical_change,
)
from jaxsched_kernels.model.arrays import Array
from jaxsched_kernels.model.features import Features
from jaxsched_kernels.model.objectives import (
    IS_BY_JOB,
    IS_MAXIMUM,
    OBJECTIVE_INDEX,
    stack_objectives,
)
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.pytrees import pytree
from jaxsched_kernels.model.rows import Rows
from jaxsched_solvers.base.host_context import HostContext, draw_streams

# A short run accepts these shares of the worsening moves, of jobs or of operations.
SHORT_RUN_RISE = rise_for(0.1)
_SHORT_RUN_SHARE = int(0.03 * graph_rules.FALL)
# Each objective but its own is capped with this chance.
CAPPED_SHARE = 0.6
_WORK_WEIGHTS = 0, 16, 64, 160
_EFFORT_IN_GENERAL_TWIN, _EFFORT_WITH_CALENDARS = 1.5, 3


@pytree
class Runs(Rows):
    """W runs, each of `length` steps: int32 [W]."""

    annealers: Annealers
    length: Array

    @property
    def best(self) -> Population:
        """The best chromosome of each run."""
        return self.annealers.best


def is_sum_over_jobs(goal: Goal) -> bool:
    """Says whether the order of whole jobs decides this goal, or a part of it."""
    indices = (OBJECTIVE_INDEX[name] for name in goal.weights or ())
    return any(IS_BY_JOB[index] and not IS_MAXIMUM[index] for index in indices)


class Annealing:
    """The base of both kinds. See `LocalSearch` for the methods."""

    steps_name = "annealing_steps"
    cpu_only_name: str | None = "annealing"
    lowers_workloads = True

    def __init__(self, goals: Sequence[Goal], features: Features) -> None:
        self._are_sums = [*map(is_sum_over_jobs, goals)]
        self._features = features
        twins = [
            *([searches.JOB_ANNEALING] if any(self._are_sums) else []),
            *([] if all(self._are_sums) else [searches.GRAPH_ANNEALING]),
        ]
        self.twins = [variant_for(twin, features) for twin in twins]

    @property
    def _effort(self) -> float:
        """How many times as long a step takes as in the twin that knows the fewest features."""
        if self._features.calendars:
            return _EFFORT_WITH_CALENDARS
        return _EFFORT_IN_GENERAL_TWIN if needs_general_twin(self._features) else 1

    def improve(
        self, random: Generator, context: HostContext, starts: Population, steps: int
    ) -> Population:
        """Each run draws a goal, and makes the kind of move that suits it."""
        goals = context.goals
        drawn = random.integers(len(goals), size=len(starts))
        weights, is_sum = weight_table(goals)[drawn], np.array(self._are_sums)[drawn]
        names = [goal.name for goal in goals if goal.is_in_table]
        chances = [CAPPED_SHARE * (name in names) for name in OBJECTIVES]
        is_capped = (random.random(weights.shape) < chances) & (weights == 0)
        scores = Batch(context.problem, starts, "semi_active", "cpu").scores
        aims = aims_of(weights, np.where(is_capped, stack_objectives(scores), _caps(goals[0])))
        streams = draw_streams(random, len(starts))
        runs = start_runs(context.problem, streams, starts, weights.max(axis=1))
        if any(self._are_sums):
            runs = move_jobs(context, runs, aims, is_sum * rounds_for(steps), SHORT_RUN_RISE)
        if not all(self._are_sums):
            runs = move_operations(context, runs, aims, ~is_sum * steps, _SHORT_RUN_SHARE)
        return runs.best


def start_long_runs(context: HostContext, streams: Array, starts: Population, length: int) -> Runs:
    """Starts a run of this length on the first goal from each individual."""
    weight = weight_table(context.goals[:1]).max(initial=1)
    annealers = start_runs(context.problem, streams, starts, weight)
    return Runs(annealers, np.full(len(starts), length, np.int32))


def first_goals_aims(context: HostContext, walks: Runs) -> Aims:
    """Returns what long runs minimise."""
    aims = aims_of(weight_table(context.goals[:1]), _caps(context.goals[0])[None])
    return Aims._make(np.tile(row, (len(walks), 1)) for row in aims)


def _caps(goal: Goal) -> Array:
    return np.array([goal.caps.get(name, INVALID) for name in OBJECTIVES], np.int32)


def rounds_for(steps: int) -> int:
    """Returns how many rounds of moves of jobs make this many steps."""
    return -(-steps // MOVES_PER_ROUND)


def move_jobs(
    context: HostContext,
    runs: Annealers,
    aims: Aims,
    rounds: Array,
    rise: Array,
    cooling: Array = 0,
) -> Annealers:
    """Anneals by moves of whole jobs. The last three are as in `AnnealingRules`."""
    rules = AnnealingRules(rounds, rise, cooling, *_guides(context, runs))
    return searches.anneal(context.problem, runs, rules, aims)


def move_operations(
    context: HostContext, runs: Annealers, aims: Aims, steps: Array, accepted_share: Array
) -> Annealers:
    """Anneals by moves of operations."""
    rise = graph_rules.rise_for(accepted_share)
    rules = graph_rules.GraphRules(steps, rise, *_guides(context, runs))
    return searches.anneal_graphs(context.problem, runs, rules, aims)


def _guides(context: HostContext, runs: Annealers) -> tuple[Array, Array]:
    """Returns the weight on work, which is each run's own, and the penalty for a tardy job.

    They guide a run where its objective stays the same.
    """
    drawn = runs.stream[:, 0] % len(_WORK_WEIGHTS)
    return np.take(_WORK_WEIGHTS, drawn), 2 * typical_change(context.problem)
