"""Arrays in shared or in global memory, behind one pair of accessors.

Warp has no arrays in shared memory that lanes may index freely, so these are snippets of C++. Every
function is inlined, and the compiler keeps only the branch for the space at hand.
"""

import functools
from typing import Any

import warp as wp

from jaxsched_kernels.model.tabu import MOST_SHARED_BYTES

inline = wp.func(inline=True)

GLOBAL, SHARED, SHARED_SHORTS = range(3)
# A kernel is compiled for each size of shared memory. A multiprocessor of an H100 has 228 KB and
# takes 1 KB more for each block, so these let it hold 32, 24, 20, 16, 12, 8, 6 and 4 blocks.
_SIZES = 6272, 8704, 10624, 13568, 18432, 28160, 37888, MOST_SHARED_BYTES


@wp.struct
class Cells:
    """An array of `length` integers, `stride` apart. In `SHARED_SHORTS` they are uint16."""

    address: wp.uint64
    stride: int
    length: int
    space: int


def size_class(needed_bytes: int) -> int | None:
    """Returns how many bytes of shared memory to reserve, or None if a block cannot have them."""
    return next((size for size in _SIZES if needed_bytes <= size), None)


@functools.cache
def shared_memory(size: int) -> Any:
    """Returns the Warp function that gives the address of so many bytes of a block's own."""

    # Warp runs one call from JAX at a time, and on a CPU one block at a time.
    @wp.func_native(f"""
    #if defined(__CUDA_ARCH__)
        __shared__ int words[{size // 4}];
        return __cvta_generic_to_shared(words);
    #else
        static int words[{size // 4}];
        return (wp::uint64)words;
    #endif
    """)
    def reserve() -> wp.uint64: ...

    return reserve


_LOCATE = f"""
    assert(index >= 0 && index < cells.length);
    const int width = cells.space == {SHARED_SHORTS} ? 2 : 4;
    char* at = (char*)cells.address + (wp::int64)index * cells.stride * width;
#if defined(__CUDA_ARCH__)
    if (cells.space == {GLOBAL})
        __builtin_assume(__isGlobal(at));
    else
        at = (char*)__cvta_shared_to_generic(
            (unsigned)cells.address + index * cells.stride * width);
#endif
"""


@wp.func_native(_LOCATE + "return width == 2 ? *(unsigned short*)at : *(int*)at;")
def load(cells: Cells, index: int) -> int: ...


@wp.func_native(_LOCATE + "if (width == 2) *(unsigned short*)at = value; else *(int*)at = value;")
def store(cells: Cells, index: int, value: int) -> None: ...


@wp.func_native(_LOCATE + "wp::atomic_max((int*)at, value);")
def raise_to(cells: Cells, index: int, value: int) -> None:
    """Stores `value` if it is higher. Several lanes may do so at once."""


@wp.func_native(f"""{_LOCATE}
#if defined(__CUDA_ARCH__)
    const int4 words = *(int4*)at;
    return wp::vec4i(words.x, words.y, words.z, words.w);
#else
    return *(wp::vec4i*)at;
#endif
""")
def load_record(cells: Cells, index: int) -> wp.vec4i:
    """Reads four words in one request. They must be aligned."""


@wp.func_native(f"""{_LOCATE}
#if defined(__CUDA_ARCH__)
    *(int4*)at = int4{{record[0], record[1], record[2], record[3]}};
#else
    *(wp::vec4i*)at = record;
#endif
""")
def store_record(cells: Cells, index: int, record: wp.vec4i) -> None: ...


@inline
def part_of(cells: Cells, first: int, length: int) -> Cells:
    width = wp.where(cells.space == SHARED_SHORTS, 2, 4)
    offset = wp.int64(first) * wp.int64(cells.stride * width)
    return Cells(cells.address + wp.uint64(offset), cells.stride, length, cells.space)


@inline
def row_of(array: wp.array2d[int], row: int) -> Cells:
    offset = wp.uint64(row) * wp.uint64(array.shape[1]) * wp.uint64(4)
    return Cells(array.ptr + offset, 1, array.shape[1], GLOBAL)


@inline
def column_of(array: wp.array2d[int], column: int) -> Cells:
    """Neighbouring threads that take neighbouring columns touch neighbouring words."""
    offset = wp.uint64(column) * wp.uint64(4)
    return Cells(array.ptr + offset, array.shape[1], array.shape[0], GLOBAL)


@inline
def fill(cells: Cells, value: int) -> None:
    for index in range(cells.length):
        store(cells, index, value)
