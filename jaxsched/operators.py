"""Batched genetic operators. Each takes a JAX key, and works under `jit`, `vmap` and `scan`."""

from jaxsched_kernels.operators.crossover import pox, two_point_crossover, uniform_crossover
from jaxsched_kernels.operators.initialization import (
    global_selection,
    local_selection,
    random_selection,
    random_sequences,
)
from jaxsched_kernels.operators.mutation import (
    fastest_machine_mutation,
    shift_mutation,
    swap_mutation,
)
from jaxsched_kernels.operators.selection import tournament

__all__ = [
    "fastest_machine_mutation",
    "global_selection",
    "local_selection",
    "pox",
    "random_selection",
    "random_sequences",
    "shift_mutation",
    "swap_mutation",
    "tournament",
    "two_point_crossover",
    "uniform_crossover",
]
