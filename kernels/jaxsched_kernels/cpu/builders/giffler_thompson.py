"""The twin of `builders.giffler_thompson` for many jobs or few rows. Each lane takes a job."""

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.cpu.calls.builders import NextOperations
from jaxsched_kernels.cpu.calls.shop import Work
from jaxsched_kernels.cpu.shop import (
    RawProblem,
    duration_of,
    machine_of,
    prepare,
    read_row,
    sequence_of,
    write_row,
)
from jaxsched_kernels.runtime.native.buffers import next_row, workspace
from jaxsched_kernels.runtime.native.compiler import inline, never_inline, outlined
from jaxsched_kernels.runtime.native.pointers import fill, offset
from jaxsched_kernels.runtime.native.twin import Pointer
from jaxsched_kernels.runtime.native.vectors import (
    LANES,
    least,
    load,
    maximum,
    minimum,
    splat,
    store,
    where,
)

_NEVER = INVALID


def giffler_thompson(call: Pointer) -> None:
    shop, work = prepare(call)
    waiting = workspace(call, NextOperations)
    for spare_lane in range(shop.jobs, shop.jobs + LANES):
        _offer(shop, work, waiting, spare_lane, shop.operations, 0)
    while next_row(call):
        if read_row(call, shop, work):
            _place_all(shop, work, waiting, sequence_of(call))
            write_row(call, shop, work)


@outlined
def _place_all(shop: RawProblem, work: Work, waiting: NextOperations, sequence: Pointer) -> None:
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
            delayed = load(offset(waiting.machine, jobs)) == machine
            store(offset(waiting.start, jobs), where(delayed, maximum(start, end), start))
        _offer(shop, work, waiting, job, waiting.successor[position], end)


@inline
def _offer(
    shop: RawProblem, work: Work, waiting: NextOperations, job: int, position: int, ready: int
) -> None:
    """Makes the operation at `position` its job's candidate."""
    waiting.position[job] = position
    if position == shop.operations:
        waiting.machine[job] = -1
        waiting.duration[job] = 0
        waiting.start[job] = _NEVER
        return
    machine = machine_of(work.pairs, position)
    waiting.machine[job] = machine
    waiting.duration[job] = duration_of(work.pairs, position)
    waiting.start[job] = max(ready, work.machine_end[machine])


@inline
def _choose(shop: RawProblem, work: Work, waiting: NextOperations) -> tuple[int, int]:
    """The position of the operation to place, and its machine."""
    best = splat(_NEVER)
    for jobs in range(0, shop.jobs, LANES):
        start = load(offset(waiting.start, jobs))
        duration = load(offset(waiting.duration, jobs))
        best = minimum(best, start + duration)
    soonest = least(best)

    best = splat(_NEVER)
    for jobs in range(0, shop.jobs, LANES):
        start = load(offset(waiting.start, jobs))
        duration = load(offset(waiting.duration, jobs))
        position = load(offset(waiting.position, jobs))
        tie_break = where(duration == 0, position + shop.operations, position)
        best = where(start + duration == soonest, minimum(best, tie_break), best)
    leader = least(best)
    if leader >= shop.operations:
        leader -= shop.operations
    machine = machine_of(work.pairs, leader)

    best = splat(leader)
    for jobs in range(0, shop.jobs, LANES):
        shares_machine = load(offset(waiting.machine, jobs)) == machine
        in_conflict = shares_machine & (load(offset(waiting.start, jobs)) < soonest)
        best = where(in_conflict, minimum(best, load(offset(waiting.position, jobs))), best)
    return least(best), machine
