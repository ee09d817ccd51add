"""The twin of `xla.timing` and `xla.calendars`: the start-time rule, for every twin that times.

Where a function takes `lanes`, its times are plain numbers and `lanes` is True; or they are vectors
of sixteen schedules, and `lanes` marks those that count. Lanes are close in time, so one look-up,
for the earliest, serves all that share its stretch.
"""

from typing import NamedTuple

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.cpu.calls.shop import HINT_WORDS, Timing
from jaxsched_kernels.cpu.shop import RawProblem
from jaxsched_kernels.model.calendars import (
    BUCKET_BITS,
    BUCKETS_PER_STRETCH,
    CLOSES,
    CYCLE_WORDS,
    ELAPSED,
    LAST_INSTANT,
    LENGTH,
    LONGEST,
    OPENS,
    PER_PERIOD,
    REPEATS_FROM,
    UPTIME_WORDS,
    WORKING,
    Calendars,
)
from jaxsched_kernels.model.tables import Links, Tables
from jaxsched_kernels.runtime.native.buffers import compiled_for, lengths, shared, widths, workspace
from jaxsched_kernels.runtime.native.compiler import inline, rarely
from jaxsched_kernels.runtime.native.pointers import offset, widen
from jaxsched_kernels.runtime.native.twin import Pointer
from jaxsched_kernels.runtime.native.vectors import (
    Mask,
    Vector,
    any_lane,
    least,
    maximum,
    minimum,
    where,
)

has_calendars = compiled_for("calendars")
has_links = compiled_for("links")
has_waits = compiled_for("waits")
# A hint: where a stretch of uptime is listed, when the one before it closes, and its own ends.
_AT, _LAST_CLOSED, _OPENS, _CLOSES = range(HINT_WORDS)


class Step(NamedTuple):
    """An operation on one of its machines. In scenarios, the duration is a vector."""

    operation: int
    machine: int
    duration: Vector


class Setups(NamedTuple):
    """The tables of setups as plain pointers, which stay in registers through a loop."""

    times: Pointer
    row: Pointer
    rows_per_machine: int
    family: Pointer


class JobArcs(NamedTuple):
    """The arcs of jobs that lead to each operation, forwards in time or mirrored."""

    lag: Pointer
    first_link: Pointer
    links: Links


@inline
def links_of(arcs: JobArcs, operation: int) -> tuple[int, int]:
    """Returns where an operation's links begin and end."""
    if not has_links():
        return 0, 0
    return widen(arcs.first_link[operation]), widen(arcs.first_link[operation + 1])


@inline
def job_ready(arcs: JobArcs, end: Pointer, job_pred: int, operation: int) -> tuple[int, int]:
    """Returns the earliest start that the arcs allow, and the operation that sets it or N."""
    ready = end[job_pred] + arcs.lag[operation]
    cause = widen(job_pred)
    first, stop = links_of(arcs, operation)
    if rarely(first != stop):
        links = arcs.links
        for link in range(first, stop):
            arrival = end[links.other[link]] + links.lag[link]
            if (arrival > ready) | (arrival == ready) & (cause == job_pred):
                ready = arrival
                cause = widen(links.other[link])
    return ready, cause


@inline
def highest_linked(links: Links, operation: int, values: Pointer) -> int:
    """Returns the highest of `values` at the other ends of an operation's links, or 0."""
    highest = 0
    if has_links():
        for link in range(links.first[operation], links.first[operation + 1]):
            highest = max(highest, values[links.other[link]])
    return highest


@inline
def start_time(
    tables: Tables, step: Step, by_job: Vector, by_machine: Vector, lanes: Mask, hint: Pointer
) -> Vector:
    """Returns the first start that meets no downtime, and no pause where none may be.

    All three are working times. `hint` holds the stretch of this machine's uptime that was found
    last, which is nearly always the one.
    """
    start = maximum(by_job, by_machine)
    unbroken = _ticks_unbroken(tables, step)
    while True:
        if has_downtime(tables):
            start = _after_downtime(tables, step, start, lanes, hint)
        if not (has_calendars() and rarely(any_lane(lanes & (unbroken > 0)))):
            return start
        later = _after_pause(tables, step.machine, unbroken, start, lanes)
        lanes = start < later
        start = later


@inline
def has_downtime(tables: Tables) -> bool:
    return bool(widths(tables).uptime > UPTIME_WORDS)


