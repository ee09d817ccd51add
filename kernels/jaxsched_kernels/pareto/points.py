"""Points of any numeric type, as int32 keys that compare in the same way."""

import warnings
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from numpy.typing import NDArray

from jaxsched_instances.errors import InputError, InputWarning
from jaxsched_instances.objectives import BASIC_OBJECTIVES
from jaxsched_kernels.goals.costs import cost_of_float
from jaxsched_kernels.goals.given import Scored, names_and_own
from jaxsched_kernels.model.arrays import namespace
from jaxsched_kernels.model.objectives import Scores

Points = jax.Array | NDArray[Any] | Scores


def as_columns(points: Points, objectives: Scored | None) -> list[Any]:
    """Returns the points as matrices of one type each, whose columns are the D objectives."""
    if not isinstance(points, Scores):
        if objectives is not None:
            raise InputError("objectives picks from Scores; of an array, every column counts")
        return [_as_matrix(points)]
    if objectives is None and type(points) is not Scores:
        warnings.warn(
            "only the makespan and the two workloads of these scores count; name what should "
            "with objectives=",
            InputWarning,
            stacklevel=4,
        )
    try:
        columns = [
            getattr(points, name) for name in names_and_own(objectives)[0] or BASIC_OBJECTIVES
        ]
    except AttributeError as error:
        raise InputError(str(error)) from None
    if len({column.dtype for column in columns}) > 1:
        return [_as_matrix(column[..., None]) for column in columns]
    return [_as_matrix(namespace(*columns).stack(columns, axis=-1))]


def keys_of(matrices: list[Any]) -> Any:
    """Returns the `order_keys` of `as_columns`, side by side: int32 [P, D]."""
    keys = [*map(order_keys, matrices)]
    return keys[0] if len(keys) == 1 else jnp.hstack(keys)


def _as_matrix(points: Any) -> Any:
    """`points` as a [P, D] array of integers or floats, in 32 bits if that loses nothing."""
    if not isinstance(points, jax.Array | np.ndarray):
        raise InputError(f"points must be an array or Scores, not {type(points).__name__}")
    if points.ndim != 2 or points.shape[1] == 0:
        raise InputError(
            f"points must have the shape [points, objectives], not {list(points.shape)}"
        )
    if not any(jnp.issubdtype(points.dtype, kind) for kind in (jnp.integer, jnp.floating)):
        raise InputError(f"points must be integers or floats, not {points.dtype}")
    if is_wide_on_host(points):
        with np.errstate(invalid="ignore"):
            narrow = points.astype(np.int32)
        if (narrow == points).all():
            return narrow
    return points


def is_wide_on_host(matrix: Any) -> bool:
    """JAX would round such an array to 32 bits without a word."""
    return isinstance(matrix, np.ndarray) and matrix.dtype.itemsize > 4


def order_keys(matrix: Any) -> Any:
    """int32 [P, D]: equal where the values are, and in their order. NaN is the worst value."""
    if is_wide_on_host(matrix):
        places = [np.unique(column, return_inverse=True)[1] for column in matrix.T]
        return np.stack(places, axis=1).astype(np.int32)
    return matrix if matrix.dtype == np.int32 else _device_keys(matrix)


@jax.jit
def _device_keys(matrix: jax.Array) -> jax.Array:
    if matrix.dtype.itemsize > 4:
        places = jax.vmap(lambda column: jnp.searchsorted(jnp.sort(column), column), 1, 1)(matrix)
        return places.astype(jnp.int32)
    if matrix.dtype == jnp.uint32:
        return lax.bitcast_convert_type(matrix ^ np.uint32(2**31), jnp.int32)
    if jnp.issubdtype(matrix.dtype, jnp.integer):
        return matrix.astype(jnp.int32)
    return jnp.asarray(cost_of_float(matrix.astype(jnp.float32)))
