"""The general builder: it places each step at the earliest time at which all that it needs is free.

Pinned steps are placed before all others. One whose job then comes too late for it gives up its
place, and the schedule is built again. Steps that maximum waits tie together are placed at the
first one's gene. Where a wait comes out too long, the step before it is held back, and the chain
is placed again. What still passes a limit counts as violation.
"""

import functools
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.model.demands import SPARE_TRIES, UNIT
from jaxsched_kernels.model.problem import Problem, demands_of, tables_of
from jaxsched_kernels.xla.bookings import Booked, best_fit, with_step
from jaxsched_kernels.xla.calendars import elapsed_end, elapsed_start, working_time
from jaxsched_kernels.xla.links import highest_linked
from jaxsched_kernels.xla.operations import Operations
from jaxsched_kernels.xla.timing import setup_time

T = TypeVar("T")


class Built(NamedTuple):
    """One schedule, by operation, in elapsed time.

    Attributes:
        returned: [N]. Each end, with the lead time after it.
        workers: [N, H]. As in `StaffedPlans`.
        excess: [N]. By how much each starts after its limits.
        total_setup: [].
        is_whole: []. Whether every step has found a place.
    """

    start: jax.Array
    end: jax.Array
    returned: jax.Array
    machine: jax.Array
    duration: jax.Array
    workers: jax.Array
    excess: jax.Array
    total_setup: jax.Array
    is_whole: jax.Array


class _Assigned(NamedTuple):
    """Each operation's option, machine and shortest duration, and then zeros: [N + 1] each."""

    option: jax.Array
    machine: jax.Array
    duration: jax.Array


class _Partial(NamedTuple):
    """What is taken back when a chain is placed again.

    Attributes:
        missed: bool [N]. The pinned steps whose jobs come too late.
        floor: [M]. For `semi_active`, the last start on each machine, in its working time.
    """

    booked: Booked
    missed: jax.Array
    floor: jax.Array


class _Pass(NamedTuple):
    """A pass through the list.

    Attributes:
        at_head: `partial` as it was before the chain at hand.
        position: Of the next step; or past the end, if one has found no place.
        tries: How often this chain has been taken back.
        least_end: [N + 1]. What holds its steps back.
    """

    partial: _Partial
    at_head: _Partial
    position: jax.Array
    tries: jax.Array
    least_end: jax.Array


class _Outcome(NamedTuple):
    """That of a pass, with the pinned steps that keep their places in the next: bool [N]."""

    booked: Booked
    is_reserved: Any
    is_whole: Any
    needs_another: Any


def build_general(problem: Problem, order: jax.Array, choice: jax.Array, fills_gaps: bool) -> Built:
    """Builds one schedule from its operations in the order of their genes, and its choices."""
    problem = jax.tree.map(jnp.asarray, problem)
    demands, count = demands_of(problem), problem.num_operations
    numbers = jnp.arange(count, dtype=jnp.int32)
    option = demands.option[numbers, choice.clip(0, problem.num_options - 1)]
    columns = option, problem.machine[numbers, option], problem.duration[numbers, option]
    assigned = _Assigned(*(jnp.pad(column, (0, 1)) for column in columns))
    head = lax.cummax(jnp.where(demands.max_wait[numbers - 1] == INVALID, numbers, 0))
    order = lax.sort((jnp.zeros_like(order).at[order].set(numbers)[head], numbers), is_stable=True)[
        1
    ]

    def build(state: _Outcome) -> _Outcome:
        is_reserved = state.is_reserved
        booked, is_whole = _reserve(problem, assigned, is_reserved)
        start = _Partial(booked, jnp.zeros(count, bool), jnp.zeros(problem.num_machines, jnp.int32))
        step = functools.partial(_advance, problem, assigned, order, head, is_reserved, fills_gaps)
        position = jnp.where(is_whole, jnp.int32(0), count + 1)
        first = _Pass(start, start, position, jnp.int32(0), jnp.zeros(count + 1, jnp.int32))
        last = lax.while_loop(lambda state: state.position < count, step, first)
        (booked, missed, _), is_whole = last.partial, last.position == count
        return _Outcome(booked, is_reserved & ~missed, is_whole, is_whole & missed.any())

    before = _Outcome(Booked.empty(problem), demands.pin != INVALID, np.True_, np.True_)
    outcome = lax.while_loop(lambda state: state.needs_another, build, before)
    return _finish(problem, assigned, outcome.booked, outcome.is_whole)


