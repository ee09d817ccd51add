"""Tables of weekly shifts and breaks."""

import collections
import datetime
import itertools
from collections.abc import Container, Iterator, Mapping
from typing import Any

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.dates import (
    hours_in,
    is_date,
    parse_date,
    time_of_day,
    weekdays_in,
)
from jaxsched_instances.io.grids.grid import Row
from jaxsched_instances.io.grids.headers import key_of
from jaxsched_instances.io.grids.units import convert
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.layout import Layout, Table
from jaxsched_instances.io.readers.tables.parse.cells import Cells
from jaxsched_instances.io.readers.tables.parse.names import Machines
from jaxsched_instances.model.calendars import Span, merged, without, wrapped
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.labels import Labels
from jaxsched_instances.model.names import folded, listed, quoted
from jaxsched_instances.model.ticks import Time
from jaxsched_instances.model.wall_clock import SECONDS, WEEKDAYS, second_of_week

_DAY, _WEEK = SECONDS["days"], SECONDS["weeks"]
_FREE = "", "off", "closed", "free", "none", "frei"
BREAKS = "break", "lunch", "pause"

# By machine, or None for the shop: seconds from Monday's first.
_Spans = dict[int | None, list[Span]]


def read_shifts(
    layout: Layout, shop: Instance, machines: Machines, always: Container[int], reading: Reading
) -> dict[str, Any]:
    """Returns `shifts` and `period` for `with_constraints`. Those in `always` ignore the shop's."""
    if not (tables := [*layout.of_kind("shifts"), *layout.of_kind("breaks")]):
        return {}
    if "period" in tables[0]:
        if tables[1:]:
            raise InputError(f"{tables[1].source}: {tables[0].source} gives the shifts already")
        return _in_numbers(Cells(layout, tables[0], reading), machines)
    shifts: _Spans = collections.defaultdict(list)
    breaks: _Spans = collections.defaultdict(list)
    for table in tables:
        for machine, span, is_break, _ in _entries(table, machines, reading):
            (breaks if is_break or table.kind == "breaks" else shifts)[machine].append(span)
    usual_days = {start // _DAY for start, _ in shifts.get(None, ())}
    for machine, own in shifts.items():
        days = {start // _DAY for start, end in own if start < end}
        if machine is not None and days and usual_days and days.isdisjoint(usual_days):
            reading.caution(
                tables[0].source,
                f"{quoted(Labels(shop).machine(machine))} works only on "
                f"{listed(WEEKDAYS[day % 7] for day in sorted(days))}, as its own rows replace the "
                "shop's; repeat those for it, or give a date for overtime",
            )
    try:
        _, unit = layout.clock()
        weeks = {
            one: _week_of(one, one in always, shifts, breaks) for one in range(shop.num_machines)
        }
        if idle := [machine for machine, week in weeks.items() if not week]:
            raise InputError(f"machine {Labels(shop).machine(idle[0])} never works")
    except InputError as error:
        raise InputError(f"{tables[0].source}: {error}") from None
    if {layout.bare_unit, unit} & {"days", "weeks"}:
        reading.caution(tables[0].source, "a duration of one day is taken as 24 hours of work")
    return weekly_rows("shifts", weeks, layout, reading)


def weekly_rows(
    argument: str, weeks: Mapping[int, list[Span]], layout: Layout, reading: Reading
) -> dict[str, Any]:
    """Turns seconds from Monday into this argument of `with_constraints`, and `period`."""
    start, unit = layout.clock()
    zero = second_of_week(start)
    rows = [
        (owner, *(reading.rounding.round(convert(time, "seconds", unit)) for time in span))
        for owner, week in weeks.items()
        if week != [(0, _WEEK)]
        for span in wrapped(((start - zero, end - zero) for start, end in week), _WEEK)
    ]
    return {argument: rows, "period": convert(_WEEK, "seconds", unit)} if rows else {}


def named_shifts(layout: Layout, machines: Machines, reading: Reading) -> dict[str, list[Span]]:
    """Returns the week of each shift by its folded name, less its own breaks and the shop's."""
    spans: dict[tuple[str, bool], list[Span]] = collections.defaultdict(list)
    for table in (one for one in layout.of_kind("shifts", "breaks") if "period" not in one):
        for machine, span, is_break, row in _entries(table, machines, reading):
            if table.kind == "shifts":
                spans[folded(table.cell(row, "description")), is_break].append(span)
            elif machine is None:
                spans["", True].append(span)
    return {
        name: without(wrapped(own, _WEEK), wrapped([*spans[name, True], *spans["", True]], _WEEK))
        for (name, is_break), own in [*spans.items()]
        if name and not is_break
    }


def dated_shifts(cells: Cells) -> Iterator[tuple[Row, Time, Time]]:
    """Yields the hours of each row of shifts whose day is a date."""
    table = cells.table
    for row in (row for row in table.rows if is_date(table.cell(row, "day"))):
        with table.grid.at(row):
            day = parse_date(table.cell(row, "day"), cells.layout.date_order).moment
            spans = [*_spans(table, row, "Mon")]
        work, rests = (
            [span for span, is_break in spans if is_break is kind] for kind in (False, True)
        )
        for span in without(merged(work), merged(rests)):
            start, end = (cells.since_start(day + datetime.timedelta(seconds=one)) for one in span)
            yield row, start, end


def _week_of(machine: int, is_unlimited: bool, shifts: _Spans, breaks: _Spans) -> list[Span]:
    """Its own shifts replace the shop's. The shop's breaks spare one that never stops."""
    always = [(0, _WEEK)]
    if machine in shifts:
        week = wrapped(shifts[machine], _WEEK)
        is_spared = week == always
    else:
        week = always if is_unlimited else wrapped(shifts.get(None, always), _WEEK)
        is_spared = is_unlimited
    rests = [*breaks.get(machine, ()), *(() if is_spared else breaks.get(None, ()))]
    return without(week, wrapped(rests, _WEEK))


def _entries(
    table: Table, machines: Machines, reading: Reading
) -> Iterator[tuple[int | None, Span, bool, Row]]:
    """Yields each machine and weekly span, whether that is a break, and its row."""
    if {bool(table.cell(row, "machine")) for row in table.rows} == {True, False}:
        reading.note(table.source, "a row without a machine is for the whole shop")
    days = "daily" if table.kind == "breaks" else "" if "day" in table else "weekdays"
    for row in table.rows:
        days = table.cell(row, "day") or days
        is_overtime = table.kind == "shifts" and is_date(table.cell(row, "day"))
        if is_overtime or folded(table.cell(row, "machine")) in machines.spare:
            continue
        try:
            named = machines.called(table.cell(row, "machine"))
        except InputError as error:
            reading.caution(table.grid.place(row.number), f"not used, as {error}")
            continue
        with table.grid.at(row):
            spans = [*(_by_day(table, row) if "weekdays" in table else _spans(table, row, days))]
        # An empty span says that this machine has shifts of its own.
        for span, is_break in spans or [((0, 0), False)] * (named != [None]):
            yield from ((machine, span, is_break, row) for machine in named)


def _by_day(table: Table, row: Row) -> Iterator[tuple[Span, bool]]:
    for column in table.all("weekdays"):
        for day, hours in itertools.product(_days(column.title), _hours(row.cell(column.at))):
            yield _on(day, *hours), False


def _days(cell: str) -> list[int]:
    if (days := weekdays_in(cell)) is None:
        cause = "a date, and shifts repeat every week" if is_date(cell) else "no day of the week"
        raise InputError(f"{quoted(cell)} is {cause}; write Mon, or Mon-Fri")
    return days


def _spans(table: Table, row: Row, days: str) -> Iterator[tuple[Span, bool]]:
    weekdays = _days(days)
    is_break = any(word in table.cell(row, "kind").lower() for word in BREAKS)
    spans = (
        _hours(table.cell(row, "hours"))
        if "hours" in table
        else _between(table, row, "start", "end")
    )
    for day in weekdays:
        for start, end in spans:
            yield _on(day, start, end), is_break
            for first, last in _between(table, row, "break_start", "break_end"):
                # In a night shift, it may lie after midnight.
                yield _on(day + (first < start), first, last), True


def _hours(cell: str) -> list[Span]:
    if key_of(cell) in _FREE:
        return []
    if (spans := hours_in(cell)) is None:
        raise InputError(f"expected hours such as 06:00-14:00, not {quoted(cell)}")
    return spans


def _between(table: Table, row: Row, *roles: str) -> list[Span]:
    cells = [table.cell(row, role) for role in roles]
    if all(key_of(cell) in _FREE for cell in cells):
        return []
    start, end = map(time_of_day, cells)
    if start is None or end is None:
        at = int(start is not None)
        raise InputError(
            f"under {quoted(table.title(roles[at]))}, {quoted(cells[at])} is no time of day"
        )
    return [(start, end)]


def _on(day: int, start: int, end: int) -> Span:
    """An end that is no later than the start is on the next day."""
    if start == end == 0:
        raise InputError(
            "0:00 to 0:00 could be all day or not at all; write 24:00, or leave it empty"
        )
    return day * _DAY + start, day * _DAY + end + _DAY * (end <= start)


def _in_numbers(cells: Cells, machines: Machines) -> dict[str, Any]:
    """Reads times from the plan's start, with their period in a column."""
    table = cells.table
    shifts: list[Any] = []
    periods = set()
    for row in table.rows:
        with table.grid.at(row):
            start, end, period = (
                cells.time(row, table[role]) for role in ("start", "end", "period")
            )
            shifts += [(one, start, end) for one in machines.called(table.cell(row, "machine"))]
            periods.add(period)
            if len(periods) > 1:
                raise InputError("all shifts must have one period")
    return {"shifts": shifts, "period": periods.pop()} if shifts else {}
