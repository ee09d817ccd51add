"""Each task goes after all that its job and its machine already hold."""

import jax
import jax.numpy as jnp

from jaxsched_kernels import tables
from jaxsched_kernels.backends import Tuning
from jaxsched_kernels.builders.tasks import Tasks
from jaxsched_kernels.loops import scan_blocks
from jaxsched_kernels.problem import Problem

_Clocks = tuple[jax.Array, jax.Array]


def semi_active(problem: Problem, tasks: Tasks, tuning: Tuning) -> jax.Array:
    """The end time of every task, int32 [N]."""
    clocks = jnp.zeros(problem.num_jobs, jnp.int32), jnp.zeros(problem.num_machines, jnp.int32)
    columns = tasks.job, tasks.machine, tasks.duration
    return scan_blocks(_append_block, clocks, columns, tuning.block)


def _append_block(clocks: _Clocks, block: tuple[jax.Array, ...]) -> tuple[_Clocks, jax.Array]:
    (job_end, machine_end), (job, machine, duration) = clocks, block
    end = jnp.maximum(tables.read(job_end, job), tables.read(machine_end, machine)) + duration
    for task in range(len(end) - 1):
        waits = (jnp.arange(len(end)) > task) & ((job == job[task]) | (machine == machine[task]))
        end = jnp.where(waits, jnp.maximum(end, end[task] + duration), end)
    return (tables.raise_to(job_end, job, end), tables.raise_to(machine_end, machine, end)), end
