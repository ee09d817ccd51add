"""Giffler and Thompson's (1960) active schedules, with the sequence as the priority rule.

Of each job's next task, take the one that could end first. Its rivals are the tasks that could
start on its machine before then. Place whichever of them comes first in the sequence.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels import tables
from jaxsched_kernels.backends import Tuning
from jaxsched_kernels.builders.tasks import Tasks
from jaxsched_kernels.problem import Problem


class _Candidates(NamedTuple):
    """Each job's next task, int32 [J]. A finished job has the position N."""

    position: jax.Array
    machine: jax.Array
    duration: jax.Array
    start: jax.Array


_State = tuple[_Candidates, jax.Array]


def giffler_thompson(problem: Problem, tasks: Tasks, tuning: Tuning) -> jax.Array:
    """The end time of every task, int32 [N]. Each step needs the last, so there are no blocks."""
    count = problem.num_operations
    zeros = jnp.zeros(count, jnp.int32)
    position_of = tables.write(zeros, tasks.operation, jnp.arange(count, dtype=jnp.int32))
    ends_job = tasks.operation + 1 == tables.read(problem.first_operation[1:], tasks.job)
    successor = jnp.where(ends_job, count, tables.read(jnp.roll(position_of, -1), tasks.operation))

    def candidate(position: jax.Array, ready: jax.Array, machine_end: jax.Array) -> _Candidates:
        task = jnp.minimum(position, count - 1)
        machine = tables.read(tasks.machine, task)
        start = jnp.maximum(ready, tables.read(machine_end, machine))
        return _Candidates(position, machine, tables.read(tasks.duration, task), start)

    def place(state: _State, _: None) -> tuple[_State, tuple[jax.Array, jax.Array]]:
        waiting, machine_end = state
        position, machine = _choose(waiting, tasks)
        job = tables.read(tasks.job, position)
        end = tables.read(waiting.start, job) + tables.read(waiting.duration, job)
        machine_end = tables.write(machine_end, machine, end)
        delayed = jnp.where(
            waiting.machine == machine, jnp.maximum(waiting.start, end), waiting.start
        )
        waiting = jax.tree.map(
            lambda old, new: jnp.where(jnp.arange(problem.num_jobs) == job, new, old),
            waiting._replace(start=delayed),
            candidate(tables.read(successor, position), end, machine_end),
        )
        return (waiting, machine_end), (position, end)

    idle = jnp.zeros(problem.num_machines, jnp.int32)
    first = candidate(tables.read(position_of, problem.first_operation[:-1]), jnp.int32(0), idle)
    _, (position, end) = lax.scan(place, (first, idle), length=count)
    return tables.write(zeros, position, end)


def _choose(waiting: _Candidates, tasks: Tasks) -> tuple[jax.Array, jax.Array]:
    """The position of the task to place, and its machine."""
    count = len(tasks.job)
    end = jnp.where(waiting.position < count, waiting.start + waiting.duration, INVALID)
    soonest = end.min()
    # A task of zero duration loses ties. Placed first, it would block one that ends as it starts.
    tie_break = jnp.where(waiting.duration == 0, waiting.position + count, waiting.position)
    leader = jnp.where(end == soonest, tie_break, INVALID).min() % count
    machine = tables.read(tasks.machine, leader)
    rival = (waiting.machine == machine) & (waiting.start < soonest)
    return jnp.where(rival, waiting.position, leader).min(initial=leader), machine
