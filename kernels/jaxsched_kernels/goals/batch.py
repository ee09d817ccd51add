"""A population as goals read it. Only what some goal asks for is built, and only once."""

import dataclasses
import functools
from typing import Any

from jaxsched_kernels.cpu.calls import builders as twins
from jaxsched_kernels.execution.backend_names import Backend
from jaxsched_kernels.model.arrays import Array, is_numpy
from jaxsched_kernels.model.objectives import Scores
from jaxsched_kernels.model.population import Plans, Population
from jaxsched_kernels.model.problem import Problem


@dataclasses.dataclass(frozen=True)
class Batch:
    """P individuals. With `scenarios`, its scores and plans have a second axis of S."""

    problem: Problem
    population: Population
    builder: str
    backend: Backend
    scenarios: Any = None

    @functools.cached_property
    def scores(self) -> Scores:
        """The objectives of the table."""
        scores: Scores = self._build(plans=False)
        return scores

    @functools.cached_property
    def plans(self) -> Plans:
        """The schedules."""
        plans: Plans = self._build(plans=True)
        return plans

    @property
    def valid(self) -> Array:
        """Which rows are chromosomes, read from whatever has been built already."""
        if "plans" in vars(self):
            return self.plans.valid
        return self.scores.valid

    def _build(self, plans: bool) -> Any:
        shop, rows, builder, backend = self.problem, self.population, self.builder, self.backend
        if self.scenarios is None and backend == "cpu" and is_numpy(shop.job, rows.sequence):
            return twins.build(shop, rows, builder, plans)
        from jaxsched_kernels.evaluation import decode, evaluate
        from jaxsched_kernels.scenarios.building import build_in_scenarios

        if self.scenarios is None:
            return (decode if plans else evaluate)(shop, rows, builder, backend)
        return build_in_scenarios(shop, self.scenarios, rows, backend, builder, plans)
