"""Where the chunks of a search run: on NumPy arrays, on one device, as islands, or as a batch."""

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np

from jaxsched_solvers.base.host_solver import HostSolver, is_host_loop
from jaxsched_solvers.base.solver import Solver
from jaxsched_solvers.driver.executors.base import Executor
from jaxsched_solvers.driver.executors.host import HostExecutor
from jaxsched_solvers.driver.request import SearchRequest


@contextlib.contextmanager
def open_executor(
    request: SearchRequest, solver: Solver, seeds: Sequence[int]
) -> Iterator[Executor]:
    """Yields the executor for these runs. `solver` is one island's."""
    if isinstance(solver, HostSolver) and is_host_loop(solver):
        [seed] = seeds
        yield HostExecutor(request, solver, seed)
        return
    from jaxsched_kernels.runtime.backends import usual_jax_options
    from jaxsched_solvers.driver.executors import batch, compiled, islands

    words = np.array([divmod(seed, 2**32) for seed in seeds], np.uint32)
    context, devices = request.context(), request.devices
    with usual_jax_options(request.local_devices[0]):
        if len(seeds) > 1:
            yield batch.BatchExecutor(solver, context, words, devices)
        elif len(devices) > 1:
            interval = request.migration_interval
            yield islands.IslandExecutor(solver, context, words[0], devices, interval)
        else:
            yield compiled.SingleDeviceExecutor(solver, context, words[0], devices)
