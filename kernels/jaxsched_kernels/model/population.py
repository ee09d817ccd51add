"""Batches of chromosomes, and of the schedules that builders make of them."""

from typing import Any

import numpy as np

from jaxsched_instances.errors import InputError
from jaxsched_kernels.execution.arrays import JaxArray
from jaxsched_kernels.execution.trees import pytree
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


def check_genes(width: int | None = None, **arrays: Any) -> None:
    """Raises `InputError` unless the arrays are int32 and share one shape [P, width]."""
    import jax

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
