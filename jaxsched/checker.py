"""Checks a schedule against its shop, in plain Python. It shares no code with the builders."""

import bisect
import contextlib
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from jaxsched_instances.errors import InputError
from jaxsched_instances.model.constraints import Constraints
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.labels import Labels
from jaxsched_instances.model.schedule import Schedule
from jaxsched_instances.model.ticks import from_ticks
from jaxsched_instances.model.wall_clock import spoken

_MAY_HAVE_HAPPENED = "duration", "machine", "release", "setup", "shift", "pause", "wait"
# What no builder can guarantee. A plan that breaks only these can still be carried out.
_HARD_LIMITS = ("deadline",)


@dataclass(frozen=True)
class Violation:
    """One broken rule.

    Attributes:
        kind: "missing", "duplicate", "unknown", "machine", "duration", "start", "precedence",
            "overlap", "release", "downtime", "setup", "shift", "pause", "wait", "assembly",
            "deadline", or for a result file "objective".
        message: for people, in the input's own names, numbers and units.
        operations: the (job, step) of each operation concerned, from 0.
    """

    kind: str
    message: str
    operations: tuple[tuple[int, int], ...] = ()

    def __str__(self) -> str:
        return f"{self.kind}: {self.message}"


class Placement(NamedTuple):
    """One operation of a schedule. Positions count from 0, and times are ticks."""

    job: int
    step: int
    machine: int
    start: int
    end: int


class Timetable(Protocol):
    """One schedule: a `Schedule`, or one row of `Plans`."""

    @property
    def start(self) -> Any:
        """[N]. When each operation starts, in ticks."""

    @property
    def end(self) -> Any:
        """[N]. When each operation ends, in ticks."""

    @property
    def machine(self) -> Any:
        """[N]. Each operation's machine, from 0."""


def check(shop: Instance, schedule: Timetable) -> list[Violation]:
    """Checks one schedule against its shop, with code that shares nothing with the builders.

    Args:
        shop: The `Instance` that the schedule is for.
        schedule: A `Schedule`, or one row of what `decode` returns: `plans[p]`.

    Returns:
        A `Violation` for each rule that is broken; so an empty list if it is feasible.

    Raises:
        InputError: If the schedule is of another type or size.

    Example:
        >>> import jaxsched as js
        >>> shop = js.Instance.from_jobs([[(0, 3)], [(0, 2)]])
        >>> [one.kind for one in js.check(shop, js.Schedule([0, 1], [3, 3], [0, 0]))]
        ['overlap']
    """
    found = check_placements(shop, given := placements(shop, schedule))
    return split_off_actuals(found, given, getattr(schedule, "actual_until", None))[0]


def placements(shop: Instance, schedule: Timetable) -> list[Placement]:
    """The operations of a schedule, job by job."""
    if not isinstance(shop, Instance):
        raise InputError(f"the shop must be an Instance, not {type(shop).__name__}")
    if not all(hasattr(schedule, field) for field in ("start", "end", "machine")):
        raise InputError(f"expected a Schedule, not {type(schedule).__name__}")
    one = Schedule(schedule.start, schedule.end, schedule.machine)
    if len(one.start) != shop.num_operations:
        raise InputError(
            f"the schedule has {len(one.start)} operations, and the shop {shop.num_operations}"
        )
    rows = zip(one.machine.tolist(), one.start.tolist(), one.end.tolist(), strict=True)
    return [
        Placement(job, step, *next(rows))
        for job, length in enumerate(shop.job_lengths.tolist())
        for step in range(length)
    ]


def check_placements(shop: Instance, given: Iterable[Placement]) -> list[Violation]:
    """As `check`, for a list that may lack, repeat or invent operations."""
    return list(_Checker(shop).violations(given))


def without_limits(violations: Iterable[Violation]) -> list[Violation]:
    """Returns those that keep a plan from being carried out, and not only from being in time."""
    return [violation for violation in violations if violation.kind not in _HARD_LIMITS]


def split_off_actuals(
    violations: list[Violation], given: Iterable[Placement], until: int | None
) -> tuple[list[Violation], list[Violation]]:
    """Returns the violations that count, and those that are just what happened before `until`.

    A step may have taken another time, on another machine, or sooner than planned. It cannot have
    overlapped another, or come before its job's previous step or a job that it needs.
    """
    if until is None:
        return violations, []
    past = {(placed.job, placed.step): placed for placed in given if placed.start < until}

    def has_happened(violation: Violation) -> bool:
        if not violation.operations or not all(step in past for step in violation.operations):
            return False
        if violation.kind == "downtime":
            return past[violation.operations[0]].end <= until
        return violation.kind in _MAY_HAVE_HAPPENED and all(
            past[step].start <= past[step].end for step in violation.operations
        )

    return [v for v in violations if not has_happened(v)], [*filter(has_happened, violations)]


