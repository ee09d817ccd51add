"""From the names in a table of rules to the shop's jobs and machines."""

import collections
import re
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from jaxsched_instances.io.readers.tables.layout import NOT_GIVEN, Layout, Table
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.labels import Finder, Labels
from jaxsched_instances.model.names import folded

# What stands for every machine.
EVERY = "", "*", "all"


def aliases_of(table: Table) -> dict[str, set[str]]:
    """Returns the jobs that each of their other names stands for, by its folded form."""
    aliases = collections.defaultdict(set)
    for entry in table.entries:
        for alias in entry.aliases:
            aliases[folded(alias)].add(entry.job)
    return dict(aliases)


def names_in(cell: str, jobs: Container[str]) -> list[str]:
    """Returns the jobs that a cell lists."""
    if cell in jobs:
        return [cell]
    if cell.lower() in NOT_GIVEN:
        return []
    parts = (part.strip() for part in re.split(r"[,;|/+&]| and ", cell))
    return [part for part in parts if part.lower() not in NOT_GIVEN]


class Jobs:
    """An order's number stands for all its lines, and a part for all its orders."""

    def __init__(self, shop: Instance, layout: Layout) -> None:
        self.finder = Labels(shop).jobs()
        self._aliases = aliases_of(layout.shop)
        self._left_out = layout.left_out
        self._labels = Labels(shop)
        self._firsts = shop.first_operations
        self._table = layout.shop

    def called(self, name: str) -> list[int]:
        """Returns the jobs of this name, which may be none."""
        own = [name] if name in self.finder else sorted(self._aliases.get(folded(name), ()))
        return [*map(self.finder.find, own)]

    def is_known(self, name: str) -> bool:
        """Says whether the file has such a job, planned or not."""
        return bool(self.called(name)) or folded(name) in self._left_out

    def planned(self, name: str) -> list[int]:
        """The same as `called`, but refuses a name that the file does not know."""
        return self.called(name) if self.is_known(name) else [self.finder.find(name)]

    def operation(self, job: int, step: str) -> int:
        """Finds the number of a job's step."""
        return int(self._firsts[job]) + self._labels.steps(job).find(step)

    def is_finished(self, name: str, step: str) -> bool:
        """Says whether the routing has this step, and the shop no longer does."""
        own = (one for one in self._table.entries if folded(one.job) == folded(name))
        is_gone = all(step not in self._labels.steps(job) for job in self.called(name))
        return is_gone and any(folded(entry.step) == folded(step) for entry in own)

    def names_in(self, cells: Iterable[str]) -> Iterator[str]:
        return (name for cell in cells for name in names_in(cell, self.finder))


class Machines(NamedTuple):
    """The shop's machines.

    Attributes:
        centres: The machines of each work centre that has several, by its folded name.
        spare: The folded names that a table of work centres lists, and no step uses.
    """

    finder: Finder
    centres: Mapping[str, list[int]] = {}
    spare: Container[str] = ()

    def one(self, cell: str) -> int | None:
        """Returns a cell's machine. None is every one."""
        is_all = cell.lower() in EVERY and cell not in self.finder
        return None if is_all else self.finder.find(cell)

    def each(self, cell: str) -> Sequence[int]:
        """Returns the machines that a cell lists, with none for those that no step uses."""
        parts = (
            [cell]
            if cell in self.finder or folded(cell) in self.centres
            else re.split("[,;/]", cell)
        )
        used = (
            part.strip()
            for part in parts
            if part.strip() and folded(part.strip()) not in self.spare
        )
        named = [one for part in used for one in self.called(part)]
        return range(len(self.finder)) if None in named else [*map(int, named)]  # type: ignore[arg-type]

    def called(self, cell: str) -> Sequence[int | None]:
        """Returns a cell's machine, or those of its work centre or its list."""
        if folded(cell) in self.centres:
            return self.centres[folded(cell)]
        parts = [part.strip() for part in re.split("[,;/]", cell)]
        are_known = all(part in self.finder or folded(part) in self.centres for part in parts)
        if are_known and cell not in self.finder:
            return [one for part in parts for one in self.called(part)]
        return [self.one(cell)]
