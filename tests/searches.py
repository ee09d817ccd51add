import numpy as np

import jaxsched as js
from jaxsched_instances.bounds import lower_bound
from jaxsched_instances.bounds.chains import Chains
from jaxsched_instances.bounds.edge_finding import queues_of
from jaxsched_kernels.model.problem import host_problem
from jaxsched_solvers.base.host_context import HostContext
from jaxsched_solvers.driver.bounding import Shaver
from jaxsched_solvers.driver.placement import HOST


def assert_same_search(one, other):
    """Everything but the clock."""
    assert (one.front, one.counts, one.parameters) == (other.front, other.counts, other.parameters)
    np.testing.assert_array_equal(one.history.best, other.history.best)
    np.testing.assert_allclose(one.history.mean, other.history.mean, rtol=1e-6)


def host_context(shop, objectives=("makespan",)):
    return HostContext(js.Context(host_problem(shop), objectives, "cpu"), HOST)


def shaver_of(shop):
    """Starts from the simple bound. None if no machine has two operations to itself."""
    queues = queues_of(chains := Chains.of(shop))
    return Shaver(chains, queues, lower_bound(shop, is_simple=True)) if len(queues) else None
