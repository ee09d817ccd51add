"""`solve`: wires a solver to the driver, and checks what comes back."""

import dataclasses
from collections.abc import Sequence

from jaxsched.checker import check
from jaxsched_instances.errors import InputError
from jaxsched_instances.instance import Instance
from jaxsched_instances.schedule import OBJECTIVES
from jaxsched_instances.validation import one_of, whole_number
from jaxsched_solvers import driver
from jaxsched_solvers.budget import Budget
from jaxsched_solvers.ega import EGA
from jaxsched_solvers.reports import Result
from jaxsched_solvers.solver import Solver

SOLVERS: dict[str, type[Solver]] = {solver.name: solver for solver in (EGA,)}


def solve(
    shop: Instance,
    solver: str | Solver | None = None,
    *,
    time_limit: float | None = None,
    generations: int | None = None,
    target: int | None = None,
    stall_generations: int | None = None,
    population_size: int | None = None,
    objectives: str | Sequence[str] = "makespan",
    seed: int = 0,
    backend: str = "auto",
    callback: driver.Callback | None = None,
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
        target: a value of the objective, in ticks, that is good enough.
        stall_generations: generations in a row without a better schedule.
        population_size: replaces the solver's own.
        objectives: "makespan", "total_workload" or "max_workload".
        seed: with the same generations, it gives the same result on any backend and core count.
        backend: "auto", "xla" or "cpu".
        callback: gets a `Progress` about five times a second, and may return True to stop.
    """
    if not isinstance(shop, Instance):
        raise InputError(
            f"solve needs an Instance from read() or load(), not {type(shop).__name__}"
        )
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {type(callback).__name__}")
    chosen = _configured(solver, population_size)
    result = driver.run(
        shop,
        chosen,
        Budget(
            time_limit=time_limit,
            generations=generations,
            target=target,
            stall_generations=stall_generations,
        ),
        objective=_single_objective(objectives, chosen),
        seed=whole_number("seed", seed, 0, 2**64 - 1),
        backend=backend,
        callback=callback,
    )
    _verify(result)
    return result


def _configured(solver: str | Solver | None, population_size: int | None) -> Solver:
    if not isinstance(solver, Solver):
        solver = SOLVERS[one_of("solver", EGA.name if solver is None else solver, SOLVERS)]()
    if population_size is None:
        return solver
    return dataclasses.replace(solver, population_size=population_size)  # type: ignore[type-var]


def _single_objective(objectives: str | Sequence[str], solver: Solver) -> str:
    names = objectives if isinstance(objectives, list | tuple) else [objectives]
    names = list(dict.fromkeys(one_of("objective", name, OBJECTIVES) for name in names))
    if len(names) != 1:
        raise InputError(f"{solver.name} minimises one objective, and {len(names)} were given")
    return str(names[0])


def _verify(result: Result) -> None:
    faults = [str(violation) for violation in check(result.instance, result.schedule)]
    value, searched = result.schedule.objectives[result.objectives[0]], result.history.best[-1]
    if value != searched:
        faults.append(f"its objective is {value}, but the search scored it {searched}")
    if value < result.lower_bound:
        faults.append(f"its objective, {value}, is below the lower bound, {result.lower_bound}")
    if faults:
        raise RuntimeError(f"a bug in jaxsched: {result.solver}'s schedule is wrong: {faults[0]}")
