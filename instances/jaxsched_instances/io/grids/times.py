"""The times in a table's cells: numbers, numbers with a unit, and clock readings."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from jaxsched_instances.io.grids.grid import Exact, Grid
from jaxsched_instances.io.grids.units import unit_named
from jaxsched_instances.io.numerals import DECIMAL_MARKS, is_digits, parse_number, readings
from jaxsched_instances.model.ticks import Time

_CLOCK = re.compile(r"(\d{1,9})(?::| ?h ?)([0-5]\d)(?::([0-5]\d)| ?m(?:in)?)?", re.ASCII)
_WITH_UNIT = re.compile(r"(.*\d) ?([^\W\d]+)\.?")


class Measure(NamedTuple):
    """A number, and the unit that its cell shows, if any."""

    value: Time
    unit: str


class Times:
    """Looks at all of `cells` first, since one can show what another means.

    Attributes:
        marks: What may be the decimal mark: ".", "," or both.
        counts_seconds: Whether a clock reading has seconds. Then 1:30 is 5,400 seconds, and
            otherwise 90 minutes.
    """

    def __init__(self, cells: Iterable[str], grid: Grid | None, decimal: str | None) -> None:
        odd = {cell for cell in cells if not cell.isdigit() and not isinstance(cell, Exact)}
        found = (readings(_split(cell)[0]) for cell in odd)
        marks = {mark for one in found if len(one) == 1 for mark in one}
        if grid is not None:
            grid.marks.update(marks)
            marks = marks or grid.marks
        self.marks = DECIMAL_MARKS[decimal] if decimal else "".join(sorted(marks))
        # Semicolons are what a spreadsheet uses where the comma is the decimal mark.
        self._usual = "," if grid and grid.delimiter == ";" else "."
        clocks = filter(None, map(_CLOCK.fullmatch, odd))
        self.counts_seconds = any(int(clock[3] or 0) for clock in clocks)

    def measure(self, cell: str) -> Measure:
        """Returns what a cell holds, and raises `InputError` if that is no time."""
        if is_digits(cell):
            return Measure(int(cell), "")
        if clock := _CLOCK.fullmatch(cell):
            minutes = 60 * int(clock[1]) + int(clock[2])
            if self.counts_seconds:
                return Measure(60 * minutes + int(clock[3] or 0), "seconds")
            return Measure(minutes, "minutes")
        number, unit = _split(cell)
        marks = "." if isinstance(cell, Exact) else self.marks
        return Measure(parse_number(number, marks or self._usual * (self._usual in number)), unit)


def is_time(cell: str) -> bool:
    return is_digits(cell) or bool(_CLOCK.fullmatch(cell) or readings(_split(cell)[0]))


def _split(cell: str) -> tuple[str, str]:
    """Returns the number, and its unit or nothing."""
    match = _WITH_UNIT.fullmatch(cell)
    return (match[1], unit) if match and (unit := unit_named(match[2])) else (cell, "")
