"""Users' arrays of genes: which are accepted, and how they become int32 [P, N]."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numpy as np

from jaxsched_instances.errors import InputError
from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.model.arrays import map_arrays
from jaxsched_kernels.model.rows import Rows

Arguments = ParamSpec("Arguments")
T = TypeVar("T")


def takes_genes(
    *names: str, adds_first_axis: str = ""
) -> Callable[[Callable[Arguments, T]], Callable[Arguments, T]]:
    """Lets these arguments be integers of any width, and a single row in place of a batch.

    The results for a single row have no axis of individuals either. That axis is their first,
    or their second if the argument `adds_first_axis` is given.
    """

    def decorate(function: Callable[Arguments, T]) -> Callable[Arguments, T]:
        signature = inspect.signature(function)

        @functools.wraps(function)
        def wrapped(*args: Arguments.args, **kwargs: Arguments.kwargs) -> T:
            call = signature.bind(*args, **kwargs)
            given = {name: narrowed(name, call.arguments[name]) for name in names}
            is_single = all(map(is_single_row, given.values()))
            call.arguments |= map_arrays(lambda row: row[None], given) if is_single else given
            found = function(*call.args, **call.kwargs)
            if not is_single:
                return found
            row = 0 if call.arguments.get(adds_first_axis) is None else (slice(None), 0)
            return map_arrays(lambda field: field[row], found)

        return wrapped

    return decorate


def is_single_row(genes: Any) -> bool:
    """Says whether an array, or every field of a batch, has only one axis."""
    fields = vars(genes).values() if isinstance(genes, Rows) else [genes]
    return all(getattr(field, "ndim", None) == 1 for field in fields)


def narrowed(name: str, values: Any) -> Any:
    """Returns an array of integers, or a batch of them, as int32. All else stays as it is."""
    if isinstance(values, Rows):
        return type(values)(**{key: narrowed(key, field) for key, field in vars(values).items()})
    dtype = getattr(values, "dtype", None)
    if not isinstance(dtype, np.dtype) or dtype.kind not in "iu" or dtype == np.int32:
        return values
    if not isinstance(values, np.ndarray):
        # A traced value cannot be refused. What does not fit stays out of every range.
        limits = np.iinfo(dtype)
        return values.clip(max(limits.min, -1), min(limits.max, INVALID)).astype(np.int32)
    narrow = values.astype(np.int32)
    if len(faults := np.argwhere(narrow != values)):
        place = faults[0].tolist()
        raise InputError(f"{name}{place} is {values[*place]}, which does not fit into int32")
    return narrow


def check_genes(width: int | None = None, **arrays: Any) -> None:
    """Raises `InputError` unless the arrays are int32 and share one shape [P, width]."""
    import jax

    for name, array in arrays.items():
        if not isinstance(array, jax.Array | np.ndarray):
            raise InputError(f"{name} must be an array of integers, not {type(array).__name__}")
        if array.dtype != np.int32:
            raise InputError(f"{name} must hold integers, not {array.dtype}; use .astype('int32')")
        if array.ndim != 2 or width not in (None, array.shape[1]):
            raise InputError(
                f"{name} must have the shape [individuals, {width or 'operations'}], with one "
                f"column per operation, not {list(array.shape)}"
            )
    if len({array.shape for array in arrays.values()}) > 1:
        shapes = (f"{name} {list(array.shape)}" for name, array in arrays.items())
        raise InputError(f"{' and '.join(shapes)} must have the same shape")
