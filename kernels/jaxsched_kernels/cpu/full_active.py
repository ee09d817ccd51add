"""The twin of `builders.full_active`. A radix sort orders the tasks between the passes."""

from jaxsched_kernels.cpu.compiler import inline, never_inline, outlined
from jaxsched_kernels.cpu.insertion import insert_all, prepare_gaps
from jaxsched_kernels.cpu.pointers import Pointer, as_pairs, copy, fill, largest
from jaxsched_kernels.cpu.runtime import next_row, workspace
from jaxsched_kernels.cpu.tasks import (
    Shop,
    Work,
    duration_of,
    prepare,
    read_row,
    sequence_of,
    write_row,
)
from jaxsched_kernels.cpu.workspaces import DIGIT_BITS, Pass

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
                _sort_backwards(shop, work, tasks)
            for index in range(shop.operations):
                position = tasks.position[index]
                tasks.job[index] = sequence[position]
                as_pairs(tasks.pairs)[index] = as_pairs(work.tasks)[position]
            insert_all(shop, work, gaps, tasks.job, tasks.pairs, tasks.end)
        for index in range(shop.operations):
            work.end[tasks.position[index]] = tasks.end[index]
        write_row(call, shop, work)


@outlined
def _sort_backwards(shop: Shop, work: Work, tasks: _Pass) -> None:
    """Orders `tasks.position` by start in the mirrored schedule, stably, zero durations first."""
    never_inline()
    count, makespan = shop.operations, largest(work.job_end, shop.jobs)
    for index in range(count):
        position, takes_time = tasks.position[index], duration_of(tasks.pairs, index) > 0
        tasks.key[position] = 2 * (makespan - tasks.end[index]) + takes_time
        tasks.spare[count - 1 - index] = position
    # A small digit where that needs no more rounds: every round pays for all its buckets.
    bits = 1
    while makespan >> (bits - 1):
        bits += 1
    rounds = -(-bits // DIGIT_BITS)
    digit_bits = -(-bits // rounds)
    for done in range(rounds):
        if done:
            copy(tasks.spare, tasks.position, count)
        _sort_by_digit(tasks, count, done * digit_bits, 1 << digit_bits)


@inline
def _sort_by_digit(tasks: _Pass, count: int, shift: int, buckets: int) -> None:
    """A counting sort from `tasks.spare` into `tasks.position`."""
    fill(tasks.counts, buckets, 0)
    for position in range(count):
        tasks.counts[tasks.key[position] >> shift & buckets - 1] += 1
    placed = 0
    for bucket in range(buckets):
        placed, tasks.counts[bucket] = placed + tasks.counts[bucket], placed
    for index in range(count):
        bucket = tasks.key[tasks.spare[index]] >> shift & buckets - 1
        tasks.position[tasks.counts[bucket]] = tasks.spare[index]
        tasks.counts[bucket] += 1
