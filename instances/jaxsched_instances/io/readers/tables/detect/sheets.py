"""Which sheet of a workbook is the shop, and what its other sheets and companion files are."""

import dataclasses
from pathlib import PurePath
from typing import NamedTuple

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.columns import best_header
from jaxsched_instances.io.grids.rules import READABLE_RULES, rule_named
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.detect import long_table, matrix, two_sheets
from jaxsched_instances.io.readers.tables.detect.books import Book
from jaxsched_instances.io.readers.tables.detect.kinds import basic_kind, with_kind
from jaxsched_instances.io.readers.tables.detect.leftovers import (
    EXPECTED,
    account_for_sheets,
    rule_of_sheet,
)
from jaxsched_instances.io.readers.tables.layout import LABELS, SHOPS, Layout, Table
from jaxsched_instances.io.readers.tables.saved_tables import recognised, saved_as
from jaxsched_instances.model.names import folded, listed, quoted
from jaxsched_instances.validation import spell_option


class Sorted(NamedTuple):
    """The tables with their kinds, any name that the shop's sheet gives, and a hint for faults."""

    layout: Layout
    name: str = ""
    hint: str = ""


def sort_tables(book: Book | None, companions: list[Book], reading: Reading) -> Sorted:
    """Gives each table its kind, except for the shop's own. Those of `book` come first."""
    options = reading.options
    books = [*companions, *([book] if book else [])]
    names = {PurePath(name).name for one in books for name in one.sheets}

    def tables_of(one: Book) -> list[Table]:
        for name, grid in one.hidden.items():
            _report_hidden(one, Table(grid, name, words=options.words), reading)
        tables = (Table(grid, name, words=options.words) for name, grid in one.sheets.items())
        return [recognised(table, options.saved, names) for table in tables]

    others = [table for one in companions for table in _of_companion(one, tables_of(one), reading)]
    found = _of_shop(book, tables_of(book), reading) if book else Sorted(Layout())
    layout = dataclasses.replace(
        found.layout,
        others=(*found.layout.others, *others, *(table for one in books for table in one.details)),
        unit=options.unit or "",
        bare_unit=options.unit or "",
        start=options.start,
    )
    at_hand = {table.saved_as for table in layout.tables}
    if missing := [quoted(one.name) for one in options.saved.tables if one.name not in at_hand]:
        reading.caution(options.saved.source, f"these of its tables are missing: {listed(missing)}")
    return found._replace(layout=layout)


def _of_shop(book: Book, tables: list[Table], reading: Reading) -> Sorted:
    if not tables:
        raise InputError(f"{book.source}: the workbook is empty")
    if not tables[0].name:
        return Sorted(Layout(_as_shop(tables[0], reading)))
    is_picked = any(folded(table.name) == folded(reading.name or "") for table in tables)
    shops = [table for table in tables if _holds_shop(table)]
    others = [table for table in tables if not _holds_shop(table)]
    if not is_picked and (pair := two_sheets.find_pair(others, shops)):
        routes, times = pair
        reading.how.append(f"machines on sheet {routes.name!r}, times on sheet {times.name!r}")
        others = [table for table in others if table.name not in (routes.name, times.name)]
        return Sorted(Layout(times, (routes, *_of_other_sheets(book, others, reading))))
    saved = [table for table in shops if table.kind]
    choices = tables if is_picked else saved or shops or _likely_shops(tables)
    name, shop = reading.pick(book.source, [(table.name, table) for table in choices], "sheet")
    others = _of_other_sheets(book, [table for table in others if table is not shop], reading)
    hint = ""
    if not shops and not is_picked and len(tables) > 1:
        names = listed(quoted(table.name) for table in tables)
        hint = f". {spell_option('name')} picks another of the sheets {names}"
    return Sorted(Layout(_as_shop(shop, reading), (*others,)), name * (len(shops) > 1), hint)


def _as_shop(table: Table, reading: Reading) -> Table:
    """It is the saved shop, whatever its name and its headers are now."""
    saved = next((one for one in reading.options.saved.tables if one.kind in SHOPS), None)
    return saved_as(table, saved) if saved else dataclasses.replace(table, kind="", saved_as=None)


def _of_other_sheets(book: Book, tables: list[Table], reading: Reading) -> list[Table]:
    tables = [with_kind(table, is_given=False) for table in tables]
    account_for_sheets(book.source, [table for table in tables if not table.kind], reading)
    return [table for table in tables if table.kind]


def _of_companion(book: Book, tables: list[Table], reading: Reading) -> list[Table]:
    tables = [with_kind(table, is_given=True) for table in tables]
    others = [table for table in tables if not table.kind]
    if len(others) == len(tables) and {*map(rule_of_sheet, others)} <= {None, *READABLE_RULES}:
        raise InputError(
            f"{book.source}: no table of constraints; {EXPECTED}; name its columns with "
            + spell_option("columns")
        )
    account_for_sheets(
        book.source, [one for one in others if not one.words.ignores(one.name)], reading
    )
    return [table for table in tables if table.kind]


def _report_hidden(book: Book, hidden: Table, reading: Reading) -> None:
    """A hidden sheet is most likely an old copy. If it is no copy, the plan lacks what it says."""

    def content(table: Table) -> str | None:
        if _holds_shop(table):
            return "a shop"
        try:
            return basic_kind(table, is_given=False) or rule_of_sheet(table)
        except InputError:
            return rule_named(table.name) or "downtime"

    name = hidden.name
    text = f"the hidden sheet {quoted(name)} is left out"
    held = content(hidden)
    shown = (Table(grid, title, words=hidden.words) for title, grid in book.sheets.items())
    if held is None or held in map(content, shown):
        reading.note(book.source, text)
    elif held == "a shop":
        hint = f"read it with {spell_option('name', name)}"
        raise InputError(f"{book.source}: {text}, and only it holds a shop; {hint}")
    else:
        reading.caution(
            book.source,
            f"{text}, and looks like {held}; unhide it, or pass {spell_option('ignore', name)}",
        )


def _holds_shop(table: Table) -> bool:
    if table.kind:
        return table.kind in SHOPS
    return long_table.has_header(table) or matrix.has_header(table)


def _likely_shops(tables: list[Table]) -> list[Table]:
    """Where no header is sure: those with jobs and steps, or else those that are no constraints."""

    def has_steps(table: Table) -> bool:
        header = best_header(table.grid, LABELS, table.words)
        jobs, steps = (table.words.candidates(header, role) for role in LABELS)
        return bool(jobs and steps) and len({*jobs, *steps}) > 1

    return (
        [*filter(has_steps, tables)]
        or [table for table in tables if not basic_kind(table, is_given=False)]
        or tables
    )
