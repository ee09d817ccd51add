"""From the archives at the end of a search to a `Result` that the checker has accepted."""

import dataclasses
import operator
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxsched.checker import check, without_limits
from jaxsched.results.result import Result
from jaxsched.results.summary import front_values
from jaxsched.results.unsearched import violations_of
from jaxsched_instances.errors import InputError, InputWarning
from jaxsched_instances.model.cautions import cautions_for
from jaxsched_instances.model.changes import has_moved
from jaxsched_instances.model.constraints import general_kinds
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.names import listed
from jaxsched_instances.model.objectives import OBJECTIVES
from jaxsched_instances.model.remainder import Remainder
from jaxsched_instances.model.schedule import Schedule
from jaxsched_instances.model.ticks import INVALID, MAX_TICKS
from jaxsched_kernels.goals.base import Goal, have_weights, needs_jax
from jaxsched_kernels.goals.kinds import own_builder_of
from jaxsched_kernels.model.features import Features
from jaxsched_kernels.model.objectives import UNUSABLE
from jaxsched_kernels.model.population import Plans, Population
from jaxsched_solvers.base.parameters import as_record
from jaxsched_solvers.driver.budget import StopReason
from jaxsched_solvers.driver.executors.base import ChunkReport
from jaxsched_solvers.driver.loop import FinishedRun
from jaxsched_solvers.driver.progress import History
from jaxsched_solvers.driver.request import SearchRequest
from jaxsched_solvers.driver.sizing import island_solver
from jaxsched_solvers.exact.proof import Proof
from jaxsched_solvers.registry import SOLVERS


def build_result(request: SearchRequest, run: FinishedRun) -> Result:
    """Turns a finished run into a checked result, with the population of all islands together."""
    solver, tracker, plans, population, compile_seconds, device, proof, _ = run
    assert tracker.stop_reason is not None
    front = [proof.schedule] if proof else _front(request, tracker.report, plans)
    history = tracker.history()
    size = len(request.devices) * solver.population_size
    remainder = request.remainder
    shop = remainder.shop if remainder else request.shop
    result = Result(
        instance=shop,
        now=remainder.now if remainder else None,
        previous=remainder.plan if remainder else None,
        schedule=request.whole(front[0]),
        population=None if remainder else population,
        dropped=int(tracker.report.dropped.sum()),
        objectives=request.objectives,
        lower_bound=tracker.lower_bound,
        stop_reason=tracker.stop_reason,
        history=history,
        counts=dict(tracker.counts),
        solver=solver.name,
        parameters=as_record(solver) | {"population_size": size},
        seed=tracker.seed,
        search_seconds=float(history.seconds[-1]),
        compile_seconds=compile_seconds,
        device=device,
    )
    return with_schedules(_with_proof(request, result, proof) if proof else result, request, front)


def with_schedules(result: Result, request: SearchRequest, front: Sequence[Schedule]) -> Result:
    """Returns the result with these schedules of `request.shop`, once the checker accepts them."""
    least = min(request.whole(plan).violation for plan in front)
    front = [plan for plan in front if request.whole(plan).violation == least]
    best, *others = map(request.whole, front)
    goals = *request.goals, *request.tie_breakers
    own = {
        goal.name: (goal.decimals, tuple(request.value_of(plan, goal) for plan in front))
        for goal in goals
        if goal.name not in OBJECTIVES
    }
    result = dataclasses.replace(
        result,
        schedule=best,
        alternatives=tuple(others),
        cautions=_cautions(best, goals),
        tie_breakers=tuple(goal.name for goal in request.tie_breakers),
        own_values=own or None,
    )
    value = front_values(result, result.objectives[0])[0]
    if result.stop_reason == StopReason.OPTIMAL and isinstance(value, int):
        # A search cannot tell a value beyond int32 from a bound that is beyond it too.
        reason = StopReason.OPTIMAL if value == result.lower_bound else StopReason.STALLED
        result = dataclasses.replace(result, stop_reason=reason)
    return _verify(result)


