"""Columns about what a step needs beyond its machine, and about the lags after it.

A column whose cells are not of its kind, or whose table is missing, keeps its caution.
"""

import dataclasses
import re
from collections.abc import Callable

from jaxsched_instances.io.grids.headers import key_of, words_of
from jaxsched_instances.io.grids.times import is_time
from jaxsched_instances.io.grids.units import unit_in
from jaxsched_instances.io.numerals import is_number
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.detect.formats import with_formats
from jaxsched_instances.io.readers.tables.detect.resource_tables import has_capacities
from jaxsched_instances.io.readers.tables.layout import DEMANDS, NOT_GIVEN, Layout, Table
from jaxsched_instances.io.readers.tables.parse.staff import ATTENDANCES

_WORKING_DAYS = re.compile("(working|work|business) ?days?|arbeitstage|werktage")


def with_demand_columns(layout: Layout, reading: Reading) -> Layout:
    """Finds them in the shop's own table."""
    table = layout.shop
    has_pieces = any("quantity" in one for one in layout.tables) and any(
        column.pieces for column in table.all("duration", "option")
    )
    # For each role: whether the rest of the file supports it, and what its cells must be.
    conditions: dict[str, tuple[object, Callable[[str], object]]] = {
        "attendance": (layout.of_kind("operators"), lambda cell: key_of(cell) in ATTENDANCES),
        "tool": (layout.of_kind("tools"), bool),
        "group": (has_capacities(layout), bool),
        "transfer": (has_pieces, is_number),
        "max_wait": (True, is_time),
    }
    for role, (is_supported, is_of_kind) in conditions.items():
        found = [
            at for at in table.candidates(role) if is_supported and _holds(table, at, is_of_kind)
        ]
        # The durations are unlikely to be in the unit of a wait.
        found = [
            at for at in found if layout.unit or role != "max_wait" or not _shows_unit(table, at)
        ]
        table = table.with_role(role, *found[: len(found) if role == "tool" else role not in table])
    for at in (*table.candidates("lead_time"), *table.candidates("wait")):
        counts_days = _WORKING_DAYS.search(" ".join(words_of(table.header.cell(at))))
        if (
            counts_days
            and layout.start
            and "lead_time" not in table
            and _holds(table, at, is_number)
        ):
            table = table.with_role("lead_time", at)
    if "lead_time" in table and "supplier" not in table:
        table = table.with_role("supplier", *table.candidates("supplier")[:1])
    layout = dataclasses.replace(layout, shop=table)
    if described := table.describe(DEMANDS):
        reading.constraint_tables.append(f"steps with {described}")
    return with_formats(layout, [table], ["transfer", "max_wait", "lead_time"], reading)


def _holds(table: Table, at: int, is_of_kind: Callable[[str], object]) -> bool:
    return all(is_of_kind(cell) for cell in table.cells(at) if cell.lower() not in NOT_GIVEN)


def _shows_unit(table: Table, at: int) -> bool:
    return bool(unit_in(table.header.cell(at))) or any(c[-1:].isalpha() for c in table.cells(at))
