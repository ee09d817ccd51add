"""The rows under a header, with the job and the step that each belongs to."""

import dataclasses
import functools
from collections.abc import Collection, Container, Sequence

from jaxsched_instances.io import limits
from jaxsched_instances.io.grids.columns import columns_called
from jaxsched_instances.io.grids.grid import FAILED_FORMULAS, Grid, Row, Unsaved
from jaxsched_instances.io.grids.headers import key_of, names_total
from jaxsched_instances.io.grids.units import is_unit, with_units
from jaxsched_instances.io.numerals import readings
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.detect.leftovers import account_for_columns
from jaxsched_instances.io.readers.tables.layout import IGNORED, UNUSED, Entry, Table
from jaxsched_instances.model.names import folded, listed, quoted


def with_body(table: Table, used: Sequence[int], reading: Reading) -> Table:
    """Finds the rows of operations, without comments, units and totals.

    `used` begin with the job's column.
    """
    grid, header = table.grid, table.header
    rows: list[Row] = []
    skipped = []
    failed = []
    titles = header
    labels = set[str]()
    sums_row = functools.cache(lambda: _row_of_sums(grid, header, used))

    def holds_no_operation(row: Row, filled: list[str]) -> bool:
        if len(filled) < 2 and (
            not filled or row.cells[0][:1] == "#" or type(filled[0]) is Unsaved
        ):
            return True
        if len(filled) == len(used):
            if not names_total(label := filled[0], labels):
                return False
            # A merged cell repeats its word across the row.
            is_merged = filled[1:2] == [label] and label.replace(" ", "").isalnum()
            return is_merged or row.number == sums_row()
        label, *others = map(row.cell, used)
        is_jobs_total = folded(label) in labels and names_total("".join(others[:1]))
        is_bare_sum = len(filled) == 2 < len(used) and names_total(label.rpartition(" ")[2])
        return names_total(label, labels) or is_jobs_total or is_bare_sum

    for row in grid.below(header):
        filled = [cell for at in used if (cell := row.cell(at))]
        if not rows and row.cell(used[0]) in ("", "-") and all(map(is_unit, filled)):
            titles = with_units(titles, row)
            skipped.append(row.number)
        elif holds_no_operation(row, filled):
            skipped.append(row.number)
        else:
            _check_cells(grid, header, row, used)
            labels.add(folded(filled[0]))
            rows.append(row)
            if not FAILED_FORMULAS.isdisjoint(filled):
                failed.append(row.number)
    for numbers, what in (
        (skipped, "not used, as no operation is there"),
        (failed, "a formula's error is taken as a name"),
    ):
        if numbers:
            reading.note(grid.source, f"{what}: {listed(map(grid.line, numbers))}")
    return dataclasses.replace(table.under(titles), rows=rows)


def with_records(table: Table, labels: Container[str], reading: Reading) -> Table:
    """Finds the rows of a table of rules, and accounts for its other columns.

    `labels` are what a row may really begin with.
    """
    grid = table.grid
    used = [column.at for column in table.columns if column.role not in (UNUSED, IGNORED)]
    rows = [row for row in grid.below(table.header) if row.cells[1:] or row.cells[0][0] != "#"]
    # An order's other columns go into the plan, and a holiday's name is no news.
    are_carried = table.kind in ("orders", "holidays", "absences")
    account_for_columns(dataclasses.replace(table, rows=rows), reading, are_carried=are_carried)
    rows = [row for row in rows if any(map(row.cell, used))]
    first = min(used, default=0)
    units = [r for r in rows[:1] if not r.cell(first) and all(map(is_unit, filter(None, r.cells)))]
    totals = [r for r in rows[-1:] if names_total(r.cell(first)) and r.cell(first) not in labels]
    if units or totals:
        lines = listed(grid.line(row.number) for row in (*units, *totals))
        reading.note(grid.source, f"not used, as units or totals are there: {lines}")
    rows = rows[len(units) : len(rows) - len(totals)]
    for row in rows:
        grid.refuse_unsaved(row, used)
    header = with_units(table.header, *units) if units else table.header
    return dataclasses.replace(table.under(header), rows=rows)


def _check_cells(grid: Grid, header: Row, row: Row, used: Collection[int]) -> None:
    if grid.delimiter is None:
        grid.refuse_unsaved(row, used)
    elif len(row.cells) > len(header.cells) and grid.delimiter == "," and row.cells[-1].isdigit():
        cause = "has no header; a cell that holds a comma needs quotation marks"
        raise grid.fault(row.number, f"{quoted(row.cells[-1])} {cause}")


def _row_of_sums(grid: Grid, header: Row, used: Sequence[int]) -> int | None:
    """The last row's number, if it has several numbers and each is the sum of those above it."""
    *above, last = grid.below(header)

    def is_sum(column: int) -> bool:
        found = [readings(row.cell(column)) for row in above]
        totals = readings(last.cell(column)).items()
        return any(sum(one.get(mark, 0) for one in found) == total for mark, total in totals)

    numeric = [column for column in used if readings(last.cell(column))]
    is_job = any(row.cell(used[0]) == last.cell(used[0]) for row in above)
    is_total = min(len(above), len(numeric)) > 1 and not is_job and all(map(is_sum, numeric))
    return last.number if is_total else None


def job_columns(table: Table) -> list[int]:
    """Returns those that together name the job, in the order that the user has joined them."""
    names = [*map(key_of, table.words.given.get("job", "").split("+"))]
    order = {name: place for place, name in enumerate(names)}
    columns = sorted(
        table.all("job") or [table["job"]], key=lambda c: order.get(key_of(c.title), 0)
    )
    return [column.at for column in columns]


def entries_of(table: Table, reading: Reading) -> list[Entry]:
    """Names each row's job and step."""
    grid, rows, of_job = table.grid, table.rows, job_columns(table)
    parts = [_filled_down(grid, rows, at, reading) for at in of_job]
    of_step = table.at("operation")
    has_steps = of_step is not None
    entries: list[Entry] = []
    operations: set[object] = set()
    for row, *names in zip(rows, *parts, strict=True):
        job = " ".join(names)
        step = row.cell(of_step)
        if not step and entries and not any(map(row.cell, of_job)):
            step = entries[-1].step
        if has_steps and not step:
            raise grid.fault(row.number, "the operation is missing")
        entries.append(Entry(row, job, step, (), names if len(names) > 1 else ()))
        operations.add((job, step) if has_steps else row.number)
        if len(operations) > limits.MAX_OPERATIONS:
            limits.check_operations(grid.place(row.number), len(operations))
    return entries


def _filled_down(grid: Grid, rows: Sequence[Row], column: int, reading: Reading) -> list[str]:
    """An empty cell means the one above, but only where each job is named once."""
    cells = [row.cell(column) for row in rows]
    if all(cells):
        return cells
    blank = rows[cells.index("")].number
    named = [folded(cell) for cell in cells if cell]
    if not cells[0] or len({*named}) < len(named):
        raise grid.fault(blank, "the job is missing")
    reading.note(grid.place(blank), "an empty job means the one above")
    for at, cell in enumerate(cells):
        cells[at] = cell or cells[at - 1]
    return cells


def with_main_roles(
    table: Table, header: Row, roles: Sequence[str], checked: Sequence[str]
) -> Table:
    """Gives a shop's table these roles. Those `checked` must be there, if the user names them."""
    given = table.words.given
    named = {
        role: columns_called(table.grid, header, given[role]) for role in checked if role in given
    }
    parts = named.get("job", [])
    table = table.under(header).with_role("job", *(parts if len(parts) > 1 else ()))
    return table.with_roles(table.find(roles))
