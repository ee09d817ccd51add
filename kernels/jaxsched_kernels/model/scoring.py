"""How JAX computes the objectives of one schedule."""

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.objectives import OBJECTIVES, Term
from jaxsched_instances.ticks import MAX_TICKS
from jaxsched_kernels.execution import indexing
from jaxsched_kernels.model.objectives import OBJECTIVE_INDEX, AllScores
from jaxsched_kernels.model.problem import Problem, features_of, tables_of


def workloads(problem: Problem, machine: jax.Array, duration: jax.Array) -> jax.Array:
    """Sums the operations' durations by machine: int32 [M]."""
    return indexing.add(jnp.zeros(problem.num_machines, jnp.int32), machine, duration)


def completions(problem: Problem, end: jax.Array) -> jax.Array:
    """Returns when each job is done, int32 [J], from the elapsed `end` by operation."""
    last = problem.first_operation[1:] - 1
    return (
        end[last] + tables_of(problem).lag_after[last] if features_of(problem).waits else end[last]
    )


def all_scores(
    problem: Problem, end: jax.Array, workload: jax.Array, total_setup: jax.Array
) -> AllScores:
    """Computes every objective of one schedule, for a problem with constraint tables."""
    tables = tables_of(problem)
    completion = completions(problem, end)
    tardiness = jnp.maximum(completion - tables.due, 0)
    overflows = tardiness > MAX_TICKS // tables.weight.clip(1)
    terms = {
        Term.COMPLETION: completion,
        Term.FLOW_TIME: completion - tables.release,
        Term.TARDINESS: tardiness,
        Term.WEIGHTED_TARDINESS: jnp.where(overflows, MAX_TICKS, tardiness * tables.weight),
        Term.IS_TARDY: (tardiness > 0).astype(jnp.int32),
        Term.WORKLOAD: workload[: len(tables.frozen_workload)] + tables.frozen_workload,
        Term.SETUP: total_setup,
    }

    def score(name: str) -> jax.Array:
        row = OBJECTIVES[name]
        values = jnp.append(terms[row.term], tables.frozen_objectives[OBJECTIVE_INDEX[name]])
        return values.max() if row.is_maximum else saturating_sum(values)

    return AllScores(**{name: score(name) for name in OBJECTIVES})


def saturating_sum(values: jax.Array) -> jax.Array:
    """Sums int32 values that are not negative, and stops at `MAX_TICKS`."""

    def add(one: jax.Array, other: jax.Array) -> jax.Array:
        return one + lax.min(other, jnp.int32(MAX_TICKS) - one)

    total: jax.Array = lax.reduce(values, jnp.int32(0), add, (0,))
    return total
