"""Simulated annealing as a `LocalSearch`. A run has a fixed length, of at most `patience` steps."""

from typing import Any

import numpy as np

from jaxsched_instances.instance import Instance
from jaxsched_instances.objectives import OBJECTIVES
from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.cpu.local_search import bindings
from jaxsched_kernels.execution import randomness
from jaxsched_kernels.execution.arrays import Array, namespace
from jaxsched_kernels.execution.trees import pytree
from jaxsched_kernels.local_search.annealing.annealers import (
    FALL,
    Annealers,
    AnnealingRules,
    exponential,
    logarithm,
    mean_duration,
    rise_for,
    start_runs,
)
from jaxsched_kernels.model.objectives import OBJECTIVE_INDEX, stack_objectives
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.rows import Rows
from jaxsched_solvers.base.context import Context
from jaxsched_solvers.components.local_search.protocol import Sizes, Span

# The shares of the worsening moves that a long run accepts at its start, at most, and at its end.
_HOT_SHARE = np.int32(0.35 * FALL)
_COLD_SHARE = np.int32(0.005 * FALL)
# A run starts as hot as that if it has this many steps for each operation.
_THOROUGH_STEPS = 3000
# A run lasts half as long as the search before it, so no estimate of speed decides when it is cold.
_FEWEST_GENERATIONS = 8
# A short run accepts this share, and each objective but its own is capped with this chance.
_SHORT_RUN_SHARE = int(0.03 * FALL)
_CAPPED_SHARE = 0.6
_WORK_WEIGHTS = 0, 16, 64, 160


@pytree
class Runs(Rows):
    """W runs, each of `length` steps: int32 [W]."""

    annealers: Annealers
    length: Array

    @property
    def best(self) -> Population:
        """The best chromosome of each run."""
        return self.annealers.best


class Annealing:
    """See `LocalSearch` for the methods."""

    steps_name = "annealing_steps"
    twin = bindings.ANNEALING
    lowers_workloads = True

    def sizes(self, shop: Instance) -> Sizes:
        count = shop.num_operations
        patience = 50 * count**2
        return Sizes(
            steps_per_second=2.5e8 / (count + 100 + shop.num_machines),
            steps_per_generation=40 * count,
            # The longest run still cools in 16 stages.
            steps_per_timed_generation=max(40 * count, patience // 16),
            steps_per_child=20 * count,
            patience=patience,
        )

    def start(self, context: Context, streams: Array, starts: Population, span: Span) -> Runs:
        xp = namespace(streams)
        generations = xp.maximum(span.generation // 2, _FEWEST_GENERATIONS)
        length = span.steps * xp.minimum(generations, xp.maximum(span.patience // span.steps, 1))
        annealers = start_runs(context.problem, streams, starts)
        return Runs(annealers, xp.full(len(starts), length, np.int32))

    def advance(self, context: Context, walks: Runs, span: Span) -> tuple[Runs, Array]:
        xp = namespace(walks.length)
        share = _accepted_share(walks, span, context.problem.num_operations)
        objective = OBJECTIVE_INDEX[context.objectives[0]]
        caps = xp.full((len(walks), len(OBJECTIVES)), INVALID, np.int32)
        annealers = _anneal(context, walks.annealers, span.steps, objective, share, caps)
        return Runs(annealers, walks.length), annealers.step >= walks.length

    def improve(self, key: Array, context: Context, starts: Population, steps: int) -> Population:
        xp = namespace(key)
        objective_key, cap_key, walk_key = randomness.split(key, 3)
        wanted = xp.array([OBJECTIVE_INDEX[name] for name in context.objectives], np.int32)
        objective = wanted[
            randomness.randint(randomness.streams(objective_key, len(starts)).T, 0, len(wanted))
        ]
        chances = xp.array([_CAPPED_SHARE * (name in context.objectives) for name in OBJECTIVES])
        is_capped = randomness.bernoulli_rows(cap_key, chances, len(starts)).T
        is_capped &= objective[:, None] != xp.arange(len(OBJECTIVES))[None]
        scores = context.kernels.evaluate(starts, "semi_active")
        caps = xp.where(is_capped, stack_objectives(scores), INVALID)
        runs = start_runs(context.problem, randomness.streams(walk_key, len(starts)), starts)
        return _anneal(context, runs, steps, objective, _SHORT_RUN_SHARE, caps).best


def _accepted_share(runs: Runs, span: Span, operations: int) -> Array:
    """Cools geometrically, from a share that grows with the root of the run's length.

    That is a straight line in integer logarithms, which every backend computes alike.
    """
    cold = logarithm(_COLD_SHARE)
    hottest = logarithm(_HOT_SHARE)
    effort = logarithm(runs.length) - logarithm(np.int64(_THOROUGH_STEPS * operations))
    hot = (hottest + effort // 2).clip(logarithm(2 * _COLD_SHARE), hottest)
    last = (runs.length // span.steps - 1).clip(1)
    done = (runs.annealers.step // span.steps).clip(max=last)
    return exponential(hot - (hot - cold) // last * done)


def _anneal(
    context: Context, runs: Annealers, steps: int, objective: Any, share: Any, caps: Array
) -> Annealers:
    """Each run has its own weight on work, which guides it where the objective stays the same."""
    drawn = randomness.randint(runs.stream.T, -1, len(_WORK_WEIGHTS))
    weight = namespace(drawn).array(_WORK_WEIGHTS, np.int32)[drawn]
    penalty = 2 * mean_duration(context.problem)
    rules = AnnealingRules(steps, objective, rise_for(share), weight, penalty)
    return context.kernels.anneal(runs, rules, caps)
