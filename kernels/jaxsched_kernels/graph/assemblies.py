"""The arcs from one job to another, and the rule for a sequence that ignores them."""

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_kernels.execution import indexing
from jaxsched_kernels.graph.relaxation import fixed_point
from jaxsched_kernels.model.problem import Problem


def has_needs(problem: Problem) -> bool:
    """Says whether any job waits for another."""
    return problem.workshop is not None and problem.workshop.has_needs


def needed_jobs(problem: Problem) -> jax.Array:
    """Returns the jobs that each waits for, and then its own number: int32 [J, D]."""
    assert problem.workshop is not None
    needs = problem.workshop.needs
    own = jnp.arange(problem.num_jobs, dtype=jnp.int32)[:, None]
    return jnp.where(needs == problem.num_operations, own, jnp.pad(problem.job, (0, 1))[needs])


def job_clock(problem: Problem, clocks: jax.Array, job: jax.Array) -> jax.Array:
    """Reads a job's entry in `clocks` [J], or a later one of a job that it waits for."""
    if not has_needs(problem):
        return indexing.read(clocks, job)
    return indexing.read(clocks, needed_jobs(problem)[job]).max(axis=-1)


def latest_job_pred(problem: Problem, job_pred: jax.Array, values: jax.Array) -> jax.Array:
    """Gives each job's first operation the one of highest value that it needs. All are [N + 1]."""
    if not has_needs(problem):
        return job_pred
    assert problem.workshop is not None
    needs = problem.workshop.needs
    best = lax.argmax(values.at[-1].set(0)[needs], 1, jnp.int32)
    latest = jnp.take_along_axis(needs, best[:, None], axis=1)[:, 0]
    return job_pred.at[problem.first_operation[:-1]].set(latest)


def in_needed_order(problem: Problem, order: jax.Array) -> jax.Array:
    """Defers each operation of `order` [N] that is listed too soon, to just after what it needs."""
    if not has_needs(problem):
        return order
    assert problem.workshop is not None
    position = indexing.write(0 * order, order, jnp.arange(len(order), dtype=jnp.int32))
    needed = needed_jobs(problem)
    lasts = indexing.read(position, problem.first_operation[1:] - 1)
    done = fixed_point(lambda done: indexing.read(done, needed).max(axis=1), lasts)
    is_other = problem.workshop.needs != len(order)
    gate = jnp.where(is_other, indexing.read(done, needed), 0).max(axis=1)
    place = jnp.maximum(position, indexing.read(gate, problem.job))
    usual = problem.workshop.order
    _, deferred = lax.sort((indexing.read(place, usual), usual), is_stable=True)
    return jnp.asarray(deferred)
