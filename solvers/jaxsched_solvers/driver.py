"""The one loop that runs every solver. Between compiled chunks it reads the clock and reports."""

import collections
import dataclasses
import time
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np

from jaxsched_instances.bounds import lower_bound
from jaxsched_instances.errors import InputError
from jaxsched_instances.instance import Instance
from jaxsched_instances.schedule import Schedule
from jaxsched_instances.ticks import INVALID
from jaxsched_kernels import backends
from jaxsched_kernels.cpu.call import usable_cores
from jaxsched_kernels.evaluation import encode
from jaxsched_kernels.population import joined
from jaxsched_kernels.problem import as_problem
from jaxsched_solvers import chunks
from jaxsched_solvers.budget import Budget, Resources, StopReason
from jaxsched_solvers.interrupt import deferred_interrupt
from jaxsched_solvers.memory import check_fits
from jaxsched_solvers.reports import History, Progress, Result
from jaxsched_solvers.solver import Context, Solver

Callback = Callable[[Progress], object]

# Long enough to hide the host's share, and short enough for a progress bar and for Ctrl-C.
_CHUNK_SECONDS = 0.2
_UNLIMITED = 2**31 - 1


def run(
    shop: Instance,
    solver: Solver,
    budget: Budget,
    *,
    objectives: tuple[str, ...],
    seed: int,
    backend: str,
    callback: Callback | None,
    initial: Sequence[Schedule] = (),
) -> Result:
    """Searches until `budget` is spent, the bound is met, the callback returns True or Ctrl-C."""
    device, resolved = backends.home(backend, solver.prefers_host)
    resources = Resources(budget.time_limit, usable_cores() if resolved == "cpu" else None)
    solver = _fitted(solver, shop, resources, len(initial))
    check_fits(solver.population_size, solver.bytes_per_gene * shop.num_operations, device)
    bounds = tuple(lower_bound(shop, objective) for objective in objectives)
    tracker = _Tracker(budget.or_generations(solver.generations_for(shop)), bounds)
    with deferred_interrupt() as interrupted:
        began = time.perf_counter()
        given = joined(*(encode(shop, schedule) for schedule in initial)) if initial else None
        context = Context(as_problem(shop), objectives, resolved, given)
        words = np.array(divmod(seed, 2**32), np.uint32)
        fixed = jax.device_put((solver, context, words), device)
        start, advance, best_plans = _compile(fixed, tracker.next_limits())
        compile_seconds = time.perf_counter() - began

        tracker.start_clock()
        search, log = start(*fixed)
        while True:
            progress = tracker.record(search, log)
            answer = callback(progress) if callback else None
            wants_stop = answer is True or answer is np.True_
            if reason := tracker.stop_reason(wants_stop, interrupted.is_set()):
                break
            search, log = advance(*fixed, search, tracker.next_limits())
        plans = jax.device_get(best_plans(*fixed[:2], search))
    front = [Schedule(plan.start, plan.end, plan.machine) for plan in plans[: progress.front_size]]
    _hold_to_scores(front, objectives, np.asarray(search.state.best.points), solver)
    return Result(
        instance=shop,
        schedule=front[0],
        alternatives=tuple(front[1:]),
        dropped=int(search.state.best.dropped),
        objectives=objectives,
        lower_bound=bounds[0],
        stop_reason=reason,
        history=tracker.history(),
        counts=dict(tracker.counts),
        solver=solver.name,
        parameters=dataclasses.asdict(solver),
        seed=seed,
        search_seconds=progress.seconds,
        compile_seconds=compile_seconds,
        device=backends.describe(device, resolved),
    )


def _fitted(solver: Solver, shop: Instance, resources: Resources, initial: int) -> Solver:
    """A solver that sizes itself makes room for the initial schedules."""
    if initial > solver.fitted(shop, resources).population_size:
        solver = solver.with_defaults(population_size=initial)
        if initial > solver.population_size:
            raise InputError(f"{initial} initial schedules need a population_size of as many")
    return solver.fitted(shop, resources)


def _hold_to_scores(
    front: list[Schedule], objectives: tuple[str, ...], points: Any, solver: Solver
) -> None:
    for schedule, scored in zip(front, points.tolist(), strict=False):
        if (values := [getattr(schedule, name) for name in objectives]) != scored:
            raise RuntimeError(
                f"a bug in jaxsched: {solver.name} scored a schedule {scored}, but it has {values}"
            )


