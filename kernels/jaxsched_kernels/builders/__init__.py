"""The schedule builders, each written for one individual."""

from collections.abc import Callable

import jax

from jaxsched_kernels.builders.full_active import full_active
from jaxsched_kernels.builders.giffler_thompson import giffler_thompson
from jaxsched_kernels.builders.insertion import insertion
from jaxsched_kernels.builders.semi_active import semi_active
from jaxsched_kernels.execution.backends import Tuning
from jaxsched_kernels.model.problem import Problem
from jaxsched_kernels.xla.operations import Operations

# Each returns the end time of every operation, int32 [N].
BUILDERS: dict[str, Callable[[Problem, Operations, Tuning], jax.Array]] = {
    "semi_active": semi_active,
    "insertion": insertion,
    "giffler_thompson": giffler_thompson,
    "full_active": full_active,
}
