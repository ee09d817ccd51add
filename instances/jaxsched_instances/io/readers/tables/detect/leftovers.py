"""Accounts for the columns and sheets that go unread: a caution if they could change the plan."""

import itertools
from collections.abc import Container, Iterable, Sequence
from pathlib import PurePath

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.columns import Vocabulary
from jaxsched_instances.io.grids.dates import is_date, why_no_date
from jaxsched_instances.io.grids.grid import Grid, Row
from jaxsched_instances.io.grids.headers import (
    key_of,
    names_constraint,
    names_label,
    names_role,
)
from jaxsched_instances.io.grids.rules import READABLE_RULES, names_times, rule_named
from jaxsched_instances.io.grids.times import is_time
from jaxsched_instances.io.grids.units import unit_named
from jaxsched_instances.io.numerals import is_digits
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.layout import Table
from jaxsched_instances.model.names import folded, listed, quoted
from jaxsched_instances.validation import spell_option

EXPECTED = (
    "expected the columns job and release, due, weight or family; or from, to and setup; or "
    "machine, start and end; or day, from and to; or order, part and quantity"
)
# Cells that ask for nothing: of any rule, and of one that counts machines or pieces.
_NEUTRAL = {
    "",
    "-",
    "\u2013",
    "0",
    "0.0",
    "0,0",
    "0:00",
    "0:00:00",
    "no",
    "none",
    "n/a",
    "false",
    "[]",
}
_LONGEST_HEADER = 32
_SINGLE = {"1", "1.0", "100%"}
_NOT_TO_BE_DONE = "cancel", "done", "complete", "finished", "closed", "hold", "storn", "erledigt"


def account_for_columns(
    table: Table, reading: Reading, machines: Container[str] = (), are_carried: bool = False
) -> None:
    """Reports each column that is neither read nor ignored by the user.

    Only free text and labels get a mere note, or none if a plan carries them along. `machines` are
    the shop's, folded.
    """
    grid, header, rows = table.grid, table.header, table.rows
    reading.see(header.cells)
    width = max(len(row.cells) for row in (header, *rows))
    of_jobs = table.words.has(header, "job", "order") or "job" in table.words.given
    unused = []
    for at, title in (*table.unused(), *((at, "") for at in range(len(header.cells), width))):
        cells = {row.cell(at).lower() for row in rows}
        name = quoted(title) if title else f"number {at + 1}"
        if rule := _rule_in(title, cells):
            remedy = (
                _how_to_read_dates(title, cells, table.words) if rule == "dates" and of_jobs else ""
            )
            reading.caution_unread(grid.source, title, rule, remedy=remedy)
        elif content := _telling_content(title, [r.cell(at) for r in rows], machines, are_carried):
            remedy = f"; if they do not matter, say so with {spell_option('ignore', title)}"
            text = f"the {content} in column {name}, which no schedule will respect"
            reading.doubt(grid.source, text + remedy * bool(title))
        elif title or any(cells):
            unused.append(name)
    if unused and not are_carried:
        reading.note(grid.source, f"column(s) not used: {listed(unused)}")


def account_for_sheets(source: str, sheets: Iterable[Table], reading: Reading) -> None:
    """Reports these unread sheets. One that should have been readable is refused."""
    unused = []
    for table in sheets:
        name, grid, rule = table.name, table.grid, rule_of_sheet(table)
        headers = [name, *_headers_of(grid)]
        if rule in READABLE_RULES and any(
            len(one) < _LONGEST_HEADER and names_constraint(one) for one in headers
        ):
            raise InputError(
                f"{grid.source}: this sounds like constraints, but {EXPECTED}; name its columns "
                f"with {spell_option('columns')}, or plan without it with "
                + spell_option("ignore", name)
            )
        if rule:
            needs_start = rule == "shifts" and not table.words.knows_dates
            remedy = f"shifts and holidays need {spell_option('start')}; " * needs_start
            reading.caution_unread(source, name, rule, "the sheet ", remedy)
        else:
            unused.append(quoted(name))
    if unused:
        reading.note(source, f"sheet(s) not used: {listed(unused)}")


def rule_of_sheet(table: Table) -> str | None:
    """Returns the rule that a sheet's name sounds like, or else that one of its columns holds."""
    name, grid = table.name, table.grid
    headers = _headers_of(grid)
    is_of_machines = any(names_role(header, "machine") for header in headers)
    rules = [rule_named(PurePath(name).name)]
    if names_times(name) and any(is_time(cell) for row in grid.head for cell in row.cells):
        rules.append("further times")
    for at, header in enumerate(headers):
        cells = {row.cell(at).lower() for row in grid.head if row.cells != headers}
        is_count = names_role(header, "quantity") or key_of(header) in ("count", "number")
        if len(header) < _LONGEST_HEADER:
            rules.append(_rule_in("capacity" if is_of_machines and is_count else header, cells))
    return next(filter(None, rules), None)


def _how_to_read_dates(title: str, cells: set[str], words: Vocabulary) -> str:
    asking = sorted(cells - _NEUTRAL)
    if cause := next(filter(None, map(why_no_date, asking[:100])), ""):
        return f"{cause}; "
    if any(map(is_date, asking)) and not words.knows_dates:
        return f"dates need {spell_option('start')}; "
    if words.has(Row(0, [title]), "due", "release") or not all(
        is_date(cell) or is_time(cell) for cell in asking
    ):
        return ""
    choices = (spell_option("columns", {role: title}) for role in ("release", "due"))
    return f"to plan for them, pass {' or '.join(choices)}; "


def _rule_in(header: str, cells: set[str]) -> str | None:
    """Returns the rule that a column holds, unless all its cells are neutral."""
    rule = rule_named(header)
    asking = cells - _NEUTRAL - (_SINGLE if rule in ("capacities", "quantities") else set())
    if key_of(header) in ("status", "state") and any(
        word in cell for cell in asking for word in _NOT_TO_BE_DONE
    ):
        return "work that is not to be planned"
    if not rule and names_times(header) and any(map(is_time, itertools.islice(asking, 100))):
        rule = "further times"
    return rule if asking else None


def _telling_content(title: str, column: list[str], machines: Container[str], dated: bool) -> str:
    """Returns what most cells are, such as "numbers" or "dates"; nothing for text or labels.

    With `dated`, the caller accounts for dates.
    """
    cells = [*itertools.islice((cell for cell in column if cell.lower() not in _NEUTRAL), 1000)]
    known = [cell for cell in cells if folded(cell) in machines]
    is_of_machines = bool(machines) and names_role(title, "machine") and not names_label(title)
    if (cells and is_of_machines) or 2 * sum(not is_time(cell) for cell in known) > len(cells):
        return "machines"
    if len({*map(unit_named, cells)}) > 1 and all(map(unit_named, cells)):
        return "units"
    if 2 * sum(map(is_date, cells)) > len(cells):
        return "" if dated else "dates"
    if {*cells} <= _SINGLE or 2 * sum(map(is_time, cells)) <= len(cells):
        return ""
    return "" if names_label(title) or _counts_rows(column) else "numbers"


def _counts_rows(column: Sequence[str]) -> bool:
    """Whether each cell is the whole number after the one above it."""
    return len(column) > 2 and all(
        is_digits(one) and other == str(int(one) + 1) for one, other in itertools.pairwise(column)
    )


def _headers_of(grid: Grid) -> list[str]:
    return next((row.cells for row in grid.head if len(row.cells) > 1), [])
