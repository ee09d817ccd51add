"""The start-time rule, and its mirror image. Every definition that times an operation calls it.

A job's times are elapsed ones, and a machine's are in its working time; without calendars the two
are the same. The sentinel stands before a machine's first operation, and ends at 0.
"""

from collections.abc import Iterable
from typing import Any

import jax
import jax.numpy as jnp

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.model.calendars import CLOSES, LAST_INSTANT, OPENS, WORKING
from jaxsched_kernels.model.problem import Problem, features_of, tables_of
from jaxsched_kernels.model.tables import Tables
from jaxsched_kernels.xla import indexing
from jaxsched_kernels.xla.calendars import stretch_at, working_time
from jaxsched_kernels.xla.operations import Operations
from jaxsched_kernels.xla.tiles import fixed_point


def start_time(
    problem: Problem, operations: Operations, job_ready: jax.Array, machine_ready: jax.Array
) -> jax.Array:
    """Returns the working time at which an operation starts, or each of an array of them.

    That is the first time from which it meets no downtime, and no pause if it cannot have one, once
    both are ready: its job, by `JobArcs.ready`, and its machine, after the `setup_gap`.
    """
    features = features_of(problem)
    machine, duration = operations.machine, operations.duration

    def after_downtime(time: jax.Array) -> jax.Array:
        if not features.downtime:
            return time
        opens, latest = _uptime(problem, operations)
        starts = jnp.maximum(time[..., None], opens)
        return jnp.where(starts <= latest, starts, INVALID).min(axis=-1)

    time = after_downtime(jnp.maximum(working_time(problem, machine, job_ready), machine_ready))
    if not features.uninterruptible:
        return time
    unbroken = duration * indexing.read(tables_of(problem).uninterruptible, operations.operation)

    def after_pause(time: jax.Array) -> jax.Array:
        stretch = stretch_at(problem, machine, time, WORKING)
        # In a scenario it may be longer than any stretch. It then takes the longest, and pauses.
        fits = stretch.worked - time >= jnp.minimum(unbroken, stretch.longest)
        return after_downtime(jnp.where(fits, time, stretch.worked))

    return fixed_point(after_pause, time)


def latest_end(
    problem: Problem, operation: Operations, job_limit: jax.Array, machine_limit: jax.Array
) -> jax.Array:
    """Returns the last working time at which one operation can end, within both limits."""
    tables = tables_of(problem)
    machine, duration = operation.machine, operation.duration
    # A step of no length stands where a tick of work begins.
    is_instant = (duration == 0).astype(jnp.int32)
    job_limit = working_time(problem, machine, job_limit + is_instant) - is_instant
    opens, latest = _uptime(problem, operation)

    def before_downtime(limit: jax.Array) -> jax.Array:
        start = jnp.minimum(limit - duration, latest)
        return jnp.where(start >= opens, start + duration, 0).max()

    end = before_downtime(jnp.minimum(job_limit, machine_limit))
    if not tables.features.uninterruptible:
        return end
    unbroken = duration * tables.uninterruptible[operation.operation]

    def before_pause(end: jax.Array) -> jax.Array:
        stretch = stretch_at(problem, machine, end - 1, WORKING)
        begins = stretch.worked - stretch.length
        return before_downtime(jnp.where(end - begins >= unbroken, end, begins))

    return fixed_point(before_pause, end)


def _uptime(problem: Problem, operations: Operations) -> tuple[jax.Array, jax.Array]:
    """Returns the first and the last start in each stretch of uptime, along a new last axis."""
    stretches = tables_of(problem).uptime[operations.machine]
    duration = operations.duration[..., None]
    latest = stretches[..., CLOSES] - duration
    if features_of(problem).calendars:
        latest = jnp.where(duration == 0, stretches[..., LAST_INSTANT], latest)
    return stretches[..., OPENS], latest


def setup_gap(
    tables: Tables, durations: Iterable[jax.Array], machine: Any, pred: Any, succ: Any
) -> jax.Array:
    """Returns the least time between two neighbours on `machine`, which have these durations."""
    if not tables.features.setups:
        return jnp.zeros_like(pred + succ)
    before, after = durations
    are_instant = (before == 0) & (after == 0)
    is_out_of_turn = are_instant & (succ < pred) & (pred < len(tables.family) - 1)
    setup = setup_entry(tables, machine, tables.family[pred], succ)
    return jnp.maximum(setup, is_out_of_turn * tables.zero_duration_gap)


def gap_between(
    tables: Tables, duration: jax.Array, machine: Any, pred: Any, succ: Any
) -> jax.Array:
    """The same, given the durations of all operations, int32 [N + 1]."""
    both = (indexing.read(duration, node) for node in (pred, succ))
    return setup_gap(tables, both, machine, pred, succ)


def setup_time(tables: Tables, machine: Any, pred: Any, succ: Any) -> jax.Array:
    """Returns what two neighbours on `machine` add to the total setup."""
    if not tables.features.setups:
        return jnp.zeros_like(pred + succ)
    return setup_entry(
        tables, machine, tables.family[pred] + (pred == len(tables.family) - 1), succ
    )


def setup_entry(tables: Tables, machine: Any, row: Any, succ: Any) -> jax.Array:
    """Returns the entry in one of a machine's rows of setups, for the family of `succ`."""
    first = indexing.read(tables.setup_row.reshape(-1), machine * tables.setup_row.shape[1] + row)
    return indexing.read(tables.setup, first + tables.family[succ])
