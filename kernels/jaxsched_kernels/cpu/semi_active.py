"""The twin of `builders.semi_active`."""

from jaxsched_kernels.cpu.compiler import never_inline, outlined
from jaxsched_kernels.cpu.pointers import Pointer, fill
from jaxsched_kernels.cpu.runtime import next_row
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


def semi_active(call: Pointer) -> None:
    shop, work = prepare(call)
    while next_row(call):
        if read_row(call, shop, work):
            _append_all(shop, work, sequence_of(call))
            write_row(call, shop, work)


@outlined
def _append_all(shop: Shop, work: Work, sequence: Pointer) -> None:
    never_inline()
    fill(work.job_end, shop.jobs, 0)
    fill(work.workload, shop.machines, 0)
    fill(work.machine_end, shop.machines, 0)
    for position in range(shop.operations):
        job, machine = sequence[position], machine_of(work.tasks, position)
        duration = duration_of(work.tasks, position)
        end = max(work.job_end[job], work.machine_end[machine]) + duration
        work.workload[machine] += duration
        work.job_end[job] = work.machine_end[machine] = end
        if shop.wants_plans:
            work.end[position] = end
