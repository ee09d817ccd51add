"""Each operation goes after all that its job and its machine already hold."""

import jax
import jax.numpy as jnp

from jaxsched_kernels.execution import indexing
from jaxsched_kernels.execution.backends import Tuning
from jaxsched_kernels.execution.tiles import scan_blocks
from jaxsched_kernels.model.problem import Problem
from jaxsched_kernels.xla.operations import Clocks, Operations


def semi_active(problem: Problem, operations: Operations, tuning: Tuning) -> jax.Array:
    """Returns the end time of every operation, int32 [N]."""
    return scan_blocks(_append_block, Clocks.full(problem, 0), operations, tuning.block)


def _append_block(clocks: Clocks, block: Operations) -> tuple[Clocks, jax.Array]:
    """Places a few operations with one read and one write of the clocks."""
    _, job, machine, duration = block
    ready = jnp.maximum(indexing.read(clocks.job, job), indexing.read(clocks.machine, machine))
    end = ready + duration
    for at in range(len(end) - 1):
        waits = (jnp.arange(len(end)) > at) & ((job == job[at]) | (machine == machine[at]))
        end = jnp.where(waits, jnp.maximum(end, end[at] + duration), end)
    job_end = indexing.scatter_max(clocks.job, job, end)
    return Clocks(job_end, indexing.scatter_max(clocks.machine, machine, end)), end
