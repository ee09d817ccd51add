"""The twin of `builders.semi_active`.

Placing is so little work here that one loop also reads the genes, unlike in the other twins.
"""

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.cpu.calls.builders import Clocks
from jaxsched_kernels.cpu.calls.shop import Work
from jaxsched_kernels.cpu.shop import (
    RawProblem,
    begin_reading,
    choice_of,
    fetch_next_row,
    has_filled_jobs,
    prepare,
    sequence_of,
    take_option,
    write_row,
)
from jaxsched_kernels.runtime.native.buffers import fill_outputs, next_row, workspace
from jaxsched_kernels.runtime.native.compiler import inline, never_inline, outlined
from jaxsched_kernels.runtime.native.pointers import as_pairs, fill, offset, widen
from jaxsched_kernels.runtime.native.twin import LINE_WORDS, Pointer
from jaxsched_kernels.runtime.native.vectors import raise_pair


def semi_active(call: Pointer) -> None:
    shop, work = prepare(call)
    clocks = workspace(call, Clocks).machine_end_and_workload
    while next_row(call):
        if _append_all(shop, work, clocks, sequence_of(call), choice_of(call)):
            write_row(call, shop, work)
        else:
            fill_outputs(call, INVALID)


@outlined
def _append_all(
    shop: RawProblem, work: Work, clocks: Pointer, sequence: Pointer, choice: Pointer
) -> bool:
    """Places a row's operations, and returns whether it is valid."""
    never_inline()
    if not begin_reading(shop, work, sequence, choice):
        return False
    fill(work.job_end, shop.jobs, 0)
    fill(clocks, 2 * shop.machines, 0)
    # Scores need nothing by position, and go through whole lines of genes at a time.
    in_lines = 0 if shop.wants_plans else shop.operations & -LINE_WORDS
    for first in range(0, in_lines, LINE_WORDS):
        fetch_next_row(shop, sequence, choice, first)
        for step in range(LINE_WORDS):
            _append(shop, work, clocks, sequence[first + step])
    for position in range(in_lines, shop.operations):
        job = sequence[position]
        as_pairs(work.pairs)[position] = as_pairs(_append(shop, work, clocks, job))[0]
        work.end[position] = work.job_end[job]
    for machine in range(shop.machines):
        work.workload[machine] = as_pairs(clocks)[machine] >> 32
    return has_filled_jobs(shop, work)


@inline
def _append(shop: RawProblem, work: Work, clocks: Pointer, job: int) -> Pointer:
    """Places a job's next operation, and returns its machine and duration."""
    option = take_option(shop, work, job)
    machine = offset(clocks, 2 * widen(option[0]))
    work.job_end[job] = raise_pair(machine, work.job_end[job], option[1])
    return option
