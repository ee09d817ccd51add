"""The twin of `builders.insertion`."""

from jaxsched_kernels.cpu.compiler import inline, never_inline, outlined
from jaxsched_kernels.cpu.gaps import Gaps, insert, make_idle, workload_of
from jaxsched_kernels.cpu.pointers import Pointer, fill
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


def insertion(call: Pointer) -> None:
    shop, work = prepare(call)
    gaps = prepare_gaps(call, shop)
    while next_row(call):
        if read_row(call, shop, work):
            insert_all(shop, work, gaps, sequence_of(call), work.tasks, work.end)
            write_row(call, shop, work)


@inline
def prepare_gaps(call: Pointer, shop: Shop) -> Gaps:
    records = scratch(call, OWN_SCRATCH)
    opens, closes = scratch(call, OWN_SCRATCH + 1), scratch(call, OWN_SCRATCH + 2)
    return Gaps(records, opens, closes, shop.gap_stride)


@outlined
def insert_all(
    shop: Shop, work: Work, gaps: Gaps, job: Pointer, tasks: Pointer, end: Pointer
) -> None:
    """Places the tasks `job[i]`, `tasks[i]` on idle machines. Fills `end` and `work`'s totals."""
    never_inline()
    fill(work.job_end, shop.jobs, 0)
    for machine in range(shop.machines):
        make_idle(gaps, machine)
    for position in range(shop.operations):
        own_job, ready = job[position], work.job_end[job[position]]
        finish = insert(gaps, machine_of(tasks, position), ready, duration_of(tasks, position))
        end[position] = work.job_end[own_job] = finish
    for machine in range(shop.machines):
        work.workload[machine] = workload_of(gaps, machine)