class _Checker:
    def __init__(self, shop: Instance) -> None:
        self._shop = shop
        self._labels = Labels(shop)
        self._options = {
            (job, step): options
            for job, steps in enumerate(shop.to_jobs())
            for step, options in enumerate(steps)
        }
        self._numbers = {operation: number for number, operation in enumerate(self._options)}
        self._windows: dict[int, list[tuple[int, int]]] = defaultdict(list)
        if (downtime := shop.constraints.downtime) is not None:
            for machine, start, end in downtime.tolist():
                self._windows[machine].append((start, end))
        self._shifts = Shifts(shop.constraints)
        unlimited = shop.constraints.unlimited
        self._unlimited = set() if unlimited is None else {*unlimited.tolist()}

    def violations(self, given: Iterable[Placement]) -> Iterator[Violation]:
        placed: dict[tuple[int, int], Placement] = {}
        for placement in given:
            operation = placement.job, placement.step
            if operation not in self._options:
                yield self._violation("unknown", "{} is not in the shop", operation)
            elif operation in placed:
                yield self._violation("duplicate", "{} is scheduled more than once", operation)
            else:
                placed[operation] = placement
                yield from self._check_alone(placement)
                yield from self._check_deadline(placement)
        for job, step in self._options:
            if (job, step) not in placed:
                yield self._violation("missing", "{} is not scheduled", (job, step))
            elif (job, step - 1) in placed:
                yield from self._follows("precedence", placed[job, step - 1], placed[job, step])
        needs = self._shop.constraints.needs
        for job, needed in () if needs is None else needs.tolist():
            last = needed, int(self._shop.job_lengths[needed]) - 1
            if (job, 0) in placed and last in placed:
                yield from self._follows("assembly", placed[last], placed[job, 0])
        yield from self._overlaps(
            entry for entry in placed.values() if entry.machine not in self._unlimited
        )

    def _check_alone(self, one: Placement) -> Iterator[Violation]:
        options = self._options[one.job, one.step]
        machine = self._machine(one.machine)
        if one.machine not in options:
            eligible = ", ".join(map(self._machine, options))
            text = f"{{}} is on machine {machine}, but can run only on {eligible}"
            yield self._violation("machine", text, one)
        elif self._shifts.applies_to(one.machine) and 0 <= one.start <= one.end:
            yield from self._check_shifts(one, options[one.machine])
        elif one.end - one.start != options[one.machine]:
            needs = self._time(options[one.machine])
            text = f"{{}} runs {self._span(one)}, but takes {needs} on machine {machine}"
            yield self._violation("duration", text, one)
        if one.start < 0:
            yield self._violation(
                "start", f"{{}} starts at {self._at(one.start)}, before {self._at(0)}", one
            )
        elif (dates := self._shop.constraints.release_dates) is not None and one.start < dates[
            one.job
        ]:
            start = self._at(one.start)
            released = self._at(dates[one.job])
            text = f"{{}} starts at {start}, before its job is released at {released}"
            yield self._violation("release", text, one)
        windows = self._windows[one.machine]
        upcoming = bisect.bisect(windows, one.start, key=lambda window: window[1])
        if upcoming < len(windows) and windows[upcoming][0] < one.end:
            down = "from {} to {}".format(*map(self._at, windows[upcoming]))
            text = f"{{}} runs {self._span(one)}, and machine {machine} is down {down}"
            yield self._violation("downtime", text, one)

    def _check_deadline(self, one: Placement) -> Iterator[Violation]:
        deadlines = self._shop.constraints.deadlines
        if deadlines is None or (one.job, one.step + 1) in self._options:
            return
        if (done := self._done(one)) > (deadline := int(deadlines[one.job])):
            text = f"{{}} is done at {self._at(done)}, {self._time(done - deadline)} after"
            yield self._violation("deadline", f"{text} its deadline, {self._at(deadline)}", one)

    def _done(self, one: Placement) -> int:
        """When it is over, with any wait after it."""
        waits = self._shop.constraints.waits
        return one.end + (0 if waits is None else int(waits[self._numbers[one[:2]]]))

    def _check_shifts(self, one: Placement, duration: int) -> Iterator[Violation]:
        """It starts in a shift, and ends with its last tick of work."""
        machine = f"machine {self._machine(one.machine)}"
        runs = f"{{}} runs {self._span(one)}"
        worked = self._shifts.ticks_between(one.machine, one.start, one.end)
        unbroken = self._shop.constraints.uninterruptible
        if not self._shifts.works_at(one.machine, one.start):
            text = f"{{}} starts at {self._at(one.start)}, when {machine} does not work"
            yield self._violation("shift", text, one)
        elif worked != duration:
            text = f"{runs}, in which {machine} works {self._time(worked)}"
            yield self._violation("duration", f"{text}, but takes {self._time(duration)}", one)
        elif one.end > one.start and not self._shifts.works_at(one.machine, one.end - 1):
            yield self._violation("shift", f"{runs}, and ends when {machine} does not work", one)
        elif (
            unbroken is not None
            and unbroken[self._numbers[one[:2]]]
            and one.end - one.start > worked
        ):
            yield self._violation("pause", f"{runs} and cannot pause, but {machine} does", one)

    def _follows(self, kind: str, before: Placement, after: Placement) -> Iterator[Violation]:
        over = self._done(before)
        if after.start < before.end:
            text = f"{{}} starts at {self._at(after.start)}, before {{}} ends at"
            yield self._violation(kind, f"{text} {self._at(before.end)}", after, before)
        elif after.start < over:
            text = f"{{}} starts at {self._at(after.start)}, but the wait after {{}} lasts until"
            yield self._violation("wait", f"{text} {self._at(over)}", after, before)

    def _overlaps(self, placed: Iterable[Placement]) -> Iterator[Violation]:
        """Names each operation that starts while its machine is busy, and what keeps it so."""
        by_machine = defaultdict(list)
        for placement in placed:
            by_machine[placement.machine].append(placement)
        for machine, queue in sorted(by_machine.items()):
            # In this order an operation of zero duration may touch another, but not lie inside it.
            queue.sort(key=lambda one: (one.start, one.end, one.job, one.step))
            yield from self._setups(machine, queue)
            busy, *others = queue
            for later in others:
                if later.start < busy.end:
                    text = (
                        f"{{}} ({self._span(busy)}) and {{}} ({self._span(later)}) "
                        f"share machine {self._machine(machine)}"
                    )
                    yield self._violation("overlap", text, busy, later)
                if later.end > busy.end:
                    busy = later

    def _setups(self, machine: int, queue: list[Placement]) -> Iterator[Violation]:
        given = self._shop.constraints
        if given.families is None or given.setups is None or given.first_setups is None:
            return
        if not 0 <= machine < self._shop.num_machines:
            return
        family = {entry: given.families[self._numbers[entry[:2]]] for entry in queue}
        first = queue[0]
        on = f"on machine {self._machine(machine)}"
        needs = given.first_setups[machine, family[first]]
        if first.start >= 0 and self._shifts.ticks_between(machine, 0, first.start) < needs:
            text = f"{{}} starts at {self._at(first.start)}, but the first setup {on} takes"
            yield self._violation("setup", f"{text} {self._time(needs)}", first)
        for before, after in itertools.pairwise(queue):
            needs = given.setups[machine, family[before], family[after]]
            room = self._shifts.ticks_between(machine, before.end, after.start)
            if after.start >= before.end and room < needs:
                text = f"{{}} starts {self._time(room)} after {{}} ends, but the setup {on} takes"
                yield self._violation("setup", f"{text} {self._time(needs)}", after, before)

    def _violation(self, kind: str, text: str, *about: tuple[int, ...]) -> Violation:
        operations = tuple((place[0], place[1]) for place in about)
        labels = self._labels
        names = (f"job {labels.job(job)} step {labels.step(job, step)}" for job, step in operations)
        return Violation(kind, text.format(*names), operations)

    def _machine(self, position: int) -> str:
        """Its label, made safe for the `format` in `_violation`."""
        return self._labels.machine(position).replace("{", "{{").replace("}", "}}")

    def _time(self, ticks: int) -> int | float:
        return from_ticks(ticks, self._shop.decimals)

    def _at(self, ticks: int) -> str:
        """A moment: as a date if the shop has dates, and it is not absurdly far off."""
        if self._shop.start is not None:
            with contextlib.suppress(InputError):
                return spoken(self._shop.date_of(ticks))
        return str(self._time(ticks))

    def _span(self, one: Placement) -> str:
        return f"from {self._at(one.start)} to {self._at(one.end)}"


