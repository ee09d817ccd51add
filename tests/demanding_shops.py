"""Shops with workers, tools, lags, charges and pins, and a simulation of every minute of them."""

import copy
import dataclasses
import functools
import itertools
from collections import defaultdict

import numpy as np

import jaxsched as js
from jaxsched_instances.errors import DemandError
from tests.reference import tasks_of
from tests.workshops import KINDS as WORKSHOP_KINDS
from tests.workshops import PERIOD, Floor, rows, workshop

DEMANDS = (
    *("attendance", "worker_durations", "presence", "tools", "max_waits", "transfers"),
    *("lead_times", "charges", "pins", "latest_starts"),
)
KINDS = *WORKSHOP_KINDS, "overtime", "deadlines", *DEMANDS
SIZE = 5, 4, 20, 3
NEVER = 2**31 - 1


def random_mix(seed):
    """Each kind is in it with a chance of a half, and at least one needs the general builder."""
    random = np.random.default_rng([seed, 2])
    mix = [kind for kind in KINDS if random.random() < 0.5]
    return [*mix, "attendance" if (one := DEMANDS[seed % len(DEMANDS)]) == "presence" else one]


def demanding_shop(seed, mix=KINDS, durations=(0, 1, 2, 2, 5, 5, 9), size=SIZE, attempts=1000):
    """Draws again until the shop is not refused, as for two pins that clash."""
    shop = workshop(seed, [kind for kind in mix if kind in WORKSHOP_KINDS], durations, size)
    for attempt in range(attempts):
        parts = _parts(shop, np.random.default_rng([seed, attempt, 3]))
        given = {k: v for kind in mix for k, v in parts.get(kind, {}).items()}
        try:
            return shop.with_constraints(**given)
        except DemandError:
            continue
    raise AssertionError(mix)


def _parts(shop, random):
    count, machines = shop.num_operations, range(shop.num_machines)
    options = [step for job in shop.to_jobs() for step in job]

    def some(share):
        return sorted({int(random.integers(count)), *np.flatnonzero(random.random(count) < share)})

    def one_of(*values):
        return values[random.integers(len(values))]

    real = [machine for machine in machines if machine not in rows(shop.constraints.unlimited)]
    inner = np.setdiff1d(some(0.3), shop.job_lengths.cumsum() - 1)
    waits = np.zeros(count, int) if shop.constraints.waits is None else shop.constraints.waits
    # Workers 0 and 1 can do anything, and between them they are always there.
    skills = [(w, m) for w in range(4) for m in machines if w < 2 or random.random() < 0.4]
    shifts = [(0, 0, 7), (0, 15, 24), (1, 7, 15), (2, 3, 20)]
    return {
        "overtime": {"overtime": [(None, 20, 30), (0, 60, 63)]},
        "deadlines": {"deadlines": [30, *(shop.num_jobs - 1) * [None]]},
        "attendance": {
            "workers": 4,
            "skills": skills,
            "attendance": [(k, one_of(None, None, 1, 3)) for k in some(0.6)],
        },
        "worker_durations": {
            "workers": 4,
            "worker_durations": [
                (k, machine, worker, duration + one_of(0, 0, 1, 3))
                for k in some(0.3)
                for machine, duration in options[k].items()
                for worker in {3, int(random.integers(4)), int(random.integers(4))}
                if duration < 8
            ],
        },
        "presence": {
            "workers": 4,
            "worker_shifts": shifts,
            "period": PERIOD,
            "absences": [(3, 5, 11), (1, 30, 34), (None, 50, 53)],
            "worker_overtime": [(2, 20, 26), (0, 51, 58)],
        },
        "tools": {
            "tools": [1, 2],
            "tool_uses": [(k, tool) for tool in (0, 1) for k in some(0.3 + 0.3 * tool)],
        },
        "max_waits": {"max_waits": [(k, waits[k] + one_of(0, 1, 6)) for k in [*inner, count - 1]]},
        "transfers": {
            "transfers": [
                (k, *lot)
                for k in some(0.3)
                for lot in [(one_of(2, 4), 0), (1, 1), (0, one_of(1, 4))]
            ]
        },
        "lead_times": {
            "lead_times": [(k, one_of(1, 6, 20)) for k in some(0.1)],
            "business_days": [(4, 18)],
            "business_holidays": [(28, 33)],
            "period": PERIOD,
        },
        "charges": {
            "batch_capacities": [*zip(real, (3, 4.5), strict=False)],
            "loads": [(k, one_of(0, 0, 0, 1), one_of(1, 1.5, 2, 4)) for k in some(0.8)],
        },
        "pins": {"pins": [(k, one_of(*options[k]), random.integers(45)) for k in some(0.07)]},
        "latest_starts": {"latest_starts": [(k, random.integers(30)) for k in some(0.1)]},
    }


@dataclasses.dataclass
class Run:
    """A step in its place. `held` has the minutes for which it takes each worker and tool."""

    task: object
    start: int
    end: int
    workers: list
    held: set


