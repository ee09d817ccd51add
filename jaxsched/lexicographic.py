"""A lexicographic order: one search for each objective, which may not give up what came before."""

import collections
import dataclasses

import numpy as np

from jaxsched.results.outcome import build_result, with_schedules
from jaxsched.results.result import Result
from jaxsched_kernels.goals.kinds import TieBreaker
from jaxsched_solvers.driver import loop
from jaxsched_solvers.driver.budget import Budget, StopReason
from jaxsched_solvers.driver.progress import Callback, History
from jaxsched_solvers.driver.request import SearchRequest

_ENDS_ALL = StopReason.INTERRUPTED, StopReason.CALLBACK


def search_in_order(request: SearchRequest, seed: int, callback: Callback | None) -> Result:
    """Minimises the request's goal, and then each of its tie-breakers from the best so far."""
    order = *request.goals, *request.tie_breakers
    stages: list[Result] = []
    stage = request
    for turn, goal in enumerate(order):
        stage = dataclasses.replace(stage, budget=_share(request.budget, stages, len(order) - turn))
        [run] = loop.run(stage, [seed], callback)
        stages.append(build_result(stage, run))
        best = loop.best_schedule(stage, run.tracker.report, run.plans)
        if goal is order[-1] or stages[-1].stop_reason in _ENDS_ALL:
            break
        earlier, following = order[: turn + 1], order[turn + 1]
        limits = tuple(one.limit_at(request.value_of(best, one)) for one in earlier)
        breaker = TieBreaker(following.name, following.decimals, limits, following, earlier)
        stage = dataclasses.replace(stage, goals=(breaker,), initial=[best])
    return with_schedules(_joined(stages), request, [best])


def _share(budget: Budget, done: list[Result], searches_left: int) -> Budget:
    """Returns an equal share of what is left. The target is for the first objective alone."""
    seconds, generations = budget.time_limit, budget.generations
    if seconds is not None:
        seconds = max(0, seconds - sum(one.search_seconds for one in done)) / searches_left
    if generations is not None:
        generations = -(-(generations - sum(one.generations for one in done)) // searches_left)
    return Budget(seconds, generations, None if done else budget.target, budget.stall_generations)


def _joined(stages: list[Result]) -> Result:
    """Returns the first result, with the work of all. Its history stands still after the first."""
    first, last = stages[0], stages[-1]
    seconds = first.history.seconds
    for stage in stages[1:]:
        seconds = np.concatenate([seconds, seconds[-1] + stage.history.seconds[1:]])
    best, mean = (
        np.pad(one, (0, len(seconds) - len(one)), "edge")
        for one in (first.history.best, first.history.mean)
    )
    reasons = (one.stop_reason for one in reversed(stages) if one.stop_reason != StopReason.OPTIMAL)
    counts: collections.Counter[str] = collections.Counter()
    for stage in stages:
        counts.update(stage.counts)
    return dataclasses.replace(
        first,
        population=last.population,
        stop_reason=next(reasons, StopReason.OPTIMAL),
        history=History(best=best, mean=mean, seconds=seconds),
        counts=dict(counts),
        search_seconds=sum(one.search_seconds for one in stages),
        compile_seconds=sum(one.compile_seconds for one in stages),
    )
