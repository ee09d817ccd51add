"""From one chromosome to its schedule, and to the objectives of that."""

from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.model.objectives import SCORES, Term
from jaxsched_instances.model.ticks import INVALID, MAX_TICKS
from jaxsched_kernels.model.demands import BOOKING_WORDS
from jaxsched_kernels.model.objectives import OBJECTIVE_INDEX, AllScores, Scores
from jaxsched_kernels.model.population import Plans, Population, StaffedPlans
from jaxsched_kernels.model.problem import (
    Problem,
    demands_of,
    features_of,
    machine_labels,
    tables_of,
)
from jaxsched_kernels.runtime.backends import Tuning
from jaxsched_kernels.xla import indexing
from jaxsched_kernels.xla.builders import BUILDERS, sequence_operations
from jaxsched_kernels.xla.calendars import elapsed_end, elapsed_start
from jaxsched_kernels.xla.constrained import CONSTRAINED_BUILDERS
from jaxsched_kernels.xla.general import Built, build_general
from jaxsched_kernels.xla.operations import assign_machines

T = TypeVar("T")


def build_one(
    problem: Problem, individual: Population, builder: str, plans: bool, tuning: Tuning
) -> Scores | Plans:
    """Defines `evaluate` and `decode`, for one individual."""
    machine, duration, valid_choice = assign_machines(problem, individual.choice)
    operations, valid_sequence = sequence_operations(
        problem, individual.sequence, machine, duration, tuning
    )
    if problem.demands is not None:
        built = build_general(
            problem, operations.operation, individual.choice, builder == "insertion"
        )
        valid = valid_choice & valid_sequence & built.is_whole
        return mask_invalid(_general_result(problem, built, plans), valid)
    if features_of(problem).delays:
        end, setup = CONSTRAINED_BUILDERS[builder](problem, operations, tuning)
    else:
        end = BUILDERS[builder](problem, operations, tuning)
        setup = jnp.int32(0)
    valid = valid_choice & valid_sequence
    if plans or problem.constraints is not None:
        end = indexing.write(jnp.zeros_like(end), operations.operation, end)
    if plans:
        start = elapsed_start(problem, machine, end - duration)
    end = elapsed_end(problem, machine, end, duration)
    if plans:
        return mask_invalid(
            Plans(start=start, end=end, machine=machine_labels(problem, machine)), valid
        )
    workload = workloads(problem, machine, duration)
    if problem.constraints is None:
        return mask_invalid(Scores(end.max(), workload.sum(dtype=jnp.int32), workload.max()), valid)
    return mask_invalid(all_scores(problem, end, workload, setup), valid)


def _general_result(problem: Problem, built: Built, plans: bool) -> Scores | Plans:
    if not plans:
        workload = workloads(problem, built.machine, built.duration)
        return all_scores(problem, built.returned, workload, built.total_setup, built.excess)
    times = built.start, built.end, machine_labels(problem, built.machine)
    return StaffedPlans(*times, built.workers) if demands_of(problem).workers else Plans(*times)


def mask_invalid(result: T, valid: jax.Array) -> T:
    """Returns `result`, with `INVALID` wherever `valid` is false. That has its first axes."""

    def mask(field: jax.Array) -> jax.Array:
        return jnp.where(jnp.expand_dims(valid, range(valid.ndim, field.ndim)), field, INVALID)

    masked: T = jax.tree.map(mask, result)
    return masked


def working_words(problem: Problem) -> int:
    """Estimates, generously, any builder's memory for one individual."""
    search = (
        0
        if problem.constraints is None
        else 4 * problem.max_gaps * problem.constraints.uptime.shape[1]
    )
    if (demands := problem.demands) is not None:
        bookings = problem.num_operations * (demands.turns + demands.tool_crews.shape[1])
        search = demands.mode_crew.shape[2] * (search + 8 * bookings)
        search += 6 * (problem.num_machines * problem.max_gaps + BOOKING_WORDS * bookings)
    return search + 12 * problem.num_operations + 4 * (problem.num_jobs + problem.num_machines)


def choice_workloads(problem: Problem, choices: jax.Array) -> jax.Array:
    """Returns the machines' workloads, int32 [P, M]. They need no schedule, only the choices."""
    machine, duration, _ = jax.vmap(assign_machines, (None, 0))(problem, choices)
    return jax.vmap(workloads, (None, 0, 0))(problem, machine, duration)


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
    problem: Problem,
    end: jax.Array,
    workload: jax.Array,
    total_setup: jax.Array,
    excess: Any = (),
) -> AllScores:
    """Computes every objective of one schedule, for a problem with constraint tables.

    `excess` lists by how much operations pass their own limits.
    """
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
        Term.VIOLATION: jnp.append(
            jnp.maximum(completion - tables.deadline, 0), jnp.asarray(excess, jnp.int32)
        ),
        Term.WORKLOAD: workload[: len(tables.frozen_workload)] + tables.frozen_workload,
        Term.SETUP: total_setup,
    }

    def score(name: str) -> jax.Array:
        row = SCORES[name]
        values = jnp.append(terms[row.term], tables.frozen_objectives[OBJECTIVE_INDEX[name]])
        return values.max() if row.is_maximum else saturating_sum(values)

    return AllScores(**{name: score(name) for name in SCORES})


def saturating_sum(values: jax.Array) -> jax.Array:
    """Sums int32 values that are not negative, and stops at `MAX_TICKS`."""

    def add(one: jax.Array, other: jax.Array) -> jax.Array:
        return one + lax.min(other, jnp.int32(MAX_TICKS) - one)

    total: jax.Array = lax.reduce(values, jnp.int32(0), add, (0,))
    return total
