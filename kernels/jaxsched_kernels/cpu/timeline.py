"""The twin of `neighborhoods.timeline`."""

from typing import NamedTuple

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.cpu.compiler import inline
from jaxsched_kernels.cpu.pointers import Pointer, copy, fill, largest
from jaxsched_kernels.cpu.runtime import array, next_row, row_of, workspace
from jaxsched_kernels.cpu.sorting import sort_by_key
from jaxsched_kernels.cpu.workspaces import Clocks, Sorter

_FIRST_OPERATION, _JOB, _MACHINES, _SEQUENCE, _START, _END, _MACHINE = range(7)
_ORDER, _TAIL, _PATH = range(7, 10)


class _Plan(NamedTuple):
    """By operation."""

    operations: int
    job: Pointer
    start: Pointer
    end: Pointer
    machine: Pointer


def timeline(call: Pointer) -> None:
    first_operation, job = array(call, _FIRST_OPERATION), array(call, _JOB)
    jobs, machines, count = first_operation.length - 1, array(call, _MACHINES).data[0], job.length
    clocks: Clocks[Pointer] = workspace(call, Clocks)
    while next_row(call):
        start, end, machine = row_of(call, _START), row_of(call, _END), row_of(call, _MACHINE)
        order, tail, path = row_of(call, _ORDER), row_of(call, _TAIL), row_of(call, _PATH)
        fill(path, count, -1)
        # A builder has checked the sequence.
        if start[0] == INVALID:
            fill(order, count, -1)
            fill(tail, count, INVALID)
            continue
        plan, makespan = _Plan(count, job.data, start, end, machine), largest(end, count)
        copy(clocks.job_end, first_operation.data, jobs)
        _number(row_of(call, _SEQUENCE), clocks.job_end, order, count)
        _sort_by_start(plan, workspace(call, Sorter), order, makespan)
        fill(clocks.job_tail, jobs, 0)
        fill(clocks.machine_tail, machines, 0)
        _find_tails(plan, clocks, order, tail)
        _follow(plan, order, tail, makespan, path)


@inline
def _number(sequence: Pointer, upcoming: Pointer, order: Pointer, count: int) -> None:
    for position in range(count):
        order[position] = upcoming[sequence[position]]
        upcoming[sequence[position]] += 1


@inline
def _sort_by_start(plan: _Plan, sorter: Sorter[Pointer], order: Pointer, makespan: int) -> None:
    for operation in range(plan.operations):
        start = plan.start[operation]
        sorter.key[operation] = 2 * start + (plan.end[operation] > start)
    sort_by_key(sorter, order, plan.operations, 2 * makespan + 1)


@inline
def _find_tails(plan: _Plan, clocks: Clocks[Pointer], order: Pointer, tail: Pointer) -> None:
    for position in range(plan.operations - 1, -1, -1):
        operation = order[position]
        job, machine = plan.job[operation], plan.machine[operation]
        tail[operation] = after = max(clocks.job_tail[job], clocks.machine_tail[machine])
        duration = plan.end[operation] - plan.start[operation]
        clocks.job_tail[job] = clocks.machine_tail[machine] = after + duration


@inline
def _follow(plan: _Plan, order: Pointer, tail: Pointer, makespan: int, path: Pointer) -> None:
    length, job, machine, end = 0, -1, -1, 0
    for position in range(plan.operations):
        operation = order[position]
        if plan.start[operation] != end or plan.end[operation] + tail[operation] != makespan:
            continue
        if length == 0 or plan.job[operation] == job or plan.machine[operation] == machine:
            job, machine, end = plan.job[operation], plan.machine[operation], plan.end[operation]
            path[length] = position
            length += 1