@inline
def _after_downtime(
    tables: Tables, step: Step, ready: Vector, lanes: Mask, hint: Pointer
) -> Vector:
    start = where(lanes, maximum(ready, hint[_OPENS]), ready)
    misses = (ready + step.duration <= hint[_LAST_CLOSED]) | (start + step.duration > hint[_CLOSES])
    if not rarely(any_lane(lanes & misses)):
        return start
    uptime = offset(tables.uptime, step.machine * widths(tables).uptime)
    at = widen(hint[_AT])
    soonest_end = least(where(lanes, ready + step.duration, INVALID))
    while at > 0 and uptime[at - UPTIME_WORDS + CLOSES] >= soonest_end:
        at -= UPTIME_WORDS
    while True:
        opens, latest = _starts_within(offset(uptime, at), step)
        fits = lanes & (maximum(ready, opens) <= latest)
        start = where(fits, maximum(ready, opens), start)
        lanes = lanes & ~fits
        if not any_lane(lanes) or uptime[at + CLOSES] == INVALID:
            break
        at += UPTIME_WORDS
    hint[_AT] = at
    hint[_LAST_CLOSED] = uptime[at - UPTIME_WORDS + CLOSES] if at > 0 else -1
    hint[_OPENS] = uptime[at + OPENS]
    hint[_CLOSES] = uptime[at + LAST_INSTANT]
    return start


@inline
def hint_of(hints: Pointer, index: int) -> Pointer:
    """Returns the hint of one machine, or of one operation."""
    hint: Pointer = offset(hints, HINT_WORDS * index)
    return hint


@inline
def forget(hint: Pointer) -> None:
    """Call this when an operation gets another machine."""
    hint[_AT] = hint[_OPENS] = 0
    hint[_LAST_CLOSED] = hint[_CLOSES] = -1


@inline
def _starts_within(stretch: Pointer, step: Step) -> tuple[int, Vector]:
    """Returns the first and the last start in a stretch of uptime."""
    latest = stretch[CLOSES] - step.duration
    if has_calendars():
        latest = where(step.duration == 0, stretch[LAST_INSTANT], latest)
    return widen(stretch[OPENS]), latest


@inline
def _ticks_unbroken(tables: Tables, step: Step) -> Vector:
    """Returns how much of an operation must lie in the stretch in which it starts."""
    if not (_pauses(tables, step.machine) and tables.uninterruptible[step.operation]):
        return step.duration * 0
    calendars = tables.calendars
    longest = calendars.cycle[calendars.of_machine[step.machine] * CYCLE_WORDS + LONGEST]
    return minimum(step.duration, longest)


@inline
def _after_pause(
    tables: Tables, machine: int, unbroken: Vector, start: Vector, lanes: Mask
) -> Vector:
    """Returns `start`; or where too little is left of its stretch, the start of the next."""
    found = start
    while any_lane(lanes):
        (_, worked, _), inside = _earliest_stretch(tables, machine, start, lanes, widen(WORKING))
        found = where(inside & (worked - unbroken < start), worked, found)
        lanes = lanes & ~inside
    return found


@inline
def working_time(tables: Tables, machine: int, time: Vector, lanes: Mask) -> Vector:
    """Returns how long the machine can have worked by `time`."""
    found = time
    while _pauses(tables, machine) and any_lane(lanes):
        (closes, worked, length), inside = _earliest_stretch(
            tables, machine, time, lanes, widen(ELAPSED)
        )
        found = where(inside, worked - minimum(closes - time, length), found)
        lanes = lanes & ~inside
    return found


@inline
def elapsed_end(tables: Tables, machine: int, end: Vector, duration: int, lanes: Mask) -> Vector:
    """Returns when work ends: with its last tick, or with no duration as the next tick begins."""
    found = end
    last_tick = end - min(duration, 1)
    while _pauses(tables, machine) and any_lane(lanes):
        (closes, worked, _), inside = _earliest_stretch(
            tables, machine, last_tick, lanes, widen(WORKING)
        )
        found = where(inside, end + (closes - worked), found)
        lanes = lanes & ~inside
    return found


@inline
def elapsed_start(tables: Tables, machine: int, start: int) -> int:
    """Returns when an operation starts, from that working time: after any pause that lies there."""
    return widen(elapsed_end(tables, machine, start, widen(0), True))


@inline
def stretch_after(tables: Tables, owner: int, time: int) -> tuple[int, int]:
    """Returns when the first stretch of a calendar that closes after `time` opens and closes."""
    if not _pauses(tables, owner):
        return widen(0), widen(INVALID)
    closes, _, length = _stretch_at(tables.calendars, owner, time, widen(ELAPSED))
    return closes - length, closes


