"""When machines work, as tables. A machine's clock counts its working time, which has no pauses."""

import collections
import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxsched_instances.model.calendars import ALWAYS, Calendar
from jaxsched_instances.model.constraints import (
    Constraints,
    business_calendar,
    calendar_of,
    general_kinds,
    presence_of,
)
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.model.arrays import Array
from jaxsched_kernels.model.pytrees import STATIC, register

# The two axes of time, and a third row in the table of stretches.
ELAPSED, WORKING, LENGTH = range(3)
# The columns of `cycle`. The first three have an entry for each axis.
REPEATS_FROM, PER_PERIOD, BUCKET_BITS, LONGEST = range(0, 8, 2)
CYCLE_WORDS = 8
BUCKETS_PER_STRETCH = 4
# The columns of a stretch of uptime.
OPENS, CLOSES, LAST_INSTANT, UPTIME_WORDS = range(4)


@register
@dataclasses.dataclass(frozen=True)
class Calendars:
    """The C calendars of one shop, with S listed stretches of work each. All are int32.

    Attributes:
        of_machine: Each machine's, and then any `further_calendars`. Number 0 has no pause.
        stretches: [C, 3, S]. When each closes, on either axis of time, and its length.
        cycle: [C, 8]. How the stretches repeat; see `Calendar`.
        bucket: [C, 2, 4 S]. For the high bits of a time, the first stretch that may hold it.
        probes: How many halvings lead from a bucket to the stretch.
    """

    of_machine: Array
    stretches: Array
    cycle: Array
    bucket: Array
    probes: int = dataclasses.field(metadata=STATIC)


def further_calendars(shop: Instance) -> list[Calendar]:
    """Returns the general builder's: each worker's, that of tools, and business time."""
    given = shop.constraints
    if not general_kinds(given):
        return []
    workers = (presence_of(given, worker) for worker in range(len(given.worker_names)))
    return [*workers, ALWAYS, business_calendar(given)]


def tabulate_calendars(by_shop: Sequence[Sequence[Calendar]]) -> list[Calendars]:
    """Takes each shop's calendars by machine, and returns tables that all have one shape."""
    distinct = [[*dict.fromkeys([ALWAYS, *calendars])] for calendars in by_shop]
    count = max(map(len, distinct))
    # Rounded, so that one more holiday seldom needs another program.
    size = 1 << max(len(own.closes) for calendars in distinct for own in calendars).bit_length()
    listings = [
        [_listing(own, size) for own in calendars + (count - len(calendars)) * [ALWAYS]]
        for calendars in distinct
    ]
    probes = max(row[3] for listing in listings for row in listing)
    built = []
    for calendars, numbered, listing in zip(by_shop, distinct, listings, strict=True):
        *columns, _ = zip(*listing, strict=True)
        of_machine = np.array([*map(numbered.index, calendars)], np.int32)
        stretches, cycle, bucket = (np.array(column, np.int32) for column in columns)
        built.append(Calendars(of_machine, stretches, cycle, bucket, probes))
    return built


def _listing(calendar: Calendar, size: int) -> tuple[Any, Any, Any, int]:
    """Returns one calendar's rows of `stretches`, `cycle` and `bucket`, and its `probes`."""
    count = len(calendar.closes)
    stretches = np.full((3, size), INVALID)
    lengths = np.subtract(calendar.closes, calendar.opens)
    stretches[:, :count] = calendar.closes, calendar.worked, lengths
    buckets = BUCKETS_PER_STRETCH * size
    bits, firsts = [], []
    for ends in stretches[:LENGTH, :count]:
        bits.append((int(ends[:-1].max(initial=0)) // buckets).bit_length())
        firsts.append(np.searchsorted(ends[:-1], np.arange(buckets) << bits[-1], side="right"))
    cycle = [*calendar.repeats_from, *calendar.per_period, *bits, calendar.longest, 0]
    return stretches, cycle, firsts, int(np.diff(firsts, append=count - 1).max()).bit_length()


def uptime_stretches(shops: Sequence[Instance]) -> int:
    """Returns U: room for the stretches between the downtimes of any machine of these shops."""
    windows = (shop.constraints.downtime for shop in shops)
    most = max(0 if rows is None else int(np.bincount(rows[:, 0]).max()) for rows in windows)
    # Rounded, so that one more breakdown seldom needs another program.
    return max(4, 1 << most.bit_length()) if most else 1


def tabulate_uptime(given: Constraints, machines: int, stretches: int) -> Array:
    """Returns `Tables.uptime`. A downtime within a pause has no length, and still parts two."""
    uptime = np.full((machines, stretches, UPTIME_WORDS), INVALID, np.int32)
    uptime[:, 0, OPENS] = 0
    turn: collections.Counter[int] = collections.Counter()
    for machine, start, end in () if given.downtime is None else given.downtime.tolist():
        worked = calendar_of(given, machine).working_time
        # A step of no length stands where a tick of work begins. That may be as the downtime does.
        uptime[machine, turn[machine], CLOSES:] = worked(start), worked(start + 1) - 1
        turn[machine] += 1
        uptime[machine, turn[machine], OPENS] = worked(end)
    return uptime
