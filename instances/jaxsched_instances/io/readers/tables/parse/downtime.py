"""A table with a row for each window in which a machine cannot work."""

import datetime
from collections.abc import Iterator

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.dates import time_of_day
from jaxsched_instances.io.grids.grid import DateCell, Row
from jaxsched_instances.io.readers.tables.parse.cells import Cells
from jaxsched_instances.io.readers.tables.parse.names import Machines
from jaxsched_instances.model.names import folded, quoted
from jaxsched_instances.model.ticks import Time
from jaxsched_instances.model.wall_clock import DAY

Window = tuple[int | None, Time, Time]


def read_windows(cells: Cells, machines: Machines) -> Iterator[tuple[Window, Row]]:
    """Yields each window of downtime, holidays or overtime, with its row. None is all machines."""
    table = cells.table
    for row in table.rows:
        name = table.cell(row, "machine")
        if folded(name) in machines.spare:
            cells.reading.note(table.grid.place(row.number), f"no step uses {quoted(name)}")
            continue
        with table.grid.at(row):
            # An empty cell may stand for the one above it, so it cannot mean every machine.
            if table.kind != "holidays" and "machine" in table and not name:
                raise InputError("the machine is missing; write 'all' for every machine")
            named = machines.called(name)
            start, end = span_in(cells, row)
        yield from (((one, max(start, 0), max(end, 0)), row) for one in named)


def span_in(cells: Cells, row: Row) -> tuple[Time, Time]:
    """Returns a row's start and end, which may lie before the plan's start."""
    table = cells.table
    start, end = _span(cells, row)
    if end < start:
        until, since = table.cell(row, "end") or end, table.cell(row, "start") or start
        raise InputError(f"the {table.kind} ends at {until}, before it starts at {since}")
    return start, end


def _span(cells: Cells, row: Row) -> tuple[Time, Time]:
    table = cells.table
    first = table["start" if table.cell(row, "start") or "date" not in table else "date"]
    dated = cells.date(row, first)
    day = cells.date(row, table["date"]) if "date" in table else None
    begins = dated.moment if dated else None
    if day and not dated and (seconds := time_of_day(row.cell(first.at))) is not None:
        begins = day.moment + datetime.timedelta(seconds=seconds)
    start = cells.since_start(begins) if begins else cells.moment(row, first)
    if not (cell := table.cell(row, "end")):
        if table.cell(row, "duration") or (not dated and "duration" in table):
            return start, start + cells.time(row, table["duration"])
        if dated and not dated.has_time:
            return start, cells.since_start(dated.end)
        raise InputError(f"{quoted(table.title('end') or 'the end')} is empty")
    if begins and (":" in cell or not dated) and (seconds := time_of_day(cell)) is not None:
        ends = datetime.datetime.combine(begins, datetime.time()) + datetime.timedelta(
            seconds=seconds
        )
        return start, cells.since_start(ends + DAY * (ends <= begins))
    # A workbook cannot tell a day from its first minute. After a start with a time, it is that.
    is_midnight = type(cell) is DateCell and bool(dated and dated.has_time)
    end = cells.moment(row, table["end"], is_end=not is_midnight)
    return start, end if end > start else cells.moment(row, table["end"], is_end=True)
