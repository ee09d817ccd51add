"""Batches of chromosomes, and of the schedules that builders make of them."""

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.model.arrays import JaxArray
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
