"""The suite for JAX's arrays: the definitions, or their twins behind XLA."""

import functools
from typing import NamedTuple

import jax

from jaxsched_kernels import building, evaluation
from jaxsched_kernels.cpu.operators import bindings
from jaxsched_kernels.cpu.operators.bindings import Rebalancing
from jaxsched_kernels.execution.arrays import Array
from jaxsched_kernels.execution.backend_names import Backend
from jaxsched_kernels.execution.backends import Tuning, dispatch
from jaxsched_kernels.graph.timeline import start_order
from jaxsched_kernels.local_search.annealing.annealers import Aims, Annealers, AnnealingRules
from jaxsched_kernels.local_search.annealing.search import anneal
from jaxsched_kernels.local_search.graph_annealing.rules import GraphRules
from jaxsched_kernels.local_search.graph_annealing.search import anneal_graphs
from jaxsched_kernels.local_search.sweeps.rules import SweepRules
from jaxsched_kernels.local_search.sweeps.search import sweep
from jaxsched_kernels.local_search.tabu.search import walk
from jaxsched_kernels.local_search.tabu.walkers import TabuRules, Walkers
from jaxsched_kernels.local_search.workloads import rebalance_workloads
from jaxsched_kernels.model.objectives import Scores
from jaxsched_kernels.model.population import Plans, Population
from jaxsched_kernels.model.problem import Problem
from jaxsched_kernels.operators import crossover, initialization
from jaxsched_kernels.pareto.ranking import pareto_rank


class TracedKernels(NamedTuple):
    """See `Kernels` for the methods."""

    problem: Problem
    backend: Backend

    def evaluate(self, population: Population, builder: str) -> Scores:
        return evaluation.evaluate(self.problem, population, builder, self.backend)

    def decode(self, population: Population, builder: str) -> Plans:
        return evaluation.decode(self.problem, population, builder, self.backend)

    def start_order(self, population: Population, builder: str) -> tuple[Plans, Array]:
        return start_order(self.problem, population, self.backend, builder)

    def workloads(self, choices: Array) -> Array:
        return building.choice_workloads(self.problem, choices)

    def greedy_selection(self, key: Array, is_global: Array) -> Array:
        return initialization.greedy_selection(key, self.problem, is_global)

    def pox(self, key: Array, first: Array, second: Array) -> tuple[Array, Array]:
        return crossover.pox(key, self.problem, first, second, self.backend)

    def rebalance_workloads(self, rows: Rebalancing[Array]) -> Array:
        def define(_: Tuning) -> Array:
            one = functools.partial(rebalance_workloads, self.problem)
            return jax.vmap(one)(rows.stream, rows.choice, rows.cap, rows.moves)

        return dispatch(
            self.backend, define, lambda: bindings.rebalance_workloads(self.problem, rows)
        )

    def walk(self, walkers: Walkers, rules: TabuRules[Array]) -> Walkers:
        return walk(self.problem, walkers, rules, self.backend)

    def anneal(self, runs: Annealers, rules: AnnealingRules[Array], aims: Aims[Array]) -> Annealers:
        return anneal(self.problem, runs, rules, aims, self.backend)

    def anneal_graphs(
        self, runs: Annealers, rules: GraphRules[Array], aims: Aims[Array]
    ) -> Annealers:
        return anneal_graphs(self.problem, runs, rules, aims, self.backend)

    def sweep(self, starts: Population, streams: Array, rules: SweepRules[Array]) -> Population:
        return sweep(self.problem, starts, streams, rules, self.backend)

    def pareto_rank(self, points: Array) -> Array:
        return pareto_rank(points, self.backend)
