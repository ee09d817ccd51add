"""CP-SAT on a direct model of a shop whose durations depend on the worker (FJSSP-W)."""

import collections
import itertools
from typing import Any

from ortools.sat.python import cp_model

import jaxsched as js


def makespan(shop: js.Instance, seconds: float, threads: int) -> int | None:
    """Returns the best makespan that it finds.

    Each pair of a machine and a worker has a literal, and each machine and each worker of an
    operation one optional interval. The workloads bound the makespan too, which helps it.
    """
    assert shop.constraints.worker_durations is not None
    pairs = collections.defaultdict(list)
    for operation, *pair in shop.constraints.worker_durations.tolist():
        pairs[operation].append(pair)
    horizon = sum(min(duration for *_, duration in own) for own in pairs.values())
    cp = cp_model.CpModel()
    model: Any = cp
    last_end = model.new_int_var(0, horizon, "")
    intervals, loads = collections.defaultdict(list), collections.defaultdict(list)
    operations = itertools.count()
    for length in shop.job_lengths.tolist():
        ready = 0
        for own in (pairs[next(operations)] for _ in range(length)):
            start, end = (model.new_int_var(0, horizon, "") for _ in range(2))
            times = [duration for *_, duration in own]
            size = model.new_int_var_from_domain(cp_model.Domain.from_values(times), "")
            chosen = [model.new_bool_var("") for _ in own]
            model.add_exactly_one(chosen)
            model.add(size == cp_model.LinearExpr.weighted_sum(chosen, times))
            model.add(start >= ready)
            model.add(end == start + size)
            ready = end
            users = collections.defaultdict(list)
            for (machine, worker, duration), literal in zip(own, chosen, strict=True):
                for resource in (("machine", machine), ("worker", worker)):
                    users[resource].append(literal)
                    loads[resource].append(duration * literal)
            for resource, literals in users.items():
                model.add(sum(literals) == (is_used := model.new_bool_var("")))
                intervals[resource].append(
                    model.new_optional_interval_var(start, size, end, is_used, "")
                )
        model.add(last_end >= ready)
    for resource, own_intervals in intervals.items():
        model.add_no_overlap(own_intervals)
        model.add(sum(loads[resource]) <= last_end)
    model.minimize(last_end)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = threads
    has_schedule = solver.solve(cp) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return round(solver.objective_value) if has_schedule else None
