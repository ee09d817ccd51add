"""The times in a table's cells: numbers, numbers with units, and clock readings."""

import itertools
import re
import statistics
from collections.abc import Collection, Iterable
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from jaxsched_instances.io.grids.grid import Exact
from jaxsched_instances.io.grids.units import convert, scaled, unit_named
from jaxsched_instances.io.numerals import is_digits, parse_number, readings
from jaxsched_instances.model.ticks import Time
from jaxsched_instances.model.wall_clock import SECONDS

_CLOCK = re.compile(
    r"(\d{1,9})(?::| ?h ?)([0-5]\d)(?::([0-5]\d(?:[.,]\d{1,6})?)| ?m(?:in)?)?", re.ASCII
)
_TWO_FIELDS = re.compile(r"(\d{1,9}):([0-5]\d(?:[.,]\d{1,6})?)", re.ASCII)
_WITH_UNIT = re.compile(r"(.*\d) ?([^\W\d]+)\.?")
_PART = re.compile(r"(\d{1,9}(?:[.,]\d{1,2})?) ?([^\W\d]+)\.? ?(?:and |und )?")
# ISO 8601, in which an .ods file holds a span of a day or more.
_ISO_SPAN = re.compile(r"P(\d+D)?T?((?<=T)[\d.HMS]+)?")


class Measure(NamedTuple):
    """A number, and the unit that its cell shows, if any."""

    value: Time
    unit: str


class TimeFormat(NamedTuple):
    """How the numbers of a column are written.

    Attributes:
        decimal: The mark, or nothing. Then a number that reads in two ways is refused.
        scale: The part of the unit that a bare number counts, as under "Time (0.01 h)".
        clock: What 1:30 is: 90 minutes by "h:mm", 5,400 seconds by "h:mm:ss", or 90 by "mm:ss".
    """

    decimal: str = ""
    scale: Fraction = Fraction(1)
    clock: str = ""

    def measure(self, cell: str) -> Measure:
        """Returns what a cell holds, and raises `InputError` if that is no time."""
        if is_digits(cell):
            return Measure(int(cell) if self.scale == 1 else scaled(int(cell), self.scale), "")
        if self.clock == "mm:ss" and (clock := _TWO_FIELDS.fullmatch(cell)):
            return Measure(60 * int(clock[1]) + _seconds(clock[2]), "seconds")
        if clock := _CLOCK.fullmatch(cell):
            minutes = 60 * int(clock[1]) + int(clock[2])
            if (seconds := _seconds(clock[3])) or self.clock == "h:mm:ss":
                return Measure(60 * minutes + seconds, "seconds")
            return Measure(minutes, "minutes")
        if whole := _in_parts(cell):
            return whole
        number, unit = _split(cell)
        value = parse_number(number, "." if isinstance(cell, Exact) else self.decimal)
        return Measure(value if unit else scaled(value, self.scale), unit)


def marks_in(cells: Iterable[str]) -> set[str]:
    """Returns the decimal marks that these cells show beyond doubt."""
    return {mark for found in _readings(cells).values() if len(found) == 1 for mark in found}


def twofold_numbers(cells: Iterable[str]) -> dict[str, Time]:
    """Returns those such as 2.880, which read in two ways, each with its smaller value."""
    found = _readings(cells).items()
    return {text: min(one.values()) for text, one in found if len({*one.values()}) > 1}


def format_of(
    cells: Collection[str], delimiter: str | None = None, marks: Collection[str] = ()
) -> TimeFormat:
    """Returns the format that these cells show. `marks` beat those in them."""
    marks = marks or marks_in(cells) or _likely_marks(cells, delimiter)
    clocks = filter(None, (_CLOCK.fullmatch(cell) for cell in cells if ":" in cell))
    clock = "h:mm:ss" if any(_seconds(one[3]) for one in clocks) else ""
    return TimeFormat(min(marks) if len(marks) == 1 else "", clock=clock)


def has_two_fields(cell: str) -> bool:
    """Whether a cell is like 12:30, which may be hours and minutes, or minutes and seconds."""
    return bool(_TWO_FIELDS.fullmatch(cell))


def is_time(cell: str) -> bool:
    return is_digits(cell) or bool(
        _CLOCK.fullmatch(cell)
        or readings(_split(cell)[0])
        or _TWO_FIELDS.fullmatch(cell)
        or _in_parts(cell)
    )


def _readings(cells: Iterable[str]) -> dict[str, dict[str, Time]]:
    odd = {cell for cell in cells if not cell.isdigit() and not isinstance(cell, Exact)}
    return {number: readings(number) for number, _ in map(_split, odd)}


def _likely_marks(cells: Collection[str], delimiter: str | None) -> str:
    """For numbers such as 2.880, where no other shows the mark.

    The whole numbers beside one speak for thousands if they are nearer to that reading, or if it
    ends in a zero that they do without. Otherwise it is a decimal, if its mark is the one that a
    spreadsheet writes with this delimiter.
    """
    twofold = twofold_numbers(cells)
    mark = "," if delimiter == ";" else "."
    if not twofold or not all(mark in text for text in twofold):
        return ""
    if wholes := [int(cell) for cell in {*cells} - {"0"} if is_digits(cell)]:
        usual = statistics.median_low(wholes)
        if any(text[-1] == "0" or usual**2 > 1000 * low**2 for text, low in twofold.items()):
            return ""
    return mark


def _seconds(field: str | None) -> Time:
    seconds = Decimal((field or "0").replace(",", "."))
    return int(seconds) if seconds == int(seconds) else seconds


def _in_parts(cell: str) -> Measure | None:
    """Reads a cell such as "1h 12m 30s", whose units get ever shorter, or "PT36H"."""
    iso = _ISO_SPAN.fullmatch(cell)
    text = "".join(iso.groups("")) if iso else cell
    parts = [(_seconds(number), unit_named(word)) for number, word in _PART.findall(text[:80])]
    if len(parts) < (1 if iso else 2) or _PART.sub("", text) or not all(unit for _, unit in parts):
        return None
    if any(SECONDS[one] <= SECONDS[other] for (_, one), (_, other) in itertools.pairwise(parts)):
        return None
    shortest = [parts[0], *(part for part in parts if part[0])][-1][1]
    return Measure(sum(convert(time, unit, shortest) for time, unit in parts), shortest)


def _split(cell: str) -> tuple[str, str]:
    """Returns the number, and its unit or nothing."""
    match = _WITH_UNIT.fullmatch(cell)
    return (match[1], unit) if match and (unit := unit_named(match[2])) else (cell, "")