def _compile(fixed: tuple[Any, ...], limits: chunks.Limits) -> tuple[Any, Any, Any]:
    """All three programs, ahead of time, so that none of their compilation counts as search."""
    start = chunks.start.lower(*fixed).compile()
    search, _ = start.out_info
    return (
        start,
        chunks.advance.lower(*fixed, search, limits).compile(),
        chunks.best_plans.lower(*fixed[:2], search).compile(),
    )


class _Tracker:
    """The host's view of one search: its clock, its history, and what its budget still allows."""

    def __init__(self, budget: Budget, bounds: tuple[int, ...]) -> None:
        self.budget, self.bounds = budget, bounds
        self.counts: collections.Counter[str] = collections.Counter()
        self._optimal = False
        self._began = self._seconds = self._seconds_per_generation = 0.0
        self._generation, self._last_gain, self._best, self._last_chunk = -1, 0, _UNLIMITED, 0
        self._parts: list[tuple[Any, Any, Any]] = []

    def start_clock(self) -> None:
        self._began = time.perf_counter()

    def record(self, search: chunks.Search, log: chunks.Log) -> Progress:
        """Waits for a chunk, and takes note of it."""
        news = search.generation, search.last_gain, search.state.best.points, log
        generation, last_gain, points, log = jax.device_get(news)
        seconds, count = time.perf_counter() - self._began, int(generation) - self._generation
        times = np.linspace(self._seconds, seconds, count + 1)[1:]
        self._parts.append((log.best[:count].copy(), log.mean[:count].copy(), times))
        self.counts.update({name: sum(row[:count].tolist()) for name, row in log.counts.items()})
        self._optimal = bool((points[0] <= self.bounds).all())
        self._seconds_per_generation = (seconds - self._seconds) / count
        self._last_chunk = count if generation else 0
        self._seconds, self._best = seconds, int(log.best[count - 1])
        self._generation, self._last_gain = int(generation), int(last_gain)
        return Progress(
            generation=self._generation,
            best=self._best,
            front_size=int((points[:, 0] != INVALID).sum()),
            lower_bound=self.bounds[0],
            seconds=seconds,
            fraction=self._fraction(),
        )

    def stop_reason(self, wants_stop: bool, interrupted: bool) -> StopReason | None:
        budget = self.budget
        met = {
            StopReason.OPTIMAL: self._optimal,
            StopReason.TARGET: budget.target is not None and self._best <= budget.target,
            StopReason.GENERATIONS: self._generation >= _or_unlimited(budget.generations),
            StopReason.STALLED: (
                self._generation - self._last_gain >= _or_unlimited(budget.stall_generations)
            ),
            StopReason.INTERRUPTED: interrupted,
            StopReason.CALLBACK: wants_stop,
            StopReason.TIME_LIMIT: self._seconds_left() <= 0,
        }
        return next((reason for reason, is_met in met.items() if is_met), None)

    def next_limits(self) -> chunks.Limits:
        """Sizes the next chunk from the pace of the last, and grows it gradually."""
        affordable = min(_CHUNK_SECONDS, self._seconds_left()) / max(
            self._seconds_per_generation, 1e-9
        )
        count = max(1, min(int(affordable), 8 * self._last_chunk, chunks.MAX_CHUNK))
        return chunks.Limits(
            generation=min(self._generation + count, _or_unlimited(self.budget.generations)),
            target=-1 if self.budget.target is None else self.budget.target,
            stall=_or_unlimited(self.budget.stall_generations),
            bounds=self.bounds,
        )

    def history(self) -> History:
        best, mean, seconds = map(np.concatenate, zip(*self._parts, strict=True))
        return History(best=best, mean=mean, seconds=seconds)

    def _seconds_left(self) -> float:
        limit = self.budget.time_limit
        return np.inf if limit is None else limit - self._seconds

    def _fraction(self) -> float | None:
        used = (self._seconds, self.budget.time_limit), (self._generation, self.budget.generations)
        parts = [
            min(1.0, part / whole) if whole else 1.0 for part, whole in used if whole is not None
        ]
        return max(parts, default=None)


def _or_unlimited(limit: int | None) -> int:
    return _UNLIMITED if limit is None else limit
