"""Tables of weekly shifts and breaks."""

import collections
from collections.abc import Iterator
from typing import Any

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.columns import Columns, best_header, find_columns
from jaxsched_instances.io.grids.dates import hours_in, is_date, time_of_day, weekdays_in
from jaxsched_instances.io.grids.grid import Grid, Row
from jaxsched_instances.io.grids.headers import key_of
from jaxsched_instances.io.grids.units import convert
from jaxsched_instances.io.readers.constraints.cells import machines_called, rows_under
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.time_columns import TimeColumns
from jaxsched_instances.model.calendars import Span, without, wrapped
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.labels import Labels
from jaxsched_instances.model.names import quoted
from jaxsched_instances.model.wall_clock import SECONDS, second_of_week

ROLES = "machine", "day", "start", "end", "break_start", "break_end", "hours", "kind"
_DAY, _WEEK = SECONDS["days"], SECONDS["weeks"]
_FREE = "", "off", "closed", "free", "none", "frei"
_BREAKS = "break", "lunch", "pause"

# By machine, or None for the shop: seconds from Monday's first.
_Spans = dict[int | None, list[Span]]


def read(shop: Instance, unlimited: list[int], reading: Reading) -> dict[str, Any]:
    """Returns `shifts` and `period` for `with_constraints`, from the shifts and the breaks."""
    tables = [(grid, kind) for kind in ("shifts", "breaks") for grid in reading.side_tables[kind]]
    grids = [grid for grid, _ in tables]
    if not grids:
        return {}
    if any(reading.words.has(row, "period") for row in grids[0].head):
        return _in_numbers(grids[0], shop, reading)
    shifts: _Spans = collections.defaultdict(list)
    breaks: _Spans = collections.defaultdict(list)
    for grid, kind in tables:
        for machine, span, is_break in _entries(grid, kind == "breaks", shop, reading):
            (breaks if is_break or kind == "breaks" else shifts)[machine].append(span)
    try:
        unit = reading.unit_for_dates()
        weeks = {
            one: _week_of(one, one in unlimited, shifts, breaks) for one in range(shop.num_machines)
        }
        if idle := [machine for machine, week in weeks.items() if not week]:
            raise InputError(f"machine {Labels(shop).machine(idle[0])} never works")
    except InputError as error:
        raise InputError(f"{grids[0].source}: {error}") from None
    if {reading.bare_unit, unit} & {"days", "weeks"}:
        reading.cautions.append(
            f"{grids[0].source}: a duration of one day is taken as 24 hours of work"
        )
    assert reading.start is not None
    zero = second_of_week(reading.start)
    rows = [
        (machine, *(reading.rounding.round(convert(time, "seconds", unit)) for time in span))
        for machine, week in weeks.items()
        if week != [(0, _WEEK)]
        for span in wrapped(((start - zero, end - zero) for start, end in week), _WEEK)
    ]
    return {"shifts": rows, "period": convert(_WEEK, "seconds", unit)} if rows else {}


def day_columns(header: Row) -> dict[int, list[int]]:
    """Returns the days of each column, in a table with a column for each day."""
    named = {at: weekdays_in(cell) for at, cell in enumerate(header.cells) if cell[:1].isalpha()}
    found = {at: days for at, days in named.items() if days}
    has_times = any(cell[:1].isdigit() for cell in header.cells)
    return found if len(found) > 1 and not has_times else {}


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
    grid: Grid, is_of_breaks: bool, shop: Instance, reading: Reading
) -> Iterator[tuple[int | None, Span, bool]]:
    """Yields each machine, span, and whether that is a break."""
    header = next((row for row in grid.head if day_columns(row)), None)
    header = header or best_header(grid, ROLES[:4], reading.words)
    by_day = day_columns(header)
    has_ends = reading.words.has(header, "start") and reading.words.has(header, "end")
    roles = ["machine"] if by_day else [role for role in ROLES if role != "hours" or not has_ends]
    columns = find_columns(grid, header, roles, reading.words, by_day)
    machines = Labels(shop).machines()
    reading.constraint_tables.append(f"shifts with {columns}")
    titles = "shift", "shiftname", "name", *(_BREAKS if is_of_breaks else ())
    names = [at for at, cell in enumerate(header.cells) if key_of(cell) in titles]
    _, rows = rows_under(grid, header, [*columns.of.values(), *by_day, *names], reading, machines)
    if not by_day and "day" not in columns.of and not is_of_breaks:
        reading.cautions.append(
            f"{grid.source}: no column gives the days, so they are taken as Monday to Friday"
        )
    if {bool(columns.cell(row, "machine")) for row in rows} == {True, False}:
        reading.warnings.append(f"{grid.source}: a row without a machine is for the whole shop")
    days = "daily" if is_of_breaks else "" if "day" in columns.of else "weekdays"
    for row in rows:
        days = columns.cell(row, "day") or days
        try:
            named = machines_called(machines, columns.cell(row, "machine"), reading)
        except InputError as error:
            reading.cautions.append(f"{grid.place(row.number)}: not used, as {error}")
            continue
        try:
            spans = [*(_by_day(row, by_day) if by_day else _spans(columns, row, days))]
        except InputError as error:
            raise grid.fault(row.number, error) from None
        # An empty span says that this machine has shifts of its own.
        for span, is_break in spans or [((0, 0), False)] * (named != [None]):
            yield from ((machine, span, is_break) for machine in named)


