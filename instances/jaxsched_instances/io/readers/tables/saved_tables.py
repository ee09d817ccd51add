"""Holds a later file to the tables of a saved layout."""

import collections
import dataclasses
import itertools
from collections.abc import Collection, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from jaxsched_instances.io.grids.columns import is_called
from jaxsched_instances.io.grids.grid import Grid, Row
from jaxsched_instances.io.grids.units import with_units
from jaxsched_instances.io.readers.tables.layout import (
    IGNORED,
    KINDS,
    SHOPS,
    UNUSED,
    Column,
    Table,
)
from jaxsched_instances.io.readers.tables.layout_files import SavedLayout, SavedTable
from jaxsched_instances.model.names import folded, listed, quoted


def overruled(saved: SavedLayout, flags: Mapping[str, Any]) -> SavedLayout:
    """Returns the layout without what these arguments of `read` say otherwise."""
    ignored = flags.get("ignore", ())
    return saved._replace(
        tables=tuple(
            table._replace(columns=tuple(_overruled(one, table, flags) for one in table.columns))
            for table in saved.tables
            if not any(is_called(table.name, name) for name in ignored)
            and not (table.kind in SHOPS and flags.get("format") in {*SHOPS} - {table.kind})
        )
    )


def _overruled(column: Column, table: SavedTable, flags: Mapping[str, Any]) -> Column:
    if any(is_called(column.title, name) for name in flags.get("ignore", ())):
        return Column(0, column.title, IGNORED)
    for role, header in flags.get("columns", {}).items():
        role = role.replace("machines", "machine" if table.kind == "long" else "option")
        names = header, *header.split("+")
        named = [one for one in table.columns if any(is_called(one.title, n) for n in names)]
        # A family may be a column's second role, and is left to detection.
        if named and role in KINDS[table.kind] and role != "family":
            if column in named and column.role != role:
                return Column(0, column.title, role)
            if column not in named and column.role == role:
                column = Column(0, column.title, UNUSED)
    return column._replace(pieces=None) if "time_per" in flags else column


def recognised(table: Table, saved: SavedLayout, names: Collection[str]) -> Table:
    """Gives a table the kind of its saved one. `names` are those of all the tables at hand."""
    name = PurePath(table.name).name

    def share(one: SavedTable) -> float:
        return len(_match(table.grid, one.columns)[1]) / len(one.columns) if one.columns else 1 / 2

    # A second table of one name is saved with a "+" after it.
    named = [one for one in saved.tables if name in (one.name, one.name.rstrip("+"))]
    renamed = (one for one in saved.tables if one.name not in names and share(one) > 1 / 2)
    best = max(named or renamed, key=share, default=None)
    return saved_as(table, best) if best else table


def saved_as(table: Table, saved: SavedTable) -> Table:
    return dataclasses.replace(table, kind=saved.kind, saved_as=saved.name)


def with_saved_columns(table: Table, saved: SavedLayout, cautions: list[str]) -> Table:
    """Refuses a table that lacks one of its saved columns, and adds a caution for new ones."""
    columns = next((one.columns for one in saved.tables if one.name == table.saved_as), ())
    if not columns or not table.grid.head:
        return table
    header, found = _match(table.grid, columns)
    gone = [quoted(one.title) for at, one in enumerate(columns) if at not in found and one.title]
    known = {*found.values()}
    new = [quoted(title) for at, title in enumerate(header.cells) if title and at not in known]
    changes = [f"{word}: {listed(own)}" for word, own in (("gone", gone), ("new", new)) if own]
    text = f"the columns have changed since {saved.source} was saved ({'; '.join(changes)})"
    if gone:
        raise table.grid.fault(header.number, f"{text}; change its headers, or save it again")
    if new:
        cautions.append(f"{table.grid.place(header.number)}: {text}")
    return table.under(header).with_columns(
        *(columns[own]._replace(at=at, title=header.cell(at)) for own, at in found.items())
    )


def _match(grid: Grid, columns: Sequence[Column]) -> tuple[Row, dict[int, int]]:
    """Returns the row with the most of these headers, and where each of those stands in it."""

    def positions(titles: Row) -> dict[int, int]:
        free = collections.defaultdict(list)
        for at, title in enumerate(titles.cells):
            free[folded(title)].append(at)
        keys = (folded(column.title) for column in columns)
        return {own: free[key].pop(0) for own, key in enumerate(keys) if free[key]}

    # A row of units under the header counts as part of it.
    united = ((row, with_units(row, below)) for row, below in itertools.pairwise(grid.head))
    ways = [(row, positions(titles)) for row, titles in (*((r, r) for r in grid.head), *united)]
    return max(ways, key=lambda way: len(way[1]), default=(Row(0, []), {}))
