"""The twin of `builders.giffler_thompson`. Sixteen jobs' candidates share a vector."""

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.cpu.compiler import inline, never_inline, outlined
from jaxsched_kernels.cpu.pointers import Pointer, fill, offset
from jaxsched_kernels.cpu.runtime import next_row, workspace
from jaxsched_kernels.cpu.tasks import (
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
    both,
    equal,
    least,
    less,
    load,
    maximum,
    minimum,
    plus,
    splat,
    store,
    where,
)
from jaxsched_kernels.cpu.workspaces import Candidates

_NEVER = INVALID

_Candidates = Candidates[Pointer]


def giffler_thompson(call: Pointer) -> None:
    shop, work = prepare(call)
    waiting: _Candidates = workspace(call, Candidates)
    for spare_lane in range(shop.jobs, shop.jobs + LANES):
        _offer(shop, work, waiting, spare_lane, shop.operations, 0)
    while next_row(call):
        if read_row(call, shop, work):
            _place_all(shop, work, waiting, sequence_of(call))
            write_row(call, shop, work)


@outlined
def _place_all(shop: Shop, work: Work, waiting: _Candidates, sequence: Pointer) -> None:
    never_inline()
    fill(work.workload, shop.machines, 0)
    fill(work.machine_end, shop.machines, 0)
    fill(waiting.position, shop.jobs, shop.operations)
    for position in range(shop.operations - 1, -1, -1):
        waiting.successor[position] = waiting.position[sequence[position]]
        waiting.position[sequence[position]] = position
    for job in range(shop.jobs):
        _offer(shop, work, waiting, job, waiting.position[job], 0)
    for _ in range(shop.operations):
        position, machine = _choose(shop, work, waiting)
        job = sequence[position]
        end = waiting.start[job] + waiting.duration[job]
        work.workload[machine] += waiting.duration[job]
        work.end[position] = work.job_end[job] = work.machine_end[machine] = end
        for jobs in range(0, shop.jobs, LANES):
            start = load(offset(waiting.start, jobs))
            delayed = equal(load(offset(waiting.machine, jobs)), machine)
            store(offset(waiting.start, jobs), where(delayed, maximum(start, end), start))
        _offer(shop, work, waiting, job, waiting.successor[position], end)


@inline
def _offer(
    shop: Shop, work: Work, waiting: _Candidates, job: int, position: int, ready: int
) -> None:
    """Makes the task at `position` its job's candidate."""
    waiting.position[job] = position
    if position == shop.operations:
        waiting.machine[job], waiting.duration[job], waiting.start[job] = -1, 0, _NEVER
        return
    machine = machine_of(work.tasks, position)
    waiting.machine[job], waiting.duration[job] = machine, duration_of(work.tasks, position)
    waiting.start[job] = max(ready, work.machine_end[machine])


@inline
def _choose(shop: Shop, work: Work, waiting: _Candidates) -> tuple[int, int]:
    """The position of the task to place, and its machine."""
    best = splat(_NEVER)
    for jobs in range(0, shop.jobs, LANES):
        start, duration = load(offset(waiting.start, jobs)), load(offset(waiting.duration, jobs))
        best = minimum(best, plus(start, duration))
    soonest = least(best)

    best = splat(_NEVER)
    for jobs in range(0, shop.jobs, LANES):
        start, duration = load(offset(waiting.start, jobs)), load(offset(waiting.duration, jobs))
        position = load(offset(waiting.position, jobs))
        tie_break = where(equal(duration, 0), plus(position, shop.operations), position)
        best = where(equal(plus(start, duration), soonest), minimum(best, tie_break), best)
    leader = least(best)
    if leader >= shop.operations:
        leader -= shop.operations
    machine = machine_of(work.tasks, leader)

    best = splat(leader)
    for jobs in range(0, shop.jobs, LANES):
        shares_machine = equal(load(offset(waiting.machine, jobs)), machine)
        rival = both(shares_machine, less(load(offset(waiting.start, jobs)), soonest))
        best = where(rival, minimum(best, load(offset(waiting.position, jobs))), best)
    return least(best), machine
