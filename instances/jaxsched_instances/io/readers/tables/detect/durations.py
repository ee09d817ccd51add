"""What a duration is for, in which unit, and which columns go into it."""

import dataclasses
import re
from collections.abc import Callable

from jaxsched_instances.io.grids.grid import Unsaved
from jaxsched_instances.io.grids.headers import words_of
from jaxsched_instances.io.grids.time_headers import quantity_header, time_header
from jaxsched_instances.io.grids.times import is_time
from jaxsched_instances.io.grids.units import day_length, finest, is_unit, unit_in, unit_named
from jaxsched_instances.io.readers.options import Options
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.detect.formats import units_in, with_formats
from jaxsched_instances.io.readers.tables.layout import (
    BLANK,
    IGNORED,
    UNUSED,
    Column,
    Layout,
    Table,
)
from jaxsched_instances.io.readers.tables.parse.durations import quantities_of
from jaxsched_instances.model.names import count_of, listed, quoted
from jaxsched_instances.model.wall_clock import SECONDS
from jaxsched_instances.validation import spell_choices, spell_option

_PER_PIECE = re.compile(
    r"piece|cycle|stuck|per ?(part|item|unit|pc)|\b(pcs?|each|stk)\b|^unit ?time"
)
_PER_STEP = re.compile("total|gesamt|per ?(batch|lot|order|job|step)")
_BASES = "base_quantity", "cavities"
_UNIT_WORDS = {"unit", "units", "uom", "einheit", "eh", "of", "measure"}


def with_factors(layout: Layout) -> Table:
    """Finds the shop's own columns of quantities, setups and units."""
    table = layout.shop
    if not any("quantity" in orders for orders in layout.of_kind("orders")):
        table = _with_filled(table, "quantity")
    table = _with_filled(table, "setup")
    for column in table.all("setup", "cycle"):
        table = with_own_units(table, column)
    if "unit" not in table.words.given and "duration" in table:
        table = with_own_units(table, table["duration"])
    if (shared := table.all("duration", "option")[0].units_at) is None:
        own = {column.units_at for column in table.columns}
        named = table.with_role(IGNORED, *(at for at in own if at is not None))
        if (shared := _with_filled(named, "unit", is_unit).at("unit")) is not None:
            table = table.with_role("unit", shared)
    takers = [
        column._replace(units_at=shared)
        for column in table.all("duration", "option", "setup", "cycle")
        if column.units_at is None
        and not (column.role in ("setup", "cycle") and unit_in(column.title))
    ]
    return table.with_columns(*takers)


def with_own_units(table: Table, times: Column) -> Table:
    """Finds the column with the units of these times alone.

    It has their name, as "Setup unit" has; or it follows them, and is one of several called "Unit".
    """
    name = {*words_of(times.title)}
    titles = [{*words_of(title)} for title in table.header.cells]
    plain = [at for at, words in enumerate(titles) if words and words <= _UNIT_WORDS]
    for at, _, role, *_ in table.all("unit", UNUSED):
        rest = titles[at] - _UNIT_WORDS - {"time"}
        is_named = rest and rest <= name and not _UNIT_WORDS.isdisjoint(titles[at])
        is_beside = at == times.at + 1 and at in plain and len(plain) > 1
        if (is_named or is_beside) and (role == "unit" or any(map(unit_named, table.cells(at)))):
            return table.with_role("unit", at).with_columns(times._replace(units_at=at))
    return table


def _with_filled(table: Table, role: str, is_of_kind: Callable[[str], bool] = is_time) -> Table:
    """Gives an optional role its column, if one has its header and a cell of its kind."""
    found = table.find([role])
    cells = table.cells(found[role]) - {*BLANK} if found else ()
    is_filled = any(is_of_kind(cell) or type(cell) is Unsaved for cell in cells)
    return table.with_roles(found) if is_filled else table


def with_durations(layout: Layout, reading: Reading) -> Layout:
    """Settles the durations' format, the plan's unit, and what a duration is for."""
    layout = with_formats(layout, [layout.shop], ("duration", "option"), reading)
    layout = with_formats(layout, layout.tables, ["quantity"], reading)
    layout = _with_unit(_with_basis(layout, reading), reading)
    table = layout.shop
    if "setup" in table:
        is_included = (
            "total" in words_of(table.title("duration")) and "setup" not in table.words.given
        )
        how = "taken to be part of the total" if is_included else "added to each step's duration"
        reading.note(table.source, f"{quoted(table.title('setup'))} is {how}")
        table = table.with_columns(table["setup"]._replace(form="included" * is_included))
    roles = (*_BASES, "setup", "cycle")
    return with_formats(dataclasses.replace(layout, shop=table), [table], roles, reading)


