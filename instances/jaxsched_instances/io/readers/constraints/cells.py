"""The rows of a table of constraints."""

import re
from collections.abc import Collection, Container, Sequence

from jaxsched_instances.io.grids.grid import Grid, Row
from jaxsched_instances.io.grids.headers import names_total
from jaxsched_instances.io.grids.units import is_unit, with_units
from jaxsched_instances.io.readers.leftovers import account_for_columns
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.model.labels import Finder
from jaxsched_instances.model.names import folded, listed

# What people write in a cell that gives nothing.
NOT_GIVEN = "", "-", "\u2013", "none", "n/a"


def rows_under(
    grid: Grid,
    header: Row,
    used: Collection[int],
    reading: Reading,
    labels: Container[str],
    are_carried: bool = False,
) -> tuple[Row, list[Row]]:
    """Returns the header with its units, and the rows without comments, units and totals.

    `labels` are what a row may really begin with.
    """
    rows = [row for row in grid.below(header) if row.cells[1:] or not row.cells[0].startswith("#")]
    account_for_columns(grid, header, rows, used, reading, are_carried)
    rows = [row for row in rows if any(map(row.cell, used))]
    first = min(used)
    units = [r for r in rows[:1] if not r.cell(first) and all(map(is_unit, filter(None, r.cells)))]
    totals = [r for r in rows[-1:] if names_total(r.cell(first)) and r.cell(first) not in labels]
    if units or totals:
        lines = listed(grid.line(row.number) for row in (*units, *totals))
        reading.warnings.append(f"{grid.source}: not used, as units or totals are there: {lines}")
    rows = rows[len(units) : len(rows) - len(totals)]
    for row in rows:
        grid.refuse_unsaved(row, used)
    return with_units(header, *units) if units else header, rows


def machine_or_all(machines: Finder, cell: str) -> int | None:
    is_all = cell.lower() in ("", "*", "all") and cell not in machines
    return None if is_all else machines.find(cell)


def machines_called(machines: Finder, cell: str, reading: Reading) -> Sequence[int | None]:
    """Returns a cell's machine, or those of its work centre or its list. None is every machine."""
    if folded(cell) in reading.centres:
        return reading.centres[folded(cell)]
    parts = [part.strip() for part in re.split("[,;/]", cell)]
    if cell not in machines and all(
        part in machines or folded(part) in reading.centres for part in parts
    ):
        return [one for part in parts for one in machines_called(machines, part, reading)]
    return [machine_or_all(machines, cell)]
