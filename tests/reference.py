"""The builders in plain Python, straight from their definitions, with no care for speed."""

from collections import Counter, defaultdict
from typing import NamedTuple


class Task(NamedTuple):
    job: int
    step: int
    machine: int
    duration: int


def tasks_of(shop, sequence, choice):
    choices = iter(choice)
    jobs = [[sorted(step.items())[next(choices)] for step in job] for job in shop.to_jobs()]
    seen, tasks = Counter(), []
    for job in sequence:
        tasks.append(Task(job, seen[job], *jobs[job][seen[job]]))
        seen[job] += 1
    return tasks


def earliest_start(ready, duration, busy):
    """The first time from `ready` at which the task lies wholly before or after all of `busy`."""
    times = sorted({ready, *(end for _, end in busy if end > ready)})
    return next(t for t in times if all(t + duration <= start or end <= t for start, end in busy))


def semi_active(tasks):
    starts, job_end, machine_end = {}, Counter(), Counter()
    for task in tasks:
        starts[task] = max(job_end[task.job], machine_end[task.machine])
        job_end[task.job] = machine_end[task.machine] = starts[task] + task.duration
    return starts


def insertion(tasks):
    starts, job_end, busy = {}, Counter(), defaultdict(list)
    for task in tasks:
        starts[task] = earliest_start(job_end[task.job], task.duration, busy[task.machine])
        job_end[task.job] = starts[task] + task.duration
        busy[task.machine].append((starts[task], job_end[task.job]))
    return starts


def giffler_thompson(tasks):
    starts, job_end, machine_end, done = {}, Counter(), Counter(), Counter()
    while len(starts) < len(tasks):
        waiting = {
            task: max(job_end[task.job], machine_end[task.machine])
            for task in tasks
            if task.step == done[task.job]
        }
        leader = min(waiting, key=lambda task: (waiting[task] + task.duration, task.duration == 0))
        soonest = waiting[leader] + leader.duration
        chosen = next(
            task
            for task, start in waiting.items()
            if task == leader or (task.machine == leader.machine and start < soonest)
        )
        starts[chosen] = waiting[chosen]
        job_end[chosen.job] = machine_end[chosen.machine] = starts[chosen] + chosen.duration
        done[chosen.job] += 1
    return starts


def full_active(tasks):
    forward = insertion(tasks)
    backward = insertion(
        sorted(tasks, key=lambda t: (-forward[t] - t.duration, -forward[t], -t.step))
    )
    return insertion(sorted(tasks, key=lambda t: (-backward[t] - t.duration, -backward[t], t.step)))


BUILDERS = {f.__name__: f for f in (semi_active, insertion, giffler_thompson, full_active)}


def build(builder, shop, sequence, choice):
    """Start, end and machine of each operation, and the three objectives."""
    starts = BUILDERS[builder](tasks_of(shop, sequence, choice))
    tasks, workload = sorted(starts), Counter()
    for task in tasks:
        workload[task.machine] += task.duration
    ends = [starts[task] + task.duration for task in tasks]
    plan = [starts[task] for task in tasks], ends, [task.machine for task in tasks]
    return plan, (max(ends), sum(workload.values()), max(workload.values()))
