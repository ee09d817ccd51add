"""What a search is to do, and where."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxsched_instances.bounds import lower_bound
from jaxsched_instances.bounds.chains import Chains, Ticks
from jaxsched_instances.bounds.edge_finding import queues_of
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.names import count_of
from jaxsched_instances.model.objectives import SCORES
from jaxsched_instances.model.remainder import Remainder
from jaxsched_instances.model.schedule import Schedule, schedule_from
from jaxsched_instances.model.ticks import MAX_TICKS
from jaxsched_kernels.goals.base import Batch, Goal
from jaxsched_kernels.goals.kinds import own_builder_of
from jaxsched_kernels.model.encoding import encode_plans, plans_of
from jaxsched_kernels.model.population import Population, concatenate_rows
from jaxsched_kernels.model.problem import Problem, host_problem, with_tables
from jaxsched_kernels.model.tables import with_frozen
from jaxsched_kernels.model.timed import Timed, TimedPopulation, genes_of
from jaxsched_kernels.runtime.resources import Backend, usable_cores
from jaxsched_solvers.base.context import Context
from jaxsched_solvers.base.host_solver import is_host_loop
from jaxsched_solvers.base.solver import Solver
from jaxsched_solvers.base.timing import should_keep_times
from jaxsched_solvers.driver.budget import Budget


@dataclasses.dataclass(frozen=True, kw_only=True)
class SearchRequest:
    """A checked call of `solve`. `solver` is as the user gave it, for all islands together.

    In rescheduling, `shop` and `initial` are only the rest of `remainder`'s shop. In a
    lexicographic order, `tie_breakers` are the goals of the searches that follow this one.
    """

    shop: Instance
    solver: Solver
    budget: Budget
    goals: tuple[Goal, ...]
    initial: Sequence[Schedule] | Population
    devices: Sequence[Any]
    backend: Backend
    migration_interval: int
    remainder: Remainder | None = None
    proves: bool = False
    tie_breakers: tuple[Goal, ...] = ()
    may_keep_times: bool = True

    @property
    def objectives(self) -> tuple[str, ...]:
        """The names of the goals."""
        return tuple(goal.name for goal in self.goals)

    @functools.cached_property
    def bounds(self) -> tuple[float, ...]:
        """A lower bound on each goal; minus infinity where none is known."""
        return self._bounds(is_simple=False)

    @functools.cached_property
    def stopping_bounds(self) -> tuple[float, ...]:
        """Those at which the solver ends."""
        return self.bounds if self.solver.stops_at_best_bound else self._bounds(is_simple=True)

    @functools.cached_property
    def chains(self) -> Chains:
        return Chains.of(self.shop)

    @functools.cached_property
    def queues(self) -> Ticks:
        """[Q, L]. The operations of each machine that shaving can reason about."""
        return queues_of(self.chains)

    def _bounds(self, is_simple: bool) -> tuple[float, ...]:
        of_shop = functools.partial(lower_bound, self.shop)
        of_whole = self.remainder.lower_bound if self.remainder else of_shop
        of_part = functools.partial(of_whole, is_simple=is_simple)
        bounds = ((goal.lower_bound(of_part), goal.is_float) for goal in self.goals)
        return tuple(bound if is_float else min(bound, MAX_TICKS) for bound, is_float in bounds)

    @functools.cached_property
    def keeps_times(self) -> bool:
        """Whether the solver's individuals are a `TimedPopulation`."""
        is_able = self.may_keep_times and is_host_loop(self.solver)
        return is_able and should_keep_times(self.goals, self.shop)

    @property
    def is_shared(self) -> bool:
        """Whether other processes take part."""
        return self._processes > 1

    @property
    def _processes(self) -> int:
        return len({device.process_index for device in self.devices})

    def schedule_of(self, plan: Any) -> Schedule:
        """Returns one row of `Plans` as a schedule of `shop`."""
        return schedule_from(plan, self.shop)

    def whole(self, schedule: Schedule) -> Schedule:
        """Returns a schedule of `shop` together with what rescheduling keeps."""
        return self.remainder.join(schedule) if self.remainder else schedule

    def value_of(self, schedule: Schedule, goal: Goal | None = None) -> Any:
        """Returns a goal, or the first, for a schedule of `shop` and what rescheduling keeps."""
        goal = goal or self.goals[0]
        if not goal.needs_genes or own_builder_of([goal]):
            return goal.value_of(self.whole(schedule), None)
        import jax

        problem = self._problem([goal])
        genes = encode_plans(problem, plans_of(schedule))
        batch = Batch(jax.device_put(problem), jax.device_put(genes), "semi_active", self.backend)
        return goal.value_of(self.whole(schedule), batch)

    def context(self) -> Context:
        """Turns the shop and the initial schedules into what a solver takes, as NumPy arrays."""
        problem = self._problem(self.goals)
        initial: Any = self.initial
        if not (is_genes := isinstance(initial, Population)):
            starts = [self._encoded(problem, schedule) for schedule in initial]
            initial = concatenate_rows(*starts) if starts else None
        elif not self.keeps_times:
            initial = genes_of(initial)
        settings = self.solver.builder, is_genes, self.keeps_times
        return Context(problem, self.objectives, self.backend, initial, self.goals, *settings)

    def _encoded(self, problem: Problem, schedule: Schedule) -> Population:
        plan = plans_of(schedule)
        genes = encode_plans(problem, plan)
        if not self.keeps_times:
            return genes
        whole = self.whole(schedule)
        scores = np.array([[min(getattr(whole, name), MAX_TICKS) for name in SCORES]], np.int32)
        return TimedPopulation(
            genes.sequence, genes.choice, Timed(plan.start, plan.end, plan.machine, scores)
        )

    def _problem(self, goals: Sequence[Goal]) -> Problem:
        problem = host_problem(self.shop, self.remainder.bookings if self.remainder else None)
        # Dates that play no part must not cost the search its quicker kernels.
        tables = None
        if self.solver.needs_constraint_tables(self.shop, goals):
            tables = with_tables(problem).constraints
        if tables and self.remainder:
            tables = with_frozen(tables, self.remainder)
        return dataclasses.replace(problem, constraints=tables)

    def describe_devices(self, cpu_only_parts: Sequence[str] = ()) -> str:
        """Returns the text of `Result.device`."""
        device = self.local_devices[0]
        kernels = {"cpu": "Numba twins", "warp": "Warp"}.get(self.backend, "XLA")
        if device.platform == "cpu":
            text = f"CPU, {count_of(usable_cores(), 'core')}, {kernels}"
        else:
            text = f"{device.device_kind} ({device.platform}), {kernels}"
        if len(self.devices) > 1:
            text += f", {len(self.devices)} islands"
        if self.is_shared:
            text += f" in {self._processes} processes"
        if cpu_only_parts and self.backend != "cpu":
            text += f"; {' and '.join(cpu_only_parts)} on the CPU, in Numba"
        return text

    @property
    def local_devices(self) -> list[Any]:
        """Those of this process."""
        if not self.is_shared:
            return [*self.devices]
        import jax

        return [device for device in self.devices if device.process_index == jax.process_index()]
