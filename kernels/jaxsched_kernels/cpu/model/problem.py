"""The shop as twins see it, and how they read a chromosome.

Reading and placing are mostly separate loops. In one loop, a store's address would hang on a
chain of loads that earlier stores may alias, and the CPU would wait.
"""

from typing import NamedTuple

from jaxsched_kernels.cpu.ffi.buffers import array, inputs, read_fields, row_of, workspace
from jaxsched_kernels.cpu.ffi.compiler import inline, never_inline, outlined
from jaxsched_kernels.cpu.ffi.directory import LINE_WORDS
from jaxsched_kernels.cpu.ffi.pointers import (
    Pointer,
    as_pairs,
    copy,
    fill,
    offset,
    outside,
    prefetch,
    widen,
)
from jaxsched_kernels.cpu.model.bindings import Chromosomes, Row, Settings, ShopBuffers

Work = Row[Pointer]


class RawProblem(NamedTuple):
    """A `Problem` as pointers. `options` holds a (machine, duration) pair for each of N * K."""

    jobs: int
    machines: int
    operations: int
    max_options: int
    gap_stride: int
    wants_plans: int
    fills_gaps: int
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
def prepare(call: Pointer) -> tuple[RawProblem, Work]:
    """Reads the shop, and sets up the scratch arrays that hold for every row."""
    buffers = inputs(call, ShopBuffers)
    options = array(call, buffers.options)
    settings = read_fields(Settings, array(call, buffers.settings).data)
    shop = RawProblem(
        jobs=array(call, buffers.first_operation).length - 1,
        machines=settings.machines,
        operations=options.length,
        max_options=options.width // 2,
        gap_stride=settings.gap_stride,
        wants_plans=settings.wants_plans,
        fills_gaps=settings.fills_gaps,
        first_operation=array(call, buffers.first_operation).data,
        num_options=array(call, buffers.num_options).data,
        options=options.data,
    )
    work: Work = workspace(call, Row)
    for operation in range(shop.operations):
        work.first_option[operation] = operation * shop.max_options
    # A job that appears too often reads on past the last operation, before that is noticed.
    fill(offset(work.option, shop.operations), shop.operations, 0)
    return shop, work


@inline
def sequence_of(call: Pointer) -> Pointer:
    return row_of(call, inputs(call, Chromosomes).sequence)


@inline
def choice_of(call: Pointer) -> Pointer:
    return row_of(call, inputs(call, Chromosomes).choice)


@inline
def read_chromosome(call: Pointer, shop: RawProblem, work: Work) -> bool:
    """Decodes the current row into `work.pairs`, and returns whether it is valid."""
    return read_genes(shop, work, sequence_of(call), choice_of(call))


@outlined
def read_genes(shop: RawProblem, work: Work, sequence: Pointer, choice: Pointer) -> bool:
    """The same for a chromosome that lies elsewhere."""
    never_inline()
    if not begin_reading(shop, work, sequence, choice):
        return False
    pairs = as_pairs(work.pairs)
    in_lines = shop.operations & -LINE_WORDS
    for first in range(0, in_lines, LINE_WORDS):
        fetch_next_row(shop, sequence, choice, first)
        for step in range(LINE_WORDS):
            pairs[first + step] = as_pairs(take_option(shop, work, sequence[first + step]))[0]
    for position in range(in_lines, shop.operations):
        pairs[position] = as_pairs(take_option(shop, work, sequence[position]))[0]
    return has_filled_jobs(shop, work)


@inline
def begin_reading(shop: RawProblem, work: Work, sequence: Pointer, choice: Pointer) -> bool:
    """Returns whether every gene is in range. Only then may `take_option` follow."""
    faulty = False
    for gene in range(shop.operations):
        faulty |= outside(choice[gene], shop.num_options[gene]) | outside(sequence[gene], shop.jobs)
        work.option[gene] = work.first_option[gene] + choice[gene]
    copy(work.upcoming, shop.first_operation, shop.jobs)
    return not faulty


@inline
def take_option(shop: RawProblem, work: Work, job: int) -> Pointer:
    """Moves a job on by one operation, and returns where that one's machine and duration are."""
    operation = work.upcoming[job]
    work.upcoming[job] = operation + 1
    option: Pointer = offset(shop.options, 2 * widen(work.option[operation]))
    return option


@inline
def has_filled_jobs(shop: RawProblem, work: Work) -> bool:
    """Returns whether the sequence has named each job as often as it has operations."""
    faulty = False
    for job in range(shop.jobs):
        faulty |= work.upcoming[job] != shop.first_operation[job + 1]
    return not faulty


@inline
def fetch_next_row(shop: RawProblem, sequence: Pointer, choice: Pointer, gene: int) -> None:
    """Asks for one line of each string, so that the wait for memory overlaps with work."""
    prefetch(offset(sequence, shop.operations + gene))
    prefetch(offset(choice, shop.operations + gene))
