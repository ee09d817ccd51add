"""The shop as twins see it, how they read a chromosome, and how builders write a row.

Reading and placing are mostly separate loops. In one loop, a store's address would hang on a
chain of loads that earlier stores may alias, and the CPU would wait.
"""

from typing import NamedTuple

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.cpu.calls.shop import ShopArrays, Work
from jaxsched_kernels.model.objectives import Scores
from jaxsched_kernels.model.population import Plans, Population
from jaxsched_kernels.runtime.native.buffers import (
    fill_outputs,
    inputs,
    outputs,
    settings_of,
    shared,
    workspace,
)
from jaxsched_kernels.runtime.native.compiler import inline, never_inline, outlined
from jaxsched_kernels.runtime.native.pointers import (
    as_pairs,
    copy,
    fill,
    largest,
    offset,
    outside,
    prefetch,
    sum_of,
    widen,
)
from jaxsched_kernels.runtime.native.twin import LINE_WORDS, Pointer


class RawProblem(NamedTuple):
    """A `Problem` as pointers. `options` holds a (machine, duration) pair for each of N * K."""

    jobs: int
    machines: int
    operations: int
    max_options: int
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
def prepare(call: Pointer) -> tuple[RawProblem, Work]:
    """Reads the shop, and sets up the scratch arrays that hold for every row."""
    arrays, settings = shared(call, ShopArrays), settings_of(call)
    shop = RawProblem(
        jobs=settings.jobs,
        machines=settings.machines,
        operations=settings.operations,
        max_options=settings.options,
        wants_plans=settings.wants_plans,
        first_operation=arrays.first_operation,
        num_options=arrays.num_options,
        options=arrays.options,
    )
    work = workspace(call, Work)
    for operation in range(shop.operations):
        work.first_option[operation] = operation * shop.max_options
    # A job that appears too often reads on past the last operation, before that is noticed.
    fill(offset(work.option, shop.operations), shop.operations, 0)
    return shop, work


@inline
def sequence_of(call: Pointer) -> Pointer:
    sequence: Pointer = inputs(call, Population).sequence
    return sequence


@inline
def choice_of(call: Pointer) -> Pointer:
    choice: Pointer = inputs(call, Population).choice
    return choice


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


@inline
def read_row(call: Pointer, shop: RawProblem, work: Work) -> bool:
    """Decodes the current row, and returns whether it is valid. If not, its result is written."""
    if read_chromosome(call, shop, work):
        return True
    fill_outputs(call, INVALID)
    return False


@inline
def write_row(call: Pointer, shop: RawProblem, work: Work) -> None:
    """Writes the row's plan or scores, from the builder's `end`, `job_end` and `workload`."""
    if shop.wants_plans:
        _write_plan(call, shop, work)
        return
    scores = outputs(call, Scores)
    scores.makespan[0] = largest(work.job_end, shop.jobs)
    scores.total_workload[0] = sum_of(work.workload, shop.machines)
    scores.max_workload[0] = largest(work.workload, shop.machines)


@outlined
def _write_plan(call: Pointer, shop: RawProblem, work: Work) -> None:
    never_inline()
    sequence = sequence_of(call)
    plan = outputs(call, Plans)
    start = plan.start
    end = plan.end
    machine = plan.machine
    copy(work.upcoming, shop.first_operation, shop.jobs)
    for position in range(shop.operations):
        job = sequence[position]
        finish = work.end[position]
        operation = work.upcoming[job]
        work.upcoming[job] = operation + 1
        start[operation] = finish - duration_of(work.pairs, position)
        end[operation] = finish
        machine[operation] = machine_of(work.pairs, position)
