"""What the general builder has placed so far, and the earliest time at which one more step fits.

Each rule of a resource stands here once: a machine's queue, its charges, workers and tools.
"""

import functools
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxsched_instances.model.ticks import GENERAL_HORIZON, INVALID
from jaxsched_kernels.model.calendars import ELAPSED
from jaxsched_kernels.model.demands import BOOKING_WORDS, NO_CREW, SINCE, UNIT, UNTIL
from jaxsched_kernels.model.problem import Problem, demands_of, tables_of
from jaxsched_kernels.xla.calendars import elapsed_end, elapsed_start, stretch_at, working_time
from jaxsched_kernels.xla.operations import Operations
from jaxsched_kernels.xla.timing import setup_gap, start_time


class Booked(NamedTuple):
    """A schedule under way. All are int32, and an operation that is not placed has zeros.

    Attributes:
        queue: [M, max_gaps]. Each machine's operations in order, and then N.
        start: [N + 1]. In the working time of its machine.
        duration: [N + 1]. With its worker.
        units: [N, H + T, 3]. Its bookings of workers in turn, and of tools; or unit -1.
    """

    queue: jax.Array
    start: jax.Array
    duration: jax.Array
    units: jax.Array

    @classmethod
    def empty(cls, problem: Problem) -> Self:
        """Returns one with nothing placed."""
        demands, count = demands_of(problem), problem.num_operations
        zeros = jnp.zeros(count + 1, jnp.int32)
        shape = count, demands.turns + demands.tool_crews.shape[1], BOOKING_WORDS
        queue = jnp.full((problem.num_machines, problem.max_gaps), count, jnp.int32)
        return cls(queue, zeros, zeros, jnp.broadcast_to(_NO_BOOKING, shape))


class Fit(NamedTuple):
    """Where a step fits: its start, or `INVALID`; its place in the queue; and its `units`."""

    start: jax.Array
    duration: jax.Array
    place: jax.Array
    units: jax.Array


class _Cover(NamedTuple):
    """Bookings for some work. Unless `retry` is -1 there are none, nor for any start before it."""

    bookings: jax.Array
    retry: jax.Array


_NO_BOOKING = np.array([-1, 0, 0], np.int32)


def with_step(booked: Booked, step: Operations, fit: Fit) -> Booked:
    """Books one step where it fits."""
    queue = booked.queue[step.machine]
    place = jnp.arange(len(queue), dtype=jnp.int32)
    queue = (
        jnp.where(place < fit.place, queue, jnp.roll(queue, 1)).at[fit.place].set(step.operation)
    )
    return Booked(
        booked.queue.at[step.machine].set(queue),
        booked.start.at[step.operation].set(fit.start),
        booked.duration.at[step.operation].set(fit.duration),
        booked.units.at[step.operation].set(fit.units),
    )


def best_fit(
    problem: Problem,
    booked: Booked,
    step: Operations,
    option: jax.Array,
    ready: jax.Array,
    least_end: jax.Array,
) -> Fit:
    """Returns the fit of the mode that ends first; or with a limit on the start, starts first.

    It starts no sooner than the working time `ready`, and ends no sooner than the time `least_end`.
    """
    demands = demands_of(problem)

    def in_mode(crew: jax.Array, extra: jax.Array) -> Fit:
        duration = step.duration + extra
        last_tick = duration.clip(max=1)
        by_end = working_time(problem, step.machine, least_end - last_tick) + last_tick - duration
        first = jnp.where(least_end > 0, jnp.maximum(ready, by_end), ready)
        return _earliest_fit(problem, booked, step._replace(duration=duration), crew, first)

    modes = demands.mode_crew[step.operation, option], demands.mode_extra[step.operation, option]
    fits = jax.vmap(in_mode)(*modes)
    limit = jnp.minimum(demands.pin, demands.latest_start)[step.operation]
    is_later = (limit != INVALID) & (fits.start > fits.start.min())
    end = jnp.where((fits.start == INVALID) | is_later, INVALID, fits.start + fits.duration)
    best: Fit = jax.tree.map(lambda field: field[end.argmin()], fits)
    return best


def _earliest_fit(
    problem: Problem, booked: Booked, step: Operations, crew: jax.Array, ready: jax.Array
) -> Fit:
    """Asks the machine and the units in turn, until they agree.

    Once all that is booked or dated lies behind, a step that finds no start for a whole period
    never will.
    """
    demands, machine = demands_of(problem), step.machine
    bookings = jnp.concatenate([booked.units.reshape(-1, BOOKING_WORDS), demands.frozen])
    cover = functools.partial(_cover, problem, bookings, machine)
    attended = jnp.minimum(demands.attended[step.operation], step.duration)
    own = booked.queue[machine]
    busy_until = elapsed_start(problem, machine, (booked.start + booked.duration)[own].max())
    quiet_from = jnp.maximum(jnp.maximum(bookings[:, UNTIL].max(), busy_until), demands.last_date)

    def attempt(state: tuple[Fit, jax.Array, jax.Array]) -> tuple[Fit, jax.Array, jax.Array]:
        _, retry, give_up = state
        start, place = _machine_slot(problem, booked, step, retry)
        workers = cover(crew, start, start + attended, demands.turns)
        tools = jax.vmap(lambda own: cover(own, start, start + step.duration, 1))(
            demands.tool_crews[step.operation]
        )
        retries = jnp.append(workers.retry, tools.retry)
        retry = retries[(retries >= 0).argmax()]
        time = elapsed_start(problem, machine, start)
        is_hopeless = (time > give_up) | (retry > GENERAL_HORIZON)
        give_up = jnp.where(time < quiet_from, give_up, jnp.minimum(give_up, time + demands.period))
        units = jnp.concatenate([workers.bookings, tools.bookings[:, 0]])
        fit = Fit(jnp.where(is_hopeless, INVALID, start), step.duration, place, units)
        goes_on = (retry >= 0) & ~is_hopeless
        return fit, jnp.where(goes_on, working_time(problem, machine, retry), -1), give_up

    nowhere = Fit(jnp.int32(INVALID), step.duration, jnp.int32(0), booked.units[0])
    first = jnp.where((crew < 0) | (ready > GENERAL_HORIZON), -1, ready)
    state = nowhere, first, jnp.int32(GENERAL_HORIZON)
    fit: Fit = lax.while_loop(lambda state: state[1] >= 0, attempt, state)[0]
    return fit


