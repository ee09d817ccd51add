"""The search over scenarios: a fast walk on the nominal durations, and then a short annealing.

A plan that is good on average lies near one that is good as planned, and those are far cheaper to
find. The annealing then trades a little of the nominal value for slack where it is needed.
"""

import dataclasses
from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.instance import Instance
from jaxsched_kernels.execution.trees import pytree
from jaxsched_kernels.goals.base import Goal
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.rows import Rows
from jaxsched_solvers.base.context import Context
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
    steps: jax.Array

    @property
    def best(self) -> Population:
        """The best chromosome of each."""
        return self.runs.best


class NominalFirst:
    """See `LocalSearch` for the methods. Each half of a walk takes about as long as the other."""

    steps_name = "search_steps"
    lowers_workloads = True

    def __init__(self, goals: Sequence[Goal], nominal: LocalSearch) -> None:
        self.twins: list[str] = []
        self._nominal = nominal
        self._annealing = NeighborAnnealing(goals, _COURSE)

    def sizes(self, shop: Instance) -> Sizes:
        return self._annealing.sizes(shop)._replace(patiences_per_walk=2)

    def start(
        self, context: Context, streams: jax.Array, starts: Population, span: Span
    ) -> TwoWalks:
        return TwoWalks(
            self._nominal.start(_nominal_context(context), streams, starts, _nominal_span(span)),
            self._annealing.start(context, streams, starts, span),
            jnp.zeros(len(starts), jnp.int32),
        )

    def advance(self, context: Context, walks: TwoWalks, span: Span) -> tuple[TwoWalks, jax.Array]:
        steps = walks.steps + span.steps

        def walk() -> tuple[TwoWalks, jax.Array]:
            nominal, _ = self._nominal.advance(
                _nominal_context(context), walks.nominal, _nominal_span(span)
            )
            runs = self._annealing.start(context, walks.runs.annealers.stream, nominal.best, span)
            return TwoWalks(nominal, runs, steps), jnp.zeros(len(walks), bool)

        def anneal() -> tuple[TwoWalks, jax.Array]:
            runs, ended = self._annealing.advance(context, walks.runs, span)
            return TwoWalks(walks.nominal, runs, steps), ended

        advanced: tuple[TwoWalks, jax.Array] = lax.cond(
            (steps <= walks.runs.length).any(), walk, anneal
        )
        return advanced

    def improve(
        self, key: jax.Array, context: Context, starts: Population, steps: int
    ) -> Population:
        return self._annealing.improve(key, context, starts, steps)


def _nominal_context(context: Context) -> Context:
    goal = context.goals[0].nominal
    assert goal is not None
    return dataclasses.replace(context, objectives=(goal.name,), goals=(goal,))


def _nominal_span(span: Span) -> Span:
    return Span(span.generation, _NOMINAL_STEPS * span.steps, _NOMINAL_STEPS * span.patience)
