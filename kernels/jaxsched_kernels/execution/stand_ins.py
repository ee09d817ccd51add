"""The small and made-up work that a trial does in place of a user's."""

import math

import jax

from jaxsched_instances.benchmarks.generators import random_shop
from jaxsched_kernels.execution.trials import Workload
from jaxsched_kernels.model.problem import Problem, host_problem

# With this many operations to place, every backend has reached its full rate.
_MOST_PLACED = 2**24
_MOST_PLACED_IN_NEIGHBORS = 2**26
# The work on a neighbourhood grows as the square of this, and the definition must do it too.
_MOST_OPERATIONS_WITH_NEIGHBORS = 400


def rows_to_try(workload: Workload) -> int:
    """Returns the nearest power of four to its rows, so that few sizes are ever tried."""
    own = workload.problem.num_operations
    rows = min(workload.rows, _MOST_PLACED // own)
    if "neighborhood" in workload.settings:
        rows = min(workload.rows * own**2, _MOST_PLACED_IN_NEIGHBORS) // _operations(workload) ** 2
    power: int = 4 ** round(math.log(max(4, rows), 4))
    return power


def stand_in(workload: Workload) -> Workload:
    """Returns what to try. It has the same shop, unless that is being traced or is too large."""
    problem = workload.problem
    is_traced = any(isinstance(table, jax.core.Tracer) for table in jax.tree.leaves(problem))
    if is_traced or _operations(workload) < problem.num_operations:
        problem = _random_problem(problem, _operations(workload))
    return workload._replace(problem=problem, rows=rows_to_try(workload))


def _operations(workload: Workload) -> int:
    own = workload.problem.num_operations
    return min(own, _MOST_OPERATIONS_WITH_NEIGHBORS) if "neighborhood" in workload.settings else own


def _random_problem(like: Problem, operations: int) -> Problem:
    """Returns a shop without constraints, with as many machines, options and steps in a job."""
    jobs = -(-like.num_jobs * operations // like.num_operations)
    shop = random_shop(jobs, like.num_machines, steps=operations // jobs, options=like.max_options)
    return host_problem(shop)