def _step_of(problem: Problem, assigned: _Assigned, operation: jax.Array) -> Operations:
    machine, duration = assigned.machine[operation], assigned.duration[operation]
    return Operations(operation, problem.job[operation], machine, duration)


def _reserve(problem: Problem, assigned: _Assigned, is_reserved: jax.Array) -> tuple[Booked, Any]:
    """Places the pinned steps, and says whether each has found a place."""
    demands = demands_of(problem)

    def reserve(booked: Booked, operation: jax.Array) -> tuple[Booked, jax.Array]:
        step = _step_of(problem, assigned, operation)
        ready = working_time(problem, step.machine, demands.pin[operation])
        fit = best_fit(problem, booked, step, assigned.option[operation], ready, jnp.int32(0))
        is_lost = is_reserved[operation] & (fit.start == INVALID)
        return _either(
            is_reserved[operation] & ~is_lost, with_step(booked, step, fit), booked
        ), is_lost

    if len(demands.pinned) == 1:
        return Booked.empty(problem), True
    booked, is_lost = lax.scan(reserve, Booked.empty(problem), demands.pinned[:-1])
    return booked, ~is_lost.any()


def _advance(
    problem: Problem,
    assigned: _Assigned,
    order: jax.Array,
    head: jax.Array,
    is_reserved: jax.Array,
    fills_gaps: bool,
    state: _Pass,
) -> _Pass:
    """Places the next step, and takes its chain back if that is of use."""
    demands, count = demands_of(problem), problem.num_operations
    operation = order[state.position]
    step, (booked, missed, floor) = _step_of(problem, assigned, operation), state.partial
    is_head, has_place = head[operation] == operation, is_reserved[operation]
    may_retry = state.tries <= count + SPARE_TRIES

    by_job = _ready(problem, assigned, booked, step)
    pin = jnp.where(demands.pin[operation] == INVALID, 0, demands.pin[operation])
    ready = jnp.maximum(by_job, working_time(problem, step.machine, pin))
    ready = ready if fills_gaps else jnp.maximum(ready, floor[step.machine])
    least_end = state.least_end[operation] * may_retry
    fit = best_fit(problem, booked, step, assigned.option[operation], ready, least_end)
    is_lost = ~has_place & (fit.start == INVALID)
    booked = _either(has_place | is_lost, booked, with_step(booked, step, fit))
    start = booked.start[operation]
    missed = missed.at[operation].set(has_place & (by_job > start))
    partial = _Partial(booked, missed, floor.at[step.machine].max(start))
    advanced = state._replace(partial=partial, position=state.position + 1)
    if "maximum waits" not in demands.kinds:
        return advanced._replace(position=jnp.where(is_lost, count + 1, advanced.position))

    pred = operation - 1
    least_end = elapsed_start(problem, step.machine, start) - demands.max_wait[pred]
    is_late = ~is_head & ~is_reserved[pred] & (least_end > _end(problem, assigned, booked, pred))
    retries = may_retry & jnp.where(is_lost, state.tries > 0, is_late)
    again = state._replace(
        partial=state.at_head,
        position=state.position - (operation - head[operation]),
        tries=jnp.where(is_lost, count + SPARE_TRIES, state.tries) + 1,
        least_end=state.least_end.at[pred].max(jnp.where(is_lost, 0, least_end)),
    )
    ends_chain = demands.max_wait[operation] == INVALID
    advanced = advanced._replace(
        at_head=_either(ends_chain, partial, state.at_head),
        position=jnp.where(is_lost, count + 1, advanced.position),
        tries=state.tries * ~ends_chain,
    )
    return _either(retries, again, advanced)


