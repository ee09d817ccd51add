"""The kernels that portable code calls, as one suite for NumPy's arrays and one for JAX's."""

from jaxsched_kernels.execution.arrays import is_numpy
from jaxsched_kernels.execution.backend_names import Backend
from jaxsched_kernels.model.problem import Problem
from jaxsched_kernels.suites.host import HostKernels
from jaxsched_kernels.suites.protocol import Kernels


def kernels_for(problem: Problem, backend: Backend) -> Kernels:
    """Returns the suite that takes this shop's kind of array."""
    if is_numpy(problem.job):
        return HostKernels(problem)
    from jaxsched_kernels.suites.traced import TracedKernels

    return TracedKernels(problem, backend)
