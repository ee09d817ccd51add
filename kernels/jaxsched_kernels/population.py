"""Batches of chromosomes, and of what the builders make of them."""

from collections.abc import Iterator
from typing import Any, Self, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxsched_instances.errors import InputError
from jaxsched_instances.objectives import OBJECTIVES
from jaxsched_kernels.pytrees import pytree

T = TypeVar("T")


class Rows:
    """Indexing along the first axis of every field."""

    def __len__(self) -> int:
        return len(jax.tree.leaves(self)[0])

    def __getitem__(self, index: Any) -> Self:
        selected: Self = jax.tree.map(lambda field: field[index], self)
        return selected

    def __iter__(self) -> Iterator[Self]:
        # JAX clamps indices, so Python's own iteration over __getitem__ would never end.
        return (self[row] for row in range(len(self)))


@pytree
class Population(Rows):
    """P chromosomes. `population[rows]` selects some.

    Attributes:
        sequence: int32 [P, N] job numbers, each as often as the job has operations.
        choice: int32 [P, N] for each operation, an index into its eligible machines, which are
            in ascending order.
    """

    sequence: jax.Array
    choice: jax.Array


@pytree
class Scores(Rows):
    """The objectives of P schedules, in ticks.

    Attributes:
        makespan: int32 [P] when the last operation ends.
        total_workload: int32 [P] the sum of all durations.
        max_workload: int32 [P] the sum of the durations on the busiest machine.
    """

    makespan: jax.Array
    total_workload: jax.Array
    max_workload: jax.Array

    def __getattr__(self, name: str) -> jax.Array:
        hint = f"; without constraints, ask for it with objectives={name!r}" * (name in OBJECTIVES)
        raise AttributeError(f"these scores have no {name!r}{hint}")


@pytree
class AllScores(Scores):
    """For a shop with constraints, or if one of these is asked for.

    Attributes:
        weighted_tardiness: int32 [P] how late each job ends, times its weight, summed.
        tardy_jobs: int32 [P] how many end after their due dates.
        total_flow_time: int32 [P] the time from each job's release to its end, summed.
        total_setup: int32 [P] the sum of all setups.
    """

    weighted_tardiness: jax.Array
    tardy_jobs: jax.Array
    total_flow_time: jax.Array
    total_setup: jax.Array


@pytree
class Plans(Rows):
    """P schedules. `plans[p]` is one of them, which `check` accepts.

    Attributes:
        start: int32 [P, N] ticks, by operation.
        end: int32 [P, N] ticks, by operation.
        machine: int32 [P, N] from 0, by operation.
    """

    start: jax.Array
    end: jax.Array
    machine: jax.Array


def joined(*batches: T) -> T:
    """The rows of several arrays, or pytrees of arrays, one batch after the other."""
    rows: T = jax.tree.map(lambda *fields: jnp.concatenate(fields), *batches)
    return rows


def where(condition: jax.Array, chosen: T, other: T) -> T:
    """Whole rows of `chosen` where `condition` [P] holds, and of `other` elsewhere."""

    def select(one: jax.Array, two: jax.Array) -> jax.Array:
        return jnp.where(jnp.expand_dims(condition, range(condition.ndim, one.ndim)), one, two)

    rows: T = jax.tree.map(select, chosen, other)
    return rows


def put(batch: T, rows: jax.Array, values: T) -> T:
    """`batch` with `values` in these rows. A row past the end is left out."""
    changed: T = jax.tree.map(lambda old, new: old.at[rows].set(new, mode="drop"), batch, values)
    return changed


def check_genes(width: int | None = None, **arrays: Any) -> None:
    """Raises `InputError` unless the arrays are int32 and share one shape [P, width]."""
    for name, array in arrays.items():
        if not isinstance(array, jax.Array | np.ndarray):
            raise InputError(f"{name} must be an int32 array, not {type(array).__name__}")
        if array.dtype != np.int32:
            raise InputError(f"{name} must be int32, not {array.dtype}; use .astype('int32')")
        if array.ndim != 2 or width not in (None, array.shape[1]):
            raise InputError(
                f"{name} must have the shape [individuals, {width or 'operations'}], with one "
                f"column per operation, not {list(array.shape)}"
            )
    if len({array.shape for array in arrays.values()}) > 1:
        shapes = (f"{name} {list(array.shape)}" for name, array in arrays.items())
        raise InputError(f"{' and '.join(shapes)} must have the same shape")
