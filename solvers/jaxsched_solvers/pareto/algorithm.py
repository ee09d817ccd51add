"""The default solver for several objectives: NSGA-II, with two local searches for each child."""

import dataclasses
from typing import Any, ClassVar, Self

from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.objectives import BASIC_OBJECTIVES
from jaxsched_kernels.goals.sums import TableSum
from jaxsched_solvers.base.host_context import HostContext
from jaxsched_solvers.base.host_solver import HostSearch, HostSolver
from jaxsched_solvers.base.parameters import count, document_parameters, rate, size
from jaxsched_solvers.base.solver import UNKNOWN_RESOURCES, Resources
from jaxsched_solvers.base.state import slots_for_a_front
from jaxsched_solvers.local_search import local_search_for
from jaxsched_solvers.local_search.protocol import LocalSearch, resources_for
from jaxsched_solvers.local_search.tabu import TabuSearch
from jaxsched_solvers.pareto.search import ParetoSearch

# A generation rebalances about this many options at most, so that large shops get fewer children.
_OPTIONS_PER_GENERATION = 2**17
_USUAL_SIZE = 64
# A GPU walks from all children at once, but the host breeds and rebalances them one by one.
_MORE_ON_A_GPU = 8
# These take no longer than breeding a child does, so fewer would save little time.
_LEAST_STEPS = 32
# A population that cuts each child's steps by more than this factor gets a note.
_STARVED = 4


@document_parameters
@dataclasses.dataclass(frozen=True, kw_only=True)
class Pareto(HostSolver):
    """The default solver for several objectives: NSGA-II with local search for every child.

    NSGA-II is the non-dominated sorting genetic algorithm of Deb, Pratap, Agarwal and Meyarivan
    (2002). N is the number of operations.

    Example:
        >>> import jaxsched as js
        >>> result = js.solve(js.load("example2x5"), js.Pareto(population_size=8))
        >>> [tuple(schedule.objectives.values()) for schedule in result.front]
        [(12, 19, 12), (12, 23, 8), (13, 20, 9), (14, 18, 9), (14, 21, 7)]
    """

    name: ClassVar[str] = "pareto"
    purpose: ClassVar[str] = "The default for several objectives, and for either workload alone."
    builder: ClassVar[str] = "insertion"
    default_generations: ClassVar[int] = 200
    stops_at_best_bound: ClassVar[bool] = True
    default_objectives: ClassVar[tuple[str, ...]] = BASIC_OBJECTIVES

    population_size: int = size(
        None,
        "The number of individuals. Auto: 64, and down to 4 for large shops; 8 times as many "
        "with a time limit on a GPU.",
    )
    crossover_rate: float = rate(0.5, "The chance that a pair of parents is crossed.")
    workload_moves: int = count(4, "The most reassignments that rebalance a child's workloads.")
    steps: int | None = count(
        None, "The local search steps for each child. Auto: up to 2 N, or 20 N in annealing."
    )
    archive_size: int | None = size(
        None,
        "The most schedules in the front; beyond it the most crowded go. Auto: 1,024, and down "
        "to 64 for large shops.",
    )

    @property
    def bytes_per_gene(self) -> int:
        """The memory for a child's tabu table and its copies."""
        return 144

    def resolve_defaults(self, shop: Instance, resources: Resources = UNKNOWN_RESOURCES) -> Self:
        search = self._local_search(shop, resources)
        resources = resources_for(search, resources)
        children = min(_USUAL_SIZE, _OPTIONS_PER_GENERATION // shop.machines.size)
        # With no time limit, the result must not depend on the device.
        if resources.resident_walkers and resources.seconds is not None:
            children = min(resources.resident_walkers, _MORE_ON_A_GPU * children)
        children = max(4, children // 4 * 4)
        solver = self.with_defaults(
            population_size=children, archive_size=slots_for_a_front(shop.num_operations)
        )
        sizes = search.sizes(shop)
        least = min(_LEAST_STEPS, sizes.affordable_steps(children, resources))
        steps = max(sizes.affordable_steps(solver.population_size, resources), least)
        return solver.with_defaults(steps=min(steps, sizes.steps_per_child))

    def note_on_sizes(self, shop: Instance, resources: Resources) -> str | None:
        own = self.resolve_defaults(shop, resources)
        auto: Any = None
        usual = dataclasses.replace(self, population_size=auto).resolve_defaults(shop, resources)
        assert own.steps is not None
        assert usual.steps is not None
        if _STARVED * own.steps >= usual.steps:
            return None
        return (
            f"with {own.population_size:,} individuals each child gets {own.steps:,} steps of "
            f"local search, where the usual {usual.population_size:,} get {usual.steps:,}; "
            "fewer individuals find a better front in the same time, or set the parameter steps"
        )

    def tabu_walkers(self, shop: Instance, resources: Resources) -> int:
        walks = isinstance(self._local_search(shop, resources), TabuSearch)
        return walks * self.resolve_defaults(shop, resources).population_size

    def _local_search(self, shop: Instance, resources: Resources) -> LocalSearch:
        goals = resources.goals or [*map(TableSum.of, self.default_objectives)]
        has_tables = self.needs_constraint_tables(shop, goals)
        return local_search_for(goals, shop, has_tables)

    def search_on(self, context: HostContext) -> HostSearch:
        """Returns its algorithm for this shop."""
        return ParetoSearch(self, context)