def _ready(problem: Problem, assigned: _Assigned, booked: Booked, step: Operations) -> jax.Array:
    """Returns the earliest start that the arcs allow, in the working time of the step's machine."""
    tables, demands = tables_of(problem), demands_of(problem)
    is_first = step.operation == problem.first_operation[step.job]
    pred = jnp.where(is_first, problem.num_operations, step.operation - 1)
    lag = tables.lag_before[step.operation]

    def arrival(source: jax.Array, lag: jax.Array) -> jax.Array:
        return _after_lead_time(problem, source, _end(problem, assigned, booked, source)) + lag

    ready = jnp.where(is_first, lag, arrival(pred, lag))
    if tables.features.links:
        ready = jnp.maximum(ready, highest_linked(tables.incoming, step.operation, arrival))
    ready = working_time(problem, step.machine, ready)
    if "transfer batches" not in demands.kinds:
        return ready
    left, used = demands.lots[pred].T
    machine, start, duration = assigned.machine[pred], booked.start[pred], booked.duration[pred]
    done = (duration - left).clip(0)
    arrives = (
        _after_lead_time(problem, pred, elapsed_end(problem, machine, start + done, done)) + lag
    )
    by_lots = working_time(problem, step.machine, arrives) - used.clip(
        max=(step.duration - 1).clip(0)
    )
    by_start = working_time(problem, step.machine, elapsed_start(problem, machine, start))
    return jnp.where(left[0] < 0, ready, jnp.where(left < 0, 0, by_lots).max().clip(by_start))


def _end(problem: Problem, assigned: _Assigned, booked: Booked, operation: jax.Array) -> jax.Array:
    duration = booked.duration[operation]
    end = booked.start[operation] + duration
    return elapsed_end(problem, assigned.machine[operation], end, duration)


def _after_lead_time(problem: Problem, operation: jax.Array, time: jax.Array) -> jax.Array:
    demands = demands_of(problem)
    if "lead times" not in demands.kinds:
        return time
    business, lead_time = (
        jnp.int32(problem.num_machines + demands.workers + 1),
        demands.lead_time[operation],
    )
    after = elapsed_start(problem, business, working_time(problem, business, time) + lead_time)
    return jnp.where(lead_time > 0, after, time)


def _finish(problem: Problem, assigned: _Assigned, booked: Booked, is_whole: jax.Array) -> Built:
    demands = demands_of(problem)
    numbers = jnp.arange(problem.num_operations, dtype=jnp.int32)
    machine = assigned.machine[:-1]
    start = elapsed_start(problem, machine, booked.start[:-1])
    end = _end(problem, assigned, booked, numbers)
    waited = start - jnp.roll(end, 1).clip(max=start)
    limits = (
        (waited, demands.max_wait[numbers - 1]),
        (start, demands.pin),
        (start, demands.latest_start),
    )
    machines = jnp.arange(problem.num_machines, dtype=jnp.int32)[:, None]
    setups = setup_time(tables_of(problem), machines, jnp.roll(booked.queue, 1, 1), booked.queue)
    return Built(
        start=start,
        end=end,
        returned=_after_lead_time(problem, numbers, end),
        machine=machine,
        duration=booked.duration[:-1],
        workers=booked.units[:, : demands.turns, UNIT],
        excess=jnp.stack([(time - limit).clip(0) for time, limit in limits]).max(axis=0),
        total_setup=setups.sum(dtype=jnp.int32),
        is_whole=is_whole,
    )


def _either(condition: jax.Array, chosen: T, other: T) -> T:
    either: T = jax.tree.map(functools.partial(jnp.where, condition), chosen, other)
    return either
