"""`solve`: wires a solver to the driver, and checks what comes back."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from jaxsched.checker import check
from jaxsched.result import Result
from jaxsched_instances.errors import InputError
from jaxsched_instances.instance import Instance
from jaxsched_instances.schedule import OBJECTIVES, Schedule
from jaxsched_instances.validation import one_of, whole_number
from jaxsched_solvers import driver
from jaxsched_solvers.budget import Budget
from jaxsched_solvers.registry import SOLVERS, solver_class
from jaxsched_solvers.solver import Solver


def solve(
    shop: Instance,
    solver: str | Solver | None = None,
    *,
    time_limit: float | None = None,
    generations: int | None = None,
    target: int | None = None,
    stall_generations: int | None = None,
    population_size: int | None = None,
    objectives: str | Sequence[str] | None = None,
    seed: int = 0,
    backend: str = "auto",
    callback: driver.Callback | None = None,
    initial: Schedule | Sequence[Schedule] | None = None,
) -> Result:
    """Searches for a good schedule, and returns it only once the checker has accepted it.

    The search ends at the first limit that it meets, at the instance's lower bound, or on Ctrl-C.
    With no limit on time, generations or stalling, it runs the solver's default generations.

    Args:
        shop: what to schedule.
        solver: a name such as "ega", or a solver with its parameters: `EGA(mutation_rate=0.02)`.
            None is the best general solver of the installed release.
        time_limit: seconds of search, not counting compilation.
        generations: after the first population.
        target: a value of the first objective, in ticks, that is good enough.
        stall_generations: generations in a row that add nothing to `Result.front`.
        population_size: replaces the solver's own.
        objectives: "makespan", "total_workload" or "max_workload", or a list of them for a front.
            None is the makespan, or all three for a solver that keeps a front.
        seed: with the same generations and no time limit, it gives the same result on any backend
            and core count.
        backend: "auto", "xla" or "cpu". For the default solvers, "auto" is the host's cores.
        callback: gets a `Progress` about five times a second, and may return True to stop.
        initial: a feasible schedule to start from, or a front of them. The result is no worse.
    """
    if not isinstance(shop, Instance):
        raise InputError(
            f"solve needs an Instance from read() or load(), not {type(shop).__name__}"
        )
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {type(callback).__name__}")
    named = _named_objectives(objectives)
    chosen = _configured(solver, population_size, named)
    named = named or chosen.default_objectives
    found = driver.run(
        shop,
        chosen,
        Budget(
            time_limit=time_limit,
            generations=generations,
            target=target,
            stall_generations=stall_generations,
        ),
        objectives=named,
        seed=whole_number("seed", seed, 0, 2**64 - 1),
        backend=backend,
        callback=callback,
        initial=_starts(shop, initial, named),
    )
    result = Result(**vars(found))
    _verify(result)
    return result


def _named_objectives(objectives: str | Sequence[str] | None) -> tuple[str, ...]:
    if objectives is None:
        return ()
    names = objectives if isinstance(objectives, list | tuple) else [objectives]
    if not names:
        raise InputError(f"objectives is empty; choose from {', '.join(OBJECTIVES)}")
    return tuple(dict.fromkeys(one_of("objective", name, OBJECTIVES) for name in names))


def _configured(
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


def _starts(
    shop: Instance, initial: Schedule | Sequence[Schedule] | None, objectives: tuple[str, ...]
) -> list[Schedule]:
    """The given schedules, checked. For a single objective, only the best."""
    if initial is None:
        return []
    schedules: list[Any] = list(initial) if isinstance(initial, list | tuple) else [initial]
    for number, schedule in enumerate(schedules, start=1):
        if not isinstance(schedule, Schedule):
            raise InputError(f"initial takes a Schedule or a list, not {type(schedule).__name__}")
        which = "the initial schedule" if len(schedules) == 1 else f"initial schedule {number}"
        if violations := check(shop, schedule):
            raise InputError(f"{which} is not feasible: {violations[0]}")
    if len(objectives) == 1:
        return sorted(schedules, key=lambda schedule: getattr(schedule, objectives[0]))[:1]
    return schedules


def _verify(result: Result) -> None:
    shop, value = result.instance, result.schedule.objectives[result.objectives[0]]
    faults = [str(violation) for schedule in result.front for violation in check(shop, schedule)]
    if value < result.lower_bound:
        faults.append(f"its objective, {value}, is below the lower bound, {result.lower_bound}")
    if faults:
        raise RuntimeError(f"a bug in jaxsched: {result.solver}'s schedule is wrong: {faults[0]}")
