"""`solve`: wires a solver to the driver, and checks what comes back."""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from jaxsched.checker import check
from jaxsched.result import Result
from jaxsched_instances.errors import InputError
from jaxsched_instances.files import PathLike
from jaxsched_instances.instance import Instance
from jaxsched_instances.schedule import OBJECTIVES, Schedule
from jaxsched_instances.validation import one_of, whole_number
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
        objectives: "makespan", "total_workload" or "max_workload", or a list of them for a front.
            None is the makespan, or all three for a solver that keeps a front.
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
    task = _task(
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
    return _verified(driver.run(task, _seed(seed), _callback(callback), file))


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
    task = _task(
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
    return _runs(task, [*map(_seed, seeds)], driver.runs_at_once(task, batch), _callback(callback))


def _runs(
    task: Task, seeds: list[int], at_once: int, callback: driver.Callback | None
) -> Iterator[Result]:
    for first in range(0, len(seeds), at_once):
        if len(group := seeds[first : first + at_once]) > 1:
            results = driver.run_together(task, group, callback)
        else:
            results = [driver.run(task, group[0], callback)]
        yield from map(_verified, results)
        if any(result.stop_reason == StopReason.INTERRUPTED for result in results):
            return


def _task(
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
    if not isinstance(shop, Instance):
        raise InputError(
            f"solve needs an Instance from read() or load(), not {type(shop).__name__}"
        )
    named = _named_objectives(objectives)
    chosen = _configured(solver, population_size, named)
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


def _seed(seed: object) -> int:
    return whole_number("seed", seed, 0, 2**64 - 1)


def _callback(callback: driver.Callback | None) -> driver.Callback | None:
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {type(callback).__name__}")
    return callback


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


def _verified(result: reports.Result) -> Result:
    shop, value = result.instance, result.schedule.objectives[result.objectives[0]]
    faults = [str(violation) for schedule in result.front for violation in check(shop, schedule)]
    if value < result.lower_bound:
        faults.append(f"its objective, {value}, is below the lower bound, {result.lower_bound}")
    if faults:
        raise RuntimeError(f"a bug in jaxsched: {result.solver}'s schedule is wrong: {faults[0]}")
    return Result(**vars(result))
