"""When machines work and workers are present, counted straight from the shop's own rows."""

import bisect
import itertools
from collections import defaultdict
from collections.abc import Iterable

from jaxsched_instances.model.constraints import Constraints

_Rows = Iterable[list[int]]


class Shifts:
    """Weekly shifts, less holidays, plus overtime. Each is a list of (owner, start, end)."""

    def __init__(self, period: int, shifts: _Rows, holidays: _Rows, overtime: _Rows = ()) -> None:
        self._period = period
        self._shifts, self._holidays, self._overtime = map(_by_owner, (shifts, holidays, overtime))
        # For each owner, the ticks of work before each of its shifts, and last in a period.
        self._worked = {
            owner: [0, *itertools.accumulate(closes - opens for opens, closes in spans)]
            for owner, spans in self._shifts.items()
        }

    def applies_to(self, owner: int) -> bool:
        """Says whether this one has shifts or holidays."""
        return owner in self._shifts or owner in self._holidays

    def works_at(self, owner: int, tick: int) -> bool:
        """Says whether it works in the tick that begins then."""
        return self.ticks_between(owner, tick, tick + 1) == 1

    def ticks_between(self, owner: int, start: int, end: int) -> int:
        """Counts the ticks of this span in which it works."""
        gained = sum(
            last - first - self._regular(owner, first, last)
            for first, last in _within(self._overtime.get(owner, ()), start, end)
        )
        return self._regular(owner, start, end) + gained

    def tick_after(self, owner: int, start: int, ticks: int) -> int:
        """Returns when a tick of work begins that has so many before it, from `start` on."""
        span = ticks + 1
        while self.ticks_between(owner, start, start + span) <= ticks:
            span *= 2
        ends = range(start + 1, start + span + 1)
        return start + bisect.bisect(
            ends, ticks, key=lambda end: self.ticks_between(owner, start, end)
        )

    def works_until(self, owner: int, start: int, limit: int) -> int:
        """Returns the first tick from `start` on in which it does not work, or else `limit`."""

        def rest_before(end: int) -> int:
            return end - start - self.ticks_between(owner, start, end)

        return start + bisect.bisect(range(start + 1, limit + 1), 0, key=rest_before)

    def _regular(self, owner: int, start: int, end: int) -> int:
        holidays = _within(self._holidays.get(owner, ()), start, end)
        lost = sum(self._in_shifts(owner, first, last) for first, last in holidays)
        return self._in_shifts(owner, start, end) - lost

    def _in_shifts(self, owner: int, start: int, end: int) -> int:
        if owner not in self._shifts:
            return end - start
        return self._until(owner, end) - self._until(owner, start)

    def _until(self, owner: int, tick: int) -> int:
        periods, rest = divmod(tick, self._period)
        spans, worked = self._shifts[owner], self._worked[owner]
        begun = bisect.bisect(spans, [rest])
        to_come = max(spans[begun - 1][1] - rest, 0) if begun else 0
        return periods * worked[-1] + worked[begun] - to_come


def _by_owner(rows: _Rows) -> dict[int, list[list[int]]]:
    spans = defaultdict(list)
    for owner, *span in sorted(rows):
        spans[owner].append(span)
    return spans


def _within(spans: _Rows, start: int, end: int) -> Iterable[tuple[int, int]]:
    return ((max(start, a), min(end, b)) for a, b in spans if a < end and start < b)


def machine_shifts(given: Constraints) -> Shifts:
    """Returns when each machine works."""
    kinds = given.shifts, given.holidays, given.overtime
    return Shifts(given.period, *([] if rows is None else rows.tolist() for rows in kinds))
