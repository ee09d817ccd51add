"""A twin as its callers describe it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from jaxsched_kernels.execution.limits import usable_cores

# Less work than this is done before another thread has woken up.
_GENES_PER_WORKER = 2**13


class Twin(NamedTuple):
    """A kernel, and the sizes of what it writes. All its arrays are 32-bit.

    Attributes:
        kernel: Its entry point, as "module.function" within `cpu`.
        outputs: Groups with the shape of each result, for one row.
        scratch: Groups with the length of each scratch array. They hold anything at first.
        effort: Roughly how many decodings' work a row is. It decides whether to wake more cores.
    """

    kernel: str
    outputs: Sequence[Any]
    scratch: Sequence[Any]
    effort: int = 1

    def workers_for(self, rows: Sequence[Any]) -> int:
        """Returns how many cores are worth waking for these groups of rows."""
        genes = self.effort * max(array.size for group in rows for array in group)
        return max(1, min(usable_cores(), len(rows[0][0]), genes // _GENES_PER_WORKER))

    def result_shapes(self, count: int) -> list[tuple[int, ...]]:
        """Returns the shape of each result, for so many rows."""
        return [(count, *shape) for group in self.outputs for shape in group]

    def grouped(self, results: Sequence[Any]) -> list[Any]:
        """Returns `outputs`, filled with the first of these arrays."""
        remaining = iter(results)
        return [group._make([next(remaining) for _ in group]) for group in self.outputs]
