"""The rows under a header, with the job and the step that each belongs to."""

import functools
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from jaxsched_instances.io import limits
from jaxsched_instances.io.grids.columns import Columns
from jaxsched_instances.io.grids.grid import Grid, Row, Unsaved
from jaxsched_instances.io.grids.headers import names_total
from jaxsched_instances.io.grids.units import is_unit, with_units
from jaxsched_instances.io.numerals import readings
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.model.names import folded, listed, quoted

FAILED_FORMULAS = {"#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#SPILL!"}


class Entry(NamedTuple):
    row: Row
    job: str
    step: str


class Body(NamedTuple):
    """The rows of operations, and the header with the units from any row of units under it."""

    header: Row
    rows: list[Row]


def read_body(grid: Grid, header: Row, used: Sequence[int], reading: Reading) -> Body:
    """Leaves out comments, units and totals, with a note. `used` begin with the job's column."""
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
            reading.warnings.append(f"{grid.source}: {what}: {listed(map(grid.line, numbers))}")
    return Body(titles, rows)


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


def entries_of(
    grid: Grid, columns: Columns, job_columns: Sequence[int], rows: Iterable[Row], reading: Reading
) -> list[Entry]:
    """Names each row's job, by the cells of `job_columns` together, and its step."""
    rows = list(rows)
    parts = [_filled_down(grid, rows, at, reading) for at in job_columns]
    has_steps = "operation" in columns.of
    entries: list[Entry] = []
    operations: set[object] = set()
    for row, *names in zip(rows, *parts, strict=True):
        job = " ".join(names)
        step = columns.cell(row, "operation")
        if not step and entries and not any(map(row.cell, job_columns)):
            step = entries[-1].step
        if has_steps and not step:
            raise grid.fault(row.number, "the operation is missing")
        for name in names if len(names) > 1 else ():
            reading.job_aliases[folded(name)].add(job)
        entries.append(Entry(row, job, step))
        operations.add((job, step) if has_steps else row.number)
        if len(operations) > limits.MAX_OPERATIONS:
            limits.check_operations(grid.place(row.number), len(operations))
    return entries


def _filled_down(grid: Grid, rows: list[Row], column: int, reading: Reading) -> list[str]:
    """An empty cell means the one above, but only where each job is named once."""
    cells = [row.cell(column) for row in rows]
    if all(cells):
        return cells
    blank = rows[cells.index("")].number
    named = [folded(cell) for cell in cells if cell]
    if not cells[0] or len({*named}) < len(named):
        raise grid.fault(blank, "the job is missing")
    reading.warnings.append(f"{grid.place(blank)}: an empty job means the one above")
    for at, cell in enumerate(cells):
        cells[at] = cell or cells[at - 1]
    return cells