class Shop(Floor):
    """The rules, a minute at a time. It knows nothing of working time, crews or lanes."""

    def __init__(self, shop):
        super().__init__(shop)
        self.options = [step for job in shop.to_jobs() for step in job]
        self.skills = rows(self.given.skills)
        for pure in ("rows_of", "gap", "run", "after_waits"):
            setattr(self, pure, functools.cache(getattr(self, pure)))

    def number(self, task):
        return self.firsts[task.job] + task.step

    def rows_of(self, name, first):
        return [rest for own, *rest in rows(getattr(self.given, name)) if own == first]

    def value(self, name, first, usual, column=0):
        return next((rest[column] for rest in self.rows_of(name, first)), usual)

    def _is_on(self, minute, shifts, off, extra):
        in_shift = not shifts or any(a <= minute % self.given.period < b for a, b in shifts)
        is_off, is_extra = (any(a <= minute < b for a, b in spans) for spans in (off, extra))
        return is_extra or (in_shift and not is_off)

    def _works(self, machine, minute):
        kinds = "shifts", "holidays", "overtime"
        return self._is_on(minute, *(self.rows_of(kind, machine) for kind in kinds))

    def is_present(self, worker, minute):
        kinds = "worker_shifts", "absences", "worker_overtime"
        return self._is_on(minute, *(self.rows_of(kind, worker) for kind in kinds))

    def setup(self, before, task):
        has_none = task.machine in self.unlimited or self.rows_of("batch_capacities", task.machine)
        return 0 if has_none else super().setup(before, task)

    def after_waits(self, task, minute):
        spans = rows(self.given.business_days), rows(self.given.business_holidays), []
        if lead_time := self.value("lead_times", self.number(task), 0):
            minutes = (t for t in itertools.count(minute) if self._is_on(t, *spans))
            minute = next(itertools.islice(minutes, lead_time, None))
        return minute + self.of_task("waits", task)

    def minutes_of(self, task, start):
        minutes = (t for t in itertools.count(start) if self.works(task.machine, t))
        return [*itertools.islice(minutes, task.duration)]

    def modes(self, task):
        """Each is the task with its duration, and who may attend it, in the order of preference."""
        if listed := self.rows_of("worker_durations", self.number(task)):
            uses = [row[2] for row in rows(self.given.worker_durations)]
            own = [(d, uses.count(w), w) for m, w, d in listed if m == task.machine]
            return [(task._replace(duration=d), [w]) for d, _, w in sorted(own)]
        crew = [w for w, m in self.skills if m == task.machine]
        return [(task, sorted(crew, key=lambda w: sum(w == other for other, _ in self.skills)))]

    def usable(self, task):
        """A choice that cannot be used stands for the next that can."""
        number, machines = self.number(task), [*self.options[self.number(task)]]
        at = machines.index(task.machine)
        for machine in machines[at:] + machines[:at]:
            own = task._replace(machine=machine, duration=self.options[number][machine])
            load = self.value("loads", number, 0, 1)
            fits = load <= self.value("batch_capacities", machine, load)
            if fits and self.value("pins", number, machine) == machine and self.modes(own):
                return own
        raise AssertionError(task)


