"""Annealing by moves of whole jobs, as a `LocalSearch`. Its runs are short, so the pool breeds."""

from jaxsched_instances.instance import Instance
from jaxsched_kernels.model.annealing import rise_for
from jaxsched_kernels.model.arrays import Array
from jaxsched_kernels.model.population import Population
from jaxsched_solvers.base.host_context import HostContext
from jaxsched_solvers.components.local_search.annealing import (
    Annealing,
    Runs,
    first_goals_aims,
    move_jobs,
    rounds_for,
    start_long_runs,
)
from jaxsched_solvers.components.local_search.protocol import Sizes, Span

# A run accepts these shares of the worsening moves at its start and at its end.
_HOT_RISE = rise_for(0.75)
_COLD_RISE = rise_for(0.3)
_STEPS_PER_OPERATION = 80
# With setups, few gaps can be filled. So a run needs longer, and must end colder.
_COLD_RISE_WITH_SETUPS = rise_for(0.05)
_STEPS_PER_OPERATION_WITH_SETUPS = 240


class JobAnnealing(Annealing):
    """See `LocalSearch` for the methods."""

    def sizes(self, shop: Instance) -> Sizes:
        count = shop.num_operations
        has_setups = self._features.setups
        patience = count * (
            _STEPS_PER_OPERATION_WITH_SETUPS if has_setups else _STEPS_PER_OPERATION
        )
        return Sizes(
            steps_per_second=(2.5e8 if has_setups else 6e8)
            / self._effort
            / (count + 100 + shop.num_machines),
            steps_per_generation=patience,
            steps_per_timed_generation=patience,
            steps_per_child=20 * count,
            patience=patience,
            patiences_per_walk=1,
        )

    def start(self, context: HostContext, streams: Array, starts: Population, span: Span) -> Runs:
        length = span.steps * max(span.patience // span.steps, 1)
        return start_long_runs(context, streams, starts, length)

    def advance(self, context: HostContext, walks: Runs, span: Span) -> tuple[Runs, Array]:
        rounds = rounds_for(span.steps)
        # The rise falls in a straight line over the run, and within each call too.
        calls = (walks.length // span.steps).clip(1)
        done = (walks.annealers.step // span.steps).clip(max=calls - 1)
        cold = _COLD_RISE_WITH_SETUPS if self._features.setups else _COLD_RISE
        fall = (_HOT_RISE - cold) // calls
        rise = _HOT_RISE - done * fall
        aims = first_goals_aims(context, walks)
        annealers = move_jobs(context, walks.annealers, aims, rounds, rise, fall // rounds)
        return Runs(annealers, walks.length), annealers.step >= walks.length
