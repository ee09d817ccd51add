"""Accounts for the columns and sheets that go unread: a caution if they could change the plan."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from pathlib import PurePath

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.grid import Grid, Row
from jaxsched_instances.io.grids.headers import key_of, names_constraint, names_role
from jaxsched_instances.io.grids.rules import READABLE_RULES, names_times, rule_named
from jaxsched_instances.io.grids.times import is_time
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.model.names import listed, quoted
from jaxsched_instances.validation import spell_option

# Cells that ask for nothing: of any rule, and of one that counts machines or pieces.
EXPECTED = (
    "expected the columns job and release, due, weight or family; or from, to and setup; or "
    "machine, start and end; or day, from and to"
)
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
    grid: Grid,
    header: Row,
    rows: Sequence[Row],
    used: Collection[int],
    reading: Reading,
    are_carried: bool = False,
) -> None:
    """Reports each column of `rows` that is neither `used` nor ignored by the user.

    Of those that a plan carries along, it reports only what sounds like a rule.
    """
    reading.see(header.cells)
    width = max(len(row.cells) for row in (header, *rows))
    unused = []
    for at in range(width):
        title = header.cell(at)
        if at in used or reading.words.ignores(title):
            continue
        cells = {row.cell(at).lower() for row in rows}
        name = quoted(title) if title else f"number {at + 1}"
        if rule := _rule_in(title, cells):
            caution_unread(grid.source, title, rule, reading)
        elif title or any(cells):
            unused.append(name)
    if unused and not are_carried:
        reading.warnings.append(f"{grid.source}: column(s) not used: {listed(unused)}")


def account_for_sheets(source: str, sheets: Mapping[str, Grid], reading: Reading) -> None:
    """Reports these unread sheets. One that should have been readable is refused."""
    unused = []
    for name, grid in sheets.items():
        rule = rule_of_sheet(name, grid)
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
            caution_unread(source, name, rule, reading, "the sheet ")
        else:
            unused.append(quoted(name))
    if unused:
        reading.warnings.append(f"{source}: sheet(s) not used: {listed(unused)}")


def rule_of_sheet(name: str, grid: Grid) -> str | None:
    """Returns the rule that a sheet's name sounds like, or else that one of its columns holds."""
    headers = _headers_of(grid)
    is_of_machines = any(names_role(header, "machine") for header in headers)
    rules = [rule_named(PurePath(name).name)]
    for at, header in enumerate(headers):
        cells = {row.cell(at).lower() for row in grid.head if row.cells != headers}
        is_count = names_role(header, "quantity") or key_of(header) in ("count", "number")
        if len(header) < _LONGEST_HEADER:
            rules.append(_rule_in("capacity" if is_of_machines and is_count else header, cells))
    return next(filter(None, rules), None)


def caution_unread(source: str, name: str, rule: str, reading: Reading, noun: str = "") -> None:
    needs_start = noun and rule == "shifts" and reading.start is None
    remedy = f"shifts and holidays need {spell_option('start')}; " if needs_start else ""
    reading.cautions.append(
        f"{source}: no schedule will respect {noun}{quoted(name)}, which looks like {rule}; "
        f"{remedy}if it does not matter, say so with {spell_option('ignore', name)}"
    )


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


def _headers_of(grid: Grid) -> list[str]:
    return next((row.cells for row in grid.head if len(row.cells) > 1), [])
