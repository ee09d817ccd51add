"""Builds a whole population's schedules or scores, on any backend."""

import functools
from typing import Any, TypeVar

import jax
import jax.numpy as jnp

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.builders import BUILDERS
from jaxsched_kernels.builders.constrained import CONSTRAINED_BUILDERS
from jaxsched_kernels.builders.operations import sequence_operations
from jaxsched_kernels.cpu.calls import builders as twins
from jaxsched_kernels.execution import indexing
from jaxsched_kernels.execution.backend_names import Backend
from jaxsched_kernels.execution.backends import HOST, Tuning, dispatch
from jaxsched_kernels.execution.tiles import map_tiles
from jaxsched_kernels.model.objectives import Scores
from jaxsched_kernels.model.population import Plans, Population
from jaxsched_kernels.model.problem import (
    Problem,
    features_of,
    machine_labels,
    suits_plain_builders,
)
from jaxsched_kernels.model.scoring import all_scores, workloads
from jaxsched_kernels.xla.calendars import elapsed_end, elapsed_start
from jaxsched_kernels.xla.operations import assign_machines

T = TypeVar("T")


@functools.partial(jax.jit, static_argnames=("backend", "builder", "plans"))
def build_population(
    problem: Problem, population: Population, backend: Backend, builder: str, plans: bool
) -> Scores | Plans:
    """Does the work of `evaluate` and `decode`."""

    def define(tuning: Tuning) -> Scores | Plans:
        one = functools.partial(build_one, problem, builder=builder, plans=plans, tuning=tuning)
        return map_tiles(one, population, tuning, working_words(problem))

    def twin() -> Scores | Plans:
        if plans or problem.constraints is None or builder in CONSTRAINED_BUILDERS:
            return twins.build(problem, population, builder, plans)
        return map_tiles(scores_by_plan, population, HOST, working_words(problem))

    def scores_by_plan(individual: Population) -> Scores:
        plan: Any = twins.build(problem, individual[None], builder, plans=True)[0]
        workload = workloads(problem, plan.machine % problem.num_machines, plan.end - plan.start)
        scores = all_scores(problem, plan.end, workload, jnp.int32(0))
        return mask_invalid(scores, plan.end[0] != INVALID)

    def in_warp() -> Scores | Plans:
        from jaxsched_kernels.gpu.bindings import build

        return build(problem, population, builder, plans)

    is_plain = suits_plain_builders(problem, plans)
    return dispatch(backend, define, twin, in_warp if is_plain else None)


def build_one(
    problem: Problem, individual: Population, builder: str, plans: bool, tuning: Tuning
) -> Scores | Plans:
    """Defines `evaluate` and `decode`, for one individual."""
    machine, duration, valid_choice = assign_machines(problem, individual.choice)
    operations, valid_sequence = sequence_operations(
        problem, individual.sequence, machine, duration, tuning
    )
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


def mask_invalid(result: T, valid: jax.Array) -> T:
    """Returns `result`, with `INVALID` in every field where `valid` is false."""
    masked: T = jax.tree.map(lambda field: jnp.where(valid, field, INVALID), result)
    return masked


def working_words(problem: Problem) -> int:
    """Estimates, generously, any builder's memory for one individual."""
    search = (
        0
        if problem.constraints is None
        else 4 * problem.max_gaps * problem.constraints.uptime.shape[1]
    )
    return search + 12 * problem.num_operations + 4 * (problem.num_jobs + problem.num_machines)


def choice_workloads(problem: Problem, choices: jax.Array) -> jax.Array:
    """Returns the machines' workloads, int32 [P, M]. They need no schedule, only the choices."""
    machine, duration, _ = jax.vmap(assign_machines, (None, 0))(problem, choices)
    return jax.vmap(workloads, (None, 0, 0))(problem, machine, duration)
