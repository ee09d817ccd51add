"""Batches: pytrees of arrays that share their first axis, with a row for each individual."""

from collections.abc import Iterator
from typing import Any, Self, TypeVar

from jaxsched_kernels.model.arrays import Array, is_numpy, map_arrays, namespace, parts_of

T = TypeVar("T")


class Rows:
    """A batch that can be measured, indexed and iterated along the first axis of every field."""

    def __len__(self) -> int:
        return len(first_array(self))

    def __getitem__(self, index: Any) -> Self:
        if is_numpy(first_array(self)):
            return take_rows(self, index)
        from jaxsched_kernels.execution.explicit_axes import on_any_mesh

        return on_any_mesh(take_rows)(self, index)

    def __iter__(self) -> Iterator[Self]:
        # JAX clamps indices, so Python's own iteration over __getitem__ would never end.
        return (self[row] for row in range(len(self)))


def first_array(batch: Any) -> Array:
    """Returns the first array that a batch holds."""
    while (parts := parts_of(batch)) is not None:
        batch = next(iter(parts.values()))
    return batch


def take_rows(batch: T, index: Any) -> T:
    """Returns these rows of every array of a batch, or of a tuple of batches."""
    return map_arrays(lambda field: field[index], batch)


def concatenate_rows(*batches: T) -> T:
    """Stacks the rows of several arrays, or pytrees of arrays, one batch after the other."""
    return map_arrays(lambda *fields: namespace(*fields).concatenate(fields), *batches)


def where(condition: Array, chosen: T, other: T) -> T:
    """Takes whole rows of `chosen` where `condition` [P] holds, and of `other` elsewhere."""

    def select(one: Array, two: Array) -> Array:
        by_row = condition.reshape(condition.shape + (1,) * (one.ndim - condition.ndim))
        return namespace(condition, one, two).where(by_row, one, two)

    return map_arrays(select, chosen, other)


def put(batch: T, rows: Array, values: T) -> T:
    """Returns `batch` with `values` in these rows. JAX leaves out a row that is past the end."""

    def write(old: Array, new: Array) -> Array:
        if not is_numpy(old, rows, new):
            return namespace(old, rows, new).asarray(old).at[rows].set(new, mode="drop")
        changed = old.copy()
        changed[rows] = new
        return changed

    return map_arrays(write, batch, values)
