"""Kernels in NVIDIA Warp: whole populations, tabu walks and ranks, each in one launch.

They return the same integers as the JAX definitions. Without a GPU they run on Warp's CPU device.
Importing this package imports Warp, so its callers do that only once they need it.
"""

import sys

# Warp greets on standard output. A program that uses it too keeps its own setting.
if "warp" not in sys.modules:
    import warp

    warp.config.log_level = warp.LOG_ERROR
