"""What every builder's twin does before and after placing: read a row, and write its result.

Reading and placing are separate loops on purpose. In one loop, a store's
address would hang on a chain of loads that earlier stores may alias, and the CPU would wait.
"""

from typing import NamedTuple

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.cpu.compiler import inline, never_inline, outlined
from jaxsched_kernels.cpu.pointers import (
    Pointer,
    as_pairs,
    copy,
    fill,
    largest,
    offset,
    outside,
    prefetch,
    sum_of,
)
from jaxsched_kernels.cpu.runtime import array, row_of, workspace
from jaxsched_kernels.cpu.workspaces import Row

_FIRST_OPERATION, _NUM_OPTIONS, _OPTIONS, _SETTINGS, _SEQUENCE, _CHOICE = range(6)
# The first buffer that is a kernel's own. For a builder, its three results begin here.
FIRST_EXTRA = _RESULTS = 6
_LINE_WORDS = 16

Work = Row[Pointer]


class Shop(NamedTuple):
    """The problem. `options` holds a (machine, duration) pair for each of its N * K entries."""

    jobs: int
    machines: int
    operations: int
    max_options: int
    gap_stride: int
    wants_plans: int
    first_operation: Pointer
    num_options: Pointer
    options: Pointer


@inline
def machine_of(pairs: Pointer, index: int) -> int:
    return pairs[2 * index]


@inline
def duration_of(pairs: Pointer, index: int) -> int:
    return pairs[2 * index + 1]


@inline
def prepare(call: Pointer) -> tuple[Shop, Work]:
    options, settings = array(call, _OPTIONS), array(call, _SETTINGS).data
    shop = Shop(
        array(call, _FIRST_OPERATION).length - 1,
        settings[0],
        options.length,
        options.width // 2,
        settings[1],
        settings[2],
        array(call, _FIRST_OPERATION).data,
        array(call, _NUM_OPTIONS).data,
        options.data,
    )
    work: Work = workspace(call, Row)
    for operation in range(shop.operations):
        work.first_option[operation] = operation * shop.max_options
    # A job that appears too often reads on past the last operation, before that is noticed.
    fill(offset(work.option, shop.operations), shop.operations, 0)
    return shop, work


@inline
def sequence_of(call: Pointer) -> Pointer:
    return row_of(call, _SEQUENCE)


@inline
def read_tasks(call: Pointer, shop: Shop, work: Work) -> bool:
    """Fills `work.tasks`, and returns whether the row is valid."""
    return read_genes(shop, work, sequence_of(call), row_of(call, _CHOICE))


@inline
def read_row(call: Pointer, shop: Shop, work: Work) -> bool:
    """The same for a builder. For a row that is not valid, it also writes the result."""
    if read_tasks(call, shop, work):
        return True
    for result in range(_RESULTS, _RESULTS + 3):
        fill(row_of(call, result), array(call, result).width, INVALID)
    return False


@outlined
def read_genes(shop: Shop, work: Work, sequence: Pointer, choice: Pointer) -> bool:
    never_inline()
    faulty = False
    for gene in range(shop.operations):
        faulty |= outside(choice[gene], shop.num_options[gene]) | outside(sequence[gene], shop.jobs)
        work.option[gene] = work.first_option[gene] + choice[gene]
    if faulty:
        return False
    for ahead in range(shop.operations, 2 * shop.operations, _LINE_WORDS):
        prefetch(offset(sequence, ahead))
        prefetch(offset(choice, ahead))
    copy(work.upcoming, shop.first_operation, shop.jobs)
    tasks, options = as_pairs(work.tasks), as_pairs(shop.options)
    for position in range(shop.operations):
        job = sequence[position]
        operation = work.upcoming[job]
        work.upcoming[job] = operation + 1
        tasks[position] = options[work.option[operation]]
    for job in range(shop.jobs):
        faulty |= work.upcoming[job] != shop.first_operation[job + 1]
    return not faulty


@inline
def write_row(call: Pointer, shop: Shop, work: Work) -> None:
    """Writes the row's plan or scores, from the builder's `end`, `job_end` and `workload`."""
    first, second = row_of(call, _RESULTS), row_of(call, _RESULTS + 1)
    third = row_of(call, _RESULTS + 2)
    if shop.wants_plans:
        _write_plan(shop, work, sequence_of(call), first, second, third)
        return
    first[0] = largest(work.job_end, shop.jobs)
    second[0], third[0] = (
        sum_of(work.workload, shop.machines),
        largest(work.workload, shop.machines),
    )


@outlined
def _write_plan(
    shop: Shop, work: Work, sequence: Pointer, start: Pointer, end: Pointer, machine: Pointer
) -> None:
    never_inline()
    copy(work.upcoming, shop.first_operation, shop.jobs)
    for position in range(shop.operations):
        job, finish = sequence[position], work.end[position]
        operation = work.upcoming[job]
        work.upcoming[job] = operation + 1
        start[operation] = finish - duration_of(work.tasks, position)
        end[operation], machine[operation] = finish, machine_of(work.tasks, position)
