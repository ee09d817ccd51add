"""Batches: pytrees of arrays that share their first axis, with a row for each individual."""

from collections.abc import Iterator
from typing import Any, Self, TypeVar

import numpy as np

from jaxsched_kernels.execution.arrays import Array, namespace, set_at
from jaxsched_kernels.execution.trees import leaves, tree_map

T = TypeVar("T")


class Rows:
    """A batch that can be measured, indexed and iterated along the first axis of every field."""

    def __len__(self) -> int:
        return len(next(leaves(self)))

    def __getitem__(self, index: Any) -> Self:
        if isinstance(next(leaves(self)), np.ndarray | np.generic):
            return _take(self, index)
        from jaxsched_kernels.execution.explicit_axes import on_any_mesh

        return on_any_mesh(_take)(self, index)

    def __iter__(self) -> Iterator[Self]:
        # JAX clamps indices, so Python's own iteration over __getitem__ would never end.
        return (self[row] for row in range(len(self)))


def _take(batch: T, index: Any) -> T:
    return tree_map(lambda field: field[index], batch)


def concatenate_rows(*batches: T) -> T:
    """Stacks the rows of several arrays, or pytrees of arrays, one batch after the other."""
    return tree_map(lambda *fields: namespace(*fields).concatenate(fields), *batches)


def where(condition: Array, chosen: T, other: T) -> T:
    """Takes whole rows of `chosen` where `condition` [P] holds, and of `other` elsewhere."""

    if isinstance(condition, np.bool_):
        return chosen if condition else other

    def select(one: Array, two: Array) -> Array:
        by_row = condition.reshape(condition.shape + (1,) * (one.ndim - condition.ndim))
        return namespace(condition, one, two).where(by_row, one, two)

    return tree_map(select, chosen, other)


def put(batch: T, rows: Array, values: T) -> T:
    """Returns `batch` with `values` in these rows. A row past the end is left out."""
    return tree_map(lambda old, new: set_at(old, rows, new), batch, values)
