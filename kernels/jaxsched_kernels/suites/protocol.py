"""What a suite offers."""

from typing import Protocol

from jaxsched_kernels.cpu.operators.bindings import Rebalancing
from jaxsched_kernels.execution.arrays import Array
from jaxsched_kernels.local_search.annealing.annealers import Aims, Annealers, AnnealingRules
from jaxsched_kernels.local_search.graph_annealing.rules import GraphRules
from jaxsched_kernels.local_search.sweeps.rules import SweepRules
from jaxsched_kernels.local_search.tabu.walkers import TabuRules, Walkers
from jaxsched_kernels.model.objectives import Scores
from jaxsched_kernels.model.population import Plans, Population


class Kernels(Protocol):
    """The kernels for one shop. Both suites give the same integers."""

    def evaluate(self, population: Population, builder: str) -> Scores:
        """Scores a population, by `semi_active` or `insertion` if the shop has constraints."""

    def decode(self, population: Population, builder: str) -> Plans:
        """Builds the schedules of a population."""

    def start_order(self, population: Population, builder: str) -> tuple[Plans, Array]:
        """Also lists their operations by start time, each after all that it waits for."""

    def workloads(self, choices: Array) -> Array:
        """Returns the machines' workloads, int32 [P, M]."""

    def greedy_selection(self, key: Array, is_global: Array) -> Array:
        """Chooses machines by global selection in the marked rows, and by local elsewhere."""

    def pox(self, key: Array, first: Array, second: Array) -> tuple[Array, Array]:
        """Crosses sequences, as `operators.pox` does."""

    def rebalance_workloads(self, rows: Rebalancing[Array]) -> Array:
        """Returns the choices after a local search on the workloads alone."""

    def walk(self, walkers: Walkers, rules: TabuRules[Array]) -> Walkers:
        """Advances tabu walks."""

    def anneal(self, runs: Annealers, rules: AnnealingRules[Array], aims: Aims[Array]) -> Annealers:
        """Advances annealing runs by moves of whole jobs."""

    def anneal_graphs(
        self, runs: Annealers, rules: GraphRules[Array], aims: Aims[Array]
    ) -> Annealers:
        """Advances annealing runs by moves of single operations."""

    def sweep(self, starts: Population, streams: Array, rules: SweepRules[Array]) -> Population:
        """Returns where sweeps on the smoothed makespan lead from these schedules."""

    def pareto_rank(self, points: Array) -> Array:
        """Sorts points, int32 [P, D], into non-dominated fronts."""
