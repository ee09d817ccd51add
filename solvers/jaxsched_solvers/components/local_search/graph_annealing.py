"""Annealing by moves of operations, as a `LocalSearch`. A run has at most `patience` steps."""

import numpy as np

from jaxsched_instances.instance import Instance
from jaxsched_kernels.cpu.calls.graph_rules import FALL
from jaxsched_kernels.model.annealing import exponential, logarithm
from jaxsched_kernels.model.arrays import Array
from jaxsched_kernels.model.population import Population
from jaxsched_solvers.base.host_context import HostContext
from jaxsched_solvers.components.local_search.annealing import (
    Annealing,
    Runs,
    first_goals_aims,
    move_operations,
    start_long_runs,
)
from jaxsched_solvers.components.local_search.protocol import Sizes, Span

# The shares of the worsening moves that a long run accepts at its start, at most, and at its end.
_HOT_SHARE = np.int32(0.35 * FALL)
_COLD_SHARE = np.int32(0.005 * FALL)
# A run starts as hot as that if it has this many steps for each operation.
_THOROUGH_STEPS = 3000
# A run lasts half as long as the search before it, so no estimate of speed decides when it is cold.
_FEWEST_GENERATIONS = 8


class GraphAnnealing(Annealing):
    """See `LocalSearch` for the methods."""

    def sizes(self, shop: Instance) -> Sizes:
        count = shop.num_operations
        patience = 50 * count**2
        return Sizes(
            steps_per_second=2.5e8 / self._effort / (count + 100 + shop.num_machines),
            steps_per_generation=40 * count,
            # The longest run still cools in 16 stages.
            steps_per_timed_generation=max(40 * count, patience // 16),
            steps_per_child=20 * count,
            patience=patience,
            patiences_per_walk=2,
        )

    def start(self, context: HostContext, streams: Array, starts: Population, span: Span) -> Runs:
        generations = max(span.generation // 2, _FEWEST_GENERATIONS)
        length = span.steps * min(generations, max(span.patience // span.steps, 1))
        return start_long_runs(context, streams, starts, length)

    def advance(self, context: HostContext, walks: Runs, span: Span) -> tuple[Runs, Array]:
        share = _accepted_share(walks, span, context.problem.num_operations)
        aims = first_goals_aims(context, walks)
        annealers = move_operations(context, walks.annealers, aims, span.steps, share)
        return Runs(annealers, walks.length), annealers.step >= walks.length


def _accepted_share(runs: Runs, span: Span, operations: int) -> Array:
    """Cools geometrically, from a share that grows with the root of the run's length.

    That is a straight line in integer logarithms.
    """
    cold = logarithm(_COLD_SHARE)
    hottest = logarithm(_HOT_SHARE)
    effort = logarithm(runs.length) - logarithm(np.int64(_THOROUGH_STEPS * operations))
    hot = (hottest + effort // 2).clip(logarithm(2 * _COLD_SHARE), hottest)
    last = (runs.length // span.steps - 1).clip(1)
    done = (runs.annealers.step // span.steps).clip(max=last)
    return exponential(hot - (hot - cold) // last * done)
