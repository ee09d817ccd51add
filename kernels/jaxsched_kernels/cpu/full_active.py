"""The twin of `builders.full_active`. A radix sort orders the tasks between the passes."""

from jaxsched_kernels.cpu.compiler import inline
from jaxsched_kernels.cpu.insertion import insert_all, prepare_gaps
from jaxsched_kernels.cpu.pointers import Pointer, as_pairs, copy, largest
from jaxsched_kernels.cpu.runtime import next_row, workspace
from jaxsched_kernels.cpu.sorting import sort_by_key
from jaxsched_kernels.cpu.tasks import (
    Shop,
    Work,
    duration_of,
    prepare,
    read_row,
    sequence_of,
    write_row,
)
from jaxsched_kernels.cpu.workspaces import Pass, Sorter

_Pass = Pass[Pointer]


def full_active(call: Pointer) -> None:
    shop, work = prepare(call)
    gaps = prepare_gaps(call, shop)
    tasks: _Pass = workspace(call, Pass)
    while next_row(call):
        if not read_row(call, shop, work):
            continue
        sequence = sequence_of(call)
        for index in range(shop.operations):
            tasks.position[index] = index
        for done in range(3):
            if done:
                _sort_backwards(shop, work, tasks, workspace(call, Sorter))
            for index in range(shop.operations):
                position = tasks.position[index]
                tasks.job[index] = sequence[position]
                as_pairs(tasks.pairs)[index] = as_pairs(work.tasks)[position]
            insert_all(shop, work, gaps, tasks.job, tasks.pairs, tasks.end)
        for index in range(shop.operations):
            work.end[tasks.position[index]] = tasks.end[index]
        write_row(call, shop, work)


@inline
def _sort_backwards(shop: Shop, work: Work, tasks: _Pass, sorter: Sorter[Pointer]) -> None:
    """Orders `tasks.position` by start in the mirrored schedule, stably, zero durations first."""
    count, makespan = shop.operations, largest(work.job_end, shop.jobs)
    for index in range(count):
        position, takes_time = tasks.position[index], duration_of(tasks.pairs, index) > 0
        sorter.key[position] = 2 * (makespan - tasks.end[index]) + takes_time
        sorter.spare[count - 1 - index] = position
    copy(tasks.position, sorter.spare, count)
    sort_by_key(sorter, tasks.position, count, 2 * makespan + 1)