class Board:
    """A schedule under way."""

    def __init__(self, shop):
        self.shop, self.runs, self.floor = shop, {}, defaultdict(int)

    def copy(self):
        board = copy.copy(self)
        board.runs, board.floor = dict(self.runs), copy.copy(self.floor)
        return board

    def queue(self, task):
        own = (run for run in self.runs.values() if self.lane(run.task) == self.lane(task))
        return sorted(own, key=lambda run: (run.start, run.end, run.task))

    def lane(self, task):
        """Outside work queues only behind its own job's; with transfers, behind nothing."""
        if task.machine not in self.shop.unlimited:
            return task.machine
        return task.machine, task.job, task.step * (self.shop.given.transfers is not None)

    def machine_allows(self, task, start, end):
        shop, queue = self.shop, self.queue(task)
        for before, after in itertools.pairwise([None, *queue, None]):
            gap = shop.gap(before and before.task, task)
            if start >= shop.after(task.machine, before.end if before else 0, gap) and (
                not after
                or shop.after(task.machine, end, shop.gap(task, after.task)) <= after.start
            ):
                return True
        charge = [run.task for run in queue if (run.start, run.end) == (start, end) and start < end]
        loads = [shop.rows_of("loads", shop.number(one)) for one in (*charge, task)]
        if not (charge and all(loads) and len({load[0][0] for load in loads}) == 1):
            return False
        return sum(load[0][1] for load in loads) <= shop.value("batch_capacities", task.machine, -1)

    def staffed(self, task, crew, start, end):
        shop, number = self.shop, self.shop.number(task)
        taken = {one for run in self.runs.values() for one in run.held}
        usual = NEVER if shop.rows_of("worker_durations", number) else 0
        left = shop.minutes_of(task, start)[: shop.value("attendance", number, usual)]
        run = Run(task, start, end, [], set())
        while left:
            for worker in crew:
                span = range(left[0], left[-1] + 1)
                duty = [*itertools.takewhile(lambda t, w=worker: shop.is_present(w, t), span)]
                if duty and taken.isdisjoint((worker, t) for t in duty):
                    break
            else:
                return None
            run.workers.append(worker)
            run.held |= {(worker, t) for t in duty}
            left = [t for t in left if t > duty[-1]]
        for [tool] in shop.rows_of("tool_uses", number):
            units = range(shop.value("tool_counts", tool, 0))
            held = ({((tool, unit), t) for t in range(start, end)} for unit in units)
            if (free := next(filter(taken.isdisjoint, held), None)) is None:
                return None
            run.held |= free
        return run

    def job_allows(self, task, start):
        """The lots go by the task's shortest duration, whoever attends it."""
        shop = self.shop
        if task.step == 0:
            lasts = [(b, shop.shop.job_lengths[b] - 1) for a, b in shop.needs if a == task.job]
            done = (shop.after_waits(self.runs[k].task, self.runs[k].end) for k in lasts)
            return start >= max([shop.of_job("release_dates", task.job, 0), *done])
        pred = self.runs[task.job, task.step - 1]
        if not (lots := shop.rows_of("transfers", shop.number(pred.task))):
            return start >= shop.after_waits(pred.task, pred.end)
        made = [pred.start, *(t + 1 for t in shop.minutes_of(pred.task, pred.start))]
        own = shop.minutes_of(task, start) or [start]
        return start >= pred.start and all(
            own[min(used, len(own) - 1)]
            >= shop.after_waits(pred.task, made[max(len(made) - 1 - left, 0)])
            for left, used in lots
        )

    def best_run(self, task, first, least_end=0, heeds_job=True):
        shop, found = self.shop, []
        latest = max([70, first, least_end, *(run.end for run in self.runs.values())])
        for own, crew in shop.modes(task):
            for start in range(first, latest + 12 * PERIOD):
                end = shop.run(own, start)
                if (
                    end is None
                    or end < least_end
                    or (heeds_job and not self.job_allows(task, start))
                ):
                    continue
                if self.machine_allows(own, start, end) and (
                    run := self.staffed(own, crew, start, end)
                ):
                    found.append(run)
                    break
        is_limited = any(shop.rows_of(k, shop.number(task)) for k in ("pins", "latest_starts"))

        def key(run):
            worked = sum(shop.works(task.machine, t) for t in range(run.end))
            return run.start * is_limited, worked

        return min(found, key=key, default=None)


def _chains(shop, tasks):
    by_step, chains = {(task.job, task.step): task for task in tasks}, []
    for task in tasks:
        if task.step == 0 or not shop.rows_of("max_waits", shop.number(task) - 1):
            chains.append([task])
            while shop.rows_of("max_waits", shop.number(task)) and (
                task := by_step.get((task.job, task.step + 1))
            ):
                chains[-1].append(task)
    return chains


def _place_chain(board, chain, reserved, builder):
    """Returns the new board, and the pins that are missed; or None."""
    shop, least_end = board.shop, defaultdict(int)
    most_tries = shop.shop.num_operations + 64
    tries = 0
    while True:
        trial, missed, is_last = board.copy(), set(), tries > most_tries
        for pred, task in itertools.pairwise([None, *chain]):
            if task in reserved:
                run = trial.runs[task.job, task.step]
                missed |= set() if trial.job_allows(task, run.start) else {task}
            else:
                floor = trial.floor[trial.lane(task)] * (builder == "semi_active")
                first = max(floor, shop.value("pins", shop.number(task), 0, 1))
                if not (run := trial.best_run(task, first, 0 if is_last else least_end[task])):
                    return None
                trial.runs[task.job, task.step] = run
            trial.floor[trial.lane(task)] = max(trial.floor[trial.lane(task)], run.start)
            if pred and pred not in reserved and not is_last:
                needed = run.start - shop.value("max_waits", shop.number(pred), 0)
                if needed > trial.runs[pred.job, pred.step].end:
                    least_end[pred] = needed
                    break
        else:
            return trial, missed
        tries += 1


def simulate(builder, instance, sequence, choice):
    """Returns the schedule, or None if some step finds no place."""
    shop = Shop(instance)
    tasks = [*map(shop.usable, shop.in_turn(tasks_of(instance, sequence, choice)))]
    reserved = {task for task in tasks if shop.rows_of("pins", shop.number(task))}
    while True:
        board, missed = Board(shop), set()
        for task in sorted(reserved, key=lambda k: (shop.value("pins", shop.number(k), 0, 1), k)):
            pin = shop.value("pins", shop.number(task), 0, 1)
            if not (run := board.best_run(task, pin, heeds_job=False)):
                return None
            board.runs[task.job, task.step] = run
        for chain in _chains(shop, tasks):
            if not (placed := _place_chain(board, chain, reserved, builder)):
                return None
            board, missed = placed[0], missed | placed[1]
        if not missed:
            break
        reserved -= missed
    runs = [board.runs[key] for key in sorted(board.runs)]
    fields = zip(*((run.start, run.end, run.task.machine) for run in runs), strict=True)
    return js.Schedule(*fields, shop=instance, workers=[run.workers for run in runs])
