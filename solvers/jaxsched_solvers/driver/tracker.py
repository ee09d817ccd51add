"""The host's view of one search: its history, and what its budget still allows."""

import collections
from typing import Any

import numpy as np

from jaxsched_instances.model.ticks import INVALID
from jaxsched_solvers.base.state import evaluations_in
from jaxsched_solvers.driver.budget import Budget, StopReason
from jaxsched_solvers.driver.executors.base import MAX_CHUNK, ChunkReport, Limits
from jaxsched_solvers.driver.progress import REPORT_SECONDS, History, Progress
from jaxsched_solvers.driver.request import SearchRequest

_UNLIMITED = 2**31 - 1
_NO_TARGET = -(2**31)
# With those of one more generation, they still fit into int32.
_MOST_EVALUATIONS_IN_A_CHUNK = 2**30


class Tracker:
    """Follows one run. It reads no clock, so processes that feed it the same decide the same.

    A resumed search starts with its earlier `history` and `counts`.
    """

    def __init__(
        self,
        budget: Budget,
        request: SearchRequest,
        seed: int,
        history: History | None = None,
        counts: dict[str, int] | None = None,
    ) -> None:
        goals, bounds = request.goals, request.stopping_bounds
        self._budget = budget
        self.lower_bound = request.bounds[0]
        self._bounds = tuple(goal.cost_of(one) for goal, one in zip(goals, bounds, strict=True))
        self._target = _NO_TARGET if budget.target is None else goals[0].cost_of(budget.target)
        self.seed = seed
        self._goal = goals[0]
        self.counts = collections.Counter(counts)
        self.generation = len(history or ()) - 1
        self._parts: list[tuple[Any, ...]] = []
        if history:
            self._parts.append((history.best, history.mean, history.seconds))
        # A checkpoint does not say how they were spread over its generations.
        self._evaluations: list[Any] | None = None if history else []
        self._earlier_seconds = float(history.seconds[-1]) if history else 0.0
        self._seconds = self._seconds_per_generation = 0.0
        self._best_point = [_UNLIMITED]
        self._last_gain = 0
        self._last_chunk = 0
        self.seconds_at_gain = 0.0
        self.stop_reason: StopReason | None = None

    def record(self, report: ChunkReport, seconds: float) -> Progress:
        """Takes note of a chunk. `seconds` count from the start of this process's search."""
        if count := int(report.generation[0]) - self.generation:
            best, mean, counts = report.log
            times = self._earlier_seconds + np.linspace(self._seconds, seconds, count + 1)[1:]
            best = self._goal.values_of(best[:, :count].min(axis=0))
            self._parts.append((best, mean[:, :count].mean(axis=0), times))
            by_generation = {k: v[:, :count].sum(axis=0, dtype=np.int64) for k, v in counts.items()}
            self.counts.update({name: int(own.sum()) for name, own in by_generation.items()})
            if self._evaluations is not None:
                self._evaluations.append(evaluations_in(by_generation))
            self._seconds_per_generation = (seconds - self._seconds) / count
            self._seconds = seconds
            self.generation = self.generation + count
        self.report = report
        self._last_chunk = count if self.generation else 0
        best_point = min(report.points[:, 0].tolist())
        if best_point < self._best_point:
            self.seconds_at_gain = seconds
        self._best_point = best_point
        self._last_gain = int(report.last_gain[0])
        return Progress(
            generation=self.generation,
            best=self._goal.values_of(np.array(self._best_point[0], np.int32)).item(),
            front_size=int((report.points[..., 0] != INVALID).sum(axis=1).max()),
            lower_bound=self.lower_bound,
            seconds=self._earlier_seconds + self._seconds,
            fraction=self._fraction(),
            seed=self.seed,
            objective=self._goal.name,
            decimals=self._goal.decimals,
        )

    def raise_bound(self, bound: int) -> None:
        """Takes note of a better bound on the only goal."""
        self.lower_bound = bound
        self._bounds = (self._goal.cost_of(bound),)

    def check_stop(self, wants_stop: bool, interrupted: bool, hands_over: bool = False) -> bool:
        """Says whether the search ends here, and if so sets `stop_reason`."""
        budget = self._budget
        met = {
            StopReason.OPTIMAL: bool(np.less_equal(self._best_point, self._bounds).all()),
            StopReason.TARGET: self._best_point[0] <= self._target,
            StopReason.GENERATIONS: self.generation >= _or_unlimited(budget.generations),
            StopReason.EVALUATIONS: self._evaluations_left() == 0,
            StopReason.STALLED: (
                self.generation - self._last_gain >= _or_unlimited(budget.stall_generations)
            ),
            StopReason.INTERRUPTED: interrupted,
            StopReason.CALLBACK: wants_stop,
            StopReason.TIME_LIMIT: self.seconds_left() <= 0,
        }
        settled = StopReason.STALLED if hands_over else None
        self.stop_reason = next((reason for reason, is_met in met.items() if is_met), settled)
        return self.stop_reason is not None

    def next_limits(self, at_same_pace: int | None = None) -> Limits:
        """Sizes the next chunk from the pace of the last, and grows it gradually.

        That pace holds for `at_same_pace` more generations, if that is not None.
        """
        affordable = min(REPORT_SECONDS, self.seconds_left()) / max(
            self._seconds_per_generation, 1e-9
        )
        most = min(8 * self._last_chunk, MAX_CHUNK, _or_unlimited(at_same_pace))
        count = max(1, min(int(affordable), most))
        return Limits(
            generation=min(self.generation + count, _or_unlimited(self._budget.generations)),
            target=self._target,
            stall=_or_unlimited(self._budget.stall_generations),
            bounds=self._bounds,
            evaluations=self._evaluations_left(),
        )

    def history(self) -> History:
        best, mean, seconds = map(np.concatenate, zip(*self._parts, strict=True))
        spent = np.concatenate(self._evaluations).cumsum() if self._evaluations else None
        return History(best=best, mean=mean, seconds=seconds, evaluations=spent)

    def _evaluations_left(self) -> int | None:
        """Returns what the next chunk may use. It ends even for a solver that counts none."""
        if (limit := self._budget.evaluations) is None:
            return None
        spent = max(evaluations_in(self.counts), self.generation)
        return int(min(max(limit - spent, 0), _MOST_EVALUATIONS_IN_A_CHUNK))

    def seconds_left(self) -> float:
        """Returns what the time limit still allows."""
        limit = self._budget.time_limit
        return np.inf if limit is None else limit - self._seconds

    def _fraction(self) -> float | None:
        budget = self._budget
        used = (
            (self._seconds, budget.time_limit),
            (self.generation, budget.generations),
            (evaluations_in(self.counts), budget.evaluations),
        )
        parts = [
            min(1.0, part / whole) if whole else 1.0 for part, whole in used if whole is not None
        ]
        return max(parts, default=None)


def _or_unlimited(limit: int | None) -> int:
    return _UNLIMITED if limit is None else limit
