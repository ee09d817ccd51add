"""The arguments that `solve`, `solve_runs` and `reschedule` share, and how they are checked."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from jaxsched.checker import check
from jaxsched_instances.cautions import cautions_for, refuse_if_strict
from jaxsched_instances.errors import InputError
from jaxsched_instances.instance import Instance
from jaxsched_instances.objectives import check_objective_has_data, parse_objectives
from jaxsched_instances.schedule import Schedule
from jaxsched_instances.validation import whole_number
from jaxsched_solvers.base.solver import Solver
from jaxsched_solvers.driver.budget import Budget
from jaxsched_solvers.driver.placement import Devices, place_search
from jaxsched_solvers.driver.progress import Callback
from jaxsched_solvers.driver.request import SearchRequest
from jaxsched_solvers.registry import SOLVERS, solver_class


@dataclasses.dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """The arguments of `solve` by the same names, as the user gave them."""

    solver: str | Solver | None
    budget: Budget
    population_size: int | None
    objectives: str | Sequence[str] | None
    backend: str
    callback: Callback | None
    devices: Devices
    initial: Schedule | Sequence[Schedule] | None = None
    migration_interval: int | None = None
    strict: bool = False
    prove: bool = False
    is_batch: bool = False
    runs_together: int = 1

    def to_request(self, shop: Instance) -> SearchRequest:
        """Checks them against each other and against the shop, and fills in the defaults."""
        check_shop(shop)
        if self.callback is not None and not callable(self.callback):
            raise InputError(f"callback must be a function, not {type(self.callback).__name__}")
        objectives = parse_objectives(self.objectives)
        for objective in objectives:
            check_objective_has_data(shop, objective)
        solver = _choose_solver(self.solver, self.population_size, objectives)
        check_supports(solver, shop.constraints.delays)
        objectives = objectives or solver.default_objectives
        refuse_if_strict(self.strict, cautions_for(shop, objectives))
        runs = self.runs_together if solver.batches else 1
        devices, backend = place_search(
            solver, shop, self.devices, self.backend, self.is_batch, runs
        )
        interval = (
            solver.migration_interval
            if self.migration_interval is None
            else self.migration_interval
        )
        return SearchRequest(
            shop=shop,
            solver=solver,
            budget=self.budget,
            objectives=objectives,
            initial=_check_initial(shop, self.initial, objectives),
            devices=devices,
            backend=backend,
            migration_interval=whole_number("migration_interval", interval, 1),
            proves=bool(self.prove),
        )


def check_seed(seed: object) -> int:
    return whole_number("seed", seed, 0, 2**64 - 1)


def check_shop(shop: object) -> None:
    if not isinstance(shop, Instance):
        raise InputError(
            f"the shop must be an Instance from read() or load(), not {type(shop).__name__}"
        )


def check_supports(solver: Solver, kinds: list[str]) -> None:
    if kinds and not solver.supports_time_constraints:
        able = " or ".join(name for name, kind in SOLVERS.items() if kind.supports_time_constraints)
        raise InputError(f"{solver.name} cannot respect {' or '.join(kinds)}; use {able}")


def _choose_solver(
    solver: str | Solver | None, population_size: int | None, objectives: tuple[str, ...]
) -> Solver:
    if not isinstance(solver, Solver):
        solver = solver_class(solver, objectives)()
    if len(objectives) > 1 and not solver.keeps_front:
        raise InputError(
            f"{solver.name} minimises one objective, and {len(objectives)} were given; "
            f"for a front, use {solver_class(None, objectives).name}"
        )
    for name in objectives:
        if name not in solver.possible_objectives:
            able = [other for other, kind in SOLVERS.items() if name in kind.possible_objectives]
            raise InputError(f"{solver.name} cannot minimise {name}; use {' or '.join(able)}")
    if population_size is None:
        return solver
    return dataclasses.replace(solver, population_size=population_size)


def _check_initial(
    shop: Instance, initial: Schedule | Sequence[Schedule] | None, objectives: tuple[str, ...]
) -> list[Schedule]:
    """Returns the schedules for a warm start if they are feasible; for one objective, the best."""
    if initial is None:
        return []
    schedules: list[Any] = list(initial) if isinstance(initial, list | tuple) else [initial]
    for number, schedule in enumerate(schedules, start=1):
        if not isinstance(schedule, Schedule):
            raise InputError(f"initial takes a Schedule or a list, not {type(schedule).__name__}")
        which = "the initial schedule" if len(schedules) == 1 else f"initial schedule {number}"
        if violations := check(shop, dataclasses.replace(schedule, actual_until=None)):
            raise InputError(f"{which} is not feasible: {violations[0]}")
    schedules = [dataclasses.replace(schedule, shop=shop) for schedule in schedules]
    if len(objectives) == 1:
        return sorted(schedules, key=lambda schedule: getattr(schedule, objectives[0]))[:1]
    return schedules
