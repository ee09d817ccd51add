"""Tells the kinds of a shop's own table apart, and has each find its operations."""

import dataclasses
from collections.abc import Mapping

from jaxsched_instances.io.grids.columns import best_header, is_called
from jaxsched_instances.io.grids.headers import count_known
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.detect import (
    long_table,
    matrix,
    paired_columns,
    two_sheets,
)
from jaxsched_instances.io.readers.tables.layout import LONG_ROLES, SHOPS, Layout, Table
from jaxsched_instances.io.readers.tables.saved_tables import with_saved_columns


def with_operations(layout: Layout, reading: Reading) -> Table:
    """Returns the shop's table with its main columns, and an entry for each row of operations."""
    table = layout.shop
    options = reading.options
    if table.kind == "times by job":
        return two_sheets.with_operations(layout.of_kind("machines by job")[0], table, reading)
    if unpaired := paired_columns.as_long_table(table, reading):
        table, kind = unpaired, "long"
    elif table.kind or options.format in SHOPS:
        kind = table.kind or str(options.format)
    else:
        kind = "long" if _is_long(table, options.columns) else "matrix"
    table = dataclasses.replace(table, kind=kind)
    if kind == "flow":
        table = matrix.with_a_row_for_each_job(table, reading)
    table = with_saved_columns(table, options.saved, reading.cautions)
    if kind == "long":
        return long_table.with_operations(table, layout, reading)
    return matrix.with_operations(table, reading)


def _is_long(table: Table, given: Mapping[str, str]) -> bool:
    """A matrix has a column for neither the machine nor the duration."""
    header = best_header(table.grid, LONG_ROLES, table.words)
    if "machine" in given or "duration" in given:
        return True
    if "machines" in given:
        return any(is_called(cell, given["machines"]) for cell in header.cells)
    is_named = table.words.has(header, "machine", "duration")
    return is_named and count_known(header.cells) + len(given) > 1
