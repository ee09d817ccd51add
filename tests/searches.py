import numpy as np

import jaxsched as js
from jaxsched_kernels.model.problem import host_problem
from jaxsched_solvers.base.host_context import HostContext
from jaxsched_solvers.driver.placement import HOST


def assert_same_search(one, other):
    """Everything but the clock."""
    assert (one.front, one.counts, one.parameters) == (other.front, other.counts, other.parameters)
    np.testing.assert_array_equal(one.history.best, other.history.best)
    np.testing.assert_allclose(one.history.mean, other.history.mean, rtol=1e-6)


def host_context(shop, objectives=("makespan",)):
    return HostContext(js.Context(host_problem(shop), objectives, "cpu"), HOST)