class Shifts:
    """When each machine works, straight from the shop's shifts and holidays."""

    def __init__(self, given: Constraints) -> None:
        self._period = given.period
        self._shifts: dict[int, list[list[int]]] = defaultdict(list)
        self._holidays: dict[int, list[list[int]]] = defaultdict(list)
        for own, windows in ((self._shifts, given.shifts), (self._holidays, given.holidays)):
            for machine, *span in () if windows is None else sorted(windows.tolist()):
                own[machine].append(span)
        # For each machine, the ticks of work before each of its shifts, and last in a period.
        self._worked = {
            machine: [0, *itertools.accumulate(closes - opens for opens, closes in spans)]
            for machine, spans in self._shifts.items()
        }

    def applies_to(self, machine: int) -> bool:
        """Says whether this machine has shifts or holidays."""
        return machine in self._shifts or machine in self._holidays

    def works_at(self, machine: int, tick: int) -> bool:
        """Says whether the machine works in the tick that begins then."""
        return self.ticks_between(machine, tick, tick + 1) == 1

    def ticks_between(self, machine: int, start: int, end: int) -> int:
        """Counts the ticks of this span in which the machine works."""
        lost = sum(
            self._in_shifts(machine, max(start, first), min(end, last))
            for first, last in self._holidays.get(machine, ())
            if first < end and start < last
        )
        return self._in_shifts(machine, start, end) - lost

    def _in_shifts(self, machine: int, start: int, end: int) -> int:
        if machine not in self._shifts:
            return end - start
        return self._until(machine, end) - self._until(machine, start)

    def _until(self, machine: int, tick: int) -> int:
        periods, rest = divmod(tick, self._period)
        spans, worked = self._shifts[machine], self._worked[machine]
        begun = bisect.bisect(spans, [rest])
        to_come = max(spans[begun - 1][1] - rest, 0) if begun else 0
        return periods * worked[-1] + worked[begun] - to_come
