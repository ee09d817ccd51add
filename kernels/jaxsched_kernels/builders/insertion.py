"""Each operation goes into the earliest idle gap that holds it (Zhang, Gao and Shi, section 4.2).

A machine starts with one endless gap, and every operation splits a gap in two, so a machine with n
operations needs n + 1 slots. One table holds the slots of all machines, machine after machine:
first when each gap opens, then when it closes, and last when each job ends. Gaps stay unordered, so
an operation is one search of the slots that its machine has filled, and one write of four words.

Gaps of length zero stay too: an operation of zero duration may use them.
"""

import functools

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.execution import indexing
from jaxsched_kernels.execution.backends import Tuning
from jaxsched_kernels.execution.tiles import most_in_tile, number_repeats
from jaxsched_kernels.model.problem import Problem
from jaxsched_kernels.xla.operations import Operations

_NEVER = INVALID
_Gap = tuple[jax.Array, ...]


def insertion(problem: Problem, operations: Operations, tuning: Tuning) -> jax.Array:
    """Returns the end time of every operation, int32 [N]."""
    first_slot, new_slot, slots = assign_slots(problem, operations, tuning)
    table = jnp.concatenate(
        [
            jnp.zeros(slots, jnp.int32),
            jnp.full(slots, _NEVER, jnp.int32),
            jnp.zeros(problem.num_jobs, jnp.int32),
        ]
    )
    # `max_gaps` allows for a machine that gets all it could, and is seldom needed.
    widths = [width for width in tuning.search_widths if width < problem.max_gaps]
    in_use = most_in_tile(new_slot - first_slot)
    narrowest = sum((in_use > width for width in widths), jnp.zeros_like(in_use))

    def search(width: int, table: jax.Array, entry: tuple[jax.Array, ...]) -> _Gap:
        job, duration, first_slot, new_slot, _ = entry
        slot = first_slot + jnp.arange(width, dtype=jnp.int32)
        job_end = 2 * slots + job
        if tuning.reads_slices:
            opens, closes = (
                indexing.read_slice(table, at + first_slot, width) for at in (0, slots)
            )
        else:
            # Beyond the slots in use, the last is read again, which touches no more memory.
            filled = jnp.minimum(slot, new_slot - 1)
            opens, closes = (indexing.read(table, at + filled) for at in (0, slots))
            # Read once per slot, the job's end fuses into the search. Read once, it is a launch.
            job_end = jnp.where(slot < new_slot, job_end, filled)
        begin = jnp.maximum(opens, indexing.read(table, job_end))
        fits = (slot < new_slot) & (closes - begin >= duration)
        return indexing.where_least([jnp.where(fits, begin, _NEVER)], slot, closes)

    def insert(table: jax.Array, entry: tuple[jax.Array, ...]) -> tuple[jax.Array, jax.Array]:
        job, duration, _, new_slot, narrowest = entry
        searches = [functools.partial(search, width) for width in (*widths, problem.max_gaps)]
        start, slot, close = lax.switch(narrowest, searches, table, entry)
        end = start + duration
        changed = _row(slots + slot, new_slot, slots + new_slot, 2 * slots + job)
        return indexing.write(table, changed, _row(start, end, close, end)), end

    columns = operations.job, operations.duration, first_slot, new_slot, narrowest
    return lax.scan(insert, table, columns, unroll=tuning.block)[1]


def assign_slots(
    problem: Problem, operations: Operations, tuning: Tuning
) -> tuple[jax.Array, jax.Array, int]:
    """Returns the first slot of each operation's machine, the slot after it, and their number."""
    zeros = jnp.zeros(problem.num_machines, jnp.int32)
    loads = indexing.add(zeros, operations.machine, jnp.ones_like(operations.machine))
    before = jnp.cumsum(loads, dtype=jnp.int32) - loads
    first_slot = indexing.read(before, operations.machine) + operations.machine
    new_slot = number_repeats(operations.machine, before, tuning) + operations.machine + 1
    # A search may read `max_gaps` slots, so the last machine needs room behind it.
    return first_slot, new_slot, problem.num_operations + problem.num_machines + problem.max_gaps


def _row(*scalars: jax.Array) -> jax.Array:
    """Stacks scalars by a select, which fuses into a scatter. A concatenation would be a launch."""
    index = jnp.arange(len(scalars), dtype=jnp.int32)
    return lax.select_n(index, *(jnp.broadcast_to(scalar, index.shape) for scalar in scalars))
