"""Crowding distance (Deb, Pratap, Agarwal and Meyarivan, NSGA-II), for all fronts at once."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxsched_instances.errors import InputError
from jaxsched_kernels.execution.explicit_axes import on_any_mesh
from jaxsched_kernels.goals.given import Scored
from jaxsched_kernels.pareto.points import Points, as_columns, is_wide_on_host, keys_of


@on_any_mesh
def crowding_distance(
    points: Points, ranks: jax.Array, *, objectives: Scored | None = None
) -> jax.Array:
    """Measures how much room each point has within its front, as in NSGA-II.

    Each objective adds the distance between the point's two neighbours, as a share of the front's
    range, or infinity at either end of the front. An objective that is the same for a whole front
    adds nothing. The points of a front of one or two get infinity.

    Args:
        points: As for `pareto_rank`. Equal values are neighbours in the order of their rows.
        ranks: [P] integers, from `pareto_rank`.
        objectives: Which of the `Scores` count. None is the makespan and the two workloads.

    Returns:
        float32 [P], never NaN.

    Raises:
        InputError: If an argument is of another type or shape.

    Warns:
        InputWarning: If scores hold more than those three, and `objectives` is None.

    Example:
        >>> import numpy as np, jaxsched as js
        >>> points = np.array([[1, 9], [2, 5], [5, 1], [6, 6]])
        >>> js.crowding_distance(points, js.pareto_rank(points)).tolist()
        [inf, 2.0, inf, inf]
    """
    columns = as_columns(points, objectives)
    matrix = columns[0] if len(columns) == 1 else jnp.hstack(columns, dtype=jnp.float32)
    is_array = isinstance(ranks, jax.Array | np.ndarray)
    if not is_array or ranks.shape != matrix.shape[:1] or ranks.dtype.kind not in "iu":
        raise InputError(f"ranks must be an array of {len(matrix)} integers, one for each point")
    if len(matrix) == 0:
        return jnp.zeros(0, jnp.float32)
    values = _center_as_float32(matrix) if is_wide_on_host(matrix) else matrix
    distances: jax.Array = _crowding(keys_of(columns), values, ranks)
    return distances


def _center_as_float32(matrix: Any) -> Any:
    """Each column less its middle value, so that float32 spends its digits on the differences."""
    most = float(np.finfo(np.float32).max)
    wide = np.nan_to_num(matrix.astype(np.longdouble), nan=most, posinf=most, neginf=-most)
    finite = np.where(np.abs(wide) < most, wide, np.nan)
    # NaN sorts last, so this is the middle of the finite values, if there are any.
    middle = np.sort(finite, axis=0)[np.isfinite(finite).sum(axis=0) // 2, range(wide.shape[1])]
    return (wide - np.nan_to_num(middle)).clip(-most, most).astype(np.float32)


@jax.jit
def _crowding(keys: jax.Array, values: jax.Array, ranks: jax.Array) -> jax.Array:
    if jnp.issubdtype(values.dtype, jnp.floating):
        # Finite and halved, so that no difference is infinite.
        values = values.astype(jnp.promote_types(values.dtype, jnp.float32))
        values = jnp.nan_to_num(values, nan=np.finfo(values.dtype).max) / 2
    distances: jax.Array = sum_of_gaps(keys, values, ranks)
    return distances


def sum_of_gaps(keys: jax.Array, values: jax.Array, ranks: jax.Array) -> jax.Array:
    """Returns the crowding distances, float32 [P], of `values` [P, D] that sort as `keys` do."""
    count = len(keys)
    place = jnp.arange(count, dtype=np.int32)[None]
    ranks, keys, order = lax.sort(
        tuple(jnp.broadcast_arrays(ranks[None], keys.T, place)), num_keys=2
    )

    def at(rows: jax.Array, places: jax.Array) -> jax.Array:
        return jnp.take_along_axis(rows, places, 1)

    values = at(values.T, order)
    first = lax.cummax(jnp.where(ranks != jnp.roll(ranks, 1, 1), place, 0), 1)
    ends = jnp.where(ranks != jnp.roll(ranks, -1, 1), place, count - 1)
    last = lax.cummin(ends, 1, reverse=True)
    span = _difference(at(values, last), at(values, first))
    gap = _difference(jnp.roll(values, -1, 1), jnp.roll(values, 1, 1)) / jnp.where(
        span > 0, span, 1
    )
    gap = jnp.where((place == first) | (place == last), np.inf, gap)
    gap = jnp.where(at(keys, first) == at(keys, last), 0, gap)
    gap = jnp.where(last - first < 2, np.inf, gap).astype(np.float32)
    by_point = jnp.put_along_axis(jnp.zeros_like(gap), order, gap, 1, inplace=False)
    return jnp.asarray(sum(by_point))


def _difference(higher: jax.Array, lower: jax.Array) -> jax.Array:
    """Integers are subtracted before they are rounded: float32 cannot tell large ones apart."""
    if higher.dtype.kind == "f":
        return higher - lower
    return (higher - lower).view(f"uint{8 * higher.dtype.itemsize}").astype(np.float32)
