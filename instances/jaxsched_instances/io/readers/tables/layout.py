"""A layout: what each table and each column was taken for. Detection makes it; parsing obeys it."""

import dataclasses
import datetime
import functools
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.columns import USUAL_HEADERS, Vocabulary, find_columns
from jaxsched_instances.io.grids.fields import FIELDS, TEXT
from jaxsched_instances.io.grids.grid import Grid, Row
from jaxsched_instances.io.grids.times import TimeFormat
from jaxsched_instances.model.names import folded, quoted
from jaxsched_instances.validation import spell_choices, spell_option

# In place of a role. Only the second is the user's word, and needs no accounting for.
UNUSED, IGNORED = "not used", "ignored"
BLANK = "", "-", "\u2013"
NOT_GIVEN = *BLANK, "none", "n/a"

LABELS = "job", "operation"
LONG_ROLES = *LABELS, "machine", "duration"
POSITIONS = "job_position", "operation_position", "machine_position"
FACTS = "release", "due", "deadline", "weight", "family"
# What only a table of jobs or of orders says about them.
OF_ORDERS = "material", "load", "status", "done"
# What a step may need beyond its machine.
DEMANDS = "attendance", "tool", "transfer", "group", "max_wait", "lead_time", "supplier"
_OF_DURATIONS = "quantity", "base_quantity", "cavities", "setup", "unit"
_OF_STEPS = (
    *("wait", "can_pause", "cannot_pause", "count", "needs", "description", "step_before"),
    *DEMANDS,
)
_OF_WINDOWS = "machine", "start", "end", "duration", "date"
_OF_SHIFTS = "machine", "day", "start", "end", "break_start", "break_end", "hours", "kind"
SHOPS = "long", "matrix", "flow"
# The roles that are read in each kind of table. With none, its columns differ from file to file.
KINDS: dict[str, tuple[str, ...]] = {
    "long": (*LONG_ROLES, *POSITIONS, "alternative", "cycle", *_OF_DURATIONS, *FACTS, *_OF_STEPS),
    "matrix": (*LABELS, "option", *_OF_DURATIONS, *FACTS, *_OF_STEPS),
    "flow": (*LABELS, "option", *_OF_DURATIONS, *FACTS, *_OF_STEPS),
    "machines by job": (),
    "times by job": (),
    "orders": ("part", "order", "quantity", *FACTS, "needs", "feeds", *OF_ORDERS),
    "jobs": ("job", "quantity", *FACTS, "needs", "feeds", *OF_ORDERS),
    "needs": ("job", "needs"),
    "setups": ("machine", "from", "to", "setup"),
    "setup matrix": (),
    "centres": ("machine", "count", "capacity"),
    "shifts": (*_OF_SHIFTS, "period", "weekdays", "description"),
    "breaks": (*_OF_SHIFTS, "weekdays", "description"),
    "downtime": (*_OF_WINDOWS, "resumes"),
    "holidays": _OF_WINDOWS,
    "overtime": ("worker", *_OF_WINDOWS, "shift"),
    "machines": ("centre", "machine", "capacity"),
    "operators": ("worker", "shift", "skills", "skill"),
    "absences": ("worker", "start", "end", "duration", "date"),
    "tools": ("tool", "count"),
    "materials": ("job", "arrives"),
    "progress": ("job", "operation", "machine", "done", "actual_start", "actual_end"),
    "pins": ("job", "operation", "machine", "start"),
}


class Column(NamedTuple):
    """One column.

    Attributes:
        at: Its position, from 0.
        title: Its header, with the unit from any row of units.
        role: One of `FIELDS`, or `UNUSED` or `IGNORED`.
        format: How its numbers are written.
        unit: That of its bare numbers, if it has one of its own.
        units_at: The column that gives each row's unit.
        pieces: The basis: how many a duration is for. 0 is the whole step, and None is not said.
        form: Where the role leaves a choice: "rate", "included", "dates", "ranks" or "words".
    """

    at: int
    title: str
    role: str
    format: TimeFormat = TimeFormat()
    unit: str = ""
    units_at: int | None = None
    pieces: int | None = None
    form: str = ""

    @property
    def holds(self) -> str:
        """The type of its cells, as in `Field`."""
        return FIELDS[self.role].holds if self.role in FIELDS else TEXT


class Entry(NamedTuple):
    """A row, with the job that it is about.

    Attributes:
        step: Its label, or nothing for the job's next one.
        offers: Its machines, each with the text of its duration.
        aliases: Other names that the file has for the job.
    """

    row: Row
    job: str
    step: str = ""
    offers: Sequence[tuple[str, str]] = ()
    aliases: Sequence[str] = ()


