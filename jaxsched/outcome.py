"""From the archives at the end of a search to a `Result` that the checker has accepted."""

import dataclasses
import warnings

import numpy as np

from jaxsched.checker import check
from jaxsched.result import Result
from jaxsched_instances.cautions import cautions_for
from jaxsched_instances.errors import InputWarning
from jaxsched_instances.remainder import Remainder
from jaxsched_instances.schedule import Schedule
from jaxsched_instances.ticks import INVALID, MAX_TICKS
from jaxsched_kernels.model.population import Plans
from jaxsched_solvers.driver.budget import StopReason
from jaxsched_solvers.driver.executors.base import ChunkReport
from jaxsched_solvers.driver.loop import FinishedRun
from jaxsched_solvers.driver.progress import History
from jaxsched_solvers.driver.request import SearchRequest
from jaxsched_solvers.driver.sizing import island_solver
from jaxsched_solvers.exact.proof import Proof


def build_result(request: SearchRequest, run: FinishedRun) -> Result:
    """Turns a finished run into a checked result, with the population of all islands together."""
    solver, tracker, plans, compile_seconds, proof = run
    assert tracker.stop_reason is not None
    best, *others = _front(request, tracker.report, plans)
    history = tracker.history()
    size = len(request.devices) * solver.population_size
    remainder = request.remainder
    shop = remainder.shop if remainder else request.shop
    result = Result(
        instance=shop,
        cautions=cautions_for(shop, request.objectives),
        now=remainder.now if remainder else None,
        previous=remainder.plan if remainder else None,
        schedule=best,
        alternatives=tuple(others),
        dropped=int(tracker.report.dropped.sum()),
        objectives=request.objectives,
        lower_bound=request.bounds[0],
        stop_reason=tracker.stop_reason,
        history=history,
        counts=dict(tracker.counts),
        solver=solver.name,
        parameters=dataclasses.asdict(solver) | {"population_size": size},
        seed=tracker.seed,
        search_seconds=float(history.seconds[-1]),
        compile_seconds=compile_seconds,
        device=request.describe_devices(),
    )
    return _verify(_with_proof(request, result, proof) if proof else result)


def _with_proof(request: SearchRequest, result: Result, proof: Proof) -> Result:
    """The history's last entry takes in the proof's time and its gain."""
    history = result.history
    best = history.best.copy()
    best[-1] = min(request.value_of(proof.schedule), MAX_TICKS)
    seconds = history.seconds.copy()
    seconds[-1] += proof.seconds
    return dataclasses.replace(
        result,
        schedule=request.whole(proof.schedule),
        lower_bound=proof.lower_bound,
        stop_reason=proof.stop_reason or result.stop_reason,
        history=History(best=best, mean=history.mean, seconds=seconds),
        search_seconds=float(seconds[-1]),
        compile_seconds=result.compile_seconds + proof.import_seconds,
        proof_seconds=proof.seconds,
    )


def result_without_search(request: SearchRequest, remainder: Remainder, seed: int) -> Result:
    """Returns a plan in which everything has started as a result."""
    nothing = np.zeros(0, np.int64)
    schedule = remainder.join(Schedule(nothing, nothing, nothing))
    value = remainder.frozen_objectives[request.objectives[0]]
    result = Result(
        instance=remainder.shop,
        cautions=cautions_for(remainder.shop, request.objectives),
        now=remainder.now,
        previous=remainder.plan,
        schedule=schedule,
        objectives=request.objectives,
        lower_bound=value,
        stop_reason=StopReason.OPTIMAL,
        history=History(
            best=np.full(1, value, np.int32),
            mean=np.full(1, value, np.float32),
            seconds=np.zeros(1),
        ),
        solver=request.solver.name,
        parameters=dataclasses.asdict(island_solver(request)),
        seed=seed,
        search_seconds=0,
        compile_seconds=0,
        device=request.describe_devices(),
    )
    return _verify(result)


def _front(request: SearchRequest, report: ChunkReport, plans: Plans) -> list[Schedule]:
    """Returns the islands' non-dominated schedules, each held to the score that it was given."""
    islands, slots = np.nonzero(report.points[..., 0] != INVALID)
    points, first = np.unique(report.points[islands, slots], axis=0, return_index=True)
    front = []
    # In this order, only an earlier point can beat a later one.
    for at, point in enumerate(points):
        if not (points[:at] <= point).all(axis=1).any():
            found = request.schedule_of(plans[islands[first[at]], slots[first[at]]])
            front.append(request.whole(found))
            values = [getattr(front[-1], name) for name in request.objectives]
            if [min(value, MAX_TICKS) for value in values] != [*point]:
                raise RuntimeError(
                    f"a bug in jaxsched: {request.solver.name} scored a schedule {point.tolist()}, "
                    f"but it has {values}"
                )
    return front


def _verify(result: Result) -> Result:
    """Returns `result` only if the checker accepts all its schedules."""
    shop = result.instance
    value = getattr(result.schedule, result.objectives[0])
    faults = [str(violation) for schedule in result.front for violation in check(shop, schedule)]
    if value < result.lower_bound:
        faults.append(f"its objective, {value}, is below the lower bound, {result.lower_bound}")
    if faults:
        raise RuntimeError(f"a bug in jaxsched: {result.solver}'s schedule is wrong: {faults[0]}")
    if value > MAX_TICKS:
        warnings.warn(
            f"{result.objectives[0]} is beyond the int32 range, where the search cannot tell "
            "schedules apart; use a coarser unit of time, or smaller weights",
            InputWarning,
            stacklevel=4,
        )
    return result
