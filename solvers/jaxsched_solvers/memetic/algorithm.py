"""The default solver: local searches from the children of a small and diverse pool of schedules."""

import dataclasses
from typing import ClassVar, Self

import numpy as np

from jaxsched_instances.model.instance import Instance
from jaxsched_kernels.model.arrays import Array, is_numpy
from jaxsched_solvers.base.host_context import HostContext
from jaxsched_solvers.base.host_solver import HostSearch, HostSolver, call_back
from jaxsched_solvers.base.parameters import count, document_parameters, rate, size
from jaxsched_solvers.base.solver import UNKNOWN_RESOURCES, Pacing, Resources
from jaxsched_solvers.local_search import local_search_for
from jaxsched_solvers.local_search.protocol import LocalSearch, resources_for
from jaxsched_solvers.local_search.tabu import TabuSearch
from jaxsched_solvers.memetic import sizing
from jaxsched_solvers.memetic.search import MemeticSearch
from jaxsched_solvers.memetic.stages import Pacer, stage_in


@document_parameters
@dataclasses.dataclass(frozen=True, kw_only=True)
class Memetic(HostSolver):
    """The default solver for one objective: local search from the children of a diverse pool.

    It uses tabu search for the makespan. With downtime, and for any other objective, it uses
    simulated annealing. The pool converges as the time limit runs out, and a large shop's is first
    annealed by sweeps. N is the number of operations.

    Example:
        >>> import jaxsched as js
        >>> result = js.solve(js.load("example2x5"), js.Memetic(population_size=4))
        >>> result.schedule.makespan
        12
    """

    name: ClassVar[str] = "memetic"
    purpose: ClassVar[str] = "The default for one objective: local search in a population."
    builder: ClassVar[str] = "insertion"
    default_generations: ClassVar[int] = sizing.UNTIMED_GENERATIONS
    fast_path_objectives: ClassVar[tuple[str, ...]] = ("makespan",)
    migration_interval: ClassVar[int] = 50
    stops_at_best_bound: ClassVar[bool] = True

    population_size: int = size(
        None,
        "The schedules in the pool. Auto: 2 to 32 by the time limit and at least the cores; with "
        "no time limit, 8; for 64 tabu walkers or more, half as many and up to 128.",
    )
    walkers: int | None = size(
        None,
        "The walks at one time. With more of them than schedules, the search is wide. Auto: with "
        "a time limit, one or a few for each core, or as many as a GPU holds; else one for each "
        "schedule, up to 4,096.",
    )
    steps: int | None = count(
        None,
        "Each walker's steps in a generation. Auto: up to 2,000, or up to one run in "
        "annealing; and more with a time limit.",
        1,
    )
    patience: int | None = count(
        None,
        "The steps without a gain that end a tabu walk, or the longest annealing run. Auto: 2,500 "
        "to 16,000, or N² / 1,000 if more, and 500 in a wide search; in annealing 80 N to 240 N "
        "for sums over jobs, and else 50 N².",
        1,
    )
    min_distance: float = rate(
        0.1,
        "Members are rivals if they are nearer than this share of the pool's first spread. "
        "Early in the breeding the share is larger, and at its very end it is 0. A wide search "
        "halves it.",
    )
    sweeps: int | None = size(
        None,
        "The rounds of sweeps for each member in a generation of the opening, and up to 70 for "
        "a child. Auto: up to 500 for the makespan of 150 operations or more, where they apply.",
        0,
    )
    lead: int | None = count(
        None, "The generations of walks before the opening. Auto: about 3% of the budget."
    )
    opening: int | None = count(
        None,
        "The generations that sweep the pool. Auto: 12% to 85% of the budget, or 0 without sweeps.",
    )
    breeding: int | None = count(
        None,
        "The generations over which the pool converges, before it starts anew. Auto: the rest of "
        "the time limit, or of 200 generations.",
        1,
    )

    @property
    def bytes_per_gene(self) -> int:
        """The memory for a member with its features, and its share of the tabu tables."""
        return 48 + 144 * (self.walkers or 0) // self.population_size

    def resolve_defaults(self, shop: Instance, resources: Resources = UNKNOWN_RESOURCES) -> Self:
        search = self._local_search(shop, resources)
        solver: Self = sizing.with_sizes(
            self, shop, resources_for(search, resources), search.sizes(shop)
        )
        return solver

    def tabu_walkers(self, shop: Instance, resources: Resources) -> int:
        walks = isinstance(self._local_search(shop, resources), TabuSearch)
        if not walks or (self.sweeps != 0 and sizing.is_mostly_opening(shop, resources)):
            return 0
        return self.resolve_defaults(shop, resources).walkers or 0

    def _local_search(self, shop: Instance, resources: Resources) -> LocalSearch:
        has_tables = self.needs_constraint_tables(shop, resources.goals)
        return local_search_for(resources.goals, shop, has_tables)

    def pacing(self, shop: Instance, resources: Resources) -> Pacing:
        """Makes the stages whose lengths are not given end with the time limit."""
        ends = sizing.stage_ends(shop, resources)
        return Pacer({name: end for name, end in ends.items() if getattr(self, name) is None})

    def generations_at_same_pace(self, done: int) -> int:
        """Returns how many are left of the stage that generation `done` belongs to."""
        return stage_in(self, done).left

    def expects_no_gain(self, generation: Array) -> Array:
        """Says whether it is in an opening, whose gains come at its end."""

        def is_opening(solver: Self, generation: Array) -> Array:
            return np.bool_(stage_in(solver, int(generation)).is_opening)

        if is_numpy(generation):
            return is_opening(self, generation)
        return call_back(is_opening, np.False_, self, generation)

    def search_on(self, context: HostContext) -> HostSearch:
        """Returns its algorithm for this shop."""
        if self.sweeps and not context.has_twins:
            return MemeticSearch(dataclasses.replace(self, sweeps=0), context)
        return MemeticSearch(self, context)
