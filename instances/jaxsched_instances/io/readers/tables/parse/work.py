"""What a step's duration is made of, and how much of it is done."""

import functools
from collections.abc import Mapping
from typing import NamedTuple

from jaxsched_instances.io.grids.grid import Row
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.layout import BLANK, Entry, Layout, Table
from jaxsched_instances.io.readers.tables.parse.cells import Cells, number_in
from jaxsched_instances.io.readers.tables.parse.durations import quantities_of
from jaxsched_instances.model.ticks import Time


class Report(NamedTuple):
    """A row of a table of progress, with the entries of its step."""

    table: Table
    row: Row
    entries: list[Entry]

    @property
    def pieces_done(self) -> Time:
        if self.table.cell(self.row, "done") in BLANK:
            return 0
        with self.table.grid.at(self.row):
            return number_in(self.row, self.table["done"])


class Progress(NamedTuple):
    """What bears on the steps that are left, by their numbers.

    Attributes:
        running: The steps that go on at the start.
        follows: For a job's first step that is left, the last finished one.
    """

    running: Mapping[int, Report] = {}
    follows: Mapping[int, Report] = {}


class Work:
    """The parts of the steps' durations, in the plan's unit."""

    def __init__(self, layout: Layout, reading: Reading) -> None:
        self._layout = layout
        self._cells = Cells(layout, layout.shop, reading)

    def part(self, entries: list[Entry], role: str) -> Time:
        """Returns a step's longest "setup" or "cycle" time."""
        table = self._layout.shop
        rows = [entry.row for entry in entries if table.cell(entry.row, role) not in BLANK]
        return max((self._cells.exact_time(row, table[role]) for row in rows), default=0)

    def quantity(self, entries: list[Entry]) -> Time | None:
        """Returns a step's pieces, if anything gives them."""
        return self._quantities[entries[0].job, entries[0].row.number]

    @functools.cached_property
    def _quantities(self) -> dict[tuple[str, int], Time | None]:
        pairs = zip(self._layout.shop.entries, quantities_of(self._layout), strict=True)
        return {(entry.job, entry.row.number): quantity for entry, quantity in pairs}
