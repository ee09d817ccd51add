"""OR-Tools' CP-SAT as a peer, in each of the set-ups that a careful user would try."""

import functools
import itertools
import multiprocessing
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import jaxsched as js
from bench.baselines import general_model


class Setup(NamedTuple):
    """`model` is "direct", which is the one that our proofs use, or "PyJobShop"."""

    model: str
    workers: int
    is_hinted: bool = False

    def __str__(self) -> str:
        return f"{self.model}, {self.workers} workers{', hint' * self.is_hinted}"


SETUPS = tuple(itertools.starmap(Setup, itertools.product(("direct", "PyJobShop"), (2, 8))))


class Answer(NamedTuple):
    """`value` is infinite without a schedule. `seconds` include the building of the model."""

    value: float
    is_optimal: bool
    seconds: float
    setup: Setup

    def __str__(self) -> str:
        return "none" if np.isinf(self.value) else f"{self.value}{', proved' * self.is_optimal}"


def best_of(answers: list[Answer]) -> Answer:
    """Returns the best value; of equal ones, a proved one, and then the quickest."""
    return min(answers, key=lambda one: (one.value, not one.is_optimal, one.seconds))


def solve(
    shop: js.Instance, seconds: float, objective: str = "makespan", is_hinted: bool = False
) -> list[Answer]:
    """Gives each set-up the whole time. Building the model comes on top.

    One that finds nothing tries again, from a dispatching rule's schedule.
    """
    answers = []
    for setup in (one._replace(is_hinted=is_hinted) for one in SETUPS):
        # In a process of its own, its memory and its threads are gone before the next turn.
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            answers.append(pool.apply(search, (shop, seconds, objective, setup)))
            if np.isinf(answers[-1].value):
                hinted = setup._replace(is_hinted=True)
                answers[-1] = pool.apply(search, (shop, seconds, objective, hinted))
    return answers


def search(
    shop: js.Instance, seconds: float, objective: str, setup: Setup, counts_building: bool = False
) -> Answer:
    """Runs one set-up, and checks its schedule."""
    # Here, so that the clock does not count them.
    import pyjobshop  # noqa: F401

    import jaxsched_solvers.exact.model  # noqa: F401

    hint = dispatched(shop, objective) if setup.is_hinted else None
    began = time.perf_counter()

    def time_limit() -> float:
        return max(0, seconds - counts_building * (time.perf_counter() - began))

    run = _run_direct if setup.model == "direct" else _run_general
    schedule, optimum = run(shop, objective, hint, setup.workers, time_limit)
    taken = time.perf_counter() - began
    # A user who has the hint has that schedule at least.
    if (schedule := schedule or hint) is None:
        return Answer(np.inf, False, taken, setup)
    if violations := js.check(shop, schedule):
        raise RuntimeError(f"CP-SAT's schedule for {shop.name} is wrong: {violations[0]}")
    value = getattr(schedule, objective)
    if optimum is not None and value != round(optimum):
        raise RuntimeError(f"CP-SAT's {objective} is {optimum}, and we make it {value}")
    return Answer(value, optimum is not None, taken, setup)


@functools.cache
def dispatched(shop: js.Instance, objective: str) -> js.Schedule:
    """Returns the best of the default solver's first schedules, which have had no search."""
    return js.solve(shop, objectives=objective, generations=0).schedule


# A schedule if one was found, and its value if that was proved optimal.
_Outcome = tuple[js.Schedule | None, float | None]


def _run_direct(
    shop: js.Instance,
    objective: str,
    hint: js.Schedule | None,
    workers: int,
    time_limit: Callable[[], float],
) -> _Outcome:
    from ortools.sat.python import cp_model

    from jaxsched_solvers.exact.model import ShopModel

    model = ShopModel(shop, {objective: 1})
    if hint:
        model.hint(hint)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = workers
    solver.parameters.max_time_in_seconds = time_limit()
    status = solver.solve(model.cp)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, None
    return model.schedule(solver), solver.objective_value if status == cp_model.OPTIMAL else None


def _run_general(
    shop: js.Instance,
    objective: str,
    hint: js.Schedule | None,
    workers: int,
    time_limit: Callable[[], float],
) -> _Outcome:
    model = general_model.build(shop, objective)
    start = general_model.solution(model, shop, hint) if hint else None
    result = model.solve(
        time_limit=time_limit(), num_workers=workers, display=False, initial_solution=start
    )
    if not (rows := [(task.start, task.end, task.resources[0]) for task in result.best.tasks]):
        return None, None
    optimum = result.objective if result.status.name == "OPTIMAL" else None
    return js.Schedule(*np.array(rows).T, shop=shop), optimum
