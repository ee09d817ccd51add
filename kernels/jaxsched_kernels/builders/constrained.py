"""`semi_active` and `insertion` for a shop with release dates, setups or downtime.

Each returns the end time of every task, int32 [N], and the total setup.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels import tables
from jaxsched_kernels.backends import Tuning
from jaxsched_kernels.builders.insertion import slots_of
from jaxsched_kernels.builders.tasks import Tasks, machine_neighbors
from jaxsched_kernels.extras import Extras
from jaxsched_kernels.problem import Problem

_Built = tuple[jax.Array, jax.Array]
_Arrays = tuple[jax.Array, ...]


def semi_active(problem: Problem, extras: Extras, tasks: Tasks, tuning: Tuning) -> _Built:
    """The machines' orders are known beforehand, and so are all the setups."""
    before = tables.read(machine_neighbors(tasks)[0], tasks.operation)
    gap = extras.gap(durations_of(tasks), tasks.machine, before, tasks.operation)

    def append(clocks: _Arrays, task: _Arrays) -> tuple[_Arrays, jax.Array]:
        (job_end, machine_end), (job, machine, duration, gap) = clocks, task
        ready = jnp.maximum(tables.read(job_end, job), tables.read(machine_end, machine) + gap)
        end = extras.earliest_start(machine, ready, duration) + duration
        return (tables.write(job_end, job, end), tables.write(machine_end, machine, end)), end

    clocks: _Arrays = extras.release, jnp.zeros(problem.num_machines, jnp.int32)
    end = lax.scan(append, clocks, (*tasks[1:], gap), unroll=tuning.block)[1]
    return end, extras.setup_time(tasks.machine, before, tasks.operation).sum(dtype=jnp.int32)


def insertion(problem: Problem, extras: Extras, tasks: Tasks, tuning: Tuning) -> _Built:
    """A gap must hold the task and the setups on both its sides.

    As in the plain builder each gap has a slot, which here also knows the operations around it.
    """
    none, durations = problem.num_operations, durations_of(tasks)
    first_slot, new_slot, slots = slots_of(problem, tasks, tuning)
    nobody = jnp.full(slots, none, jnp.int32)
    opener = tables.write(nobody, new_slot, tasks.operation)

    def insert(state: _Arrays, task: _Arrays) -> tuple[_Arrays, _Arrays]:
        opens, closes, closer, job_end = state
        operation, job, machine, duration, first_slot, new_slot = task
        slot = first_slot + jnp.arange(problem.max_gaps, dtype=jnp.int32)
        before, after = tables.read(opener, slot), tables.read(closer, slot)
        own = jnp.full_like(slot, operation)
        ready = tables.read(opens, slot) + extras.gap(durations, machine, before, own)
        ready = jnp.maximum(ready, tables.read(job_end, job))
        start = extras.earliest_start(jnp.full_like(slot, machine), ready, 0 * slot + duration)
        close = tables.read(closes, slot)
        room = close - extras.gap(durations, machine, own, after) - duration
        best = lax.argmin(
            jnp.where((slot < new_slot) & (start <= room), start, INVALID), 0, jnp.int32
        )
        slot, start, close, before, after = (
            tables.read(column, best) for column in (slot, start, close, before, after)
        )
        both, end = jnp.stack([slot, new_slot]), start + duration
        state = (
            tables.write(opens, new_slot, end),
            tables.write(closes, both, jnp.stack([start, close])),
            tables.write(closer, both, jnp.stack([operation, after])),
            tables.write(job_end, job, end),
        )
        return state, (end, before, after)

    idle: _Arrays = 0 * nobody, jnp.full_like(nobody, INVALID), nobody, extras.release
    end, before, after = lax.scan(insert, idle, (*tasks, first_slot, new_slot))[1]
    pairs = (before, tasks.operation), (tasks.operation, after), (before, after)
    into, onwards, parted = (extras.setup_time(tasks.machine, *pair) for pair in pairs)
    return end, (into + onwards - parted).sum(dtype=jnp.int32)


def durations_of(tasks: Tasks) -> jax.Array:
    """By operation, int32 [N + 1]."""
    zeros = jnp.zeros(len(tasks.job) + 1, jnp.int32)
    return tables.write(zeros, tasks.operation, tasks.duration)


CONSTRAINED_BUILDERS: dict[str, Callable[[Problem, Extras, Tasks, Any], _Built]] = {
    "semi_active": semi_active,
    "insertion": insertion,
}
