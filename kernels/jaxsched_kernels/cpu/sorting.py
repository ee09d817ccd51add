"""A stable radix sort of indices by integer keys."""

from jaxsched_kernels.cpu.compiler import never_inline, outlined
from jaxsched_kernels.cpu.pointers import Pointer, copy, fill
from jaxsched_kernels.cpu.workspaces import DIGIT_BITS, Sorter

_WORD = 0xFFFFFFFF


@outlined
def sort_by_key(sorter: Sorter[Pointer], order: Pointer, count: int, most: int) -> None:
    """Sorts the indices in `order` by `sorter.key[index]`, read as unsigned and at most `most`."""
    never_inline()
    bits = 1
    while most >> bits:
        bits += 1
    # A small digit where that needs no more rounds: every round pays for all its buckets.
    rounds = -(-bits // DIGIT_BITS)
    digit_bits = -(-bits // rounds)
    key, counts, spare, mask = sorter.key, sorter.counts, sorter.spare, (1 << digit_bits) - 1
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
