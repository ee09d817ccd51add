"""Floats as int32 costs in the same order, and back."""

import numpy as np

from jaxsched_instances.ticks import INVALID, MAX_TICKS
from jaxsched_kernels.model.arrays import Array, namespace

# The cost of infinity. From here on lie those of NaN, and of schedules beyond a cap.
UNUSABLE = 0x7F800000


def cost_of_float(values: Array) -> Array:
    """Returns the costs of float32 values. NaN gets the worst, which is not `INVALID`."""
    xp = namespace(values)
    # A float's bits grow with its magnitude.
    bits = values.view(np.int32)
    return xp.where(xp.isnan(values), MAX_TICKS, xp.where(bits < 0, -(bits & INVALID), bits))


def float_of_cost(costs: Array) -> Array:
    """Returns the float32 values of costs."""
    magnitude = abs(costs).view(np.float32)
    return namespace(costs).where(costs < 0, -magnitude, magnitude)
