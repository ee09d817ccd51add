"""From elapsed time to a machine's working time and back, by look-up. All arrays broadcast.

Without calendars each function gives back what it gets, and nothing is traced.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxsched_kernels.model.calendars import (
    BUCKET_BITS,
    CYCLE_WORDS,
    ELAPSED,
    LENGTH,
    LONGEST,
    PER_PERIOD,
    REPEATS_FROM,
    WORKING,
)
from jaxsched_kernels.model.problem import Problem, features_of, tables_of
from jaxsched_kernels.xla import indexing


class Stretch(NamedTuple):
    """A stretch of work: when it closes on either axis, and how long it and the longest are."""

    closes: jax.Array
    worked: jax.Array
    length: jax.Array
    longest: jax.Array


def working_time(problem: Problem, machine: jax.Array, time: jax.Array) -> jax.Array:
    """Returns how long the machine can have worked by `time`."""
    if not features_of(problem).calendars:
        return time
    stretch = stretch_at(problem, machine, time, ELAPSED)
    return stretch.worked - jnp.minimum(stretch.closes - time, stretch.length)


def elapsed_start(problem: Problem, machine: jax.Array, start: jax.Array) -> jax.Array:
    """Returns when an operation starts, from that working time: after any pause that lies there."""
    if not features_of(problem).calendars:
        return start
    stretch = stretch_at(problem, machine, start, WORKING)
    return stretch.closes - stretch.worked + start


def elapsed_end(
    problem: Problem, machine: jax.Array, end: jax.Array, duration: jax.Array
) -> jax.Array:
    """Returns when it ends: with its last tick of work, or if it has none, as it starts."""
    if not features_of(problem).calendars:
        return end
    last_tick = jnp.minimum(duration, 1)
    return elapsed_start(problem, machine, end - last_tick) + last_tick


def stretch_at(problem: Problem, machine: jax.Array, time: jax.Array, axis: int) -> Stretch:
    """Finds the machine's first stretch that closes after `time`, which lies on this axis."""
    tables = tables_of(problem).calendars
    calendar, time = jnp.broadcast_arrays(indexing.read(tables.of_machine, machine), time.clip(0))
    size, buckets = tables.stretches.shape[-1], tables.bucket.shape[-1]

    def cycle(column: int) -> jax.Array:
        return indexing.read(tables.cycle.reshape(-1), calendar * CYCLE_WORDS + column)

    def listed(row: int, at: jax.Array) -> jax.Array:
        first = (calendar * (LENGTH + 1) + row) * size
        return indexing.read(tables.stretches.reshape(-1), first + at.clip(max=size - 1))

    beyond = time - cycle(REPEATS_FROM + axis)
    periods = jnp.where(beyond < 0, 0, beyond // cycle(PER_PERIOD + axis) + 1)
    time -= periods * cycle(PER_PERIOD + axis)
    bucket = (time >> cycle(BUCKET_BITS + axis)).clip(max=buckets - 1)
    at = indexing.read(tables.bucket.reshape(-1), (2 * calendar + axis) * buckets + bucket)
    for level in reversed(range(tables.probes)):
        at += (listed(axis, at + 2**level - 1) <= time) * 2**level
    closes, worked = (
        listed(clock, at) + periods * cycle(PER_PERIOD + clock) for clock in (ELAPSED, WORKING)
    )
    return Stretch(closes, worked, listed(LENGTH, at), cycle(LONGEST))
