"""The idle gaps of all machines, for the insertion twin.

Each machine keeps its newest fifteen gaps in one vector, in time order. That is nearly always
where a task lands, and splitting a gap there takes no branch that depends on the data. Each split
pushes the oldest gap out to a list. The vector's first lane stands for that whole list: it opens
at 0 and closes where the list does.
"""

from typing import NamedTuple

from jaxsched_kernels.cpu.compiler import inline, rarely
from jaxsched_kernels.cpu.pointers import Pointer, as_pairs, offset
from jaxsched_kernels.cpu.vectors import (
    LANES,
    Vector,
    all_but_first,
    at_most,
    both,
    first_lane,
    lane_of,
    load,
    maximum,
    minimum,
    plus,
    shift_down,
    spread_first,
    store,
    where,
)

_NEVER = 2**31 - 1
# An unused lane opens at 0 and closes before that, so it holds nothing.
_UNUSED = -1
# A machine's record: when its new gaps open, when they close, and two counters in an int64:
# its workload above, and where its list ends below.
_CLOSES, _COUNTERS, _RECORD = LANES, 2 * LANES, 4 * LANES


class Gaps(NamedTuple):
    """All machines' records and lists."""

    records: Pointer
    old_opens: Pointer
    old_closes: Pointer
    stride: int


@inline
def make_idle(gaps: Gaps, machine: int) -> None:
    """Leaves a machine with one endless gap. Its list begins with a vector of unused gaps."""
    record, listed = offset(gaps.records, machine * _RECORD), machine * gaps.stride
    store(offset(gaps.old_opens, listed), 0)
    store(offset(gaps.old_closes, listed), _UNUSED)
    store(record, 0)
    store(offset(record, _CLOSES), shift_down(_UNUSED, _NEVER))
    _counters(gaps, machine)[0] = listed + LANES


@inline
def workload_of(gaps: Gaps, machine: int) -> int:
    return _counters(gaps, machine)[0] >> 32


@inline
def insert(gaps: Gaps, machine: int, ready: int, duration: int) -> int:
    """Splits the machine's first gap that holds the task, and returns when the task ends."""
    record, counters = offset(gaps.records, machine * _RECORD), _counters(gaps, machine)
    slot = counters[0] & 0xFFFFFFFF
    counters[0] += (duration << 32) + 1
    opens, closes = load(record), load(offset(record, _CLOSES))
    begin = maximum(opens, ready)
    holds = at_most(plus(begin, duration), closes)
    if rarely(first_lane(holds) == 0):
        finish = _insert_among_old(gaps, slot - 1, ready, duration)
        if finish >= 0:
            return finish
        holds = both(holds, all_but_first())
    start = spread_first(holds, begin)
    end = plus(start, duration)
    opens, closes = _sort_in(opens, end), _sort_in(closes, start)
    gaps.old_opens[slot], gaps.old_closes[slot] = lane_of(opens, 0), lane_of(closes, 0)
    store(record, where(all_but_first(), opens, 0))
    store(offset(record, _CLOSES), closes)
    return lane_of(end, 0)


@inline
def _counters(gaps: Gaps, machine: int) -> Pointer:
    return as_pairs(offset(gaps.records, machine * _RECORD + _COUNTERS))


@inline
def _sort_in(ascending: Vector, value: Vector) -> Vector:
    """Inserts `value` with no need for its place. Smaller entries move down, and the first out."""
    return maximum(ascending, minimum(shift_down(ascending, _NEVER), value))


@inline
def _insert_among_old(gaps: Gaps, last: int, ready: int, duration: int) -> int:
    """Splits the first listed gap that holds the task, and returns when that ends, or else -1."""
    opens, closes = gaps.old_opens, gaps.old_closes
    gap = last + 1 - LANES
    while closes[gap - 1] >= ready + duration:
        gap -= LANES
    lane = LANES
    while gap <= last and lane >= LANES:
        begin = maximum(load(offset(opens, gap)), ready)
        lane = first_lane(at_most(plus(begin, duration), load(offset(closes, gap))))
        gap += min(lane, LANES)
    if gap > last:
        return -1
    # Whole vectors, from the back: what spills past the end of the list is never used.
    later = gap + (last - gap) // LANES * LANES
    while later >= gap:
        store(offset(opens, later + 1), load(offset(opens, later)))
        store(offset(closes, later + 1), load(offset(closes, later)))
        later -= LANES
    closes[gap] = start = max(opens[gap], ready)
    opens[gap + 1] = start + duration
    return start + duration
