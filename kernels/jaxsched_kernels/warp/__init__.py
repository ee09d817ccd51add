"""Kernels in NVIDIA Warp: whole populations, tabu walks and ranks, each in one launch.

They return the same integers as the JAX definitions. Without a GPU they run on Warp's CPU device.
Importing this package imports Warp, so its callers do that only once they need it.
"""

# First, as it sets Warp up.
import jaxsched_kernels.runtime.warp_startup  # noqa: F401