@inline
def _pauses(tables: Tables, machine: int) -> bool:
    return has_calendars() and tables.calendars.of_machine[machine] != 0


@inline
def _earliest_stretch(
    tables: Tables, machine: int, time: Vector, lanes: Mask, axis: int
) -> tuple[tuple[int, int, int], Mask]:
    """Returns the stretch of the earliest of these lanes, and the lanes that share it."""
    earliest = least(where(lanes, time, INVALID))
    stretch = _stretch_at(tables.calendars, machine, earliest, axis)
    # The maximum changes nothing, but shows LLVM that a single schedule needs no loop.
    return stretch, lanes & (time <= maximum(stretch[axis] - 1, earliest))


@inline
def _stretch_at(calendars: Calendars, machine: int, time: int, axis: int) -> tuple[int, int, int]:
    """Returns when the first stretch after `time` closes, on either axis, and its length."""
    calendar = calendars.of_machine[machine]
    size = widths(calendars).stretches // (LENGTH + 1)
    buckets = BUCKETS_PER_STRETCH * size
    cycle = offset(calendars.cycle, calendar * CYCLE_WORDS)
    listed = offset(calendars.stretches, calendar * (LENGTH + 1) * size)
    periods = 0
    if time >= cycle[REPEATS_FROM + axis]:
        periods = (time - cycle[REPEATS_FROM + axis]) // cycle[PER_PERIOD + axis] + 1
    within = time - periods * cycle[PER_PERIOD + axis]
    bucket = min(within >> cycle[BUCKET_BITS + axis], buckets - 1)
    at = widen(calendars.bucket[(2 * calendar + axis) * buckets + bucket])
    while listed[axis * size + at] <= within:
        at += 1
    closes = listed[ELAPSED * size + at] + periods * cycle[PER_PERIOD + ELAPSED]
    worked = listed[WORKING * size + at] + periods * cycle[PER_PERIOD + WORKING]
    return closes, worked, widen(listed[LENGTH * size + at])


@inline
def elapsed_ends(call: Pointer, end: Pointer) -> Pointer:
    """Returns the operations' elapsed ends, which `note_end` keeps. Without calendars, `end`."""
    return workspace(call, Timing).elapsed_end if has_calendars() else end


@inline
def note_end(tables: Tables, elapsed: Pointer, step: Step, end: int) -> None:
    """Call this whenever an operation gets its end."""
    if has_calendars():
        elapsed[step.operation] = elapsed_end(tables, step.machine, end, step.duration, True)


@inline
def prepare_timing(call: Pointer, shop: RawProblem) -> Tables:
    """Returns the shop's tables, and sets up the scratch arrays that hold for every row."""
    timing = workspace(call, Timing)
    for machine in range(shop.machines):
        forget(hint_of(timing.hints, machine))
    timing.elapsed_end[shop.operations] = 0
    tables: Tables = shared(call, Tables)
    return tables


@inline
def has_setups(tables: Tables) -> bool:
    return bool(tables.zero_duration_gap[0] != 0)


@inline
def setup_row(tables: Tables, machine: int, row: int) -> int:
    """Returns where one of a machine's rows begins in `tables.setup`."""
    return widen(tables.setup_row[machine * widths(tables).setup_row + row])


@inline
def setups_of(tables: Tables) -> Setups:
    return Setups(tables.setup, tables.setup_row, widths(tables).setup_row, tables.family)


@inline
def setup_entry(setups: Setups, machine: int, pred: int, succ: int) -> int:
    """Returns the setup between two neighbours; or after the sentinel, the earliest start."""
    row = setups.row[machine * setups.rows_per_machine + setups.family[pred]]
    return widen(setups.times[row + setups.family[succ]])


@inline
def setup_gap(tables: Tables, duration: Pointer, machine: int, pred: int, succ: int) -> int:
    """Returns the least time between two neighbours on `machine`."""
    are_instant = (duration[pred] | duration[succ]) == 0
    is_out_of_turn = are_instant & (succ < pred) & (pred < lengths(tables).order)
    return max(
        setup_entry(setups_of(tables), machine, pred, succ),
        widen(is_out_of_turn * tables.zero_duration_gap[0]),
    )


@inline
def setup_time(tables: Tables, machine: int, pred: int, succ: int) -> int:
    """Returns what two neighbours on `machine` add to the total setup."""
    row = tables.family[pred] + (pred == lengths(tables).order)
    return widen(tables.setup[setup_row(tables, machine, row) + tables.family[succ]])
