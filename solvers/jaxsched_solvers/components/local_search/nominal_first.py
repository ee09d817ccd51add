"""The search over scenarios: a fast walk on the nominal durations, and then a short annealing.

A plan that is good on average lies near one that is good as planned, and those are far cheaper to
find. The annealing then trades a little of the nominal value for slack where it is needed.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from jaxsched_instances.instance import Instance
from jaxsched_kernels.goals.base import Goal
from jaxsched_kernels.model.arrays import Array
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.pytrees import pytree
from jaxsched_kernels.model.rows import Rows
from jaxsched_solvers.base.host_context import HostContext
from jaxsched_solvers.components.local_search.annealing import Runs
from jaxsched_solvers.components.local_search.neighbor_annealing import Course, NeighborAnnealing
from jaxsched_solvers.components.local_search.protocol import LocalSearch, Sizes, Span, Walks

_COURSE = Course(steps_per_operation=4, first_share=0.05, last_share=0.02)
# About so many nominal steps take as long as one neighbour's scenarios.
_NOMINAL_STEPS = 12


@pytree
class TwoWalks(Rows):
    """W walks, which have equal lengths and so keep in step. `steps` is int32 [W]."""

    nominal: Walks
    runs: Runs
    steps: Array

    @property
    def best(self) -> Population:
        """The best chromosome of each."""
        return self.runs.best


class NominalFirst:
    """See `LocalSearch` for the methods. Each half of a walk takes about as long as the other."""

    steps_name = "search_steps"
    lowers_workloads = True

    def __init__(self, goals: Sequence[Goal], nominal: LocalSearch) -> None:
        self.twins = nominal.twins
        self.cpu_only_name: str | None = None
        self._nominal = nominal
        self._annealing = NeighborAnnealing(goals, _COURSE)

    def sizes(self, shop: Instance) -> Sizes:
        return self._annealing.sizes(shop)._replace(patiences_per_walk=2)

    def start(
        self, context: HostContext, streams: Array, starts: Population, span: Span
    ) -> TwoWalks:
        return TwoWalks(
            self._nominal.start(context.nominal, streams, starts, _nominal_span(span)),
            self._annealing.start(context, streams, starts, span),
            np.zeros(len(starts), np.int32),
        )

    def advance(self, context: HostContext, walks: TwoWalks, span: Span) -> tuple[TwoWalks, Array]:
        steps = walks.steps + span.steps
        if (steps > walks.runs.length).all():
            runs, ended = self._annealing.advance(context, walks.runs, span)
            return TwoWalks(walks.nominal, runs, steps), ended
        nominal, _ = self._nominal.advance(context.nominal, walks.nominal, _nominal_span(span))
        runs = self._annealing.start(context, walks.runs.annealers.stream, nominal.best, span)
        return TwoWalks(nominal, runs, steps), np.zeros(len(walks), bool)

    def improve(
        self, random: Generator, context: HostContext, starts: Population, steps: int
    ) -> Population:
        return self._annealing.improve(random, context, starts, steps)


def _nominal_span(span: Span) -> Span:
    return Span(span.generation, _NOMINAL_STEPS * span.steps, _NOMINAL_STEPS * span.patience)
