"""The tabu search as a `LocalSearch`. A walk ends after `patience` steps without a gain."""

import math

import numpy as np
from numpy.random import Generator

from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.cpu.calls import searches
from jaxsched_kernels.model.arrays import Array
from jaxsched_kernels.model.features import Features
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.problem import Problem, features_of
from jaxsched_kernels.model.tabu import TabuRules, Walkers, default_tabu_rules, start_walks
from jaxsched_solvers.base.host_context import HostContext, draw_streams
from jaxsched_solvers.local_search.protocol import Sizes, WalkBudget

_MOST_STEPS_PER_GENERATION = 2000
_PATIENCE, _LEAST_PATIENCE, _SHORT_PATIENCE = 8000, 2500, 500
_PATIENCE_PER_OPERATION = 15
# Shorter than for a lone walk: in a pool, it is the children that lead away from an optimum.
_TENURE, _MACHINE_TENURE = 5, 2
_EFFORT_WITH_LAGS = 2
# In eighths. Setups count as work, and a high weight would rule out every order with more of them.
_WORK_WEIGHT_WITH_SETUPS = 3
# For each workload that is an objective, the share of the short walks that may not raise it.
_CAPPED_SHARE = 0.8


class TabuSearch:
    """See `LocalSearch` for the methods."""

    steps_name = "tabu_steps"
    cpu_only_name: str | None = None
    lowers_workloads = False

    def __init__(self, features: Features) -> None:
        self.twins = [searches.tabu_twin(features.in_working_time())]
        self._effort = _EFFORT_WITH_LAGS if any(features.in_working_time()) else 1

    def sizes(self, shop: Instance) -> Sizes:
        count = shop.num_operations
        # Children explore the choices of machines better than a long walk does.
        patience = min(max(_PATIENCE_PER_OPERATION * count, _PATIENCE), 2 * _PATIENCE)
        patience = max(int(patience / shop.flexibility**1.5), _LEAST_PATIENCE)
        return Sizes(
            # A step passes over the operations, and over some of their other machines.
            steps_per_second=1.3e8
            / self._effort
            / ((count + 100) * math.pow(shop.flexibility, 0.75)),
            steps_per_generation=_MOST_STEPS_PER_GENERATION,
            steps_per_timed_generation=patience,
            steps_per_child=2 * count,
            # A large shop has many nearly critical paths, and a gain must shorten them all.
            patience=max(patience, count**2 // 1000),
            patiences_per_walk=2,
            short_patience=_SHORT_PATIENCE,
        )

    def start(
        self, context: HostContext, streams: Array, starts: Population, budget: WalkBudget
    ) -> Walkers:
        return start_walks(streams, starts)

    def advance(
        self, context: HostContext, walks: Walkers, budget: WalkBudget
    ) -> tuple[Walkers, Array]:
        walks = context.walk(walks, pool_rules(context.problem, walks, budget.steps))
        return walks, walks.step - walks.last_gain >= budget.patience

    def improve(
        self, random: Generator, context: HostContext, starts: Population, steps: int
    ) -> Population:
        names = [goal.name for goal in context.goals]
        caps_total, caps_max = (
            random.random(len(starts)) < _CAPPED_SHARE * (name in names)
            for name in ("total_workload", "max_workload")
        )
        loads = context.workloads(starts.choice)
        walks = start_walks(draw_streams(random, len(starts)), starts)
        rules = _usual_rules(context.problem, walks, steps)._replace(
            total_cap=np.where(caps_total, loads.sum(axis=1), INVALID),
            machine_cap=np.where(caps_max, loads.max(axis=1), INVALID),
        )
        return context.walk(walks, rules).best


def _usual_rules(problem: Problem, walks: Walkers, steps: int) -> TabuRules:
    return default_tabu_rules(problem, (walks.stream[:, 0] % 3).astype(np.int32), steps)


def pool_rules(problem: Problem, walks: Walkers, steps: int) -> TabuRules:
    """Returns the rules of the long walks from a pool."""
    rules = _usual_rules(problem, walks, steps)._replace(
        tenure=_TENURE + problem.num_jobs // (2 * problem.num_machines),
        machine_tenure=_MACHINE_TENURE,
    )
    has_setups = features_of(problem).setups
    return rules._replace(work_weight=_WORK_WEIGHT_WITH_SETUPS) if has_setups else rules
