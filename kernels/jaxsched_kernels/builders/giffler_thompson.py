"""Giffler and Thompson's (1960) active schedules, with the sequence as the priority rule.

Of each job's next operation, take the one that could end first. Its conflict set is the
operations that could start on its machine before then. Place the one that is first in the sequence.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.execution import indexing
from jaxsched_kernels.execution.backends import Tuning
from jaxsched_kernels.model.problem import Problem
from jaxsched_kernels.xla.operations import Operations


class _NextOperations(NamedTuple):
    """Each job's next operation, int32 [J]. A finished job has the position N."""

    position: jax.Array
    machine: jax.Array
    duration: jax.Array
    start: jax.Array


_State = tuple[_NextOperations, jax.Array]


def giffler_thompson(problem: Problem, operations: Operations, tuning: Tuning) -> jax.Array:
    """Returns the end time of every operation, int32 [N]. Each step depends on the last."""
    count = problem.num_operations
    zeros = jnp.zeros(count, jnp.int32)
    position_of = indexing.write(zeros, operations.operation, jnp.arange(count, dtype=jnp.int32))
    ends_job = operations.operation + 1 == indexing.read(
        problem.first_operation[1:], operations.job
    )
    successor = jnp.where(
        ends_job, count, indexing.read(jnp.roll(position_of, -1), operations.operation)
    )

    def candidate(position: jax.Array, ready: jax.Array, machine_end: jax.Array) -> _NextOperations:
        at = jnp.minimum(position, count - 1)
        machine = indexing.read(operations.machine, at)
        start = jnp.maximum(ready, indexing.read(machine_end, machine))
        return _NextOperations(position, machine, indexing.read(operations.duration, at), start)

    def place(state: _State, _: None) -> tuple[_State, tuple[jax.Array, jax.Array]]:
        waiting, machine_end = state
        position, machine, end = _choose(waiting, count)
        # If the job stays on this machine, its own end makes up for the machine's old one.
        following = candidate(indexing.read(successor, position), end, machine_end)
        start = jnp.where(
            waiting.machine == machine, jnp.maximum(waiting.start, end), waiting.start
        )
        waiting = jax.tree.map(
            functools.partial(jnp.where, waiting.position == position),
            following,
            waiting._replace(start=start),
        )
        machine_end = jnp.where(jnp.arange(problem.num_machines) == machine, end, machine_end)
        return (waiting, machine_end), (position, end)

    idle = jnp.zeros(problem.num_machines, jnp.int32)
    first = candidate(indexing.read(position_of, problem.first_operation[:-1]), jnp.int32(0), idle)
    _, (position, end) = lax.scan(place, (first, idle), length=count, unroll=tuning.block)
    return indexing.write(zeros, position, end)


def _choose(waiting: _NextOperations, count: int) -> tuple[jax.Array, jax.Array, jax.Array]:
    """Returns the position of the operation to place next, its machine and its end."""
    end = jnp.where(waiting.position < count, waiting.start + waiting.duration, INVALID)
    # A zero duration loses ties. Placed first, it would block an operation that ends as it starts.
    tie_break = jnp.where(waiting.duration == 0, waiting.position + count, waiting.position)
    soonest, leader, machine = indexing.where_least((end, tie_break), waiting.machine)
    in_conflict = (waiting.machine == machine) & (waiting.start < soonest)
    competes = (waiting.position < count) & (in_conflict | (tie_break == leader))
    position, end = indexing.where_least((jnp.where(competes, waiting.position, INVALID),), end)
    return position, machine, end
