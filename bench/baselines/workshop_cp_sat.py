"""A CP-SAT model of a workshop that shares nothing with the product, for short horizons.

It finds an option's possible starts by stepping through every tick. Neighbouring starts that lead
to the same pauses get one literal. Durations must be above zero.
"""

import collections
import itertools
from collections.abc import Iterator
from typing import Any

from ortools.sat.python import cp_model

import jaxsched as js
from jaxsched_instances.model.instance_checks import horizon_of


def optimum(shop: js.Instance, objective: str, known: int, seconds: float) -> int | str:
    """Returns the least makespan, weighted tardiness or flow time; or why there is no proof.

    `known` only sets the horizon: no schedule that is as good ends later. Weights must be positive.
    """
    given, cp = shop.constraints, cp_model.CpModel()
    model: Any = cp
    dates = {"makespan": None, "total_flow_time": given.release_dates}.get(
        objective, given.due_dates
    )
    horizon = known + max(_rows(dates), default=0)
    queues = collections.defaultdict(list)
    firsts, done = [], []
    operation = 0
    for job, steps in enumerate(shop.to_jobs()):
        ready: Any = _entry(given.release_dates, job)
        for step, options in enumerate(steps):
            start, end, length, worked = (model.new_int_var(0, horizon, "") for _ in range(4))
            model.add(start >= ready)
            model.add(end == start + length)
            chosen = [model.new_bool_var("") for _ in options]
            model.add_exactly_one(chosen)
            for (machine, duration), is_chosen in zip(options.items(), chosen, strict=True):
                literals = []
                for first, last, span, idle in _runs(shop, horizon, operation, machine, duration):
                    literals.append(literal := model.new_bool_var(""))
                    model.add_linear_constraint(start, first, last).only_enforce_if(literal)
                    model.add(length == span).only_enforce_if(literal)
                    model.add(worked == start - idle).only_enforce_if(literal)
                model.add(sum(literals) == is_chosen)
                interval = model.new_optional_interval_var(start, length, end, is_chosen, "")
                queues[machine].append((operation, duration, worked, is_chosen, interval))
            firsts += [start] if step == 0 else []
            ready = end + _entry(given.waits, operation)
            operation += 1
        done.append(ready)
    for job, needed in _rows(given.needs):
        model.add(firsts[job] >= done[needed])
    for machine, queue in queues.items():
        if machine not in _rows(given.unlimited):
            model.add_no_overlap([interval for *_, interval in queue])
            _add_setups(model, shop, machine, queue)
    model.minimize(_value(model, shop, objective, done))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = 8
    status = solver.solve(cp)
    if status != cp_model.OPTIMAL:
        return str(solver.status_name(status))
    return round(float(solver.objective_value))


def _rows(array: Any) -> list[Any]:
    return [] if array is None else [*array.tolist()]


def _entry(array: Any, index: int, usual: int = 0) -> int:
    return usual if array is None else int(array[index])


def _runs(
    shop: js.Instance, horizon: int, operation: int, machine: int, duration: int
) -> Iterator[tuple[int, ...]]:
    """Yields a first and a last start, the time until the end, and the ticks of rest before."""
    given = shop.constraints
    shifts, holidays, downtime = (
        [span for own, *span in _rows(windows) if own == machine]
        for windows in (given.shifts, given.holidays, given.downtime)
    )
    working = [
        tick
        for tick in range(horizon)
        if (not shifts or any(a <= tick % given.period < b for a, b in shifts))
        and not any(a <= tick < b for a, b in holidays)
    ]

    def outcome(at: int) -> tuple[int, int] | None:
        start, end = working[at], working[at + duration - 1] + 1
        is_broken = _entry(given.uninterruptible, operation) and end - start > duration
        is_down = any(a < end and start < b for a, b in downtime)
        return None if is_broken or is_down else (end - start, start - at)

    for found, group in itertools.groupby(range(len(working) - duration + 1), outcome):
        if found:
            places = [*group]
            yield working[places[0]], working[places[-1]], *found


def _add_setups(model: Any, shop: js.Instance, machine: int, queue: list[Any]) -> None:
    given: Any = shop.constraints
    if given.setups is None:
        return
    arcs = [(0, 0, model.new_bool_var(""))]
    for node, (after, _, worked, is_chosen, _) in enumerate(queue, start=1):
        is_first = model.new_bool_var("")
        arcs += [(node, node, ~is_chosen), (0, node, is_first), (node, 0, model.new_bool_var(""))]
        family = given.families[after]
        model.add(worked >= int(given.first_setups[machine, family])).only_enforce_if(is_first)
        for other, (before, duration, earlier, *_) in enumerate(queue, start=1):
            if other != node:
                arcs.append((other, node, follows := model.new_bool_var("")))
                setup = int(given.setups[machine, given.families[before], family])
                model.add(worked >= earlier + duration + setup).only_enforce_if(follows)
    model.add_circuit(arcs)


def _value(model: Any, shop: js.Instance, objective: str, done: list[Any]) -> Any:
    given = shop.constraints
    if objective == "total_flow_time":
        return sum(end - _entry(given.release_dates, job) for job, end in enumerate(done))
    if objective == "makespan":
        makespan = model.new_int_var(0, 2 * horizon_of(shop), "")
        model.add_max_equality(makespan, done)
        return makespan
    costs = []
    for job, end in enumerate(done):
        late = model.new_int_var(0, 2 * horizon_of(shop), "")
        model.add(late >= end - _entry(given.due_dates, job))
        costs.append(_entry(given.weights, job, 1) * late)
    return sum(costs)
