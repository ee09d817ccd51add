"""The rules of workers and tools."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from jaxsched.checker.findings import Placement, Rules, Violation
from jaxsched.checker.shifts import Shifts
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.kinds import THROUGHOUT


class _Duty(NamedTuple):
    start: int
    end: int
    at: Placement


class ResourceRules(Rules):
    """See `violations`."""

    def __init__(self, shop: Instance) -> None:
        super().__init__(shop)
        windows = map(self._rows, ("worker_shifts", "absences", "worker_overtime"))
        self._presence = Shifts(self._given.period, *windows)
        self._skills = {(worker, machine) for worker, machine in self._rows("skills")}
        self._listed = {(*key,) for *key, _ in self._rows("worker_durations")}
        self._has_own_workers = {operation for operation, *_ in self._listed}
        self._attended = {operation: [THROUGHOUT] for operation in self._has_own_workers}
        self._attended |= self._by_first_column("attendance")
        self._duties: dict[int, list[_Duty]] = defaultdict(list)

    def violations(self, placed: Iterable[Placement]) -> Iterator[Violation]:
        """Checks who attends each operation, and that no worker or tool is in two places."""
        by_number = {self._number(one): one for one in placed if 0 <= one.start <= one.end}
        for one in by_number.values():
            if one.workers or self._number(one) in self._attended:
                yield from itertools.islice(self._check_attendance(one), 1)
        for worker, duties in sorted(self._duties.items()):
            yield from self._double_bookings(worker, sorted(duties))
        holders: dict[int, list[Placement]] = defaultdict(list)
        for operation, tool in self._rows("tool_uses"):
            holders[tool] += [by_number[operation]] if operation in by_number else []
        for tool, count in self._rows("tool_counts"):
            yield from self._shortages(tool, count, holders[tool])

    def _check_attendance(self, one: Placement) -> Iterator[Violation]:
        """Each worker serves until the attended work is done, or the worker leaves."""
        shifts, time = self._shifts, one.start
        [attended] = self._attended.get(self._number(one), [0])
        needed = min(attended, shifts.ticks_between(one.machine, one.start, one.end))
        over = shifts.tick_after(one.machine, one.start, needed - 1) + 1 if needed else one.start
        for turn, worker in enumerate(one.workers):
            name = self._worker(worker)
            if not self._can_attend(worker, one):
                text = f"{name} lacks the skill for {{}} on machine {self._machine(one.machine)}"
                yield self._violation("worker", text, one)
            elif self._number(one) in self._has_own_workers and worker != one.workers[0]:
                text = f"{name} takes over {{}}, whose duration depends on its worker"
                yield self._violation("worker", text, one)
            elif time >= over and (turn or self._number(one) not in self._has_own_workers):
                yield self._violation("worker", f"{{}} names {name}, who is not needed", one)
            elif time < over:
                time = shifts.tick_after(one.machine, time, 0)
                if not self._presence.works_at(worker, time):
                    text = f"{{}} needs a worker at {self._at(time)}, when {name} is not present"
                    yield self._violation("worker", text, one)
                until = self._presence.works_until(worker, time, over)
                self._duties[worker].append(_Duty(time, until, one))
                time = until
        if time < over:
            first = self._at(shifts.tick_after(one.machine, time, 0))
            yield self._violation("worker", f"{{}} needs a worker from {first}, and has none", one)

    def _can_attend(self, worker: int, one: Placement) -> bool:
        if self._number(one) in self._has_own_workers:
            return (self._number(one), one.machine, worker) in self._listed
        return (worker, one.machine) in self._skills

    def _double_bookings(self, worker: int, duties: list[_Duty]) -> Iterator[Violation]:
        under_way: list[_Duty] = []
        for duty in duties:
            under_way = [other for other in under_way if other.end > duty.start]
            for other in under_way:
                if (time := self._first_common_tick(other, duty)) is not None:
                    text = f"{{}} and {{}} both need {self._worker(worker)} at {self._at(time)}"
                    yield self._violation("worker", text, other.at, duty.at)
                    break
            under_way.append(duty)

    def _first_common_tick(self, one: _Duty, later: _Duty) -> int | None:
        """A worker is free while the machine pauses."""
        time = later.start
        while time < min(one.end, later.end):
            ticks = [self._shifts.tick_after(duty.at.machine, time, 0) for duty in (one, later)]
            if max(ticks) == time:
                return time
            time = max(ticks)
        return None

    def _shortages(self, tool: int, count: int, holders: list[Placement]) -> Iterator[Violation]:
        held: list[Placement] = []
        for one in sorted((one for one in holders if one.start < one.end), key=lambda x: x.start):
            held = [other for other in held if other.end > one.start]
            if len(held) >= count:
                name = self._safe(self._given.tool_names[tool])
                text = f"{{}} needs {name} at {self._at(one.start)}, while {{}} holds the last one"
                yield self._violation("tool", text, one, held[-1])
            held.append(one)

    def _worker(self, worker: int) -> str:
        names = self._given.worker_names
        return self._safe(f"worker {names[worker] if 0 <= worker < len(names) else worker}")
