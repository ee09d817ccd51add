"""A workbook with a row for each job, its machines on one sheet and its times on another."""

import dataclasses
import itertools
import re
from typing import NamedTuple

from jaxsched_instances.io.grids.grid import Grid, Row
from jaxsched_instances.io.grids.headers import key_of, names_remark, names_role, rank
from jaxsched_instances.io.grids.rules import rule_named
from jaxsched_instances.io.grids.units import unit_in
from jaxsched_instances.io.limits import check_operations
from jaxsched_instances.io.numerals import is_number
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.detect.body import with_body
from jaxsched_instances.io.readers.tables.detect.leftovers import account_for_columns
from jaxsched_instances.io.readers.tables.layout import Entry, Table
from jaxsched_instances.model.names import folded, pattern_of, quoted

_TIMES = re.compile("time|duration|zeit|dauer|processing")
_MACHINES = re.compile("machine|maschine|rout|sequence|order")
_EMPTY = "", "-"


class _Sheet(NamedTuple):
    """The headers of the steps' columns by position, and each job's label and row."""

    grid: Grid
    columns: dict[int, str]
    jobs: dict[str, tuple[str, Row]]


def find_pair(tables: list[Table], shops: list[Table]) -> tuple[Table, Table] | None:
    """Returns the sheet of machines and that of times, if there is one of each."""
    free = [table for table in tables if not table.kind and not rule_named(table.name)]
    timed = [table for table in free if _TIMES.search(key_of(table.name))]
    machines = [table for table in tables if table.kind == "machines by job"] or [
        table for table in free if table not in timed and _MACHINES.search(key_of(table.name))
    ]
    # Beside "Processing times", a sheet such as "Robot times" is a further one.
    times = (
        [table for table in tables if table.kind == "times by job"]
        or [table for table in timed if names_role(table.name, "duration")]
        or timed
    )
    if not len(times) == len(machines) == 1:
        return None
    # Beside a sheet that is a shop by itself, these two must at least list the same jobs.
    jobs = [{row.cell(0) for row in table.grid.head[1:]} for table in (*machines, *times)]
    if shops and jobs[0] != jobs[1]:
        return None
    routes = dataclasses.replace(machines[0], kind="machines by job")
    return routes, dataclasses.replace(times[0], kind="times by job")


def with_operations(of_machines: Table, of_times: Table, reading: Reading) -> Table:
    """Returns the sheet of times with an entry for each step, and one column for all its times."""
    machine_grid, time_grid = of_machines.grid, of_times.grid
    routes, times = _sheet(of_machines, reading), _sheet(of_times, reading)
    for one, other in itertools.permutations((routes, times)):
        for key, (job, row) in one.jobs.items():
            if key not in other.jobs:
                raise one.grid.fault(row.number, f"{quoted(job)} is not on the other sheet")
    by_machine = _columns_by_machine(routes, times)
    if by_machine:
        reading.how.append("a column of times for each machine")
    entries = []
    for key, (job, route) in routes.jobs.items():
        row = times.jobs[key][1]
        machines = [route.cell(at) for at in routes.columns]
        columns = [by_machine.get(folded(m)) for m in machines] if by_machine else [*times.columns]
        if by_machine:
            columns += [at for at in times.columns if at not in columns and row.cell(at) != "0"]
        pairs = itertools.zip_longest(machines, map(row.cell, columns), fillvalue="")
        steps = [pair for pair in pairs if pair[0] not in _EMPTY or pair[1] not in (*_EMPTY, "0")]
        if not steps:
            raise machine_grid.fault(route.number, f"{quoted(job)} has no operations")
        for number, (machine, time) in enumerate(steps, start=1):
            if machine in _EMPTY:
                raise machine_grid.fault(route.number, f"step {number} has a time, but no machine")
            if time in _EMPTY:
                raise time_grid.fault(row.number, f"in step {number}, the time is missing")
            entries.append(Entry(Row(row.number, [job]), job, "", [(machine, time)]))
    header = Row(0, ["Job", f"Times ({unit_in(of_times.name)})"])
    return of_times.under(header).with_roles({"job": 0, "option": 1}).with_entries(entries)


def _sheet(table: Table, reading: Reading) -> _Sheet:
    """The first column holds the jobs, unless the sheet is nothing but numbers."""
    grid, header = table.grid, table.grid.first_wide_row
    if all(map(is_number, header.cells)):
        rows = {str(job): (str(job), row) for job, row in enumerate(grid.rows(), start=1)}
        width = max(len(row.cells) for _, row in rows.values())
        return _Sheet(grid, dict.fromkeys(range(width), ""), rows)
    below = [row for row in grid.head if row.number > header.number]
    first = min((at for row in below for at, cell in enumerate(row.cells) if cell), default=0)
    corner = header.cell(first)
    headers = header.cells[first + 1 :]
    if pattern_of(corner).endswith("#") and rank(corner, "job") is None:
        raise grid.fault(header.number, "expected a header above the jobs, such as O1, O2, O3")
    columns = {at: h for at, h in enumerate(headers, first + 1) if h and _names_step(h, table)}
    jobs: dict[str, tuple[str, Row]] = {}
    operations = 0
    table = table.under(header).with_role("job", first).with_role("option", *columns)
    table = with_body(table, [first, *columns], reading)
    account_for_columns(table, reading)
    for row in table.rows:
        job = row.cell(first)
        if not job or folded(job) in jobs:
            cause = f"{quoted(job)} has two rows" if job else "the job is missing"
            raise grid.fault(row.number, cause)
        jobs[folded(job)] = job, row
        operations += sum(row.cell(at) not in _EMPTY for at in columns)
        check_operations(grid.place(row.number), operations)
    return _Sheet(grid, columns, jobs)


def _names_step(header: str, table: Table) -> bool:
    is_other = names_remark(header) or rule_named(header) == "quantities"
    return not is_other and not table.words.ignores(header)


def _columns_by_machine(routes: _Sheet, times: _Sheet) -> dict[str, int]:
    """Each machine's column of times, if those are headed by machines and not by steps."""
    if [*map(folded, routes.columns.values())] == [*map(folded, times.columns.values())]:
        return {}
    columns = {}
    for at, header in times.columns.items():
        if not header.isdigit():
            columns[folded(header)] = at
        if number := re.fullmatch(r"(?:m|machine) ?0*(\d+)", folded(header)):
            columns[number[1]] = at
    used = {folded(row.cell(at)) for _, row in routes.jobs.values() for at in routes.columns}
    return columns if not used.isdisjoint(columns.keys() - _EMPTY) else {}
