"""The hypervolume indicator (Zitzler and Thiele, 1999), which moocore computes."""

import numpy as np
from numpy.typing import ArrayLike

from jaxsched_instances.errors import InputError
from jaxsched_kernels.goals.given import Scored
from jaxsched_kernels.model.objectives import Scores
from jaxsched_kernels.pareto.points import Points, as_columns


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

    matrix = np.hstack([np.asarray(one, np.float64) for one in as_columns(points, objectives)])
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
