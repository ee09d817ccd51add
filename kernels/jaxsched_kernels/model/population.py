"""Batches of chromosomes, and of the schedules that builders make of them."""

from typing import NamedTuple

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.model.arrays import JaxArray, map_arrays, namespace
from jaxsched_kernels.model.pytrees import pytree
from jaxsched_kernels.model.rows import Rows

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
class Moves(Rows):
    """C moves for each of P individuals. A move that is not valid is -1 in every field.

    Attributes:
        operation: int32 [P, C] the operation that moves.
        choice: int32 [P, C] its machine after the move, as in `Population.choice`.
        after: int32 [P, C] the operation that it changes places with; -1 in a reassignment.
        source: int32 [P, C] where its gene stands in the sequence.
        target: int32 [P, C] where the gene of `after` stands; `source` in a reassignment.
    """

    operation: JaxArray
    choice: JaxArray
    after: JaxArray
    source: JaxArray
    target: JaxArray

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
