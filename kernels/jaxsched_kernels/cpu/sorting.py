"""A stable radix sort of indices by integer keys, and the twin of `sorting.sort_rows_by`."""

from jaxsched_kernels.cpu.calls.operators import Keyed
from jaxsched_kernels.cpu.calls.shop import DIGIT_BITS, Sorter, Values
from jaxsched_kernels.runtime.native.buffers import inputs, next_row, outputs, widths, workspace
from jaxsched_kernels.runtime.native.compiler import never_inline, outlined
from jaxsched_kernels.runtime.native.pointers import copy, fill, largest
from jaxsched_kernels.runtime.native.twin import Pointer

_WORD = 0xFFFFFFFF


@outlined
def sort_by_key(sorter: Sorter, order: Pointer, count: int, most: int) -> None:
    """Sorts the indices in `order` by `sorter.key[index]`, read as unsigned and at most `most`."""
    never_inline()
    bits = 1
    while most >> bits:
        bits += 1
    # A small digit where that needs no more rounds: every round pays for all its buckets.
    rounds = -(-bits // DIGIT_BITS)
    digit_bits = -(-bits // rounds)
    key = sorter.key
    counts = sorter.counts
    spare = sorter.spare
    mask = (1 << digit_bits) - 1
    for shift in range(0, bits, digit_bits):
        copy(spare, order, count)
        fill(counts, mask + 1, 0)
        for index in range(count):
            counts[(key[index] & _WORD) >> shift & mask] += 1
        placed = 0
        for bucket in range(mask + 1):
            placed, counts[bucket] = placed + counts[bucket], placed
        for at in range(count):
            bucket = (key[spare[at]] & _WORD) >> shift & mask
            order[counts[bucket]] = spare[at]
            counts[bucket] += 1


def sort_rows(call: Pointer) -> None:
    given = inputs(call, Keyed)
    count = widths(given).keys
    sorter = workspace(call, Sorter)
    while next_row(call):
        keys = given.keys
        values = given.values
        order = outputs(call, Values).values
        least = keys[0]
        for index in range(count):
            least = min(least, keys[index])
        for index in range(count):
            sorter.key[index] = keys[index] - least
            order[index] = index
        sort_by_key(sorter, order, count, largest(keys, count) - least)
        for index in range(count):
            order[index] = values[order[index]]
