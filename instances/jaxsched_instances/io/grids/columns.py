"""Finds a table's header, and the column that plays each role."""

import dataclasses
import itertools
from collections.abc import Collection, Mapping, Sequence

from jaxsched_instances.io.grids.grid import Grid, Row
from jaxsched_instances.io.grids.headers import key_of, rank
from jaxsched_instances.io.numerals import is_number
from jaxsched_instances.model.names import folded, listed, quoted, tidy
from jaxsched_instances.validation import spell_option

_AFTER_THE_USUAL = 10**6


@dataclasses.dataclass(frozen=True)
class Columns:
    """A header row, and the position of each role that it has."""

    header: Row
    of: dict[str, int]

    def cell(self, row: Row, role: str) -> str:
        return row.cell(self.of.get(role))

    def title(self, role: str) -> str:
        """Returns the header of a role's column, or nothing."""
        return self.cell(self.header, role)


@dataclasses.dataclass(frozen=True)
class Vocabulary:
    """The usual headers, after those that the user has `given` by role, and without `ignored`.

    With `knows_dates`, a start and an end have more spellings. With `knows_orders`, so have
    the dates, the priority and the quantity of an order.
    """

    given: Mapping[str, str] = dataclasses.field(default_factory=dict)
    ignored: Collection[str] = ()
    knows_dates: bool = False
    knows_orders: bool = False

    def rank(self, header: str, role: str) -> int | None:
        """Returns how surely `header` names `role`. The user's own words are below 0."""
        if self.ignores(header):
            return None
        if role in self.given and is_called(header, self.given[role]):
            return -2 if folded(header) == folded(tidy(self.given[role])) else -1
        usual = rank(header, role)
        if usual is None and self.knows_dates:
            usual = rank(header, role, "with_start")
        if usual is None and self.knows_orders:
            further = rank(header, role, "in_orders")
            return None if further is None else _AFTER_THE_USUAL + further
        return usual

    def ignores(self, name: str) -> bool:
        return any(is_called(name, one) for one in self.ignored)

    def has(self, row: Row, *roles: str) -> bool:
        """Whether a cell of `row` names one of `roles`."""
        return any(self.candidates(row, role) for role in roles)

    def candidates(self, header: Row, role: str) -> dict[int, int]:
        """Returns the rank of each column that could play `role`."""
        ranks = {at: self.rank(cell, role) for at, cell in enumerate(header.cells[:1000])}
        return {at: sureness for at, sureness in ranks.items() if sureness is not None}


USUAL_HEADERS = Vocabulary()


def is_called(header: str, wanted: str) -> bool:
    return folded(header) == folded(tidy(wanted)) or key_of(header) == key_of(wanted) != ""


def columns_called(grid: Grid, header: Row, wanted: str) -> list[int]:
    """Returns the column of this name, or those of the names that it joins with "+"."""
    for names in ([wanted], wanted.split("+")):
        found = [[at for at, cell in enumerate(header.cells) if is_called(cell, n)] for n in names]
        if all(found):
            return [columns[0] for columns in found]
    headers = listed(map(quoted, header.cells))
    raise grid.fault(header.number, f"no column is called {wanted!r}: {headers}")


def best_header(grid: Grid, roles: Sequence[str], words: Vocabulary = USUAL_HEADERS) -> Row:
    """Returns the first of the rows that name the most of `roles`."""
    best = max(grid.head, key=lambda row: sum(words.has(row, role) for role in roles))
    # Where some headers are merged across and others down, the next row has each column's own.
    is_spanned = any(one == other != "" for one, other in itertools.pairwise(best.cells))
    for row in grid.head if is_spanned else ():
        if row.number == best.number + 1 and any(
            a == b != "" for a, b in zip(row.cells, best.cells, strict=False)
        ):
            return row
    return best


def find_columns(
    grid: Grid,
    header: Row,
    roles: Sequence[str],
    words: Vocabulary = USUAL_HEADERS,
    taken: Collection[int] = (),
) -> Columns:
    """Gives each column one role: the user's first, and then in the order of `roles`."""
    found: dict[str, int] = {}
    for role in sorted(roles, key=lambda role: role not in words.given):
        ranks = words.candidates(header, role)
        ranks = {at: ranks[at] for at in ranks if at not in (*taken, *found.values())}
        if role == "operation" and min(ranks.values(), default=0) >= 0:
            # Beside a description, a number is what gives the order.
            ranks = {at: ranks[at] for at in ranks if is_numeric(grid, header, at)} or ranks
        best = [at for at in ranks if ranks[at] == min(ranks.values())]
        if len(best) > 1:
            both = " or ".join(f"column {at + 1}, {quoted(header.cells[at])}," for at in best[:2])
            raise grid.fault(
                header.number,
                f"{both} could be the {role}; rename one, or choose with "
                + spell_option("columns", {role: "HEADER"}),
            )
        if best:
            found[role] = best[0]
    return Columns(header, {role: found[role] for role in roles if role in found})


def is_numeric(grid: Grid, header: Row, column: int) -> bool:
    """Whether most of a column's first cells are numbers."""
    cells = [row.cell(column) for row in grid.head if row.number > header.number]
    return 2 * sum(map(is_number, cells)) > sum(map(bool, cells))
