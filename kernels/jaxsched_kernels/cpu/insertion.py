"""The twin of `builders.insertion`.

Each machine keeps its newest fifteen gaps in one vector, in time order. That is nearly always
where a task lands, and splitting a gap there takes no branch that depends on the data. Each split
pushes the oldest gap out to a list. The vector's first lane stands for that whole list: it opens
at 0 and closes where the list does.
"""

from typing import NamedTuple

from jaxsched_kernels.cpu.compiler import inline, never_inline, outlined, rarely
from jaxsched_kernels.cpu.pointers import Pointer, fill, offset
from jaxsched_kernels.cpu.runtime import next_row, scratch
from jaxsched_kernels.cpu.tasks import (
    OWN_SCRATCH,
    Shop,
    Work,
    duration_of,
    machine_of,
    prepare,
    read_row,
    sequence_of,
    write_row,
)
from jaxsched_kernels.cpu.vectors import (
    LANES,
    Vector,
    at_most,
    both,
    first_lane,
    lane_numbers,
    lane_of,
    less,
    load,
    maximum,
    minimum,
    plus,
    shift_down,
    splat,
    store,
    where,
)
from jaxsched_kernels.population import INVALID

_NEVER = INVALID
# An unused lane opens at 0 and closes before that, so it holds nothing.
_UNUSED = -1


class Gaps(NamedTuple):
    """All machines' gaps. `new` has two vectors a machine: when they open, and when they close.

    Machine m's list fills `old_opens` and `old_closes` from `m * stride` up to `old_end[m]`.
    """

    new: Pointer
    old_end: Pointer
    old_opens: Pointer
    old_closes: Pointer
    stride: int


def insertion(call: Pointer) -> None:
    shop, work = prepare(call)
    gaps = prepare_gaps(call, shop)
    while next_row(call):
        if read_row(call, shop, work):
            insert_all(shop, work, gaps, sequence_of(call), work.tasks, work.end)
            write_row(call, shop, work)


@inline
def prepare_gaps(call: Pointer, shop: Shop) -> Gaps:
    return Gaps(
        scratch(call, OWN_SCRATCH),
        scratch(call, OWN_SCRATCH + 1),
        scratch(call, OWN_SCRATCH + 2),
        scratch(call, OWN_SCRATCH + 3),
        shop.gap_stride,
    )


@outlined
def insert_all(
    shop: Shop, work: Work, gaps: Gaps, job: Pointer, tasks: Pointer, end: Pointer
) -> None:
    """Places the tasks `job[i]`, `tasks[i]` on idle machines. Fills `end` and `work`'s totals."""
    never_inline()
    fill(work.job_end, shop.jobs, 0)
    fill(work.workload, shop.machines, 0)
    for idle in range(shop.machines):
        store(offset(gaps.new, 2 * LANES * idle), 0)
        store(offset(gaps.new, 2 * LANES * idle + LANES), shift_down(_UNUSED, _NEVER))
        gaps.old_end[idle] = idle * gaps.stride
    for position in range(shop.operations):
        own_job = job[position]
        machine, duration = machine_of(tasks, position), duration_of(tasks, position)
        work.workload[machine] += duration
        end[position] = work.job_end[own_job] = _insert(
            gaps, machine, work.job_end[own_job], duration
        )


@inline
def _insert(gaps: Gaps, machine: int, ready: int, duration: int) -> int:
    """Splits the machine's first gap that holds the task, and returns when the task ends."""
    new = offset(gaps.new, 2 * LANES * machine)
    opens, closes = load(new), load(offset(new, LANES))
    begin = maximum(opens, ready)
    holds = at_most(plus(begin, duration), closes)
    real = less(0, lane_numbers())
    lane = first_lane(holds)
    if rarely(lane == 0):
        finish = _insert_among_old(gaps, machine, ready, duration)
        if finish >= 0:
            return finish
        lane = first_lane(both(holds, real))
    start = splat(lane_of(begin, lane))
    end = plus(start, duration)

    next_opens, next_closes = shift_down(opens, _NEVER), shift_down(closes, _NEVER)
    slot = gaps.old_end[machine]
    gaps.old_end[machine] = slot + 1
    gaps.old_opens[slot] = lane_of(next_opens, 0)
    gaps.old_closes[slot] = lane_of(_sort_in(closes, next_closes, start), 0)
    store(new, where(real, _sort_in(opens, next_opens, end), 0))
    store(offset(new, LANES), _sort_in(closes, next_closes, start))
    return lane_of(end, 0)


@inline
def _sort_in(ascending: Vector, shifted_down: Vector, value: Vector) -> Vector:
    """Inserts `value` with no need for its place. Smaller entries move down, and the first out."""
    return maximum(ascending, minimum(shifted_down, value))


@inline
def _insert_among_old(gaps: Gaps, machine: int, ready: int, duration: int) -> int:
    """Splits the first listed gap that holds the task, and returns when that ends, or else -1."""
    opens, closes = gaps.old_opens, gaps.old_closes
    first, last = machine * gaps.stride, gaps.old_end[machine] - 1
    gap = last + 1
    while gap > first and closes[gap - 1] >= ready + duration:
        gap = max(gap - LANES, first)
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
    gaps.old_end[machine] += 1
    return start + duration
