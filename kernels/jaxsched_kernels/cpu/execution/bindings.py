"""The sorting twin's buffers, and how to call it."""

from typing import Any, Generic, NamedTuple, TypeVar

from jaxsched_kernels.cpu.ffi.call import call_twin
from jaxsched_kernels.cpu.ffi.twin import Twin
from jaxsched_kernels.model.arrays import Array

T = TypeVar("T")
# The most bits in a digit of the radix sort.
DIGIT_BITS = 8


class Sorter(NamedTuple, Generic[T]):
    """The scratch arrays of `sorting.sort_by_key`."""

    key: T
    spare: T
    counts: T


class Keyed(NamedTuple, Generic[T]):
    """Rows to sort."""

    keys: T
    values: T


class Sorted(NamedTuple, Generic[T]):
    """The sorted rows."""

    values: T


def sorter(count: int) -> Sorter[int]:
    """Sizes the scratch arrays for sorting this many keys."""
    return Sorter(key=count, spare=count, counts=2**DIGIT_BITS)


def sort_rows_by(keys: Array, values: Array) -> Any:
    """Sorts each row of `values` by its `keys`."""
    twin = Twin("execution.sorting.sort_rows", [Sorted(keys.shape[1:])], [sorter(keys.shape[1])])
    return call_twin(twin, [], [Keyed(keys, values)])[0].values
