"""Raises the bound on the makespan by shaving, in a small share of a timed search."""

import time
from typing import Self

import numpy as np

from jaxsched_instances.bounds.chains import Chains, Ticks
from jaxsched_kernels.cpu.calls import shaving
from jaxsched_kernels.cpu.calls.shaving import Disjunctions, ShavingRules, Shavings
from jaxsched_kernels.runtime.native.support import lacks_twins
from jaxsched_solvers.base.host_solver import is_host_loop
from jaxsched_solvers.driver.request import SearchRequest

_SHARE = 0.04
_SHORTEST_SEARCH_SECONDS = 1
# About two milliseconds.
_EFFORT_OF_A_CALL = 2**18
# An attempt aims at one part in so many of the gap. Those that aim low are refuted soonest, and
# the first must be, before the patience runs out.
_PARTS_OF_THE_GAP, _PARTS_AT_FIRST = 8, 32
# It gives up after this share of the time limit without a gain, or as long as its gains took.
_PATIENCE = _SHARE / 3


def can_shave(request: SearchRequest) -> bool:
    """Without a time limit, or with other processes, no decision may depend on this clock."""
    is_long = (request.budget.time_limit or 0) >= _SHORTEST_SEARCH_SECONDS
    is_makespan = request.objectives == ("makespan",) and request.goals[0].is_makespan
    is_alone = is_host_loop(request.solver) and not (request.is_shared or request.proves)
    is_wanted = is_long and is_makespan and is_alone and request.solver.stops_at_best_bound
    fits = is_wanted and request.bounds[0] < shaving.MOST_MAKESPAN and len(request.queues) > 0
    return fits and not lacks_twins()


class Shaver:
    """Refutes one makespan after another. `bound` is the least that it has not refuted."""

    def __init__(self, chains: Chains, queues: Ticks, bound: int, patience: float = 0) -> None:
        self.bound = bound
        self._patience = patience
        self._shop = disjunctions_of(chains, queues)
        # The least makespan that shaving cannot refute, and its windows: they hold below it too.
        self._stands = shaving.MOST_MAKESPAN
        self._windows = np.array([[chains.head, chains.tail]], np.int32)
        self._attempt: tuple[int, Shavings] | None = None
        self._seconds = self._seconds_at_gain = 0.0

    @classmethod
    def for_request(cls, request: SearchRequest) -> Self | None:
        """Returns None where shaving has no use, or where the shop is too large for it."""
        if not can_shave(request):
            return None
        patience = _PATIENCE * (request.budget.time_limit or 0)
        return cls(request.chains, request.queues, int(request.bounds[0]), patience)

    def catch_up(self, best: int, search_seconds: float) -> int:
        """Uses what is left of its share of the time so far, and returns the bound."""
        while self._seconds < _SHARE * search_seconds and self._is_gaining:
            began, before = time.perf_counter(), self.bound
            if not self.step(best):
                break
            self._seconds += time.perf_counter() - began
            if self.bound > before:
                self._seconds_at_gain = self._seconds
        return self.bound

    @property
    def _is_gaining(self) -> bool:
        return self._seconds - self._seconds_at_gain < max(self._seconds_at_gain, self._patience)

    def step(self, best: int) -> bool:
        """Makes one call, below the `best` makespan found. False if nothing is left to refute."""
        if (gap := min(best, self._stands) - self.bound) <= 0:
            return False
        if self._attempt is None or self._attempt[0] >= best:
            fresh = Shavings(self._windows, *np.zeros((3, 1), np.int32))
            parts = _PARTS_OF_THE_GAP if self._seconds_at_gain else _PARTS_AT_FIRST
            self._attempt = self.bound + gap // parts, fresh
        makespan, state = self._attempt
        state = shaving.shave(self._shop, state, ShavingRules(makespan, _EFFORT_OF_A_CALL))
        self._attempt = (makespan, state) if state.verdict[0] == shaving.OPEN else None
        if state.verdict[0] == shaving.REFUTED:
            self.bound = makespan + 1
        elif state.verdict[0] == shaving.STANDS:
            self._stands, self._windows = makespan, state.windows
        return True


def disjunctions_of(chains: Chains, queues: Ticks) -> Disjunctions:
    """Returns the shop as the twin reads it."""
    count = len(chains.work)
    wait = chains.wait.copy()
    wait[chains.shop.job_lengths.cumsum() - 1] = shaving.NO_LINK
    queue = np.full(count + 1, shaving.NO_LINK)
    queue[queues] = np.arange(len(queues))[:, None]
    arrays = chains.work, wait, queue[:count], queues, (queues < count).sum(axis=1)
    return Disjunctions(*(array.astype(np.int32) for array in arrays))
