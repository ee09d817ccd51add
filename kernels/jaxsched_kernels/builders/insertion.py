"""Each task goes into the earliest idle gap that holds it (Zhang, Gao and Shi, section 4.2).

A machine starts with one endless gap, and every task splits a gap in two, so a machine with n
tasks needs n + 1 slots. One table holds the slots of all machines, machine after machine: first
when each gap opens, then when it closes, and last when each job ends. Gaps stay unordered, so a
task is one search and one write of four words.
Gaps of length zero stay too: a task of zero duration may use them.
"""

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels import tables
from jaxsched_kernels.backends import Tuning
from jaxsched_kernels.builders.tasks import Tasks
from jaxsched_kernels.loops import number_repeats
from jaxsched_kernels.problem import Problem

_NEVER = INVALID
_Gap = tuple[jax.Array, ...]


def insertion(problem: Problem, tasks: Tasks, tuning: Tuning) -> jax.Array:
    """The end time of every task, int32 [N]."""
    first_slot, new_slot, slots = slots_of(problem, tasks, tuning)
    table = jnp.concatenate(
        [
            jnp.zeros(slots, jnp.int32),
            jnp.full(slots, _NEVER, jnp.int32),
            jnp.zeros(problem.num_jobs, jnp.int32),
        ]
    )

    def insert(table: jax.Array, task: tuple[jax.Array, ...]) -> tuple[jax.Array, jax.Array]:
        job, duration, first_slot, new_slot = task
        slot = first_slot + jnp.arange(problem.max_gaps, dtype=jnp.int32)
        in_use, job_end = slot < new_slot, 2 * slots + job
        # Read once per slot, the job's end fuses into the search. Read once, it is a launch.
        ready = tables.read(table, jnp.where(in_use, job_end, slot))
        begin, close = (
            jnp.maximum(tables.read(table, slot), ready),
            tables.read(table, slots + slot),
        )
        start, slot, close = _earliest(
            jnp.where(in_use & (close - begin >= duration), begin, _NEVER), slot, close
        )
        end = start + duration
        changed = _row(slots + slot, new_slot, slots + new_slot, job_end)
        return tables.write(table, changed, _row(start, end, close, end)), end

    columns = tasks.job, tasks.duration, first_slot, new_slot
    return lax.scan(insert, table, columns, unroll=tuning.block)[1]


def slots_of(problem: Problem, tasks: Tasks, tuning: Tuning) -> tuple[jax.Array, jax.Array, int]:
    """By task, its machine's first slot and the slot of the gap after it; and their number."""
    ones = jnp.ones(problem.num_machines, jnp.int32)
    needed = tables.add(ones, tasks.machine, jnp.ones_like(tasks.machine))
    first_slot = jnp.cumsum(needed, dtype=jnp.int32) - needed
    new_slot = number_repeats(tasks.machine, first_slot + 1, tuning)
    # Every search reads `max_gaps` slots, so the last machine needs room behind it.
    slots = problem.num_operations + problem.num_machines + problem.max_gaps
    return tables.read(first_slot, tasks.machine), new_slot, slots


def _row(*scalars: jax.Array) -> jax.Array:
    """`jnp.stack`, as a select: that fuses into a scatter, where a concatenation is a launch."""
    index = jnp.arange(len(scalars), dtype=jnp.int32)
    return lax.select_n(index, *(jnp.broadcast_to(scalar, index.shape) for scalar in scalars))


def _earliest(*gaps: jax.Array) -> _Gap:
    """Each array's entry where the first is least: one reduction, not an argmin and gathers."""

    def earlier(one: _Gap, other: _Gap) -> _Gap:
        return tuple(lax.select(one[0] <= other[0], *pair) for pair in zip(one, other, strict=True))

    found: _Gap = lax.reduce(gaps, (jnp.int32(_NEVER),) * len(gaps), earlier, (0,))
    return found