def _with_basis(layout: Layout, reading: Reading) -> Layout:
    table = layout.shop
    columns = table.all("duration", "option")
    title = table.title("duration")
    words = " ".join(words_of(title))
    is_rate = columns[0].form == "rate"
    pieces = _basis(columns[0], words, reading.options)
    quantity = next((one.title("quantity") for one in layout.tables if "quantity" in one), None)
    times = quoted(title) if words else "the times"
    name_one = spell_option("columns", {"quantity": "HEADER"})
    if is_rate and not (pieces and quantity is not None):
        cause = f"{times} is a rate, which gives a duration only with each step's quantity"
        hint = f"; name it with {name_one}" * (quantity is None)
        raise table.grid.fault(table.header.number, cause + hint)
    if quantity is None and pieces:
        reading.caution(
            table.source,
            f"{times} is for {count_of(pieces, 'piece') if pieces > 1 else 'one piece'}, but no "
            f"column gives the quantity, so it is taken as {pieces}; name one with {name_one}",
        )
    elif quantity is not None and pieces:
        if leftover := quantity_header(quantity)[1]:
            reading.doubt(table.source, f"{quoted(leftover)} in {quoted(quantity)}")
        # A rate already counts all the pieces of a cycle.
        for role in () if is_rate or pieces > 1 else _BASES:
            table = _with_filled(table, role)
    elif quantity is not None and pieces is None and {*quantities_of(layout)} - {1}:
        _ask_whether_per_piece(table, words, times, quantity, reading)
    if not pieces:
        table = table.with_role(UNUSED, *(column.at for column in table.all(*_BASES)))
    table = table.with_columns(*(column._replace(pieces=pieces) for column in columns))
    return dataclasses.replace(layout, shop=table)


def _basis(column: Column, words: str, options: Options) -> int | None:
    """Returns the pieces that a duration is for: 0 for the whole step, or None if nothing says."""
    if column.pieces is not None:
        return column.pieces
    pieces = time_header(column.title).pieces if column.role == "duration" else None
    if options.time_per:
        return (pieces or 1) * (options.time_per == "piece")
    is_said = pieces or column.form == "rate" or _PER_PIECE.search(words)
    if is_said or options.columns.keys() & {"quantity", *_BASES}:
        return pieces or 1
    return 0 if _PER_STEP.search(words) else None


def _ask_whether_per_piece(
    table: Table, words: str, times: str, title: str, reading: Reading
) -> None:
    choices = spell_choices("time_per", "piece", "step")
    # A plain "duration" is nearly always the whole step's. A run time beside a setup seldom is.
    is_own = "quantity" in table
    if (is_own and not words) or "run" in words or "setup" in table:
        raise table.grid.fault(
            table.header.number,
            f"{times} could be for one piece, to be multiplied by {quoted(title)}, or for the "
            f"whole step; choose with {choices}",
        )
    reading.caution(
        table.source,
        f"{times} is taken for the whole step, and not multiplied by {quoted(title)}; "
        f"settle that with {choices}",
    )


def _with_unit(layout: Layout, reading: Reading) -> Layout:
    """The plan's unit is the user's, or else the finest of the durations."""
    table, asked = layout.shop, reading.options.unit
    column = table.all("duration", "option")[0]
    examples = units_in(table, column, column.unit or asked or "")
    if "" in examples and len(examples) > 1:
        row, cell = examples[finest(examples)]
        raise table.grid.fault(
            row.number,
            f"{quoted(cell)} and {quoted(examples[''][1])} differ in unit; give that of the bare "
            f"numbers in the header, or with {spell_option('unit')}",
        )
    unit = bare_unit = asked or finest(examples) or column.unit
    if layout.start and not asked and unit and SECONDS[unit] > SECONDS["minutes"]:
        # A time of day seldom is a short decimal of hours.
        unit = "minutes"
    if others := [one for one in examples if one != unit]:
        days = day_length(*others, unit)
        reading.note(table.source, f"durations in {listed(others)} are converted to {unit}{days}")
    is_our_choice = not asked and (len(examples) > 1 or column.format.clock.endswith("ss"))
    return dataclasses.replace(layout, unit=unit, bare_unit=None if is_our_choice else bare_unit)
