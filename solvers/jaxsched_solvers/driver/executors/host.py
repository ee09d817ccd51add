"""A `HostSolver`'s run. Its islands are threads, which call their kernels side by side."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from jaxsched_kernels.cpu.calls.shaving import SHAVING
from jaxsched_kernels.model.arrays import Array, map_arrays
from jaxsched_kernels.model.population import Plans, Population, concatenate_rows, take_rows
from jaxsched_kernels.model.timed import genes_of
from jaxsched_kernels.runtime.native import loader
from jaxsched_solvers.base.host_context import HostContext
from jaxsched_solvers.base.host_solver import HostSearch, HostSolver
from jaxsched_solvers.base.solver import Solver
from jaxsched_solvers.base.state import State
from jaxsched_solvers.driver.bounding import can_shave
from jaxsched_solvers.driver.executors.base import (
    ChunkReport,
    Executor,
    Limits,
    Log,
    Search,
    has_evaluations_left,
    has_gained,
    migrant_count,
    report_of,
    should_continue,
    with_own_share,
)
from jaxsched_solvers.driver.request import SearchRequest

T = TypeVar("T")


class HostExecutor(Executor):
    """The `state` of its searches is a list, with one for each island of this process."""

    def __init__(self, request: SearchRequest, solver: HostSolver, seed: int) -> None:
        devices, context = request.devices, request.context()
        self.islands = len(devices)
        self._request = request
        self._seed = divmod(seed, 2**32)
        self._own = [*map(devices.index, request.local_devices)]
        self._contexts = [
            HostContext(with_own_share(context, island, self.islands), devices[island])
            for island in self._own
        ]
        self.go_on_with(solver)
        self.is_leader = 0 in self._own
        self.cpu_only_parts = self._searches[0].cpu_only_parts()

    def compile(self, limits: Limits) -> None:
        loader.load([*self._searches[0].twins(), *([SHAVING] if can_shave(self._request) else [])])
        if self._contexts[0].uses_jax:
            self._on_each_island(lambda search, _: search.compile())
        if self._request.is_shared:
            # Here, where all processes have the same call stack. That is part of a program, and the
            # collectives of programs that differ never meet.
            self._gather(len(self._own) * [self.shapes().state])

    def shapes(self) -> Search:
        return Search(self._searches[0].blank_state(), np.int32(0), np.int32(0))

    def start(self) -> tuple[Search, list[ChunkReport]]:
        states = self._on_each_island(lambda search, at: search.start(self._random(at, 0)))
        search = Search(states, 0, 0)
        return search, [self._report(search, [])]

    def advance(self, search: Search, limits: Limits) -> tuple[Search, list[ChunkReport]]:
        best_point, _ = self._global_best(search.state, search.state)
        logged: list[list[Log]] = []
        while should_continue(search, best_point, limits) and has_evaluations_left(
            (own[0].counts for own in logged), limits
        ):
            number = search.generation + 1
            states = self._run_generation(search.state, number)
            before = best_point
            best_point, has_changed = self._global_best(states, search.state)
            gains = has_gained(best_point, before, has_changed) or self._solver.expects_no_gain(
                number
            )
            search = Search(states, number, number if gains else search.last_gain)
            logged.append(self._log_entries(states))
        return search, [self._report(search, logged)]

    def go_on_with(self, solver: Solver) -> None:
        assert isinstance(solver, HostSolver)
        self._solver = solver
        self._searches = [*map(solver.search_on, self._contexts)]

    def plans(self, search: Search) -> list[Plans]:
        pairs = zip(self._contexts, search.state, strict=True)
        return [self._gather([one.decode(state.best.members, one.builder) for one, state in pairs])]

    def populations(self, search: Search) -> list[Population]:
        """Returns this process's islands, one after the other."""
        return [concatenate_rows(*(genes_of(state.population) for state in search.state))]

    def fetch_islands(self, search: Search) -> Iterator[Search]:
        states = self._gather(search.state)
        for island in range(self.islands):
            yield Search(take_rows(states, island), *map(np.int32, search[1:]))

    def place_islands(self, island: Callable[[int], Search]) -> Search:
        own = [*map(island, self._own)]
        return Search(
            [search.state for search in own], int(own[0].generation), int(own[0].last_gain)
        )

    def all_reduce_max(self, values: Sequence[float]) -> list[float]:
        if not self._request.is_shared:
            return [*values]
        from jaxsched_solvers.driver.executors.islands import largest_of_all

        return largest_of_all(self._request.devices, values)

    def _run_generation(self, states: list[State], number: int) -> list[State]:
        """Advances every island. When it is due, each then gets the migrants of the one before."""
        stepped = self._on_each_island(
            lambda search, at: search.step(self._random(at, number), states[at], number)
        )
        turn, left = divmod(number, self._request.migration_interval)
        if self.islands == 1 or left:
            return stepped
        count = migrant_count(self._solver)
        leaving = self._gather(
            [self._searches[0].select_migrants(state, count, turn) for state in stepped]
        )
        return self._on_each_island(
            lambda search, at: search.receive_migrants(
                stepped[at], *take_rows(leaving, self._own[at] - 1)
            )
        )

    def _on_each_island(self, work: Callable[[HostSearch, int], T]) -> list[T]:
        """Calls `work` with each island's search, and its place among those of this process."""
        if len(self._own) == 1:
            return [work(self._searches[0], 0)]
        with ThreadPoolExecutor(len(self._own)) as threads:
            return [*threads.map(work, self._searches, itertools.count())]

    def _random(self, at: int, generation: int) -> Generator:
        """A generation's draws follow from its number, so a resumed search makes the same."""
        return np.random.default_rng([*self._seed, self._own[at], generation])

    def _gather(self, own: list[T]) -> T:
        """Takes a value for each island here, and gives its arrays a first axis of all islands."""
        stacked = map_arrays(lambda *arrays: np.stack(arrays), *own)
        if not self._request.is_shared:
            return stacked
        from jaxsched_solvers.driver.executors.islands import all_gather

        return map_arrays(functools.partial(all_gather, self._request.devices), stacked)

    def _global_best(self, states: list[State], before: list[State]) -> tuple[Array, bool]:
        """Returns the best point of all islands, and whether any archive has changed."""
        own = [
            np.append(new.best.points[0], (new.best.points != old.best.points).any())
            for new, old in zip(states, before, strict=True)
        ]
        rows = self._gather(own)
        return np.array(min(rows[:, :-1].tolist())), bool(rows[:, -1].any())

    def _log_entries(self, states: list[State]) -> list[Log]:
        goal = self._request.goals[0]
        values = (goal.values_for_mean(state.cost, state.best.cost) for state in states)
        # A user's objective may give NaN.
        with np.errstate(all="ignore"):
            means = [np.float32(own.mean(dtype=float)) for own in values]
        return [
            Log(one.best.cost, mean, one.counts) for one, mean in zip(states, means, strict=True)
        ]

    def _report(self, search: Search, logged: list[list[Log]]) -> ChunkReport:
        """`logged` holds the islands' entries for each generation of the chunk."""
        by_island = zip(*logged or [self._log_entries(search.state)], strict=True)
        logs = (map_arrays(lambda *entries: np.array(entries), *own) for own in by_island)
        counters = [*map(np.int32, search[1:])]
        pairs = zip(search.state, logs, strict=True)
        return self._gather([report_of(Search(state, *counters), log) for state, log in pairs])
