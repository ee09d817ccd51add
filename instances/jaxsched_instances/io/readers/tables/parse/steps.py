"""Reads what the shop's own table says about each step, beside its durations."""

from typing import Any

from jaxsched_instances.io.grids.grid import Row
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.layout import BLANK, Column, Layout, Table
from jaxsched_instances.io.readers.tables.parse.cells import Cells, says_yes
from jaxsched_instances.io.readers.tables.parse.routing import Steps
from jaxsched_instances.model.ticks import Time


def read_steps(layout: Layout, steps: Steps, reading: Reading) -> dict[str, Any]:
    """Returns arguments for `with_constraints`. Several columns of waits add up."""
    table = layout.shop
    given: dict[str, Any] = {}
    if waits := [waits_in(layout, column, steps, reading) for column in table.all("wait")]:
        given["waits"] = [
            sum(max(one, default=0) for one in own) for own in zip(*waits, strict=True)
        ]
    for column in table.all("can_pause", "cannot_pause"):
        given["uninterruptible"] = [
            any(_cannot_pause(table, entry.row, column) for entry in entries) for entries in steps
        ]
    return given


def waits_in(layout: Layout, column: Column, steps: Steps, reading: Reading) -> list[set[Time]]:
    """Returns the waits on each step's rows."""
    cells = Cells(layout, layout.shop, reading)
    waits = {}
    for row in layout.shop.rows:
        if row.cell(column.at) not in BLANK and row.number not in waits:
            with layout.shop.grid.at(row):
                waits[row.number] = cells.time(row, column)
    return [{waits[e.row.number] for e in own if e.row.number in waits} for own in steps]


def _cannot_pause(table: Table, row: Row, column: Column) -> bool:
    with table.grid.at(row):
        return says_yes(row, column) is (column.role == "cannot_pause")
