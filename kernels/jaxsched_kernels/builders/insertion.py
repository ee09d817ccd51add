"""Each task goes into the earliest idle gap that holds it (Zhang, Gao and Shi, section 4.2).

A machine starts with one endless gap, and every task splits a gap in two, so a machine with n
tasks needs n + 1 slots. One table holds the slots of all machines, machine after machine: first
when each gap opens, then when it closes. Gaps stay unordered, so a task writes only three words.
Gaps of length zero stay too: a task of zero duration may use them.
"""

import functools

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels import tables
from jaxsched_kernels.backends import Tuning
from jaxsched_kernels.builders.tasks import Tasks
from jaxsched_kernels.loops import number_repeats, scan_blocks
from jaxsched_kernels.problem import Problem

_NEVER = INVALID
_State = tuple[jax.Array, jax.Array]
_Fit = tuple[jax.Array, ...]


def insertion(problem: Problem, tasks: Tasks, tuning: Tuning) -> jax.Array:
    """The end time of every task, int32 [N]."""
    ones = jnp.ones(problem.num_machines, jnp.int32)
    needed = tables.add(ones, tasks.machine, jnp.ones_like(tasks.machine))
    first_slot = jnp.cumsum(needed, dtype=jnp.int32) - needed
    new_slot = number_repeats(tasks.machine, first_slot + 1, tuning)

    # Every search reads `max_gaps` slots, so the last machine needs room behind it.
    slots = problem.num_operations + problem.num_machines + problem.max_gaps
    gaps = jnp.repeat(jnp.array([0, _NEVER], jnp.int32), slots)
    state = jnp.zeros(problem.num_jobs, jnp.int32), gaps
    columns = tasks.job, tasks.duration, tables.read(first_slot, tasks.machine), new_slot
    step = functools.partial(_insert_block, problem.max_gaps)
    return scan_blocks(step, state, columns, tuning.block)


def _insert_block(
    max_gaps: int, state: _State, block: tuple[jax.Array, ...]
) -> tuple[_State, jax.Array]:
    (job_end, gaps), (job, duration, first_slot, new_slot) = state, block
    ready_before_block = tables.read(job_end, job)
    ends: list[jax.Array] = []
    for task in range(len(job)):
        ready = ready_before_block[task]
        for earlier, end in enumerate(ends):
            ready = jnp.where(job[earlier] == job[task], end, ready)
        gaps, end = _insert(max_gaps, gaps, ready, duration[task], first_slot[task], new_slot[task])
        ends.append(end)
    end = jnp.stack(ends)
    return (tables.raise_to(job_end, job, end), gaps), end


@functools.partial(jax.jit, static_argnums=0, inline=True)
def _insert(
    max_gaps: int,
    gaps: jax.Array,
    ready: jax.Array,
    duration: jax.Array,
    first_slot: jax.Array,
    new_slot: jax.Array,
) -> tuple[jax.Array, jax.Array]:
    """Splits the earliest of the gaps in `first_slot..new_slot - 1` that holds the task."""
    closes_at = len(gaps) // 2
    slot = first_slot + jnp.arange(max_gaps, dtype=jnp.int32)
    begin = jnp.maximum(tables.read(gaps, slot), ready)
    close = tables.read(gaps, closes_at + slot)
    begin = jnp.where((slot < new_slot) & (close - begin >= duration), begin, _NEVER)
    # One reduction finds all three, where argmin and two gathers would be more launches.
    start, slot, close = lax.reduce(
        (begin, slot, close), tuple(map(jnp.int32, (_NEVER, 0, 0))), _earlier, (0,)
    )
    end = start + duration
    changed = jnp.stack([closes_at + slot, new_slot, closes_at + new_slot])
    return tables.write(gaps, changed, jnp.stack([start, end, close])), end


def _earlier(one: _Fit, other: _Fit) -> _Fit:
    return tuple(lax.select(one[0] <= other[0], *pair) for pair in zip(one, other, strict=True))
