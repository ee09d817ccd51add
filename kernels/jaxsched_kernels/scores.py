"""The objectives of one schedule, from its operations' ends."""

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.ticks import MAX_TICKS
from jaxsched_kernels import tables
from jaxsched_kernels.population import AllScores
from jaxsched_kernels.problem import Problem


def workloads(problem: Problem, machine: jax.Array, duration: jax.Array) -> jax.Array:
    """int32 [M]."""
    return tables.add(jnp.zeros(problem.num_machines, jnp.int32), machine, duration)


def completions(problem: Problem, end: jax.Array) -> jax.Array:
    """When each job ends, int32 [J], from `end` by operation."""
    return end[problem.first_operation[1:] - 1]


def all_scores(
    problem: Problem, completion: jax.Array, workload: jax.Array, total_setup: jax.Array
) -> AllScores:
    """All seven, for a problem with extras. A sum over the jobs stops at `MAX_TICKS`."""
    extras = problem.extras
    assert extras is not None
    makespan, _, _, tardiness, tardy, flow, setup = extras.past
    workload += extras.past_workload
    late, weight = jnp.maximum(completion - extras.due, 0), extras.weight
    weighted = jnp.where(late > MAX_TICKS // weight.clip(1), MAX_TICKS, late * weight)
    return AllScores(
        makespan=jnp.maximum(completion.max(), makespan),
        total_workload=workload.sum(dtype=jnp.int32),
        max_workload=workload.max(),
        weighted_tardiness=capped_sum(jnp.append(weighted, tardiness)),
        tardy_jobs=tardy + (late > 0).sum(dtype=jnp.int32),
        total_flow_time=capped_sum(jnp.append(completion - extras.release, flow)),
        total_setup=setup + total_setup,
    )


def capped_sum(values: jax.Array) -> jax.Array:
    """Of int32 that are not negative."""

    def plus(one: jax.Array, other: jax.Array) -> jax.Array:
        return one + lax.min(other, jnp.int32(MAX_TICKS) - one)

    total: jax.Array = lax.reduce(values, jnp.int32(0), plus, (0,))
    return total
