"""Reads one cell by its column's format."""

import datetime
import re
from typing import NamedTuple

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.coded_dates import coded_date
from jaxsched_instances.io.grids.dates import Dated, is_date, parse_date, time_of_day, why_no_date
from jaxsched_instances.io.grids.grid import Row
from jaxsched_instances.io.grids.units import convert, day_length, unit_named
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.layout import BLANK, Column, Layout, Table
from jaxsched_instances.model.names import quoted
from jaxsched_instances.model.ticks import Time
from jaxsched_instances.model.wall_clock import time_between
from jaxsched_instances.validation import spell_choices, spell_option

_WRITTEN_DATE = re.compile(r"\d+[-./]\w+[-./]\d*|\d\d?[-/]\d\d?$")
_PIECES = re.compile(r" ?(pcs?|pieces?|ea|stk)\.?$", re.IGNORECASE)
_NOUNS = {"weight": "weight", "load": "load", "capacity": "capacity", "lead_time": "lead time"}
YES = "yes", "y", "x", "true", "1", "ja", "j"
NO = "no", "n", "false", "0", "nein"


class Cells(NamedTuple):
    """One table's times and dates, in the plan's unit. An error lacks only its row."""

    layout: Layout
    table: Table
    reading: Reading

    def time(self, row: Row, column: Column, may_be_negative: bool = False) -> Time:
        """Returns a time, rounded if need be."""
        time = self.reading.rounding.round(self.exact_time(row, column))
        if time < 0 and not may_be_negative:
            raise InputError(f"under {quoted(column.title)}, {row.cell(column.at)} is negative")
        return time

    def date(self, row: Row, column: Column) -> Dated | None:
        """Returns a cell's date, if it is one and the plan has a start."""
        cell = row.cell(column.at)
        if self.layout.start is None:
            return None
        if column.form == "dates" and (coded := coded_date(cell)):
            return coded
        return parse_date(cell, self.layout.date_order) if is_date(cell) else None

    def moment(self, row: Row, column: Column, is_end: bool = False) -> Time:
        """Returns a date or a time from the start. With `is_end`, a day alone means its end."""
        if dated := self.date(row, column):
            return self.since_start(dated.end if is_end else dated.moment)
        if self.layout.start and ":" in (cell := row.cell(column.at)) and time_of_day(cell):
            raise InputError(f"under {quoted(column.title)}, {cell} needs its date")
        return self.time(row, column, may_be_negative=True)

    def since_start(self, moment: datetime.datetime) -> Time:
        start, unit = self.layout.clock()
        return self.reading.rounding.round(time_between(start, moment, unit))

    def exact_time(self, row: Row, column: Column) -> Time:
        """A unit in the cell beats one in the row, and that beats the column's."""
        cell, layout = row.cell(column.at), self.layout
        try:
            time, unit = column.format.measure(cell)
        except InputError as error:
            title = quoted(column.title)
            if not cell:
                raise InputError(f"{title} is empty") from None
            cause = why_no_date(cell)
            if not cause and (_WRITTEN_DATE.match(cell) or is_date(cell)):
                fault = f"{quoted(cell)} is no date" if layout.start else error
                cause = f"{fault}; {how_to_give_dates(column.title, layout.start is not None)}"
            raise InputError(f"under {title}, {cause or error}") from None
        unit = unit or unit_of_cell(row.cell(column.units_at)) or column.unit
        if not time:
            return time
        if not unit and layout.bare_unit is None:
            raise InputError(
                f"{quoted(column.title)} shows no unit, and the durations have no single one; put "
                "it into the header, or choose with "
                + spell_choices("unit", "seconds", "minutes", "hours")
            )
        if unit and unit != (target := layout.unit or layout.clock()[1]):
            text = f"is converted from {unit} to {target}{day_length(unit, target)}"
            self.reading.note(self.table.source, f"{quoted(column.title)} {text}")
        return convert(time, unit or layout.bare_unit or "", layout.unit)


def number_in(row: Row, column: Column) -> Time:
    """Returns a count or a weight."""
    cell = row.cell(column.at)
    noun = _NOUNS.get(column.role, "quantity")
    if not cell:
        raise InputError(f"the {noun} is missing")
    try:
        number = column.format.measure(_PIECES.sub("", cell) if cell[-1].isalpha() else cell).value
    except InputError as error:
        raise InputError(f"as a {noun}, {error}") from None
    if number < 0:
        raise InputError(f"the {noun} {cell} is negative")
    return number


def pieces_left(table: Table, row: Row) -> Time:
    """Returns a row's quantity, less any pieces that are done."""
    quantity = number_in(row, table["quantity"])
    is_begun = table.cell(row, "done") not in BLANK
    return max(quantity - number_in(row, table["done"]), 0) if is_begun else quantity


def says_yes(row: Row, column: Column) -> bool | None:
    """Returns None for a blank cell."""
    if (cell := row.cell(column.at).lower()) not in (*YES, *NO, *BLANK):
        raise InputError(f"under {quoted(column.title)}, {quoted(cell)} is neither yes nor no")
    return None if cell in BLANK else cell in YES


def unit_of_cell(cell: str) -> str:
    """Returns the unit in a column of units, or nothing if the cell is blank."""
    if cell in BLANK:
        return ""
    if not (unit := unit_named(cell)):
        raise InputError(f"{quoted(cell)} is no unit of time")
    return unit


def how_to_give_dates(title: str, has_start: bool) -> str:
    ignore = spell_option("ignore", title)
    if has_start:
        return f"write dates as 2027-01-04 or 2027-01-04 06:00, or leave them out with {ignore}"
    return (
        f"say when the plan begins with {spell_option('start')}, give times from the plan's "
        f"start, or leave the column out with {ignore}"
    )
