"""Columns about jobs: dates, weight, family and needs. They may stand in the shop's own table."""

import re
from collections.abc import Collection, Container, Iterable

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.columns import best_header
from jaxsched_instances.io.grids.dates import is_date
from jaxsched_instances.io.grids.grid import Row, Unsaved
from jaxsched_instances.io.grids.headers import key_of, rank
from jaxsched_instances.io.grids.times import is_time
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.detect.body import with_records
from jaxsched_instances.io.readers.tables.detect.resource_tables import has_capacities
from jaxsched_instances.io.readers.tables.detect.statuses import with_status_columns
from jaxsched_instances.io.readers.tables.layout import (
    FACTS,
    NOT_GIVEN,
    UNUSED,
    Entry,
    Layout,
    Table,
)
from jaxsched_instances.io.readers.tables.parse.jobs import PRIORITY_WORDS
from jaxsched_instances.io.readers.tables.parse.names import aliases_of, names_in
from jaxsched_instances.io.readers.tables.saved_tables import with_saved_columns
from jaxsched_instances.model.labels import Finder
from jaxsched_instances.model.names import folded, quoted
from jaxsched_instances.validation import spell_option

_MASS = re.compile(r"\b(k?g|lbs?|t|tons?)\b")


def with_facts(table: Table, layout: Layout, reading: Reading, is_dated: bool = False) -> Table:
    """Finds those that will be read. A weight needs due dates, and a family needs setups.

    In the shop's own table, a column with no number at all is left to the caution on unread ones.
    """
    is_own = table.kind not in ("jobs", "orders")
    masses = [column.at for column in table.columns if _MASS.search(column.title.lower())]
    found = table.find(FACTS, masses)
    found |= table.find(() if is_own else ("needs", "feeds"), found.values())
    found |= table.find(["load"] * (has_capacities(layout) and not is_own), found.values())
    materials = table.candidates("material")
    heads = (row for one in layout.of_kind("jobs", "orders") for row in one.grid.head)
    is_dated |= "due" in found or any("due" in one for one in (table, *layout.tables))
    is_dated = is_dated or any(table.words.has(row, "due") for row in heads)
    rows = [*table.grid.below(table.header)] if found or materials or "weight" in table else []

    def is_readable(cell: str) -> bool:
        return is_time(cell) or type(cell) is Unsaved or bool(layout.start and is_date(cell))

    def is_kept(role: str, at: int) -> bool:
        cells = {row.cell(at) for row in rows}
        if role == "load":
            return bool(cells - {*NOT_GIVEN})
        if role == "family":
            return bool(layout.of_kind("setups", "setup matrix"))
        if role in table.words.given or (role in ("release", "due") and not is_own):
            return role != "weight" or is_dated
        if role in ("needs", "feeds"):
            keys = [column.at for column in table.all("job", "order", "part", "quantity")]
            return _names_other_rows(rows, at, keys)
        if any(map(is_readable, cells)):
            return role != "weight" or is_dated
        if role != "weight" or not table.has_orders or not is_dated or is_own:
            return False
        if cells - {*NOT_GIVEN} and not _are_words(cells):
            reading.caution_unread(table.source, table.header.cell(at), "priorities")
        return _are_words(cells)

    table = table.with_roles({role: at for role, at in found.items() if is_kept(role, at)})
    materials = [at for at in materials if is_kept("material", at)]
    if materials and "release" not in table:
        table = table.with_role("release", materials.pop(0))
    if not is_own:
        table = with_status_columns(table.with_role("material", *materials))
    if "weight" in table:
        cells = {table.cell(row, "weight") for row in rows}
        form = _form_of_priorities(table, cells, reading)
        table = table.with_columns(table["weight"]._replace(form=form))
    return table


def with_job_tables(
    layout: Layout,
    jobs: Collection[str],
    reading: Reading,
    takes_quantities: bool = False,
    is_dated: bool = False,
) -> Layout:
    """Finds the columns and rows of the tables that are only about these jobs."""
    if layout.of_kind("orders") and not layout.shop.entries:
        raise InputError(f"{layout.of_kind('orders')[0].source}: orders need a table of routings")
    for old in layout.of_kind("jobs"):
        known = Finder("job", jobs)
        table = with_saved_columns(old, reading.options.saved, reading.cautions)
        if not table.columns:
            table = _with_keys(table, known, aliases_of(layout.shop))
        if not takes_quantities:
            table = table.with_role(UNUSED, *(one.at for one in table.all("quantity", "done")))
        table = with_records(with_facts(table, layout, reading, is_dated), known, reading)
        entries = [Entry(row, row.cell(table["job"].at)) for row in table.rows]
        layout = layout.replacing(old, table.with_entries(entries))
    return layout


def _with_keys(table: Table, jobs: Container[str], aliases: Container[str]) -> Table:
    grid = table.grid
    header = best_header(grid, ("job", "quantity", *FACTS), table.words)
    table = table.under(header)
    table = table.with_roles(table.find(("job", "quantity")))
    if "job" not in table:
        raise grid.fault(
            header.number, "no column names a job of the shop, or a part that has a routing"
        )
    rows = [row for row in grid.head if row.number > header.number]
    names = [table.cell(row, "job") for row in rows]
    if not any(name in jobs or folded(name) in aliases for name in names):
        for at in table.words.candidates(header, "job"):
            if any(row.cell(at) in jobs for row in rows):
                raise grid.fault(
                    header.number,
                    f"the shop's jobs are the values of {quoted(header.cell(at))}, and not of "
                    f"{quoted(table.title('job'))}. If each has one row here, pass "
                    f"{spell_option('columns', {'job': header.cell(at)})}. Orders can share a "
                    "routing only where that has a row for each step",
                )
    return table


def _names_other_rows(rows: list[Row], column: int, keys: Collection[int]) -> bool:
    """Says whether a column of a table of jobs names what another row has under `keys`."""
    known = {folded(row.cell(at)) for row in rows for at in keys}
    return any(
        {*map(folded, [cell, *names_in(cell, ())])} & known - {folded(row.cell(at)) for at in keys}
        for row in rows
        if (cell := row.cell(column))
    )


def _are_words(cells: Iterable[str]) -> bool:
    """Whether these are priorities, all in words that we know."""
    words = {folded(cell) for cell in cells} - {"", "-"}
    return bool(words) and words <= PRIORITY_WORDS.keys()


def _form_of_priorities(table: Table, cells: set[str], reading: Reading) -> str:
    """Returns "words", "ranks" or nothing for weights, with a note unless the user has said."""
    title = table.title("weight")
    taken_as = f"{quoted(title)} is taken as"
    if table.has_orders and _are_words(cells):
        scale = "low 1, normal or empty 2, high 3, urgent 4"
        scale = "A 3, B or empty 2, C 1" if all(len(cell) < 2 for cell in cells) else scale
        reading.note(table.source, f"{taken_as} a weight: {scale}")
        return "words"
    if reading.options.priority:
        return "ranks" * (reading.options.priority == "lowest-first")
    if "prior" not in key_of(title) and rank(title, "weight", "in_orders") is None:
        return ""
    way, other = "a weight: higher counts more", "lowest-first"
    if table.has_orders:
        way, other = "a rank: 1 is the most urgent", "highest-first"
    text = f"{taken_as} {way}; for the other way, pass {spell_option('priority', other)}"
    reading.note(table.source, text)
    return "ranks" * table.has_orders
