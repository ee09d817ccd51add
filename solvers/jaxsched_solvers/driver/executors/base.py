"""What the loop needs of the place where a search runs."""

import abc
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from jaxsched_kernels.execution.trees import tree_map
from jaxsched_kernels.model.population import Plans, Population
from jaxsched_solvers.base.solver import Solver
from jaxsched_solvers.driver.chunks import Limits, Log, Search

T = TypeVar("T")


class ChunkReport(NamedTuple):
    """What the host reads of one run after a chunk. Every array has a first axis of islands."""

    generation: Any
    last_gain: Any
    points: Any
    dropped: Any
    log: Log


def report_of(search: Search, log: Log) -> ChunkReport:
    """Picks what the host needs from a search."""
    best = search.state.best
    return ChunkReport(search.generation, search.last_gain, best.points, best.dropped, log)


class Executor(abc.ABC):
    """Runs a search's chunks. It gets ready beforehand, so that does not count as search.

    Attributes:
        islands: How many each run has.
        is_leader: Whether this process is the one that writes files.
    """

    islands = 1
    is_leader = True

    @abc.abstractmethod
    def compile(self, limits: Limits) -> None:
        """Gets the code that starts a search, advances it, and decodes its archive."""

    @abc.abstractmethod
    def shapes(self) -> Search:
        """Returns something with the shapes and types of one island's `Search`, after `compile`."""

    @abc.abstractmethod
    def start(self) -> tuple[Search, list[ChunkReport]]:
        """Creates the first population, and reports on each run."""

    @abc.abstractmethod
    def advance(self, search: Search, limits: Limits) -> tuple[Search, list[ChunkReport]]:
        """Runs one chunk of generations, and reports on each run."""

    @abc.abstractmethod
    def go_on_with(self, solver: Solver) -> None:
        """Takes a solver that differs only in traced parameters, for the chunks to come."""

    @abc.abstractmethod
    def plans(self, search: Search) -> list[Plans]:
        """Returns each run's archived schedules on the host, [islands, A, N] each."""

    def populations(self, search: Search) -> list[Population]:
        """Returns each run's last population on the host."""
        return [tree_map(np.asarray, search.state.population)]

    @abc.abstractmethod
    def fetch_island(self, search: Search, index: int) -> Search:
        """Copies one island's search to the host."""

    @abc.abstractmethod
    def place_islands(self, island: Callable[[int], Search]) -> Search:
        """Builds a search where it will run, from a function that gives each island."""

    def all_reduce_max(self, values: Sequence[float]) -> list[float]:
        """Returns the largest of each value over all processes."""
        return [*values]


def as_only_island(tree: T) -> T:
    """Gives every array a first axis of one island."""
    return tree_map(lambda field: field[None], tree)
