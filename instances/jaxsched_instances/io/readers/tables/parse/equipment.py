"""Reads fixtures, and the charges of ovens and the like."""

import itertools
import re
from decimal import Decimal
from typing import Any

import numpy as np

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.grid import Row
from jaxsched_instances.io.numerals import is_digits
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.rounding import Rounding
from jaxsched_instances.io.readers.tables.layout import BLANK, Column, Layout, Table
from jaxsched_instances.io.readers.tables.parse.cells import number_in
from jaxsched_instances.io.readers.tables.parse.names import Machines, names_in
from jaxsched_instances.io.readers.tables.parse.routing import Steps
from jaxsched_instances.io.readers.tables.parse.work import Work
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.kinds import AMOUNT_DECIMALS
from jaxsched_instances.model.labels import Finder, Labels
from jaxsched_instances.model.names import folded, quoted
from jaxsched_instances.model.ticks import Time

_KILOGRAMS = {"g": "0.001", "kg": "1", "t": "1000", "lb": "0.45359237", "lbs": "0.45359237"}
_WITH_UNIT = re.compile(r"(.*\d) ?([^\W\d]\S*)")


def read_tools(layout: Layout, steps: Steps) -> dict[str, Any]:
    """Returns arguments for `with_constraints`; none if no step needs a fixture."""
    counts: dict[str, tuple[str, int]] = {}
    for table in layout.of_kind("tools"):
        for row in table.rows:
            name, cell = table.cell(row, "tool"), table.cell(row, "count")
            if not name or not is_digits(cell) or folded(name) in counts:
                cause = (
                    f"{quoted(cell)} is no count" if not is_digits(cell) else "it is listed twice"
                )
                raise table.grid.fault(row.number, cause if name else "the fixture is missing")
            counts[folded(name)] = name, int(cell)
    table = layout.shop
    tools = Finder("fixture", (name for name, _ in counts.values()), owner="table of fixtures")
    uses = []
    for column, (operation, entries) in itertools.product(table.all("tool"), enumerate(steps)):
        for row, *_ in entries:
            with table.grid.at(row):
                uses += [(operation, tools.find(k)) for k in names_in(row.cell(column.at), tools)]
    return {"tools": dict(counts.values()), "tool_uses": uses} if uses else {}


def read_charges(
    layout: Layout, shop: Instance, steps: Steps, machines: Machines, reading: Reading
) -> tuple[dict[str, Any], dict[int, tuple[Table, Row]]]:
    """Returns arguments for `with_constraints`, and the row of each step's load.

    With no column of loads, a step weighs its quantity, or else 1. With none of groups, all steps
    are of one; and beside one, a step that has no group runs alone.
    """
    capacities: dict[int, Time] = {}
    units: list[str] = []
    for table in layout.of_kind("machines", "centres"):
        for row in (row for row in table.rows if table.cell(row, "capacity") not in BLANK):
            with table.grid.at(row):
                capacity = _amount(row, table["capacity"], units)
                capacities |= dict.fromkeys(machines.each(table.cell(row, "machine")), capacity)
    capacities = {machine: capacity for machine, capacity in capacities.items() if capacity}
    if not capacities:
        return {}, {}
    tables = [table for table in layout.of_kind("orders", "jobs") if "load" in table]
    rows = {folded(entry.job): (table, entry.row) for table in tables for entry in table.entries}
    if not tables:
        reading.note(layout.shop.source, "no column gives loads, so a batch capacity counts pieces")
    work, labels, jobs = Work(layout, reading), Labels(shop), shop.job
    groups: dict[str | int, int] = {}
    loads, places = {}, {}
    for operation in np.flatnonzero(np.isin(shop.machines, [*capacities]).any(axis=1)).tolist():
        key: str | int = ""
        if "group" in layout.shop:
            key = folded(layout.shop.cell(steps[operation][0].row, "group")) or operation
        pieces = work.quantity(steps[operation]) if steps else None
        load = Rounding(AMOUNT_DECIMALS).round(pieces or 1)
        if tables:
            if (job := folded(labels.job(jobs[operation]))) not in rows:
                raise InputError(f"{tables[0].source}: {labels.operation(operation)} needs a load")
            table, row = places[operation] = rows[job]
            with table.grid.at(row):
                load = _amount(row, table["load"], units)
        loads[operation] = groups.setdefault(key, len(groups)), load
    return {"batch_capacities": capacities, "loads": loads}, places


def _amount(row: Row, column: Column, units: list[str]) -> Time:
    """Returns a load or a capacity in the first unit that any has shown, which `units` keeps."""
    cell, bracket = row.cell(column.at), re.search(r"[(\[](.+)[)\]]", column.title)
    own = _WITH_UNIT.fullmatch(cell)
    number = number_in(Row(row.number, [own[1] if own else cell]), column._replace(at=0))
    if unit := (own[2] if own else bracket[1] if bracket else "").lower():
        units.append(unit)
        if unit != units[0] and not {unit, units[0]} <= _KILOGRAMS.keys():
            raise InputError(f"{quoted(cell)} is in {unit}, and a batch capacity in {units[0]}")
        if unit != units[0]:
            number = number * Decimal(_KILOGRAMS[unit]) / Decimal(_KILOGRAMS[units[0]])
    return Rounding(AMOUNT_DECIMALS).round(number)
