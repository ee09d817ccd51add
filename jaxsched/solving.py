"""`solve`: wires a solver to the driver, and checks what comes back."""

import dataclasses
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from jaxsched.checker import check
from jaxsched.result import Result
from jaxsched_instances.errors import InputError, InputWarning
from jaxsched_instances.files import PathLike
from jaxsched_instances.instance import Instance
from jaxsched_instances.objectives import check_worthwhile, named_objectives
from jaxsched_instances.schedule import Schedule
from jaxsched_instances.ticks import MAX_TICKS
from jaxsched_instances.validation import whole_number
from jaxsched_solvers import driver, reports
from jaxsched_solvers.budget import Budget, StopReason
from jaxsched_solvers.checkpoints import Checkpoints
from jaxsched_solvers.registry import SOLVERS, solver_class
from jaxsched_solvers.solver import Solver
from jaxsched_solvers.task import Devices, Task, placement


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
    devices: Devices = None,
    migration_interval: int | None = None,
    checkpoint: PathLike | None = None,
    resume: bool = False,
    checkpoint_interval: float | None = None,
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
        objectives: "makespan", "total_workload", "max_workload", "weighted_tardiness",
            "tardy_jobs", "total_flow_time" or "total_setup"; or a list of them, for a front. None
            is the makespan, or the first three for a solver that keeps a front.
        seed: with the same generations and no time limit, it gives the same result on any backend
            and core count.
        backend: "auto", "xla" or "cpu". For the default solvers, "auto" is the host's cores.
        callback: gets a `Progress` about five times a second, and may return True to stop.
        initial: a feasible schedule to start from, or a front of them. The result is no worse.
        devices: an island on each of these shares the population: "all", a number for each
            process, or a list from `jax.devices()`.
        migration_interval: generations between two exchanges of elites. None is the solver's own.
        checkpoint: where to save the search: now and then, at its end, and on Ctrl-C or SIGTERM.
        resume: whether to go on from `checkpoint` if that exists. `generations` then count from
            the first start, and `time_limit` from this one.
        checkpoint_interval: seconds between two saves. None is 5, or more if saving is slow.
    """
    if resume and checkpoint is None:
        raise InputError("--resume needs --checkpoint (in Python, checkpoint=)")
    budget = Budget(
        time_limit=time_limit,
        generations=generations,
        target=target,
        stall_generations=stall_generations,
    )
    task = task_of(
        shop,
        solver,
        budget,
        population_size,
        objectives,
        initial,
        backend,
        devices,
        migration_interval,
    )
    file = None if checkpoint is None else Checkpoints(checkpoint, resume, checkpoint_interval)
    return verified(driver.run(task, checked_seed(seed), checked_callback(callback), file))


def solve_runs(
    shop: Instance,
    solver: str | Solver | None = None,
    *,
    seeds: Iterable[int],
    time_limit: float | None = None,
    generations: int | None = None,
    target: int | None = None,
    stall_generations: int | None = None,
    population_size: int | None = None,
    objectives: str | Sequence[str] | None = None,
    backend: str = "auto",
    callback: driver.Callback | None = None,
    initial: Schedule | Sequence[Schedule] | None = None,
    devices: Devices = None,
    migration_interval: int | None = None,
    batch: bool | None = None,
) -> Iterator[Result]:
    """Yields what `solve` returns for each of `seeds`, as the runs end. Ctrl-C ends them all.

    Args:
        batch: whether runs share one program. None lets them where that is faster: on an
            accelerator, and without a time limit. The schedules are the same either way, but
            runs that share a program also share its clock and the callback.
    """
    if not isinstance(seeds, Iterable):
        raise InputError(f"seeds must be a list such as range(5), not {type(seeds).__name__}")
    budget = Budget(
        time_limit=time_limit,
        generations=generations,
        target=target,
        stall_generations=stall_generations,
    )
    task = task_of(
        shop,
        solver,
        budget,
        population_size,
        objectives,
        initial,
        backend,
        devices,
        migration_interval,
    )
    return _runs(
        task,
        [*map(checked_seed, seeds)],
        driver.runs_at_once(task, batch),
        checked_callback(callback),
    )


def _runs(
    task: Task, seeds: list[int], at_once: int, callback: driver.Callback | None
) -> Iterator[Result]:
    for first in range(0, len(seeds), at_once):
        if len(group := seeds[first : first + at_once]) > 1:
            results = driver.run_together(task, group, callback)
        else:
            results = [driver.run(task, group[0], callback)]
        yield from map(verified, results)
        if any(result.stop_reason == StopReason.INTERRUPTED for result in results):
            return


def task_of(
    shop: Instance,
    solver: str | Solver | None,
    budget: Budget,
    population_size: int | None,
    objectives: str | Sequence[str] | None,
    initial: Schedule | Sequence[Schedule] | None,
    backend: str,
    devices: Devices,
    migration_interval: int | None,
) -> Task:
    check_shop(shop)
    named = named_objectives(objectives)
    for objective in named:
        check_worthwhile(shop, objective)
    chosen = _configured(solver, population_size, named)
    check_respects(chosen, shop.constraints.delays)
    named = named or chosen.default_objectives
    places, resolved = placement(devices, backend, chosen.prefers_host)
    interval = chosen.migration_interval if migration_interval is None else migration_interval
    return Task(
        shop=shop,
        solver=chosen,
        budget=budget,
        objectives=named,
        initial=_starts(shop, initial, named),
        devices=places,
        backend=resolved,
        migration_interval=whole_number("migration_interval", interval, 1),
    )


def checked_seed(seed: object) -> int:
    return whole_number("seed", seed, 0, 2**64 - 1)


def checked_callback(callback: driver.Callback | None) -> driver.Callback | None:
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {type(callback).__name__}")
    return callback


def check_shop(shop: object) -> None:
    if not isinstance(shop, Instance):
        raise InputError(
            f"the shop must be an Instance from read() or load(), not {type(shop).__name__}"
        )


def check_respects(solver: Solver, delays: list[str]) -> None:
    if delays and not solver.respects_delays:
        able = " or ".join(name for name, kind in SOLVERS.items() if kind.respects_delays)
        raise InputError(f"{solver.name} cannot respect {' or '.join(delays)}; use {able}")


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
    schedules = [dataclasses.replace(schedule, shop=shop) for schedule in schedules]
    if len(objectives) == 1:
        return sorted(schedules, key=lambda schedule: getattr(schedule, objectives[0]))[:1]
    return schedules


def verified(result: reports.Result) -> Result:
    shop, value = result.instance, getattr(result.schedule, result.objectives[0])
    faults = [str(violation) for schedule in result.front for violation in check(shop, schedule)]
    if value < result.lower_bound:
        faults.append(f"its objective, {value}, is below the lower bound, {result.lower_bound}")
    if faults:
        raise RuntimeError(f"a bug in jaxsched: {result.solver}'s schedule is wrong: {faults[0]}")
    if value > MAX_TICKS:
        warnings.warn(
            f"{result.objectives[0]} is beyond the int32 range, where the search cannot tell "
            "schedules apart; use a coarser unit of time, or smaller weights",
            InputWarning,
            stacklevel=3,
        )
    return Result(**vars(result))
