"""Non-delay dispatching, and with it the composite rules of ALPINE (section 5.2).

Each job's next operation is routed to the machine that would finish it first. Of the operations
that could start soonest there, a rule picks one.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.execution import indexing, randomness
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.problem import Problem, features_of, tables_of
from jaxsched_kernels.operators.initialization import generate_rows
from jaxsched_kernels.xla.calendars import elapsed_end, elapsed_start
from jaxsched_kernels.xla.links import highest_needed
from jaxsched_kernels.xla.operations import Operations
from jaxsched_kernels.xla.timing import setup_gap, start_time

# First in, first out; shortest processing time; longest; and any of those, drawn at each step.
RULES = FIFO, SPT, LPT, RANDOM = range(4)


class Waiting(NamedTuple):
    """Each job's next operation, on the machine that it is routed to: int32 [J] each.

    Attributes:
        operation: Its number.
        ready: When its job's last operation has ended, or the job was released.
        start: When it could start.
        duration: How long it would take.
        competes: bool. Whether it is among those that could start soonest.
    """

    operation: jax.Array
    ready: jax.Array
    start: jax.Array
    duration: jax.Array
    competes: jax.Array


class _State(NamedTuple):
    """By job its next operation and its last end; by machine its end and its last operation."""

    upcoming: jax.Array
    ready: jax.Array
    machine_end: jax.Array
    last: jax.Array
    duration: jax.Array  # by operation, for those that are placed


def dispatched_choices(key: jax.Array, problem: Problem, rule: jax.Array) -> jax.Array:
    """Choices, int32 [P, N], for a rule in each row, int32 [P]. Ties are broken at random."""
    return generate_rows(_dispatch, key, problem, len(rule), rule)


def _dispatch(problem: Problem, stream: jax.Array, rule: jax.Array) -> jax.Array:
    if problem.max_options == 1:
        return jnp.zeros_like(problem.job)
    jobs = jnp.arange(problem.num_jobs, dtype=jnp.int32)
    options = jnp.arange(problem.max_options, dtype=jnp.int32)[None, :]

    def route(end: jax.Array, step: jax.Array) -> jax.Array:
        own = randomness.substream(stream, step)
        return _any_least(end, randomness.bits(own, 1 + len(jobs) + options))

    def pick(waiting: Waiting, step: jax.Array) -> jax.Array:
        own = randomness.substream(stream, step)
        applied = jnp.where(rule == RANDOM, randomness.randint(own, 0, RANDOM), rule)
        priority = lax.select_n(applied, waiting.ready, waiting.duration, -waiting.duration)
        priority = jnp.where(waiting.competes, priority, INVALID)
        return _any_least(priority, randomness.bits(own, 1 + jobs))

    return dispatch_one(problem, route, pick).choice


def dispatch_one(
    problem: Problem,
    route: Callable[[jax.Array, jax.Array], jax.Array],
    pick: Callable[[Waiting, jax.Array], jax.Array],
) -> Population:
    """Returns one chromosome, whose semi-active schedule is the dispatched one.

    At each step, `route(end, step)` gives each job's option from the ends on them all, [J, K], and
    `pick(waiting, step)` gives the job that goes next.
    """
    jobs = jnp.arange(problem.num_jobs, dtype=jnp.int32)
    count = problem.num_operations
    features = features_of(problem)

    def place(state: _State, step: jax.Array) -> tuple[_State, tuple[jax.Array, jax.Array]]:
        operation = jnp.minimum(state.upcoming, count - 1)
        ready = state.ready
        if features.links:
            ready = jnp.maximum(ready, highest_needed(problem, state.ready))
        begins = _starts(problem, state._replace(ready=ready), operation)
        machine, duration = problem.machine[operation], problem.duration[operation]
        end = elapsed_end(problem, machine, begins + duration, duration)
        choice = route(jnp.where(problem.eligible[operation], end, INVALID), step)
        begins, duration, machine = (table[jobs, choice] for table in (begins, duration, machine))
        start = jnp.where(
            _can_go_on(problem, state), elapsed_start(problem, machine, begins), INVALID
        )
        job = pick(Waiting(operation, ready, start, duration, start == start.min()), step)
        finish = begins[job] + duration[job]
        done = end[job, choice[job]] if features.calendars else finish
        if features.waits:
            done += tables_of(problem).lag_after[operation[job]]
        state = _State(
            upcoming=state.upcoming + (jobs == job),
            ready=jnp.where(jobs == job, done, state.ready),
            machine_end=indexing.write(state.machine_end, machine[job], finish),
            last=indexing.write(state.last, machine[job], operation[job]),
            duration=indexing.write(state.duration, operation[job], duration[job]),
        )
        return state, (operation[job], choice[job])

    idle = jnp.zeros(problem.num_machines, jnp.int32)
    released = tables_of(problem).release if features.delays else 0 * jobs
    first = _State(
        problem.first_operation[:-1], released, idle, idle + count, jnp.zeros(count + 1, jnp.int32)
    )
    operation, choice = lax.scan(place, first, jnp.arange(count, dtype=jnp.int32))[1]
    by_operation = indexing.write(jnp.zeros_like(choice), operation, choice)
    return Population(problem.job[operation], by_operation)


def _can_go_on(problem: Problem, state: _State) -> jax.Array:
    """Marks the jobs that have an operation left, and wait for no job that has: bool [J]."""
    is_open: jax.Array = state.upcoming < problem.first_operation[1:]
    if not features_of(problem).links:
        return is_open
    return is_open & (highest_needed(problem, is_open.astype(jnp.int32)) == 0)


def _starts(problem: Problem, state: _State, operation: jax.Array) -> jax.Array:
    """Returns each job's next start on each of its machines, in their working time: [J, K]."""
    machine, duration = problem.machine[operation], problem.duration[operation]
    machine_end = indexing.read(state.machine_end, machine)
    own = jnp.broadcast_to(operation[:, None], machine.shape)
    if features_of(problem).setups:
        pred = indexing.read(state.last, machine)
        durations = indexing.read(state.duration, pred), duration
        machine_end += setup_gap(tables_of(problem), durations, machine, pred, own)
    options = Operations(own, problem.job[own], machine, duration)
    return start_time(problem, options, state.ready[:, None], machine_end)


def _any_least(values: jax.Array, random_bits: jax.Array) -> jax.Array:
    """Along the last axis, the index of a random one among the least values."""
    return jnp.asarray(
        randomness.random_tie_break(values == values.min(axis=-1, keepdims=True), random_bits)
    )
