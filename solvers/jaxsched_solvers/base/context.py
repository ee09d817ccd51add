"""What stays the same during a search, and how a solver scores its individuals."""

import dataclasses

from jaxsched_kernels.execution import trees
from jaxsched_kernels.execution.arrays import Array
from jaxsched_kernels.execution.backend_names import Backend
from jaxsched_kernels.model.encoding import with_operation_order
from jaxsched_kernels.model.objectives import Scores, stack_objectives
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.problem import Problem
from jaxsched_kernels.model.rows import concatenate_rows
from jaxsched_kernels.suites import kernels_for
from jaxsched_kernels.suites.protocol import Kernels


@trees.register
@dataclasses.dataclass(frozen=True)
class Context:
    """The shop, the objectives, the backend, and the user's schedules for a warm start."""

    problem: Problem
    objectives: tuple[str, ...] = dataclasses.field(metadata=trees.STATIC)
    backend: Backend = dataclasses.field(metadata=trees.STATIC)
    initial: Population | None = None

    @property
    def kernels(self) -> Kernels:
        """The kernels for this shop, and for its kind of array."""
        return kernels_for(self.problem, self.backend)

    def effective_builder(self, builder: str) -> str:
        """Returns `builder`; or with setups `semi_active`, as filling a gap can delay others."""
        constraints = self.problem.constraints
        return "semi_active" if constraints is not None and constraints.has_setups else builder

    def sort_by_start_time(self, population: Population, builder: str) -> Population:
        """Returns chromosomes whose semi-active schedules are the ones that these stand for."""
        _, order = self.kernels.start_order(population, self.effective_builder(builder))
        return with_operation_order(self.problem, population, order)

    def with_warm_start(self, population: Population) -> Population:
        """Puts the user's schedules into the last rows of a first population.

        They are made active and put in order of start, so that no builder makes them worse.
        """
        if self.initial is None:
            return population
        given = self.sort_by_start_time(self.initial, "insertion")
        return concatenate_rows(population[: -len(given)], given)

    def cost(self, population: Population, builder: str) -> Array:
        """Returns each individual's first objective, int32 [P]."""
        return self.points(population, builder)[:, 0]

    def points(self, population: Population, builder: str) -> Array:
        """Returns each individual's objectives, int32 [P, D]."""
        return self.points_of(self.kernels.evaluate(population, self.effective_builder(builder)))

    def points_of(self, scores: Scores) -> Array:
        """Picks the objectives being minimised from `scores`, along a new last axis."""
        return stack_objectives(scores, self.objectives)
