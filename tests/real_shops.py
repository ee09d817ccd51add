"""Shops with every mix of constraints, and their builders in plain Python."""

import itertools
from collections import defaultdict

import numpy as np

from jaxsched_instances.model.objectives import OBJECTIVES
from tests.reference import tasks_of
from tests.shops import shop_of_size

KINDS = "release", "due", "setups", "downtime"
MIXES = [mix for size in range(1, 5) for mix in itertools.combinations(KINDS, size)]
DURATIONS = [0, 0, 1, 2, 5, 9]


def real_shop(seed, mix=KINDS, durations=DURATIONS, size=(5, 4, 20, 3)):
    """Of one shape. Setups are lopsided, so many break the triangle inequality."""
    shop, random = shop_of_size(seed, *size, durations), np.random.default_rng(seed)
    jobs, machines, operations, _ = size
    starts = random.integers(0, 40, (machines, 3))
    parts = {
        "release": {"release_dates": random.integers(0, 15, jobs) + np.eye(jobs, dtype=int)[0]},
        "due": {
            "due_dates": [*random.integers(-3, 50, jobs - 1), None],
            "weights": random.integers(0, 4, jobs),
        },
        "setups": {
            "families": random.permutation(np.arange(operations) % 3),
            "setups": random.choice([0, 0, 1, 2, 12], (machines, 3, 3)),
            "first_setups": random.choice([0, 4], (machines, 3)) * (seed % 2),
        },
        "downtime": {
            "downtime": [(m, at, at + 1 + at % 6) for m, own in enumerate(starts) for at in own]
        },
    }
    return shop.with_constraints(**{k: v for kind in mix for k, v in parts[kind].items()})


class Rules:
    """The constraints, asked one question at a time."""

    def __init__(self, shop):
        self.shop, self.given = shop, shop.constraints
        self.firsts = [0, *itertools.accumulate(shop.job_lengths.tolist())]

    def of_job(self, name, job, usual):
        values = getattr(self.given, name)
        return usual if values is None else int(values[job])

    def setup(self, before, task):
        if self.given.setups is None:
            return 0
        family = [self.given.families[self.firsts[t.job] + t.step] for t in (before, task) if t]
        table = self.given.setups if before else self.given.first_setups
        return int(table[task.machine, *family])

    def gap(self, before, task):
        is_tied = before and before.duration == task.duration == 0 and task < before
        return max(self.setup(before, task), bool(is_tied and self.given.setups is not None))

    def start(self, task, ready):
        windows = [] if self.given.downtime is None else self.given.downtime.tolist()
        return next(
            time
            for time in itertools.count(ready)
            if not any(
                m == task.machine and a < time + task.duration and time < b for m, a, b in windows
            )
        )


def build(builder, shop, sequence, choice):
    """Start, end and machine of each operation, and every objective."""
    rules, queues, starts, ends = Rules(shop), defaultdict(list), {}, {None: 0}
    ready = [rules.of_job("release_dates", job, 0) for job in range(shop.num_jobs)]
    for task in tasks_of(shop, sequence, choice):
        queue = queues[task.machine]
        for place in range(len(queue) * (builder == "semi_active"), len(queue) + 1):
            before, after = [None, *queue][place], [*queue, None][place]
            start = rules.start(task, max(ready[task.job], ends[before] + rules.gap(before, task)))
            if not after or start + task.duration + rules.gap(task, after) <= starts[after]:
                break
        queue.insert(place, task)
        starts[task], ends[task] = start, start + task.duration
        ready[task.job] = ends[task]
    tasks, jobs = sorted(starts), range(shop.num_jobs)
    loads = [sum(task.duration for task in queue) for queue in queues.values()]
    late = [max(0, ready[job] - rules.of_job("due_dates", job, ready[job])) for job in jobs]
    return ([starts[t] for t in tasks], [ends[t] for t in tasks], [t.machine for t in tasks]), (
        max(ready),
        sum(loads),
        max(loads),
        sum(late[job] * rules.of_job("weights", job, 1) for job in jobs),
        sum(map(bool, late)),
        sum(ready[job] - rules.of_job("release_dates", job, 0) for job in jobs),
        sum(rules.setup(*pair) for q in queues.values() for pair in itertools.pairwise([None, *q])),
        max(late),
    )


def points(scores):
    return np.stack([getattr(scores, name) for name in OBJECTIVES], axis=-1)


def all_points(shop):
    """The objectives of every chromosome of a tiny shop."""
    sequences = set(itertools.permutations(np.repeat(range(shop.num_jobs), shop.job_lengths)))
    choices = itertools.product(*map(range, (shop.machines >= 0).sum(1)))
    every = itertools.product(sequences, choices)
    return np.unique([build("semi_active", shop, *genes)[1] for genes in every], axis=0)