def _machine_slot(
    problem: Problem, booked: Booked, step: Operations, ready: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """Returns the earliest start in a gap or with a charge, and that place in the queue."""
    tables, demands, sentinel = tables_of(problem), demands_of(problem), problem.num_operations
    operation, machine, duration = step.operation, step.machine, step.duration
    succ = booked.queue[machine]
    pred = jnp.roll(succ, 1)
    starts, durations = booked.start[succ], booked.duration[succ]
    before = setup_gap(tables, (booked.duration[pred], duration), machine, pred, operation)
    after = setup_gap(tables, (duration, durations), machine, operation, succ)
    free = booked.start[pred] + booked.duration[pred] + before
    start = start_time(problem, step, jnp.int32(0), jnp.maximum(free, ready))
    is_gap = (pred != sentinel).at[0].set(True)
    fits = is_gap & ((succ == sentinel) | (start + duration + after <= starts))
    start = jnp.where(fits, start, INVALID)
    if "charges" in demands.kinds:
        is_alike = (durations == duration) & (duration > 0) & (starts >= ready)
        is_alike &= (demands.group[succ] == demands.group[operation]) & (demands.group[succ] >= 0)
        is_first = (pred == sentinel) | (booked.start[pred] + booked.duration[pred] <= starts)
        charge = is_first.cumsum(dtype=jnp.int32) - 1
        loads = jax.ops.segment_sum(demands.load[succ], charge, len(succ))[charge]
        has_room = demands.load[operation] <= demands.capacity[machine] - loads
        joins = is_alike & has_room & (start_time(problem, step, jnp.int32(0), starts) == starts)
        start = jnp.where(joins & ~fits, starts, start)
    return start.min(), start.argmin().astype(jnp.int32)


def _cover(
    problem: Problem,
    bookings: jax.Array,
    machine: jax.Array,
    crew: jax.Array,
    start: jax.Array,
    end: jax.Array,
    turns: int,
) -> _Cover:
    """Books units of a crew for the machine's work from `start` to `end`, in its working time.

    Each turn goes to the first unit that is present, and free until the work ends or it leaves. If
    a tick has no such unit, it has none for any later end either, so the search goes on past it.
    """
    demands = demands_of(problem)
    members = demands.crews[crew.clip(0)]
    units = len(demands.first_slot) - problem.num_machines
    presence = problem.num_machines + members.clip(0, demands.workers)
    over = elapsed_end(problem, machine, end, jnp.int32(1))
    # The padding, -1, has the extra last entry.
    zeros = jnp.zeros(units, jnp.int32)

    def take_turn(
        state: tuple[_Cover, jax.Array, jax.Array],
    ) -> tuple[_Cover, jax.Array, jax.Array]:
        cover, turn, done = state
        since = elapsed_start(problem, machine, done)
        stretch = stretch_at(problem, presence, since, ELAPSED)
        until = jnp.minimum(over, stretch.closes)
        wanted_until = zeros.at[members].set(until)[bookings[:, UNIT]]
        taken_until = jnp.where(bookings[:, SINCE] < wanted_until, bookings[:, UNTIL], 0)
        taken_until = zeros.at[bookings[:, UNIT]].max(taken_until)[members]
        free = jnp.maximum(stretch.closes - stretch.length, taken_until).clip(since)
        free = jnp.where((members < 0) | (turn == turns), INVALID, free)
        first = free.argmin()
        booking = jnp.stack([members[first], since, until[first]])
        retry = jnp.where(free[first] > since, free[first], -1)
        cover = _Cover(cover.bookings.at[turn].set(booking, mode="drop"), retry)
        return cover, turn + 1, working_time(problem, machine, until[first])

    def goes_on(state: tuple[_Cover, jax.Array, jax.Array]) -> jax.Array:
        return (crew != NO_CREW) & (state[0].retry < 0) & (state[2] < end)

    nothing = _Cover(jnp.broadcast_to(_NO_BOOKING, (turns, BOOKING_WORDS)), jnp.int32(-1))
    cover: _Cover = lax.while_loop(goes_on, take_turn, (nothing, jnp.int32(0), start))[0]
    return cover