@dataclasses.dataclass(frozen=True)
class Table:
    """A sheet, a CSV file or a DataFrame.

    Attributes:
        name: The sheet's or the file's.
        kind: One of `KINDS`, or what else it was taken for.
        words: What its headers mean.
        columns: One for each header, and then any second role of one of these.
        rows: Those that hold data, without comments, units and totals.
        entries: One for each of `rows`, in a table of operations or of jobs.
        machines: Those that it names outside of its rows of data, each with its position or "".
        saved_as: Its name in a saved layout, if that has it.
    """

    grid: Grid
    name: str = ""
    kind: str = ""
    words: Vocabulary = USUAL_HEADERS
    header: Row = Row(0, [])  # noqa: RUF009
    columns: tuple[Column, ...] = ()
    rows: Sequence[Row] = ()
    entries: Sequence[Entry] = ()
    machines: Sequence[tuple[str, str]] = ()
    saved_as: str | None = None

    @functools.cached_property
    def _first(self) -> dict[str, Column]:
        return {column.role: column for column in reversed(self.columns)}

    def __contains__(self, role: str) -> bool:
        return role in self._first

    def __getitem__(self, role: str) -> Column:
        if role not in self._first:
            raise InputError(f"{self.source}: no column has the role {role!r}")
        return self._first[role]

    @property
    def source(self) -> str:
        return self.grid.source

    @property
    def has_orders(self) -> bool:
        """Whether the shop's jobs are orders, which share their parts' routings."""
        return self.words.knows_orders

    def all(self, *roles: str) -> list[Column]:
        return [column for role in roles for column in self.columns if column.role == role]

    def at(self, role: str) -> int | None:
        return self._first[role].at if role in self._first else None

    def cell(self, row: Row, role: str) -> str:
        return row.cell(self._first[role].at) if role in self._first else ""

    def title(self, role: str) -> str:
        return self._first[role].title if role in self._first else ""

    def cells(self, at: int) -> set[str]:
        return {row.cell(at) for row in self.rows}

    def unused(self) -> Iterator[tuple[int, str]]:
        """Yields the position and the header of each column that is neither read nor ignored."""
        return ((column.at, column.title) for column in self.all(UNUSED))

    def candidates(self, role: str) -> list[int]:
        """Returns the unused columns whose headers name this role."""
        return [at for at, title in self.unused() if self.words.rank(title, role) is not None]

    def find(self, roles: Sequence[str], taken: Collection[int] = ()) -> dict[str, int]:
        """Returns the unused column for each of these roles that is still open and has one."""
        taken = {*taken, *(column.at for column in self.columns if column.role != UNUSED)}
        open_roles = [role for role in roles if role not in self]
        return find_columns(self.grid, self.header, open_roles, self.words, taken).of

    def describe(self, roles: Sequence[str]) -> str:
        return ", ".join(f"{role} = {quoted(self.title(role))}" for role in roles if role in self)

    def under(self, header: Row) -> "Table":
        """Returns it with this header. Its columns keep their roles."""
        columns = (
            self.columns[at]._replace(title=title)
            if at < len(self.columns)
            else Column(at, title, IGNORED if self.words.ignores(title) else UNUSED)
            for at, title in enumerate(header.cells)
        )
        return dataclasses.replace(self, header=header, columns=tuple(columns))

    def with_columns(self, *changed: Column) -> "Table":
        columns = [*self.columns]
        for column in changed:
            columns[column.at] = column
        return dataclasses.replace(self, columns=tuple(columns))

    def with_role(self, role: str, *positions: int) -> "Table":
        return self.with_columns(*(self.columns[at]._replace(role=role) for at in positions))

    def with_roles(self, found: Mapping[str, int]) -> "Table":
        return self.with_columns(*(self.columns[at]._replace(role=r) for r, at in found.items()))

    def with_entries(self, entries: Sequence[Entry]) -> "Table":
        return dataclasses.replace(self, entries=entries, rows=[entry.row for entry in entries])


NO_TABLE = Table(Grid("", lambda: iter(())))


@dataclasses.dataclass(frozen=True)
class Layout:
    """All the tables of one reading.

    Attributes:
        shop: That of the operations, or `NO_TABLE` if they come as text or JSON.
        others: The workbook's other sheets, and then the companions.
        unit: The plan's, as far as anything shows it.
        bare_unit: That of a number which shows none, or None if that could be any.
        start: The plan's first moment.
        date_order: How to read 04/01/2027, if anything says.
        unlimited: The names of machines that stand for none.
        left_out: The folded names of the jobs that are not to be planned.
    """

    shop: Table = NO_TABLE
    others: tuple[Table, ...] = ()
    unit: str = ""
    bare_unit: str | None = ""
    start: datetime.datetime | None = None
    date_order: str | None = None
    unlimited: tuple[str, ...] = ()
    left_out: frozenset[str] = frozenset()

    @property
    def tables(self) -> tuple[Table, ...]:
        return self.shop, *self.others

    def of_kind(self, *kinds: str) -> list[Table]:
        return [table for table in self.others if table.kind in kinds]

    def without_jobs(self, names: Collection[str]) -> "Layout":
        """Returns it without the entries of the jobs that have these folded names."""
        shop, *others = (
            table.with_entries([one for one in table.entries if folded(one.job) not in names])
            if table.entries
            else table
            for table in self.tables
        )
        left_out = self.left_out.union(names)
        return dataclasses.replace(self, shop=shop, others=tuple(others), left_out=left_out)

    def replacing(self, old: Table, new: Table) -> "Layout":
        shop, *others = (new if table is old else table for table in self.tables)
        return dataclasses.replace(self, shop=shop, others=tuple(others))

    def clock(self) -> tuple[datetime.datetime, str]:
        """Returns the start and the unit, and raises `InputError` unless both are known."""
        if self.start is None:
            raise InputError(f"dates and weekly shifts need {spell_option('start')}")
        if not self.unit:
            raise InputError(
                "dates need to know the durations' unit; put it into their header, or choose with "
                + spell_choices("unit", "seconds", "minutes", "hours")
            )
        return self.start, self.unit