def no_worse_than_start(result: Result, request: SearchRequest) -> Result:
    """Lets the user's schedules compete, where a builder need not be able to rebuild them."""
    starts = [] if isinstance(request.initial, Population) or request.remainder else request.initial
    goals = *request.goals, *request.tie_breakers
    is_rebuilt = have_weights(goals) and not general_kinds(request.shop.constraints)
    if not starts or is_rebuilt or own_builder_of(goals):
        return result
    result = with_best_of(result, request, [*result.front, *starts])
    return with_later_work(result, front_values(result, result.objectives[0])[0], 0)


def with_best_of(
    result: Result, request: SearchRequest, plans: Sequence[Schedule], price: float = 0
) -> Result:
    """Returns the result with the best of these schedules, or with those that none beats.

    Of equals, the one that moves the fewest steps wins, and then the first. Each move adds `price`
    to the first goal.
    """
    goals, remainder = (*request.goals, *request.tie_breakers), request.remainder

    def ranked(plan: Schedule) -> tuple[tuple[Any, ...], int, Schedule]:
        whole = request.whole(plan)
        moves = int(has_moved(remainder.plan, whole).sum()) if remainder else 0
        first, *others = (request.value_of(plan, goal) for goal in goals)
        return (whole.violation, first + price * moves, *others), moves, plan

    front: list[tuple[Any, Schedule]] = []
    for point, _, plan in sorted(map(ranked, plans), key=lambda entry: entry[:2]):
        is_beaten = (all(map(operator.le, other, point)) for other, _ in front)
        if not front or (len(request.goals) > 1 and not any(is_beaten)):
            front.append((point, plan))
    return with_schedules(result, request, [plan for _, plan in front])


def with_later_work(result: Result, value: float, seconds: float) -> Result:
    """The history's last entry takes in the time and the gain of what has followed the search."""
    best, times = result.history.best.copy(), result.history.seconds.copy()
    best[-1] = min(best[-1], value)
    times[-1] += seconds
    history = dataclasses.replace(result.history, best=best, seconds=times)
    return dataclasses.replace(
        result, history=history, search_seconds=result.search_seconds + seconds
    )


def _cautions(schedule: Schedule, goals: Sequence[Goal]) -> tuple[str, ...]:
    """Names the hard limits that it passes first."""
    assert schedule.shop is not None
    passed = violations_of(schedule) if schedule.violation else []
    return *passed, *cautions_for_goals(schedule.shop, goals)


def cautions_for_goals(shop: Instance, goals: Sequence[Goal]) -> tuple[str, ...]:
    """Returns a plan's cautions. A user's function is trusted to mind the due dates."""
    is_known = all(goal.parts for goal in goals)
    parts = [part for goal in goals for part in goal.parts] if is_known else None
    waiting = [goal.name for goal in goals if goal.waits and not Features.of(shop).has_only_arcs]
    kinds = listed(general_kinds(shop.constraints)) if waiting else ""
    unheld = (
        f"{name} gains from waiting, and with {kinds} no plan waits on purpose" for name in waiting
    )
    return *cautions_for(shop, parts), *unheld


def _with_proof(request: SearchRequest, result: Result, proof: Proof) -> Result:
    return dataclasses.replace(
        with_later_work(result, request.value_of(proof.schedule), proof.seconds),
        lower_bound=proof.lower_bound,
        stop_reason=proof.stop_reason or result.stop_reason,
        compile_seconds=result.compile_seconds + proof.import_seconds,
        proof_seconds=proof.seconds,
    )


