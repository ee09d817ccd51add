"""Detects and parses in turn: first the operations, and then the rules that speak of them."""

import dataclasses

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.delimited import DELIMITERS
from jaxsched_instances.io.grids.grid import Grid
from jaxsched_instances.io.numerals import is_number
from jaxsched_instances.io.readers import text
from jaxsched_instances.io.readers.options import TABLE_FORMATS
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.detect.books import Book
from jaxsched_instances.io.readers.tables.detect.rounds import (
    detect_operations,
    detect_progress,
    detect_rules,
)
from jaxsched_instances.io.readers.tables.detect.sheets import sort_tables
from jaxsched_instances.io.readers.tables.layout import NO_TABLE, Layout
from jaxsched_instances.io.readers.tables.parse.progress import without_finished
from jaxsched_instances.io.readers.tables.parse.routing import Steps, parse_operations
from jaxsched_instances.io.readers.tables.parse.rules import parse_rules
from jaxsched_instances.model.instance import Instance


def read_tables(
    source: str, found: Instance | Book, companions: list[Book], reading: Reading
) -> Instance:
    """Reads a shop's own tables, if it has any, and its companions."""
    steps: Steps = []
    if isinstance(found, Instance):
        shop, layout = found, sort_tables(None, companions, reading).layout
        if shop.unit:
            layout = dataclasses.replace(layout, unit=shop.unit, bare_unit=shop.unit)
    else:
        layout, name, hint = sort_tables(found, companions, reading)
        try:
            shop, steps, layout = _read_operations(layout, reading)
        except InputError as error:
            raise InputError(f"{error}{hint}") from None
        shop = dataclasses.replace(shop, name=name) if name else shop
    layout = detect_progress(layout, shop, reading)
    layout, shop, steps, progress = without_finished(layout, shop, steps, reading)
    reading.layout = detect_rules(layout, shop, steps, reading)
    return parse_rules(source, reading.layout, shop, steps, progress, reading)


def _read_operations(layout: Layout, reading: Reading) -> tuple[Instance, Steps, Layout]:
    grid = layout.shop.grid
    if not grid.head:
        raise InputError(f"{grid.source}: the file is empty")
    if grid.delimiter:
        reading.container.append(f"cells split at {DELIMITERS[grid.delimiter]}")
    is_text = reading.options.format not in (None, "flow", *TABLE_FORMATS) or _is_all_numbers(grid)
    if is_text and not layout.shop.kind:
        shop = text.read_text(grid.source, _as_text(grid), reading)
        return shop, [], dataclasses.replace(layout, shop=NO_TABLE)
    layout = detect_operations(layout, reading)
    return *parse_operations(layout, reading), layout


def _is_all_numbers(grid: Grid) -> bool:
    """A text layout that has been through a spreadsheet: it starts with its short header."""
    numbers = all(is_number(cell) for row in grid.head for cell in row.cells)
    return numbers and len(grid.head[0].cells) <= 3


def _as_text(grid: Grid) -> str:
    lines = []
    number = 0
    for row in grid.rows():
        lines.append("\n" * (row.number - number - 1) + " ".join(row.cells) + "\n")
        number = row.number
    return "".join(lines)
