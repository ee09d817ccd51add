"""The twin of `xla.timing` and `xla.calendars`: the start-time rule, which every builder calls."""

import warp as wp

from jaxsched_instances.model.ticks import INVALID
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
)
from jaxsched_kernels.warp.memory import Cells, inline, load
from jaxsched_kernels.warp.shop import (
    FORWARDS,
    Feature,
    Shop,
    Size,
    Table,
    entry,
    has,
    lag_before,
    links_before,
)


@wp.struct
class Step:
    """An operation as it is assigned."""

    operation: int
    job: int
    machine: int
    duration: int


@wp.struct
class _Stretch:
    closes: int
    worked: int
    length: int
    longest: int


@inline
def job_ready(shop: Shop, job_end: Cells, step: Step) -> int:
    """Returns the earliest start that the job allows, in its machine's working time."""
    ready = load(job_end, step.job) + lag_before(shop, FORWARDS, step.operation)
    first, stop = links_before(shop, FORWARDS, step.operation)
    for link in range(first, stop):
        needed = entry(shop, Table.JOB, entry(shop, Table.LINKED, link))
        ready = wp.max(ready, load(job_end, needed) + entry(shop, Table.LINK_LAG, link))
    if not has(shop, Feature.CALENDARS):
        return ready
    stretch = _stretch_at(shop, step.machine, ready, ELAPSED)
    return stretch.worked - wp.min(stretch.closes - ready, stretch.length)


@inline
def start_time(shop: Shop, step: Step, ready: int, machine_ready: int) -> int:
    """Returns the first working time from which it meets no downtime, nor a forbidden pause."""
    time = _after_downtime(shop, step, wp.max(ready, machine_ready))
    if has(shop, Feature.UNINTERRUPTIBLE):
        unbroken = step.duration * entry(shop, Table.UNINTERRUPTIBLE, step.operation)
        while unbroken > 0:
            stretch = _stretch_at(shop, step.machine, time, WORKING)
            if stretch.worked - time >= wp.min(unbroken, stretch.longest):
                break
            time = _after_downtime(shop, step, stretch.worked)
    return time


@inline
def _after_downtime(shop: Shop, step: Step, time: int) -> int:
    if not has(shop, Feature.DOWNTIME):
        return time
    stretches = entry(shop, Table.SIZES, Size.UPTIME_STRETCHES)
    is_instant = step.duration == 0 and has(shop, Feature.CALENDARS)
    for stretch in range(step.machine * stretches, (step.machine + 1) * stretches):
        row = stretch * UPTIME_WORDS
        start = wp.max(time, entry(shop, Table.UPTIME, row + OPENS))
        closes = entry(shop, Table.UPTIME, row + wp.where(is_instant, LAST_INSTANT, CLOSES))
        if start <= closes - step.duration:
            return start
    return INVALID


@inline
def setup_entry(shop: Shop, machine: int, pred: int, succ: int, is_counted: bool) -> int:
    """Returns the least time between two neighbours, or what they add to the total setup."""
    if not has(shop, Feature.SETUPS):
        return 0
    row = entry(shop, Table.FAMILY, pred) + wp.where(is_counted and pred == shop.operations, 1, 0)
    rows = entry(shop, Table.SIZES, Size.SETUP_ROWS)
    first = entry(shop, Table.SETUP_ROW, machine * rows + row)
    return entry(shop, Table.SETUP, first + entry(shop, Table.FAMILY, succ))


@inline
def setup_gap(shop: Shop, machine: int, pred: int, succ: int, are_instant: bool) -> int:
    """The same least time, which also keeps steps of no length in the order of their numbers."""
    gap = setup_entry(shop, machine, pred, succ, False)
    if are_instant and succ < pred and has(shop, Feature.SETUPS):
        return wp.max(gap, entry(shop, Table.ZERO_DURATION_GAP, 0))
    return gap


@inline
def elapsed_start(shop: Shop, machine: int, start: int) -> int:
    """Returns when an operation starts, from that working time: after any pause that lies there."""
    if not has(shop, Feature.CALENDARS):
        return start
    stretch = _stretch_at(shop, machine, start, WORKING)
    return stretch.closes - stretch.worked + start


@inline
def elapsed_end(shop: Shop, step: Step, end: int) -> int:
    """Returns when it ends: with its last tick of work, or if it has none, as it starts."""
    last_tick = wp.min(step.duration, 1)
    return elapsed_start(shop, step.machine, end - last_tick) + last_tick


@inline
def _stretch_at(shop: Shop, machine: int, time: int, axis: int) -> _Stretch:
    """Finds the machine's first stretch that closes after `time`, which lies on this axis."""
    calendar = entry(shop, Table.OF_MACHINE, machine)
    size = entry(shop, Table.SIZES, Size.CALENDAR_STRETCHES)
    cycle = calendar * CYCLE_WORDS
    rows = calendar * (LENGTH + 1) * size
    period = entry(shop, Table.CYCLE, cycle + PER_PERIOD + axis)
    beyond = time - entry(shop, Table.CYCLE, cycle + REPEATS_FROM + axis)
    periods = wp.int32(0)
    if beyond >= 0:
        periods = beyond // period + 1
    listed = time - periods * period

    buckets = BUCKETS_PER_STRETCH * size
    bucket = wp.min(listed >> entry(shop, Table.CYCLE, cycle + BUCKET_BITS + axis), buckets - 1)
    at = entry(shop, Table.BUCKET, (2 * calendar + axis) * buckets + bucket)
    leap = 1 << entry(shop, Table.SIZES, Size.PROBES) >> 1
    while leap > 0:
        if entry(shop, Table.STRETCHES, rows + axis * size + wp.min(at + leap, size) - 1) <= listed:
            at += leap
        leap >>= 1

    at = rows + wp.min(at, size - 1)
    closes = entry(shop, Table.STRETCHES, at + ELAPSED * size)
    worked = entry(shop, Table.STRETCHES, at + WORKING * size)
    return _Stretch(
        closes + periods * entry(shop, Table.CYCLE, cycle + PER_PERIOD + ELAPSED),
        worked + periods * entry(shop, Table.CYCLE, cycle + PER_PERIOD + WORKING),
        entry(shop, Table.STRETCHES, at + LENGTH * size),
        entry(shop, Table.CYCLE, cycle + LONGEST),
    )
