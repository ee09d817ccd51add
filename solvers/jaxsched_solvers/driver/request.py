"""What a search is to do, and where."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

from jaxsched_instances.bounds import lower_bound
from jaxsched_instances.instance import Instance
from jaxsched_instances.names import count_of
from jaxsched_instances.remainder import Remainder
from jaxsched_instances.schedule import Schedule
from jaxsched_instances.ticks import MAX_TICKS
from jaxsched_kernels.execution.backend_names import Backend
from jaxsched_kernels.execution.limits import usable_cores
from jaxsched_kernels.model.constraints import with_frozen
from jaxsched_kernels.model.encoding import encode_plans, plans_of
from jaxsched_kernels.model.problem import host_problem, with_constraint_tables
from jaxsched_kernels.model.rows import concatenate_rows
from jaxsched_solvers.base.context import Context
from jaxsched_solvers.base.solver import Solver
from jaxsched_solvers.driver.budget import Budget
from jaxsched_solvers.driver.placement import HOST


@dataclasses.dataclass(frozen=True, kw_only=True)
class SearchRequest:
    """A checked call of `solve`. `solver` is as the user gave it, for all islands together.

    In rescheduling, `shop` and `initial` are only the rest of `remainder`'s shop.
    """

    shop: Instance
    solver: Solver
    budget: Budget
    objectives: tuple[str, ...]
    initial: Sequence[Schedule]
    devices: Sequence[Any]
    backend: Backend
    migration_interval: int
    remainder: Remainder | None = None
    proves: bool = False

    @functools.cached_property
    def bounds(self) -> tuple[int, ...]:
        """A lower bound on each objective."""
        of_shop = functools.partial(lower_bound, self.shop)
        bounds = map(self.remainder.lower_bound if self.remainder else of_shop, self.objectives)
        return tuple(min(bound, MAX_TICKS) for bound in bounds)

    @property
    def is_on_host(self) -> bool:
        """Whether the search runs on NumPy arrays, without JAX."""
        return self.devices[0] is HOST

    @property
    def is_shared(self) -> bool:
        """Whether other processes take part."""
        return self._processes > 1

    @property
    def _processes(self) -> int:
        return len({device.process_index for device in self.devices})

    def schedule_of(self, plan: Any) -> Schedule:
        """Returns one row of `Plans` as a schedule of `shop`."""
        return Schedule(plan.start, plan.end, plan.machine, shop=self.shop)

    def whole(self, schedule: Schedule) -> Schedule:
        """Returns a schedule of `shop` together with what rescheduling keeps."""
        return self.remainder.join(schedule) if self.remainder else schedule

    def value_of(self, schedule: Schedule) -> int:
        """Returns the first objective of a schedule of `shop`, with what rescheduling keeps."""
        return int(getattr(self.whole(schedule), self.objectives[0]))

    def context(self) -> Context:
        """Turns the shop and the initial schedules into what a solver takes, as NumPy arrays."""
        problem = host_problem(self.shop)
        starts = [encode_plans(problem, plans_of(schedule)) for schedule in self.initial]
        # Dates that play no part must not cost the search its quicker kernels.
        tables = None
        if self.solver.needs_constraint_tables(self.shop, self.objectives):
            tables = with_constraint_tables(problem).constraints
        if tables and self.remainder:
            tables = with_frozen(tables, self.remainder)
        problem = dataclasses.replace(problem, constraints=tables)
        return Context(
            problem, self.objectives, self.backend, concatenate_rows(*starts) if starts else None
        )

    def describe_devices(self) -> str:
        """Returns the text of `Result.device`."""
        device = self.local_devices[0]
        kernels = {"cpu": "Numba twins", "warp": "Warp"}.get(self.backend, "XLA")
        if device.platform == "cpu":
            text = f"CPU, {count_of(usable_cores(), 'core')}, {kernels}"
        else:
            text = f"{device.device_kind} ({device.platform}), {kernels}"
        if len(self.devices) > 1:
            text += f", {len(self.devices)} islands"
        return f"{text} in {self._processes} processes" if self.is_shared else text

    @property
    def local_devices(self) -> list[Any]:
        """Those of this process."""
        if not self.is_shared:
            return [*self.devices]
        import jax

        return [device for device in self.devices if device.process_index == jax.process_index()]
