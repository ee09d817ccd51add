"""`semi_active` and `insertion` for a shop whose constraints can delay an operation.

Each returns the end of every operation in its machine's working time, int32 [N], and
the total setup.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.model.problem import Problem, tables_of
from jaxsched_kernels.runtime.backends import Tuning
from jaxsched_kernels.xla import indexing
from jaxsched_kernels.xla.builders import assign_slots
from jaxsched_kernels.xla.calendars import elapsed_end
from jaxsched_kernels.xla.links import job_ready
from jaxsched_kernels.xla.operations import Clocks, Operations, machine_neighbors
from jaxsched_kernels.xla.timing import gap_between, setup_time, start_time

_Built = tuple[jax.Array, jax.Array]


class _Gaps(NamedTuple):
    """By slot, when each idle gap opens and closes and what closes it; and when each job ends."""

    opens: jax.Array
    closes: jax.Array
    closed_by: jax.Array
    job_end: jax.Array


def semi_active(problem: Problem, operations: Operations, tuning: Tuning) -> _Built:
    """Appends each operation. The machines' orders are known beforehand, and so are the setups."""
    tables = tables_of(problem)
    pred = indexing.read(machine_neighbors(operations)[0], operations.operation)
    neighbors = operations.machine, pred, operations.operation
    gaps = gap_between(tables, _durations(operations), *neighbors)

    def append(clocks: Clocks, entry: tuple[Operations, jax.Array]) -> tuple[Clocks, jax.Array]:
        one, gap = entry
        machine_ready = indexing.read(clocks.machine, one.machine) + gap
        end = (
            start_time(problem, one, job_ready(problem, clocks.job, one), machine_ready)
            + one.duration
        )
        return clocks.write(one, elapsed_end(problem, one.machine, end, one.duration), end), end

    end = lax.scan(append, Clocks.full(problem, 0), (operations, gaps), unroll=tuning.block)[1]
    return end, setup_time(tables, *neighbors).sum(dtype=jnp.int32)


def insertion(problem: Problem, operations: Operations, tuning: Tuning) -> _Built:
    """Puts each operation into the earliest gap that holds it and the setups on both its sides.

    As in the plain builder each gap has a slot, which here also knows the operations around it.
    """
    tables = tables_of(problem)
    gap = functools.partial(gap_between, tables, _durations(operations))
    first_slots, new_slots, slots = assign_slots(problem, operations, tuning)
    nobody = jnp.full(slots, problem.num_operations, jnp.int32)
    opened_by = indexing.write(nobody, new_slots, operations.operation)

    def insert(gaps: _Gaps, entry: tuple[Operations, Any, Any]) -> tuple[_Gaps, Any]:
        one, first_slot, new_slot = entry
        # Beyond the slots in use, the last is read again, which touches no more memory.
        slot = jnp.minimum(first_slot + jnp.arange(problem.max_gaps, dtype=jnp.int32), new_slot - 1)
        pred, succ, opens, close = (
            indexing.read(column, slot)
            for column in (opened_by, gaps.closed_by, gaps.opens, gaps.closes)
        )
        own = Operations(*(jnp.full_like(slot, field) for field in one))
        machine_ready = opens + gap(one.machine, pred, own.operation)
        start = start_time(problem, own, job_ready(problem, gaps.job_end, one), machine_ready)
        latest = close - gap(one.machine, own.operation, succ) - one.duration
        best = lax.argmin(jnp.where(start <= latest, start, INVALID), 0, jnp.int32)
        slot, start, close, pred, succ = (
            indexing.read(column, best) for column in (slot, start, close, pred, succ)
        )
        both = jnp.stack([slot, new_slot])
        end = start + one.duration
        gaps = _Gaps(
            indexing.write(gaps.opens, new_slot, end),
            indexing.write(gaps.closes, both, jnp.stack([start, close])),
            indexing.write(gaps.closed_by, both, jnp.stack([one.operation, succ])),
            indexing.write(
                gaps.job_end, one.job, elapsed_end(problem, one.machine, end, one.duration)
            ),
        )
        return gaps, (end, pred, succ)

    idle = _Gaps(0 * nobody, jnp.full_like(nobody, INVALID), nobody, 0 * tables.release)
    end, pred, succ = lax.scan(insert, idle, (operations, first_slots, new_slots))[1]
    pairs = (pred, operations.operation), (operations.operation, succ), (pred, succ)
    into, onwards, parted = (setup_time(tables, operations.machine, *pair) for pair in pairs)
    return end, (into + onwards - parted).sum(dtype=jnp.int32)


def _durations(operations: Operations) -> jax.Array:
    """Returns the durations by operation, int32 [N + 1]."""
    zeros = jnp.zeros(len(operations.job) + 1, jnp.int32)
    return indexing.write(zeros, operations.operation, operations.duration)


CONSTRAINED_BUILDERS = {"semi_active": semi_active, "insertion": insertion}
