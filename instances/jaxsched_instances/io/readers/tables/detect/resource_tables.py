"""The tables of machines, operators, fixtures, overtime, materials, progress and pins."""

import contextlib
import dataclasses
import functools
import re
from pathlib import PurePath
from typing import NamedTuple

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.columns import best_header
from jaxsched_instances.io.grids.fields import FIELDS
from jaxsched_instances.io.grids.headers import key_of
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.layout import BLANK, IGNORED, KINDS, Layout, Table
from jaxsched_instances.io.readers.tables.parse.cells import NO, YES
from jaxsched_instances.model.names import quoted


class _Sign(NamedTuple):
    """How a kind shows: by a pattern in the table's name, and one role out of each of `needs`."""

    name: str
    needs: tuple[str, ...]


_SIGNS = {
    "overtime": _Sign("overtime|extrashift|extrahours|uberstunden|mehrarbeit", ("start", "end")),
    "absences": _Sign("absen|leave|vacation|urlaub|abwesen|timeoff", ("worker", "start date")),
    "progress": _Sign("", ("job", "operation", "done actual_start actual_end")),
    "pins": _Sign("^pin(s|ned)|fixed|frozen|locked|firm", ("job", "operation", "start")),
    "materials": _Sign("material|purchas|supplies", ("job", "arrives")),
    "tools": _Sign("", ("tool", "count quantity")),
    "operators": _Sign("operator|worker|staff|crew|employee|people|skill|mitarbeiter", ("worker",)),
    "machines": _Sign("", ("machine", "centre capacity")),
}
RESOURCE_KINDS = (*_SIGNS,)
# A table with one of these is about something else, unless its kind has that role too.
_FOREIGN = "job", "operation", "duration", "start", "count"


def resource_kind(table: Table) -> str | None:
    """Returns one of `RESOURCE_KINDS`, or None."""
    title = key_of(PurePath(table.name).name)
    for kind, sign in _SIGNS.items():
        if not re.search(sign.name, title):
            continue
        header = best_header(table.grid, KINDS[kind], table.words)
        has = functools.partial(table.words.has, header)
        foreign = [role for role in _FOREIGN if role not in KINDS[kind]]
        # A plan with actual times is no table of progress.
        if has(*foreign) or not all(has(*roles.split()) for roles in sign.needs):
            continue
        with contextlib.suppress(InputError):
            found = with_resource_roles(dataclasses.replace(table, kind=kind))
            if all(any(role in found for role in roles.split()) for roles in sign.needs):
                return kind
    return None


def with_resource_roles(table: Table) -> Table:
    """Finds the header and the columns of a table of one of these kinds."""
    roles = KINDS[table.kind]
    table = table.under(best_header(table.grid, roles, table.words))
    table = table.with_roles(table.find(roles))
    if table.kind == "tools" and (found := table.find(["quantity"])) and "count" not in table:
        table = table.with_role("count", found["quantity"])
    if table.kind == "machines" and "machine" not in table and "centre" in table:
        table = table.with_role("machine", table["centre"].at)
    # These only say what a row is about.
    labels = (at for at, title in table.unused() if key_of(title) in ("material", "part", "item"))
    return table.with_role(IGNORED, *labels) if table.kind == "materials" else table


def with_skill_columns(table: Table) -> Table:
    """Finds the columns of an operators' table that hold nothing but marks."""
    rows = [*table.grid.below(table.header)]

    def holds_marks(at: int) -> bool:
        return {row.cell(at).lower() for row in rows} <= {*YES, *NO, *BLANK}

    return table.with_role(
        "skill", *(at for at, title in table.unused() if title and holds_marks(at))
    )


def account_for_resources(layout: Layout, reading: Reading) -> Layout:
    """Leaves out, with a caution, the tables of what no step asks for."""
    asked_by = {"operators": "attendance", "absences": "attendance", "tools": "tool"}
    others = []
    for table in layout.others:
        if table.kind not in asked_by or asked_by[table.kind] in layout.shop:
            others.append(table)
        elif any(table.grid.below(best_header(table.grid, KINDS[table.kind], table.words))):
            column = FIELDS[asked_by[table.kind]].title
            remedy = f"say which steps need them in a column {quoted(column)} of the routings; "
            rule = "tools" if table.kind == "tools" else "operators"
            reading.caution_unread(table.grid.file, table.name, rule, "the sheet ", remedy)
    return dataclasses.replace(layout, others=tuple(others))


def has_capacities(layout: Layout) -> bool:
    """Says whether a table of machines has a column for those that run charges."""
    tables = layout.of_kind("machines", "centres")
    return any(table.words.has(row, "capacity") for table in tables for row in table.grid.head)
