"""The twin of `builders.insertion`."""

from jaxsched_kernels.cpu.compiler import inline, never_inline, outlined, rarely
from jaxsched_kernels.cpu.gaps import (
    Gaps,
    insert_among_new,
    insert_anywhere,
    make_idle,
    may_fit_among_old,
    workload_of,
)
from jaxsched_kernels.cpu.pointers import Pointer, fill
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
from jaxsched_kernels.cpu.workspaces import GapTables


def insertion(call: Pointer) -> None:
    shop, work = prepare(call)
    gaps = prepare_gaps(call, shop)
    while next_row(call):
        if read_row(call, shop, work):
            insert_all(shop, work, gaps, sequence_of(call), work.tasks, work.end)
            write_row(call, shop, work)


@inline
def prepare_gaps(call: Pointer, shop: Shop) -> Gaps:
    tables: GapTables[Pointer] = workspace(call, GapTables)
    return Gaps(tables.records, tables.old_opens, tables.old_closes, shop.gap_stride)


@outlined
def insert_all(
    shop: Shop, work: Work, gaps: Gaps, job: Pointer, tasks: Pointer, end: Pointer
) -> None:
    """Places the tasks `job[i]`, `tasks[i]` on idle machines. Fills `end` and `work`'s totals."""
    never_inline()
    fill(work.job_end, shop.jobs, 0)
    for machine in range(shop.machines):
        make_idle(gaps, machine)
    insert_range(gaps, job, tasks, end, work.job_end, 0, shop.operations)
    for machine in range(shop.machines):
        work.workload[machine] = workload_of(gaps, machine)


@outlined
def insert_range(
    gaps: Gaps, job: Pointer, tasks: Pointer, end: Pointer, job_end: Pointer, first: int, stop: int
) -> None:
    """Places the tasks from `first` up to `stop`, among those that `gaps` already holds."""
    position = first
    while position < stop:
        position = _insert_quickly(gaps, job, tasks, end, job_end, position, stop)
        while position < stop:
            machine, duration = machine_of(tasks, position), duration_of(tasks, position)
            ready = job_end[job[position]]
            if not may_fit_among_old(gaps, machine, ready, duration):
                break
            end[position] = job_end[job[position]] = insert_anywhere(gaps, machine, ready, duration)
            position += 1


@outlined
def _insert_quickly(
    gaps: Gaps, job: Pointer, tasks: Pointer, end: Pointer, job_end: Pointer, first: int, stop: int
) -> int:
    """Places tasks until one may fit among the old gaps, and returns that one's position.

    With the rare case in the same loop, values would pass through scalar registers for its sake.
    """
    never_inline()
    for position in range(first, stop):
        own_job, machine = job[position], machine_of(tasks, position)
        ready, duration = job_end[own_job], duration_of(tasks, position)
        if rarely(may_fit_among_old(gaps, machine, ready, duration)):
            return position
        end[position] = job_end[own_job] = insert_among_new(gaps, machine, ready, duration)
    return stop
