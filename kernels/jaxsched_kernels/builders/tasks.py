"""What every builder starts from: a chromosome's operations in the order of its sequence."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_kernels import tables
from jaxsched_kernels.backends import Tuning
from jaxsched_kernels.loops import number_repeats
from jaxsched_kernels.problem import Problem


class Tasks(NamedTuple):
    """int32 [N] each, by position in the sequence."""

    operation: jax.Array
    job: jax.Array
    machine: jax.Array
    duration: jax.Array


def assignment(problem: Problem, choice: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
    """Each operation's machine [N] and duration [N], and whether every choice is eligible."""
    valid = ((choice >= 0) & (choice < problem.num_options)).all()
    if problem.max_options == 1:
        # Without `choice` in them, these and the workloads are computed once for a whole batch.
        return problem.machine[:, 0], problem.duration[:, 0], valid
    option = jnp.arange(len(choice), dtype=jnp.int32) * problem.max_options
    option += jnp.clip(choice, 0, problem.num_options - 1)
    machine, duration = problem.machine.reshape(-1), problem.duration.reshape(-1)
    return tables.read(machine, option), tables.read(duration, option), valid


def ordered_tasks(
    problem: Problem, sequence: jax.Array, machine: jax.Array, duration: jax.Array, tuning: Tuning
) -> tuple[Tasks, jax.Array]:
    """The tasks of `sequence`, and whether it is valid. If not, they are in job order."""
    job = jnp.clip(sequence, 0, problem.num_jobs - 1)
    operation = number_repeats(job, problem.first_operation[:-1], tuning)
    # The N genes fill every job exactly if none of them overflows its job.
    valid = ((job == sequence) & (operation < tables.read(problem.first_operation[1:], job))).all()
    operation = jnp.where(valid, operation, jnp.arange(len(job), dtype=jnp.int32))
    job = jnp.where(valid, job, problem.job)
    machine, duration = tables.read(machine, operation), tables.read(duration, operation)
    return Tasks(operation, job, machine, duration), valid


def machine_neighbors(tasks: Tasks) -> tuple[jax.Array, jax.Array]:
    """The operations before and after each on its machine, or N: int32 [N + 1], by operation."""
    none = len(tasks.job)
    on, order = lax.sort((tasks.machine, tasks.operation), is_stable=True)
    linked, unlinked = on[1:] == on[:-1], jnp.full(none + 1, none, jnp.int32)
    before = unlinked.at[order[1:]].set(jnp.where(linked, order[:-1], none))
    return before, unlinked.at[order[:-1]].set(jnp.where(linked, order[1:], none))
