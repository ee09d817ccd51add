"""Figures of a whole shop that steer the local searches, in portable code."""

import numpy as np

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.execution.arrays import Array, namespace
from jaxsched_kernels.model.problem import Problem, once_on_host


@once_on_host
def mean_duration(problem: Problem) -> Array:
    """Returns the mean duration over all options, float32 []."""
    return _total(problem.duration) / problem.num_options.sum(dtype=np.int32).astype(np.float32)


@once_on_host
def work_over_excess(problem: Problem) -> Array:
    """Returns the flexible operations' durations over what those exceed their shortest by."""
    xp = namespace(problem.duration)
    shortest = xp.where(problem.eligible, problem.duration, INVALID).min(axis=1, keepdims=True)
    is_flexible = problem.eligible & (problem.num_options > 1)[:, None]
    work = _total(xp.where(is_flexible, problem.duration, 0))
    excess = _total(xp.where(is_flexible, problem.duration - shortest, 0))
    return work / xp.maximum(excess, 1)


def _total(ticks: Array) -> Array:
    """Sums [N, K] exactly, and rounds once to float32. One option of each operation fits int32."""
    by_option = ticks.sum(axis=0, dtype=np.int32)
    high, low = (half.sum(dtype=np.int32).astype(np.float32) for half in divmod(by_option, 2**16))
    return high * 2**16 + low
