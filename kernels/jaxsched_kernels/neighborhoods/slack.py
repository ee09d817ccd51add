"""Tails and a critical path, in a shop with release dates, setups or downtime."""

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_kernels import tables
from jaxsched_kernels.builders.constrained import durations_of
from jaxsched_kernels.builders.tasks import Tasks, machine_neighbors
from jaxsched_kernels.extras import Extras
from jaxsched_kernels.problem import Problem

_Arrays = tuple[jax.Array, ...]


def tails_and_path(
    problem: Problem, extras: Extras, tasks: Tasks, end: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """For `tasks` in the order of their starts, and `end` by operation. Both results are by task.

    A tail is the time from the latest end that would not delay the makespan. The path leads back
    from the last end, each time to the operation that was waited for.
    """
    none, makespan, operation = problem.num_operations, end.max(), tasks.operation
    before = tables.read(machine_neighbors(tasks)[0], operation)
    gap, end = (
        extras.gap(durations_of(tasks), tasks.machine, before, operation),
        jnp.pad(end, (0, 1)),
    )
    previous = jnp.where(operation == problem.first_operation[tasks.job], none, operation - 1)
    job_ready = jnp.maximum(tables.read(end, previous), extras.release[tasks.job])
    cause = jnp.where(tables.read(end, before) + gap > job_ready, before, previous)

    def retreat(state: _Arrays, task: _Arrays) -> tuple[_Arrays, _Arrays]:
        job_limit, machine_limit, wanted = state
        operation, job, machine, duration, gap, cause = task
        limit = jnp.minimum(tables.read(job_limit, job), tables.read(machine_limit, machine))
        latest = extras.latest_end(machine, limit, duration)
        state = (
            tables.write(job_limit, job, latest - duration),
            tables.write(machine_limit, machine, latest - duration - gap),
            jnp.where(operation == wanted, cause, wanted),
        )
        return state, (makespan - latest, operation == wanted)

    limits = (jnp.full(count, makespan) for count in (problem.num_jobs, problem.num_machines))
    last: _Arrays = *limits, lax.argmax(end, 0, jnp.int32)
    tail, on_path = lax.scan(retreat, last, (*tasks, gap, cause), reverse=True)[1]
    return tail, on_path
