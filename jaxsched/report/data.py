"""What the report's script draws. Times are ticks."""

import dataclasses
import functools
import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxsched.charts import layout
from jaxsched.charts.palette import job_colors
from jaxsched.results.result import Result
from jaxsched.results.summary import objective_decimals, objective_label
from jaxsched_instances.model.constraints import after_waits, calendar_of, has_calendars
from jaxsched_instances.model.duties import worker_text
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.kinds import NO_DUE_DATE
from jaxsched_instances.model.labels import Labels
from jaxsched_instances.model.schedule import Schedule, queue_order
from jaxsched_instances.model.wall_clock import SECONDS, iso_text
from jaxsched_solvers.driver.progress import History

_MOST_MEANS = 400
_CONSTRAINTS = "release_dates", "due_dates", "downtime", "waits", "unlimited"


def report_data(result: Result) -> dict[str, object]:
    shop = result.instance
    labels = Labels(result.instance)
    lengths = shop.job_lengths.tolist()
    front = [dataclasses.replace(schedule, shop=shop) for schedule in result.front]
    until = math.ceil(1.01 * max(schedule.makespan for schedule in front))
    calendars = layout.calendars_of(shop, until)
    distinct = [*dict.fromkeys(calendars)]
    return {
        "decimals": shop.decimals,
        "unit": shop.unit,
        "zero": shop.start and iso_text(shop.start),
        "unitSeconds": SECONDS.get(shop.unit),
        "calendar": [*map(distinct.index, calendars)],
        "rests": [layout.rests(calendar, until) for calendar in distinct],
        "links": layout.links_of(shop),
        "jobDetails": shop.job_details,
        "stepDetails": shop.step_details,
        "jobs": [*map(labels.job, range(shop.num_jobs))],
        "machines": [*map(labels.machine, range(shop.num_machines))],
        "steps": [labels.step(job, step) for job, n in enumerate(lengths) for step in range(n)],
        "jobLengths": lengths,
        "colors": job_colors(shop.num_jobs),
        "objectives": [*map(objective_label, result.objectives)],
        "objectiveDecimals": [
            *map(functools.partial(objective_decimals, result), result.objectives)
        ],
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
                **_workshop(shop, schedule, until),
                "critical": critical_chain(shop, schedule, result.now),
                "point": point,
            }
            for schedule, point in zip(front, result.points.tolist(), strict=True)
        ],
    }


def _workshop(shop: Instance, schedule: Schedule, until: int) -> dict[str, object]:
    """What differs from the plain picture."""
    given = shop.constraints
    found: dict[str, object] = {}
    if has_calendars(given) or given.unlimited is not None:
        found["work"] = schedule.work.tolist()
    if has_calendars(given):
        found["folds"] = layout.folds_of(shop, schedule, until)._asdict()
        found["setupStart"] = layout.setup_starts(shop, schedule).tolist()
    if given.lead_times is not None:
        found["done"] = after_waits(given, schedule.end).tolist()
    if schedule.workers is not None:
        found["workers"] = [worker_text(shop, row) for row in schedule.workers.tolist()]
    if given.unlimited is not None or given.batch_capacities is not None:
        found["middle"], found["share"] = (
            field.round(3).tolist() for field in layout.lanes_of(shop, schedule)
        )
    return found


def critical_chain(shop: Instance, schedule: Schedule, now: int | None = None) -> list[int]:
    """Operations that lead to the makespan, each of which has waited for the one before it."""
    start = schedule.start.tolist()
    end = schedule.end.tolist()
    queues = queue_order(schedule).tolist()
    machine = schedule.machine.tolist()
    given = shop.constraints
    unlimited = _listed(given.unlimited) or []
    on_machine = {
        two: one
        for one, two in itertools.pairwise(queues)
        if machine[one] == machine[two] and machine[one] not in unlimited
    }
    done = after_waits(given, schedule.end).tolist()
    # Of the jobs that one needs, the last to be done.
    needed = {
        first: last for last, first in sorted(layout.links_of(shop), key=lambda link: done[link[0]])
    }
    setups = dataclasses.replace(schedule, shop=shop).setups
    released = given.release_dates
    starts = shop.first_operations.tolist()
    releases = dict(zip(starts, _listed(released) or len(starts) * [0], strict=True))
    chain = [int(np.argmax(done))]
    # In a plan that was edited by hand, operations may wait for each other in a circle.
    for _ in range(shop.num_operations):
        last = chain[-1]
        by_job = needed.get(last) if last in releases else last - 1
        ready = max(releases.get(last, 0), 0 if by_job is None else done[by_job])
        worked = calendar_of(given, machine[last]).working_time
        if last in on_machine and worked(end[on_machine[last]]) + setups[last] >= worked(ready):
            chain.append(on_machine[last])
        elif by_job is None or done[by_job] < ready:
            return chain[::-1]
        else:
            chain.append(by_job)
        if start[last] >= (now or 0) > max(ready, end[chain[-1]]):
            return chain[-2::-1]
    return [*dict.fromkeys(chain)][::-1]


def _finest_step(values: NDArray[Any]) -> float:
    """Returns the least distance between two marks on an objective's axis."""
    largest = float(np.abs(values).max()) or 1
    return 1 if (values % 1 == 0).all() else float(10 ** (np.floor(np.log10(largest)) - 3))


def _listed(array: NDArray[np.int32] | None) -> list[Any] | None:
    return (
        None
        if array is None
        else [None if value == NO_DUE_DATE else value for value in array.tolist()]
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
