"""Pareto ranks, crowding distances and the hypervolume, of arrays or of `Scores`."""

import functools
import warnings
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from numpy.typing import ArrayLike, NDArray

from jaxsched_instances.benchmarks.generators import random_shop
from jaxsched_instances.errors import InputError, InputWarning
from jaxsched_instances.model.objectives import BASIC_OBJECTIVES
from jaxsched_kernels.cpu.calls import operators as twins
from jaxsched_kernels.model.arrays import namespace
from jaxsched_kernels.model.meshes import on_any_mesh
from jaxsched_kernels.model.objectives import Scores, cost_of_float
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.problem import Problem, host_problem
from jaxsched_kernels.model.user_objectives import Scored, names_and_own
from jaxsched_kernels.runtime.backends import on_backend, run
from jaxsched_kernels.runtime.resources import Backend
from jaxsched_kernels.runtime.sharding import run_as_tried
from jaxsched_kernels.runtime.trials import Workload
from jaxsched_kernels.xla.ranking import (
    MOST_POINTS_IN_PAIRS,
    fits_a_tree,
    rank_in_blocks,
    sort_fronts,
    sum_of_gaps,
    three_orders,
    tree_levels,
)

Points = jax.Array | NDArray[Any] | Scores


def _as_columns(points: Points, objectives: Scored | None) -> list[Any]:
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


def _keys_of(matrices: list[Any]) -> Any:
    """Returns the `order_keys` of `_as_columns`, side by side: int32 [P, D]."""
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
    if _is_wide_on_host(points):
        with np.errstate(invalid="ignore"):
            narrow = points.astype(np.int32)
        if (narrow == points).all():
            return narrow
    return points


def _is_wide_on_host(matrix: Any) -> bool:
    """JAX would round such an array to 32 bits without a word."""
    return isinstance(matrix, np.ndarray) and matrix.dtype.itemsize > 4


def order_keys(matrix: Any) -> Any:
    """int32 [P, D]: equal where the values are, and in their order. NaN is the worst value."""
    if _is_wide_on_host(matrix):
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


@on_any_mesh
def pareto_rank(
    points: Points, backend: str = "auto", *, objectives: Scored | None = None
) -> jax.Array:
    """Sorts points into non-dominated fronts. Every objective is minimised.

    Args:
        points: [P, D] integers or floats, or `Scores`.
        backend: "auto", "cpu", "gpu", "warp" or "xla". With up to three objectives none compares
            all pairs of a large set, and with more, memory is still linear in P.
        objectives: Which of the `Scores` count. None is the makespan and the two workloads.

    Returns:
        int32 [P]. Rank 0 is dominated by nothing, rank 1 only by rank 0, and so on. Equal points
        share a rank.

    Raises:
        InputError: If `points` is of another type or shape.

    Warns:
        InputWarning: If scores hold more than those three, and `objectives` is None.

    Example:
        >>> import numpy as np, jaxsched as js
        >>> points = np.array([[1, 9], [2, 5], [5, 1], [6, 6]])
        >>> js.pareto_rank(points).tolist()
        [0, 0, 0, 1]
    """
    keys = _keys_of(_as_columns(points, objectives))
    if fits_a_tree(keys) and len(keys) > MOST_POINTS_IN_PAIRS:
        return jnp.asarray(run_as_tried(_rank, backend, lambda: ranks_to_try(len(keys)), keys))
    return jnp.asarray(run(_rank, backend, keys))


def ranks_to_try(count: int) -> Workload:
    """Returns the work by which a backend is chosen for the ranks of so many points."""
    problem = host_problem(random_shop(16, 16))
    return Workload(_trial_ranks, {}, problem, count, is_by_row=False)


@functools.partial(jax.jit, static_argnames="backend")
def _trial_ranks(_: Problem, population: Population, backend: Backend) -> tuple[jax.Array, ...]:
    """Sums of a few genes stand in for three objectives."""
    points = population.sequence[:, :24].reshape(-1, 3, 8).sum(axis=2, dtype=jnp.int32)
    ranks = _rank(points, backend)
    return ranks, crowding_of_points(points, ranks, backend)


@functools.partial(jax.jit, static_argnames="backend")
def _rank(keys: jax.Array, backend: Backend) -> jax.Array:
    if len(keys) == 0:
        return jnp.zeros(0, jnp.int32)

    def in_warp() -> jax.Array:
        from jaxsched_kernels.warp import calls

        return calls.pareto_rank(three_orders(keys), tree_levels(len(keys)))

    return on_backend(
        backend,
        lambda _: rank_in_blocks(keys),
        lambda: twins.pareto_rank(keys),
        in_warp if fits_a_tree(keys) else None,
    )


def crowding_of_points(points: jax.Array, ranks: jax.Array, backend: Backend) -> jax.Array:
    """Does the work of `crowding_distance` for a solver, whose points and ranks are int32."""
    if backend != "warp":
        return sum_of_gaps(points, points, ranks)
    from jaxsched_kernels.warp import calls

    return jnp.asarray(sum(calls.crowding_gaps(*sort_fronts(points, ranks))))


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
    columns = _as_columns(points, objectives)
    matrix = columns[0] if len(columns) == 1 else jnp.hstack(columns, dtype=jnp.float32)
    is_array = isinstance(ranks, jax.Array | np.ndarray)
    if not is_array or ranks.shape != matrix.shape[:1] or ranks.dtype.kind not in "iu":
        raise InputError(f"ranks must be an array of {len(matrix)} integers, one for each point")
    if len(matrix) == 0:
        return jnp.zeros(0, jnp.float32)
    values = _center_as_float32(matrix) if _is_wide_on_host(matrix) else matrix
    distances: jax.Array = _crowding(_keys_of(columns), values, ranks)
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


def hypervolume(points: Points, reference: ArrayLike, *, objectives: Scored | None = None) -> float:
    """Measures the volume that the points dominate, up to a reference point. More is better.

    It runs on the host, so it cannot be traced.

    Args:
        points: As for `pareto_rank`, such as `result.points`. They need not be non-dominated. A
            point counts only if it lies below the reference in every objective.
        reference: [D]. The far corner, in the points' own units.
        objectives: Which of the `Scores` count. None is the makespan and the two workloads.

    Returns:
        The volume, in the product of those units.

    Raises:
        InputError: If an argument is of another type or shape.

    Example:
        >>> import numpy as np, jaxsched as js
        >>> js.hypervolume(np.array([[1, 3], [2, 1]]), reference=[4, 4])
        7.0
    """
    import moocore

    matrix = np.hstack(
        [np.asarray(column, np.float64) for column in _as_columns(points, objectives)]
    )
    corner = np.asarray(reference)
    is_numeric = corner.dtype.kind in "iuf"
    if not is_numeric or corner.shape != matrix.shape[1:] or not np.isfinite(corner).all():
        raise InputError(
            f"reference must be {matrix.shape[1]} numbers, one for each objective, "
            f"not {reference!r}"
        )
    counts = (matrix < corner).all(axis=1)
    if isinstance(points, Scores):
        counts &= np.asarray(points.valid)
    return float(moocore.hypervolume(matrix[counts], ref=corner)) if counts.any() else 0.0
