"""What the report's script draws. Times are ticks."""

import dataclasses
import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxsched.charts.palette import job_colors
from jaxsched.result import Result
from jaxsched.summary import objective_label
from jaxsched_instances.constraints import NO_DUE_DATE
from jaxsched_instances.instance import Instance
from jaxsched_instances.labels import Labels
from jaxsched_instances.schedule import Schedule, queue_order
from jaxsched_solvers.driver.progress import History

_MOST_MEANS = 400
_CONSTRAINTS = "release_dates", "due_dates", "downtime"


def report_data(result: Result) -> dict[str, object]:
    shop = result.instance
    labels = Labels(result.instance)
    lengths = shop.job_lengths.tolist()
    return {
        "decimals": shop.decimals,
        "jobs": [*map(labels.job, range(shop.num_jobs))],
        "machines": [*map(labels.machine, range(shop.num_machines))],
        "steps": [labels.step(job, step) for job, n in enumerate(lengths) for step in range(n)],
        "jobLengths": lengths,
        "colors": job_colors(shop.num_jobs),
        "objectives": [*map(objective_label, result.objectives)],
        "objectiveDecimals": [*map(result.decimals_of, result.objectives)],
        "objectiveSteps": [*map(_finest_step, result.points.T)],
        **{name: _listed(getattr(shop.constraints, name)) for name in _CONSTRAINTS},
        "now": result.now,
        "lowerBound": result.lower_bound if np.isfinite(result.lower_bound) else None,
        "history": _history(result.history),
        "schedules": [
            {
                "start": schedule.start.tolist(),
                "end": schedule.end.tolist(),
                "machine": schedule.machine.tolist(),
                "setup": None if shop.constraints.setups is None else schedule.setups.tolist(),
                "critical": critical_chain(shop, schedule, result.now),
                "point": point,
            }
            for schedule, point in zip(result.front, result.points.tolist(), strict=True)
        ],
    }


def critical_chain(shop: Instance, schedule: Schedule, now: int | None = None) -> list[int]:
    """Operations that lead to the makespan, each of which has waited for the one before it."""
    start = schedule.start.tolist()
    end = schedule.end.tolist()
    queues = queue_order(schedule).tolist()
    machine = schedule.machine.tolist()
    on_machine = {
        two: one for one, two in itertools.pairwise(queues) if machine[one] == machine[two]
    }
    setups = dataclasses.replace(schedule, shop=shop).setups
    released = shop.constraints.release_dates
    starts = shop.first_operations.tolist()
    releases = dict(zip(starts, _listed(released) or len(starts) * [0], strict=True))
    chain = [int(schedule.end.argmax())]
    # In a plan that was edited by hand, operations may wait for each other in a circle.
    for _ in range(shop.num_operations):
        last = chain[-1]
        ready = releases[last] if last in releases else end[last - 1]
        if last in on_machine and end[on_machine[last]] + setups[last] >= ready:
            chain.append(on_machine[last])
        elif last in releases:
            return chain[::-1]
        else:
            chain.append(last - 1)
        if start[last] >= (now or 0) > max(ready, end[chain[-1]]):
            return chain[-2::-1]
    return [*dict.fromkeys(chain)][::-1]


def _finest_step(values: NDArray[Any]) -> float:
    """Returns the least distance between two marks on an objective's axis."""
    largest = float(np.abs(values).max()) or 1
    return 1 if (values % 1 == 0).all() else float(10 ** (np.floor(np.log10(largest)) - 3))


def _listed(array: NDArray[np.int32] | None) -> list[Any] | None:
    return (
        None if array is None else [None if one == NO_DUE_DATE else one for one in array.tolist()]
    )


def _history(history: History) -> dict[str, list[tuple[float, float]]]:
    """Every gain, and an even sample of the means."""
    last = len(history) - 1
    seconds = history.seconds.round(4).tolist()
    gains = [0, *(np.flatnonzero(history.best[1:] != history.best[:-1]) + 1).tolist(), last]
    sample = np.unique(np.linspace(0, last, _MOST_MEANS).astype(int)).tolist()
    return {
        name: [(seconds[at], float(f"{line[at]:.10g}")) for at in places if np.isfinite(line[at])]
        for name, line, places in (("best", history.best, gains), ("mean", history.mean, sample))
    }
