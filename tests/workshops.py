"""Shops with shifts, waits and assemblies, and a simulation that steps through every minute."""

import functools
import itertools
from collections import defaultdict

import numpy as np

from tests.real_shops import DURATIONS, Rules, real_shop
from tests.real_shops import KINDS as REAL_SHOP_KINDS
from tests.reference import tasks_of

WORKSHOP_KINDS = "shifts", "holidays", "unbroken", "waits", "unlimited", "needs"
KINDS = *REAL_SHOP_KINDS, *WORKSHOP_KINDS
EVERY_MIX = [
    mix
    for size in range(1, len(KINDS) + 1)
    for mix in itertools.combinations(KINDS, size)
    if {*mix} & {*WORKSHOP_KINDS}
]
PERIOD = 24
# A day shift with a break, a night shift, two shifts that touch, and none.
WEEKS = [(2, 12), (13, 17)], [(19, 29)], [(0, 5), (5, 11), (22, 23)], []


def workshop(seed, mix=KINDS, durations=DURATIONS, size=(5, 4, 20, 3)):
    """Of one shape, but for its jobs' copies of the machine that is none."""
    shop = real_shop(seed, [kind for kind in mix if kind in REAL_SHOP_KINDS], durations, size)
    random = np.random.default_rng([seed, 1])
    jobs, machines, operations, _ = size
    weeks = [0, *random.integers(0, len(WEEKS) if seed % 3 else 1, machines - 1)]
    rank = random.permutation(jobs).tolist()
    pairs = [pair for pair in itertools.combinations(rank, 2) if random.random() < 1.5 / jobs]
    parts = {
        "shifts": {
            "shifts": [(m, *span) for m, week in enumerate(weeks) for span in WEEKS[week]],
            "period": PERIOD,
        },
        "holidays": {
            "holidays": [
                (None, 24, 48),
                (int(random.integers(machines)), *sorted(random.integers(0, 70, 2))),
            ]
        },
        "unbroken": {"uninterruptible": [True, *(random.random(operations - 1) < 0.3)]},
        "waits": {"waits": [3, *random.choice([0, 0, 1, 4, 30], operations - 1)]},
        "unlimited": {"unlimited": [int(shop.machines[random.integers(operations), 0])]},
        "needs": {"needs": [rank[:2], *pairs]},
    }
    return shop.with_constraints(**{k: v for kind in mix for k, v in parts.get(kind, {}).items()})


def rows(array):
    return [] if array is None else array.tolist()


class Floor(Rules):
    """What happens in each minute. It knows nothing of working time."""

    def __init__(self, shop):
        super().__init__(shop)
        self.needs, self.unlimited = rows(self.given.needs), rows(self.given.unlimited)
        self.works = functools.cache(self._works)

    def of_task(self, name, task):
        values = getattr(self.given, name)
        return 0 if values is None else int(values[self.firsts[task.job] + task.step])

    def _works(self, machine, minute):
        shifts = [(a, b) for m, a, b in rows(self.given.shifts) if m == machine]
        in_shift = not shifts or any(a <= minute % self.given.period < b for a, b in shifts)
        return in_shift and not any(
            m == machine and a <= minute < b for m, a, b in rows(self.given.holidays)
        )

    def after(self, machine, minute, work):
        while work:
            work -= self.works(machine, minute)
            minute += 1
        return minute

    def run(self, task, start):
        """Its end, or None if it cannot start then."""
        if not self.works(task.machine, start):
            return None
        end = self.after(task.machine, start, task.duration)
        if self.of_task("uninterruptible", task) and end - start > task.duration:
            return None
        is_down = (
            m == task.machine and a < end and start < b for m, a, b in rows(self.given.downtime)
        )
        return None if any(is_down) else end

    def first_run(self, task, ready):
        return next(
            (t, end) for t in itertools.count(ready) if (end := self.run(task, t)) is not None
        )

    def level(self, job):
        return max((1 + self.level(other) for own, other in self.needs if own == job), default=0)

    def in_turn(self, tasks):
        """What is listed too soon waits, and goes as soon as it can."""
        left, waiting = self.shop.job_lengths.tolist(), []
        for listed in tasks:
            waiting.append(listed)
            while free := [
                t for t in waiting if not any(left[b] for a, b in self.needs if a == t.job)
            ]:
                task = min(free, key=lambda task: (self.level(task.job), task))
                waiting.remove(task)
                left[task.job] -= 1
                yield task


def simulate(builder, shop, sequence, choice):
    """Start, end and machine of each operation, and every objective."""
    floor, queues, starts, ends = Floor(shop), defaultdict(list), {}, {None: 0}
    jobs = range(shop.num_jobs)
    done = [floor.of_job("release_dates", job, 0) for job in jobs]
    for task in floor.in_turn(tasks_of(shop, sequence, choice)):
        ready = max([done[task.job], *(done[b] for a, b in floor.needs if a == task.job)])
        starts[task], ends[task] = floor.first_run(task, ready)
        if task.machine not in floor.unlimited:
            queue, later = queues[task.machine], functools.partial(floor.after, task.machine)
            for place in range(len(queue) * (builder == "semi_active"), len(queue) + 1):
                before, after = [None, *queue][place], [*queue, None][place]
                free = later(ends[before], floor.gap(before, task))
                starts[task], ends[task] = floor.first_run(task, max(ready, free))
                if not after or later(ends[task], floor.gap(task, after)) <= starts[after]:
                    break
            queue.insert(place, task)
        done[task.job] = ends[task] + floor.of_task("waits", task)
    tasks = sorted(starts)
    loads = [sum(task.duration for task in queue) for queue in queues.values()]
    late = [max(0, done[job] - floor.of_job("due_dates", job, done[job])) for job in jobs]
    return ([starts[t] for t in tasks], [ends[t] for t in tasks], [t.machine for t in tasks]), (
        max(done),
        sum(loads),
        max(loads, default=0),
        sum(late[job] * floor.of_job("weights", job, 1) for job in jobs),
        sum(map(bool, late)),
        sum(done[job] - floor.of_job("release_dates", job, 0) for job in jobs),
        sum(floor.setup(*pair) for q in queues.values() for pair in itertools.pairwise([None, *q])),
        max(late),
    )
