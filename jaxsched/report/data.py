"""What the report's script draws. Times are ticks."""

import itertools

import numpy as np

from jaxsched.charts.palette import job_colors
from jaxsched_instances.instance import Instance
from jaxsched_instances.labels import Labels
from jaxsched_instances.schedule import Schedule
from jaxsched_solvers.reports import History, Result, objective_label

_MOST_MEANS = 400


def report_data(result: Result) -> dict[str, object]:
    shop, labels = result.instance, Labels(result.instance)
    lengths = shop.job_lengths.tolist()
    return {
        "decimals": shop.decimals,
        "jobs": [*map(labels.job, range(shop.num_jobs))],
        "machines": [*map(labels.machine, range(shop.num_machines))],
        "steps": [labels.step(job, step) for job, n in enumerate(lengths) for step in range(n)],
        "jobLengths": lengths,
        "colors": job_colors(shop.num_jobs),
        "objectives": [*map(objective_label, result.objectives)],
        "lowerBound": result.lower_bound,
        "history": _history(result.history),
        "schedules": [
            {
                "start": schedule.start.tolist(),
                "end": schedule.end.tolist(),
                "machine": schedule.machine.tolist(),
                "critical": critical_chain(shop, schedule),
                "point": [getattr(schedule, name) for name in result.objectives],
            }
            for schedule in result.front
        ],
    }


def critical_chain(shop: Instance, schedule: Schedule) -> list[int]:
    """Operations that lead to the makespan, each starting just as the one before it ends."""
    start, end = schedule.start.tolist(), schedule.end.tolist()
    queues = np.lexsort((schedule.end, schedule.start, schedule.machine)).tolist()
    machine = schedule.machine.tolist()
    on_machine = {
        two: one for one, two in itertools.pairwise(queues) if machine[one] == machine[two]
    }
    firsts = {0, *itertools.accumulate(shop.job_lengths.tolist())}
    chain = [int(schedule.end.argmax())]
    while True:
        last = chain[-1]
        before = on_machine.get(last), None if last in firsts else last - 1
        tight = [one for one in before if one is not None and end[one] == start[last]]
        if not tight:
            return chain[::-1]
        chain.append(tight[0])


def _history(history: History) -> dict[str, list[tuple[float, float]]]:
    """Every gain, and an even sample of the means."""
    last, seconds = len(history) - 1, history.seconds.round(4).tolist()
    gains = [0, *(np.flatnonzero(np.diff(history.best)) + 1).tolist(), last]
    sample = np.unique(np.linspace(0, last, _MOST_MEANS).astype(int)).tolist()
    return {
        "best": [(seconds[at], int(history.best[at])) for at in gains],
        "mean": [(seconds[at], round(float(history.mean[at]), 2)) for at in sample],
    }
