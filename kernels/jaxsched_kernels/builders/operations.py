"""What every builder starts from: a chromosome's operations in the order of its sequence."""

import jax
import jax.numpy as jnp

from jaxsched_kernels.execution import indexing
from jaxsched_kernels.execution.backends import Tuning
from jaxsched_kernels.execution.tiles import number_repeats
from jaxsched_kernels.model.problem import Problem, features_of
from jaxsched_kernels.xla.links import in_needed_order
from jaxsched_kernels.xla.operations import Operations


def sequence_operations(
    problem: Problem, sequence: jax.Array, machine: jax.Array, duration: jax.Array, tuning: Tuning
) -> tuple[Operations, jax.Array]:
    """Decodes `sequence`, and says whether it is valid. If not, the operations come job by job."""
    job = jnp.clip(sequence, 0, problem.num_jobs - 1)
    operation = number_repeats(job, problem.first_operation[:-1], tuning)
    # The N genes fill every job exactly if none of them is numbered outside its job.
    first = indexing.read(problem.first_operation, job)
    stop = indexing.read(problem.first_operation, job + 1)
    valid = ((job == sequence) & (first <= operation) & (operation < stop)).all()
    operation = jnp.where(valid, operation, jnp.arange(len(job), dtype=jnp.int32))
    job = jnp.where(valid, job, problem.job)
    if features_of(problem).links:
        operation = in_needed_order(problem, operation)
        job = indexing.read(problem.job, operation)
    machine = indexing.read(machine, operation)
    duration = indexing.read(duration, operation)
    return Operations(operation, job, machine, duration), valid
