"""Batches, which have a row for each individual: of chromosomes, schedules and moves."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from jaxsched_instances.errors import InputError
from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.model.arrays import (
    Array,
    JaxArray,
    as_int32,
    is_numpy,
    map_arrays,
    namespace,
    parts_of,
)
from jaxsched_kernels.model.pytrees import pytree

T = TypeVar("T")


class Rows:
    """A batch that can be measured, indexed and iterated along the first axis of every field."""

    def __len__(self) -> int:
        return len(_first_array(self))

    def __getitem__(self, index: Any) -> Self:
        if is_numpy(_first_array(self)):
            return take_rows(self, index)
        from jaxsched_kernels.model.meshes import on_any_mesh

        return on_any_mesh(take_rows)(self, index)

    def __iter__(self) -> Iterator[Self]:
        # JAX clamps indices, so Python's own iteration over __getitem__ would never end.
        return (self[row] for row in range(len(self)))


def _first_array(batch: Any) -> Array:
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


# In an array of operations or positions: there is none.
NONE = -1


@pytree
class Population(Rows):
    """P chromosomes in the operation-based encoding. `population[rows]` selects some.

    Attributes:
        sequence: int32 [P, N]. Job numbers: a job's k-th appearance stands for its k-th operation.
        choice: int32 [P, N]. For each operation, an index into its eligible machines, which are
            in ascending order.
    """

    sequence: JaxArray
    choice: JaxArray


@pytree
class Plans(Rows):
    """P schedules as arrays. `plans[p]` is one of them, which `check` accepts.

    Attributes:
        start: int32 [P, N]. When each operation starts, in ticks.
        end: int32 [P, N]. When each operation ends, in ticks.
        machine: int32 [P, N]. Each operation's machine, from 0.
    """

    start: JaxArray
    end: JaxArray
    machine: JaxArray

    @property
    def valid(self) -> JaxArray:
        """bool [P]. Which rows are schedules. The others are `INVALID` throughout."""
        is_schedule: JaxArray = self.machine[..., 0] != INVALID
        return is_schedule


@pytree
class StaffedPlans(Plans):
    """The `Plans` of a shop with workers.

    Attributes:
        workers: int32 [P, N, H]. Who attends each operation, in turn, and then -1.
    """

    workers: JaxArray


def without_workers(plans: Plans) -> Plans:
    """Returns the three fields that all plans have."""
    return Plans(plans.start, plans.end, plans.machine)


@pytree
class Moves(Rows):
    """C moves for each of P individuals. A move that is not valid is -1 in every field.

    A move puts an operation on a machine, after another. `Moves.of` makes your own.

    Attributes:
        operation: int32 [P, C] the operation that moves.
        choice: int32 [P, C] its machine after the move, as in `Population.choice`.
        after: int32 [P, C] the operation that it then follows there, or -1 if it goes first. For
            "dls" and "reassign" it is always -1: the gene stays, and its place decides.
        source: int32 [P, C] where its gene stands in `Neighbors.origin`.
        target: int32 [P, C] the gene that it goes just past; or `source`, if it need pass none.
    """

    operation: JaxArray
    choice: JaxArray
    after: JaxArray
    source: JaxArray
    target: JaxArray

    @classmethod
    def of(cls, operation: ArrayLike, choice: ArrayLike | None, after: ArrayLike) -> "Moves":
        """Makes your own moves, for `neighbors` or `tabu_search`.

        The arguments are integers that broadcast to [P, C]; or to [C], for all individuals alike.

        Args:
            operation: The operation that moves; or -1, in a column with no move.
            choice: Its machine after the move, as in `Population.choice`. None or -1 keeps it.
            after: The operation on that machine that it is to follow, or -1 to go first.

        Returns:
            `Moves` whose `source` and `target` are -1. `neighbors` fills those in.

        Raises:
            InputError: If an argument holds no integers, or the shapes do not broadcast.

        Example:
            >>> import jaxsched as js
            >>> shop = js.Instance.from_jobs([[(0, 3), (1, 2)], [(0, 1), (1, 4)]])
            >>> moves = js.Moves.of([0, 1], None, after=[2, 3])
            >>> js.neighbors(shop, js.dispatch(shop, "lpt"), moves, "semi_active").scores.makespan
            Array([[10, 10]], dtype=int32)
        """
        given = {
            "operation": operation,
            "choice": NONE if choice is None else choice,
            "after": after,
        }
        arrays = {name: as_int32(name, values) for name, values in given.items()}
        try:
            shape = np.broadcast_shapes((1,), *(array.shape for array in arrays.values()))
        except ValueError:
            shapes = ", ".join(f"{name} {list(array.shape)}" for name, array in arrays.items())
            raise InputError(f"the shapes of these moves do not broadcast: {shapes}") from None
        xp = namespace(*arrays.values())
        return cls(
            *(xp.broadcast_to(field, shape) for field in (*arrays.values(), *2 * [np.int32(NONE)]))
        )

    def only(self, valid: JaxArray) -> "Moves":
        """Keeps some of the moves.

        Args:
            valid: bool [P, C]. Which to keep.

        Returns:
            `Moves` of the same shape, which are -1 where `valid` is false.

        Raises:
            ValueError: If `valid` has another shape.

        Example:
            >>> import jax, jaxsched as js
            >>> shop = js.load("example2x5")
            >>> population = js.random_population(jax.random.key(0), shop, 4)
            >>> moves = js.neighbors(shop, population, "dls").moves
            >>> moves.only(moves.operation < 2).operation[0].tolist()
            [0, 1, -1, -1, -1]
        """
        kept: Moves = map_arrays(lambda field: namespace(valid).where(valid, field, NONE), self)
        return kept


class Timeline(NamedTuple):
    """int32 [P, N] each. A row that is no valid chromosome has -1, `INVALID` and -1.

    Attributes:
        operation: the operations by start time. Each comes after all that it waits for.
        tail: by operation.
        path: the positions in `operation` of one critical path, then -1.
    """

    operation: JaxArray
    tail: JaxArray
    path: JaxArray
