"""From the archives at the end of a search to its `Result`."""

import dataclasses
from typing import Any

import numpy as np

from jaxsched_instances.remainder import Remainder
from jaxsched_instances.schedule import Schedule
from jaxsched_instances.ticks import INVALID, MAX_TICKS
from jaxsched_kernels.population import Plans
from jaxsched_solvers.budget import StopReason
from jaxsched_solvers.layout import News
from jaxsched_solvers.reports import History, Result
from jaxsched_solvers.solver import Solver
from jaxsched_solvers.task import Task
from jaxsched_solvers.tracker import Tracker


def result_of(
    task: Task,
    solver: Solver,
    tracker: Tracker,
    news: News,
    plans: Plans,
    reason: StopReason,
    compile_seconds: float,
) -> Result:
    """`solver` is one island's, and the result gives the population of them all."""
    best, *others = _front(task, news, plans)
    history, size = tracker.history(), len(task.devices) * solver.population_size
    return Result(
        instance=task.remainder.shop if task.remainder else task.shop,
        now=task.remainder.now if task.remainder else None,
        schedule=best,
        alternatives=tuple(others),
        dropped=int(news.dropped.sum()),
        objectives=task.objectives,
        lower_bound=task.bounds[0],
        stop_reason=reason,
        history=history,
        counts=dict(tracker.counts),
        solver=solver.name,
        parameters=dataclasses.asdict(solver) | {"population_size": size},
        seed=tracker.seed,
        search_seconds=float(history.seconds[-1]),
        compile_seconds=compile_seconds,
        device=task.describe(),
    )


def without_search(task: Task, remainder: Remainder, seed: int) -> Result:
    """For a plan in which everything has started."""
    schedule = dataclasses.replace(remainder.plan, shop=remainder.shop)
    value = remainder.past[task.objectives[0]]
    return Result(
        instance=remainder.shop,
        now=remainder.now,
        schedule=schedule,
        objectives=task.objectives,
        lower_bound=value,
        stop_reason=StopReason.OPTIMAL,
        history=History(
            best=np.full(1, value, np.int32),
            mean=np.full(1, value, np.float32),
            seconds=np.zeros(1),
        ),
        solver=task.solver.name,
        parameters=dataclasses.asdict(task.island_solver()),
        seed=seed,
        search_seconds=0,
        compile_seconds=0,
        device=task.describe(),
    )


def _front(task: Task, news: News, plans: Plans) -> list[Schedule]:
    """The schedules that no island has beaten, each held to the score that it was given."""
    islands, slots = np.nonzero(news.points[..., 0] != INVALID)
    points, first = np.unique(news.points[islands, slots], axis=0, return_index=True)
    front = []
    # In this order, only an earlier point can beat a later one.
    for at, point in enumerate(points):
        if not (points[:at] <= point).all(axis=1).any():
            plan: Any = plans[islands[first[at]], slots[first[at]]]
            found = Schedule(plan.start, plan.end, plan.machine, shop=task.shop)
            front.append(task.remainder.joined(found) if task.remainder else found)
            values = [getattr(front[-1], name) for name in task.objectives]
            if [min(value, MAX_TICKS) for value in values] != [*point]:
                raise RuntimeError(
                    f"a bug in jaxsched: {task.solver.name} scored a schedule {point.tolist()}, "
                    f"but it has {values}"
                )
    return front
