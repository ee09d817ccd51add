"""The twins of `insertion`, and of `full_active`, which sorts the operations between its passes."""

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.cpu.builders.gaps import (
    Gaps,
    clear_gaps,
    insert_among_new,
    insert_anywhere,
    may_fit_among_old,
    workload_of,
)
from jaxsched_kernels.cpu.calls.builders import GapTables, Pass
from jaxsched_kernels.cpu.calls.shop import Sorter, Work
from jaxsched_kernels.cpu.shop import (
    RawProblem,
    duration_of,
    machine_of,
    prepare,
    read_row,
    sequence_of,
    write_row,
)
from jaxsched_kernels.cpu.sorting import sort_by_key
from jaxsched_kernels.runtime.native.buffers import next_row, settings_of, workspace
from jaxsched_kernels.runtime.native.compiler import inline, never_inline, outlined, rarely
from jaxsched_kernels.runtime.native.pointers import as_pairs, copy, fill, largest, widen
from jaxsched_kernels.runtime.native.twin import Pointer

# With fewer, the newest gaps reach far enough back, and sorting out the short ones only costs time.
_JOBS_THAT_CROWD_A_MACHINE = 3


def insertion(call: Pointer) -> None:
    shop, work = prepare(call)
    gaps = prepare_gaps(call, shop)
    while next_row(call):
        if read_row(call, shop, work):
            _insert_all(shop, work, gaps, sequence_of(call), work.pairs, work.end)
            write_row(call, shop, work)


@inline
def prepare_gaps(call: Pointer, shop: RawProblem) -> Gaps:
    tables = workspace(call, GapTables)
    shortest = 0
    if shop.jobs >= _JOBS_THAT_CROWD_A_MACHINE * shop.machines:
        shortest = INVALID
        for operation in range(shop.operations):
            first = operation * shop.max_options
            for option in range(first, first + shop.num_options[operation]):
                shortest = min(shortest, duration_of(shop.options, option))
    return Gaps(
        tables.records, tables.old_opens, tables.old_closes, settings_of(call).gaps, shortest
    )


@outlined
def _insert_all(
    shop: RawProblem, work: Work, gaps: Gaps, job: Pointer, pairs: Pointer, end: Pointer
) -> None:
    """Places all operations on idle machines. Fills `end` and `work`'s totals."""
    never_inline()
    fill(work.job_end, shop.jobs, 0)
    for machine in range(shop.machines):
        clear_gaps(gaps, machine)
    insert_range(gaps, job, pairs, end, work.job_end, 0, shop.operations)
    for machine in range(shop.machines):
        work.workload[machine] = workload_of(gaps, machine)


@outlined
def insert_range(
    gaps: Gaps, job: Pointer, pairs: Pointer, end: Pointer, job_end: Pointer, first: int, stop: int
) -> None:
    """Places the operations from `first` up to `stop`, among those that `gaps` already holds."""
    position = first
    while position < stop:
        # On crowded machines the old gaps are no rare case, and this loop does it all.
        if gaps.shortest == 0:
            position = _insert_quickly(gaps, job, pairs, end, job_end, position, stop)
        while position < stop:
            machine = machine_of(pairs, position)
            duration = duration_of(pairs, position)
            ready = job_end[job[position]]
            if may_fit_among_old(gaps, machine, ready, duration):
                finish = insert_anywhere(gaps, machine, ready, duration)
            elif gaps.shortest == 0:
                break
            else:
                finish = insert_among_new(gaps, machine, ready, duration)
            end[position] = job_end[job[position]] = finish
            position += 1


@outlined
def _insert_quickly(
    gaps: Gaps, job: Pointer, pairs: Pointer, end: Pointer, job_end: Pointer, first: int, stop: int
) -> int:
    """Places operations until one may fit among the old gaps, and returns that one's position.

    With the rare case in the same loop, values would pass through scalar registers for its sake.
    """
    never_inline()
    # With this as a constant, the loop holds no trace of crowded machines.
    gaps = Gaps(gaps.records, gaps.old_opens, gaps.old_closes, gaps.stride, widen(0))
    for position in range(first, stop):
        own_job = job[position]
        machine = machine_of(pairs, position)
        ready = job_end[own_job]
        duration = duration_of(pairs, position)
        if rarely(may_fit_among_old(gaps, machine, ready, duration)):
            return position
        end[position] = job_end[own_job] = insert_among_new(gaps, machine, ready, duration)
    return stop


def full_active(call: Pointer) -> None:
    shop, work = prepare(call)
    gaps = prepare_gaps(call, shop)
    current = workspace(call, Pass)
    while next_row(call):
        if not read_row(call, shop, work):
            continue
        sequence = sequence_of(call)
        for index in range(shop.operations):
            current.position[index] = index
        for done in range(3):
            if done:
                _sort_backwards(shop, work, current, workspace(call, Sorter))
            for index in range(shop.operations):
                position = current.position[index]
                current.job[index] = sequence[position]
                as_pairs(current.pairs)[index] = as_pairs(work.pairs)[position]
            _insert_all(shop, work, gaps, current.job, current.pairs, current.end)
        for index in range(shop.operations):
            work.end[current.position[index]] = current.end[index]
        write_row(call, shop, work)


@inline
def _sort_backwards(shop: RawProblem, work: Work, current: Pass, sorter: Sorter) -> None:
    """Orders `current.position` by start in the mirrored schedule, stably, zero durations first."""
    count = shop.operations
    makespan = largest(work.job_end, shop.jobs)
    for index in range(count):
        position = current.position[index]
        takes_time = duration_of(current.pairs, index) > 0
        sorter.key[position] = 2 * (makespan - current.end[index]) + takes_time
        sorter.spare[count - 1 - index] = position
    copy(current.position, sorter.spare, count)
    sort_by_key(sorter, current.position, count, 2 * makespan + 1)