def result_without_search(request: SearchRequest, remainder: Remainder, seed: int) -> Result:
    """Returns a plan in which everything has started as a result."""
    nothing = np.zeros(0, np.int64)
    schedule = remainder.join(Schedule(nothing, nothing, nothing))
    goals = *request.goals, *request.tie_breakers
    values = {goal.name: (goal.decimals, (goal.value_of(schedule, None),)) for goal in goals}
    [value] = values[goals[0].name][1]
    result = Result(
        instance=remainder.shop,
        cautions=_cautions(schedule, goals),
        now=remainder.now,
        previous=remainder.plan,
        schedule=schedule,
        objectives=request.objectives,
        tie_breakers=tuple(goal.name for goal in request.tie_breakers),
        own_values={name: one for name, one in values.items() if name not in OBJECTIVES} or None,
        lower_bound=value,
        stop_reason=StopReason.INFEASIBLE if schedule.violation else StopReason.OPTIMAL,
        history=History(
            best=goals[0].values_of(np.full(1, goals[0].cost_of(value), np.int32)),
            mean=np.full(1, value, np.float32),
            seconds=np.zeros(1),
        ),
        solver=request.solver.name,
        parameters=as_record(island_solver(request)),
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
    if not len(points) and (own := own_builder_of(request.goals)):
        raise InputError(f"the builder {own.name} made no schedule of any chromosome that it got")
    if not len(points):
        raise InputError(
            "in no schedule that the search met could every step have all that it needs; look for "
            "one that is longer than its workers stay, or that cannot pause while they change"
        )
    floats = np.array([goal.is_float for goal in request.goals])
    is_finite = (abs(points[:, floats]) < UNUSABLE).all(axis=1)
    if not is_finite.any():
        names = " or ".join(goal.name for goal in request.goals if goal.is_float)
        raise InputError(f"{names} is NaN or infinite for the best schedules that the search met")
    points, first = points[is_finite], first[is_finite]
    front = []
    # In this order, only an earlier point can beat a later one.
    for at, point in enumerate(points):
        if not (points[:at] <= point).all(axis=1).any():
            front.append(request.schedule_of(plans[islands[first[at]], slots[first[at]]]))
            _check_own_builder(request, front[-1])
            _check_scores(request, front[-1], point)
    return front


def _check_own_builder(request: SearchRequest, schedule: Schedule) -> None:
    if (own := own_builder_of(request.goals)) and (
        faults := without_limits(check(request.shop, schedule))
    ):
        raise InputError(
            f"the builder {own.name} made a schedule that is not feasible: {faults[0]}"
        )


def _check_scores(request: SearchRequest, schedule: Schedule, point: NDArray[np.int32]) -> None:
    """A wrong score is our bug, unless a user's code has had a hand in it."""
    for goal, cost in zip(request.goals, point, strict=True):
        if goal.agrees(cost, value := request.value_of(schedule, goal)):
            continue
        fault = (
            f"{request.solver.name} gave a schedule the {goal.name} "
            f"{goal.values_of(np.asarray(cost))}, but it has {value}"
        )
        if needs_jax([goal]):
            advice = "each value of an Objective must depend on its own plan alone"
            warnings.warn(f"{fault}; {advice}", InputWarning, stacklevel=5)
        elif request.solver.name not in SOLVERS:
            raise InputError(f"{fault}; a state's points must be context.points of its population")
        else:
            raise RuntimeError(f"a bug in jaxsched: {fault}")


def _verify(result: Result) -> Result:
    """Returns `result` only if the checker accepts its schedules, but for what they own up to."""
    shop = result.instance
    value = front_values(result, result.objectives[0])[0]
    faults: list[object] = []
    for schedule in result.front:
        violations = check(shop, schedule)
        faults += without_limits(violations) if schedule.violation else violations
    is_exact = isinstance(value, int)
    if is_exact and value < result.lower_bound:
        faults.append(f"its objective, {value}, is below the lower bound, {result.lower_bound}")
    if faults:
        raise RuntimeError(f"a bug in jaxsched: {result.solver}'s schedule is wrong: {faults[0]}")
    if is_exact and value > MAX_TICKS:
        warnings.warn(
            f"{result.objectives[0]} is beyond the int32 range, where the search cannot tell "
            "schedules apart; use a coarser unit of time, or smaller weights",
            InputWarning,
            stacklevel=6,
        )
    return result
