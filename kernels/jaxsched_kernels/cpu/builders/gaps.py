"""The idle gaps of all machines, for the insertion twin.

Each machine keeps its newest fifteen gaps in one vector, in time order. That is nearly always
where an operation lands, and splitting a gap there takes no branch that depends on the data. Each
split pushes the oldest gap out to a list. The vector's first lane stands for that whole list: it
opens at 0 and closes where the list does.

On a crowded machine most operations begin just where their gap does. A part that is too short for
any operation is not kept, so that the vector reaches much further back.
"""

from typing import NamedTuple

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.cpu.calls.builders import GAP_RECORD
from jaxsched_kernels.runtime.native.compiler import inline
from jaxsched_kernels.runtime.native.pointers import as_pairs, offset
from jaxsched_kernels.runtime.native.twin import Pointer
from jaxsched_kernels.runtime.native.vectors import (
    LANES,
    Mask,
    Vector,
    all_but_first,
    any_lane,
    first_lane,
    lane_of,
    load,
    maximum,
    minimum,
    shift_down,
    spread_first,
    store,
    where,
)

_NEVER = INVALID
# An unused lane opens at 0 and closes before that, so it holds nothing.
_UNUSED = -1
# A machine's record: when its new gaps open, when they close, and two counters in an int64:
# its workload above, and where its list ends below.
_CLOSES = LANES
_COUNTERS = 2 * LANES


class Gaps(NamedTuple):
    """All machines' records and lists, and how long a gap must be to be kept."""

    records: Pointer
    old_opens: Pointer
    old_closes: Pointer
    stride: int
    shortest: int


@inline
def clear_gaps(gaps: Gaps, machine: int) -> None:
    """Leaves a machine with one endless gap. Its list begins with a vector of unused gaps."""
    record = offset(gaps.records, machine * GAP_RECORD)
    listed = machine * gaps.stride
    store(offset(gaps.old_opens, listed), 0)
    store(offset(gaps.old_closes, listed), _UNUSED)
    store(record, 0)
    store(offset(record, _CLOSES), shift_down(_UNUSED, _NEVER))
    _counters(gaps, machine)[0] = listed + LANES


@inline
def spare_gaps(gaps: Gaps, machines: int) -> Gaps:
    """The second half of tables that are long enough for twice the machines."""
    records = offset(gaps.records, machines * GAP_RECORD)
    listed = machines * gaps.stride
    return Gaps(
        records,
        offset(gaps.old_opens, listed),
        offset(gaps.old_closes, listed),
        gaps.stride,
        gaps.shortest,
    )


@inline
def copy_gaps(target: Gaps, source: Gaps, machines: int) -> None:
    for machine in range(machines):
        for word in range(machine * GAP_RECORD, machine * GAP_RECORD + _COUNTERS + 1, LANES):
            store(offset(target.records, word), load(offset(source.records, word)))
        for slot in range(machine * source.stride, _list_end(source, machine), LANES):
            store(offset(target.old_opens, slot), load(offset(source.old_opens, slot)))
            store(offset(target.old_closes, slot), load(offset(source.old_closes, slot)))


@inline
def workload_of(gaps: Gaps, machine: int) -> int:
    return _counters(gaps, machine)[0] >> 32


@inline
def may_fit_among_old(gaps: Gaps, machine: int, ready: int, duration: int) -> bool:
    return first_lane(_fits(offset(gaps.records, machine * GAP_RECORD), ready, duration)) == 0


@inline
def insert_among_new(gaps: Gaps, machine: int, ready: int, duration: int) -> int:
    """Splits the vector's first gap that holds the operation, and returns when that ends."""
    record = offset(gaps.records, machine * GAP_RECORD)
    return _split(gaps, machine, _fits(record, ready, duration), ready, duration)


@inline
def insert_anywhere(gaps: Gaps, machine: int, ready: int, duration: int) -> int:
    """The same for an operation that may fit among the old gaps."""
    finish = _insert_among_old(gaps, machine, ready, duration)
    if finish >= 0:
        return finish
    fits = _fits(offset(gaps.records, machine * GAP_RECORD), ready, duration)
    return _split(gaps, machine, fits & all_but_first(), ready, duration)


@inline
def _fits(record: Pointer, ready: int, duration: int) -> Mask:
    return maximum(load(record), ready) + duration <= load(offset(record, _CLOSES))


@inline
def _split(gaps: Gaps, machine: int, fits: Mask, ready: int, duration: int) -> int:
    record = offset(gaps.records, machine * GAP_RECORD)
    opens = load(record)
    closes = load(offset(record, _CLOSES))
    start = spread_first(fits, maximum(opens, ready))
    end = start + duration
    keeps_both = True
    if gaps.shortest == 0:
        opens = _sort_in(opens, end)
        closes = _sort_in(closes, start)
    else:
        # Only the first gap that fits can open before the job is ready.
        keeps_both = any_lane(fits & (opens <= ready - gaps.shortest))
        shrunk = where(fits, maximum(opens, end), opens)
        opens = where(keeps_both, _sort_in(opens, end), shrunk)
        closes = where(keeps_both, _sort_in(closes, start), closes)
    slot = _count(gaps, machine, duration, keeps_both)
    gaps.old_opens[slot] = lane_of(opens, 0)
    gaps.old_closes[slot] = lane_of(closes, 0)
    store(record, where(all_but_first(), opens, 0))
    store(offset(record, _CLOSES), closes)
    return lane_of(end, 0)


@inline
def _count(gaps: Gaps, machine: int, duration: int, grows: bool) -> int:
    """Adds to the machine's workload, and perhaps a slot to its list. Returns that slot."""
    before = _counters(gaps, machine)[0]
    _counters(gaps, machine)[0] = before + (duration << 32) + grows
    return before & 0xFFFFFFFF


@inline
def _list_end(gaps: Gaps, machine: int) -> int:
    return _counters(gaps, machine)[0] & 0xFFFFFFFF


@inline
def _counters(gaps: Gaps, machine: int) -> Pointer:
    counters: Pointer = as_pairs(offset(gaps.records, machine * GAP_RECORD + _COUNTERS))
    return counters


@inline
def _sort_in(ascending: Vector, value: Vector) -> Vector:
    """Inserts `value` with no need for its place. Smaller entries move down, and the first out."""
    return maximum(ascending, minimum(shift_down(ascending, _NEVER), value))


@inline
def _insert_among_old(gaps: Gaps, machine: int, ready: int, duration: int) -> int:
    """Splits the first listed gap that holds the operation. Returns its end, or else -1."""
    opens = gaps.old_opens
    closes = gaps.old_closes
    last = _list_end(gaps, machine) - 1
    gap = last + 1 - LANES
    while closes[gap - 1] >= ready + duration:
        gap -= LANES
    lane = LANES
    while gap <= last and lane >= LANES:
        begin = maximum(load(offset(opens, gap)), ready)
        lane = first_lane(begin + duration <= load(offset(closes, gap)))
        gap += min(lane, LANES)
    if gap > last:
        return -1
    start = max(opens[gap], ready)
    keeps_both = start - opens[gap] >= gaps.shortest
    _count(gaps, machine, duration, keeps_both)
    if not keeps_both:
        opens[gap] = start + duration
        return start + duration
    # Whole vectors, from the back: what spills past the end of the list is never used.
    later = gap + (last - gap) // LANES * LANES
    while later >= gap:
        store(offset(opens, later + 1), load(offset(opens, later)))
        store(offset(closes, later + 1), load(offset(closes, later)))
        later -= LANES
    closes[gap] = start
    opens[gap + 1] = start + duration
    return start + duration
