"""Batched genetic operators. Each takes a JAX key, and works under `jit`, `vmap` and `scan`."""

from jaxsched_kernels.functions.operators.crossover import (
    pox,
    spx,
    two_point_crossover,
    uniform_crossover,
)
from jaxsched_kernels.functions.operators.initialization import (
    global_selection,
    local_selection,
    random_selection,
    random_sequences,
)
from jaxsched_kernels.functions.operators.mutation import (
    fastest_machine_mutation,
    insertion_mutation,
    inversion_mutation,
    shift_mutation,
    swap_mutation,
)
from jaxsched_kernels.functions.operators.selection import roulette, tournament

__all__ = [
    "fastest_machine_mutation",
    "global_selection",
    "insertion_mutation",
    "inversion_mutation",
    "local_selection",
    "pox",
    "random_selection",
    "random_sequences",
    "roulette",
    "shift_mutation",
    "spx",
    "swap_mutation",
    "tournament",
    "two_point_crossover",
    "uniform_crossover",
]