def _by_day(row: Row, columns: dict[int, list[int]]) -> Iterator[tuple[Span, bool]]:
    for at, days in columns.items():
        yield from ((_on(day, *hours), False) for day in days for hours in _hours(row.cell(at)))


def _spans(columns: Columns, row: Row, days: str) -> Iterator[tuple[Span, bool]]:
    if (weekdays := weekdays_in(days)) is None:
        cause = "a date, and shifts repeat every week" if is_date(days) else "no day of the week"
        raise InputError(f"{quoted(days)} is {cause}; write Mon, or Mon-Fri")
    is_break = any(word in columns.cell(row, "kind").lower() for word in _BREAKS)
    spans = (
        _hours(columns.cell(row, "hours"))
        if "hours" in columns.of
        else _between(columns, row, "start", "end")
    )
    for day in weekdays:
        for start, end in spans:
            yield _on(day, start, end), is_break
            for first, last in _between(columns, row, "break_start", "break_end"):
                # In a night shift, it may lie after midnight.
                yield _on(day + (first < start), first, last), True


def _hours(cell: str) -> list[Span]:
    if key_of(cell) in _FREE:
        return []
    if (spans := hours_in(cell)) is None:
        raise InputError(f"expected hours such as 06:00-14:00, not {quoted(cell)}")
    return spans


def _between(columns: Columns, row: Row, *roles: str) -> list[Span]:
    cells = [columns.cell(row, role) for role in roles]
    if all(key_of(cell) in _FREE for cell in cells):
        return []
    start, end = map(time_of_day, cells)
    if start is None or end is None:
        at = int(start is not None)
        raise InputError(
            f"under {quoted(columns.title(roles[at]))}, {quoted(cells[at])} is no time of day"
        )
    return [(start, end)]


def _on(day: int, start: int, end: int) -> Span:
    """An end that is no later than the start is on the next day."""
    if start == end == 0:
        raise InputError(
            "0:00 to 0:00 could be all day or not at all; write 24:00, or leave it empty"
        )
    return day * _DAY + start, day * _DAY + end + _DAY * (end <= start)


def _in_numbers(grid: Grid, shop: Instance, reading: Reading) -> dict[str, Any]:
    """Reads times from the plan's start, with their period in a column."""
    roles = "machine", "start", "end", "period"
    header = best_header(grid, roles, reading.words)
    columns = find_columns(grid, header, roles, reading.words)
    machines = Labels(shop).machines()
    header, rows = rows_under(grid, header, columns.of.values(), reading, machines)
    timed = [columns.of[role] for role in roles[1:]]
    times = TimeColumns(grid, header, timed, rows, reading)
    shifts: list[Any] = []
    periods = set()
    for row in rows:
        try:
            start, end, period = (times.parse(row, at) for at in timed)
            named = machines_called(machines, columns.cell(row, "machine"), reading)
            periods.add(period)
            if len(periods) > 1:
                raise InputError("all shifts must have one period")
        except InputError as error:
            raise grid.fault(row.number, error) from None
        shifts += [(machine, start, end) for machine in named]
    return {"shifts": shifts, "period": periods.pop()} if shifts else {}
