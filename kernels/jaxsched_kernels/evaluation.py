"""Chromosomes to scores and schedules, and schedules back to chromosomes."""

import functools
from collections.abc import Sequence
from typing import Any, TypeVar

import jax
import jax.numpy as jnp

from jaxsched_instances.errors import InputError
from jaxsched_instances.objectives import BASIC_OBJECTIVES, parse_objectives
from jaxsched_instances.schedule import Schedule
from jaxsched_instances.ticks import INVALID
from jaxsched_instances.validation import one_of
from jaxsched_kernels.builders import BUILDERS
from jaxsched_kernels.builders.constrained import CONSTRAINED_BUILDERS
from jaxsched_kernels.builders.operations import assign_machines, sequence_operations
from jaxsched_kernels.cpu.builders import bindings
from jaxsched_kernels.execution import indexing
from jaxsched_kernels.execution.backend_names import Backend
from jaxsched_kernels.execution.backends import HOST, Tuning, dispatch
from jaxsched_kernels.execution.explicit_axes import on_any_mesh
from jaxsched_kernels.execution.sharding import run_rows
from jaxsched_kernels.execution.tiles import map_tiles
from jaxsched_kernels.model.encoding import encode_plans, plans_of
from jaxsched_kernels.model.objectives import Scores
from jaxsched_kernels.model.population import Plans, Population, check_genes
from jaxsched_kernels.model.problem import (
    Problem,
    Shop,
    as_problem,
    suits_plain_builders,
    with_constraint_tables,
)
from jaxsched_kernels.model.scoring import all_scores, workloads

T = TypeVar("T")

_encode = jax.jit(encode_plans)


def evaluate(
    shop: Shop,
    population: Population,
    builder: str = "insertion",
    backend: str = "auto",
    *,
    objectives: str | Sequence[str] | None = None,
) -> Scores:
    """Decodes every individual, and returns its objectives.

    Args:
        shop: An `Instance`, or under `vmap` one of a `stack`.
        population: P chromosomes of this shop. If they are sharded by rows, so is the result, and
            no device talks to another.
        builder: "semi_active", "insertion", "giffler_thompson" or "full_active". The last two take
            no release dates, setups or downtime.
        backend: "auto", "cpu", "gpu", "warp" or "xla". All give the same integers.
        objectives: Names of further objectives to score, even if the shop has no constraints.

    Returns:
        `Scores`, int32 [P] each, in ticks; or `AllScores` if the shop has constraints or
        `objectives` needs them. A row that is no valid chromosome scores `INVALID`.

    Raises:
        InputError: If an array has the wrong shape or type, a name is unknown, or the builder
            cannot respect the constraints.

    Example:
        >>> import jax, jaxsched as js
        >>> shop = js.load("example2x5")
        >>> population = js.random_population(jax.random.key(0), shop, 4)
        >>> js.evaluate(shop, population).makespan.tolist()
        [17, 26, 17, 15]
    """
    problem = prepare_problem(shop, population, builder, objectives)
    scores: Scores = run_rows(
        build_population, backend, problem, population, builder=builder, plans=False
    )
    return scores


def decode(
    shop: Shop, population: Population, builder: str = "insertion", backend: str = "auto"
) -> Plans:
    """Builds the schedule of every individual.

    Args:
        shop: An `Instance`, or under `vmap` one of a `stack`.
        population: P chromosomes of this shop.
        builder: The schedule builder, as for `evaluate`.
        backend: "auto", "cpu", "gpu", "warp" or "xla". All give the same integers.

    Returns:
        `Plans`, int32 [P, N] each, with times in ticks. A row that is no valid chromosome is
        `INVALID` throughout.

    Raises:
        InputError: If an array has the wrong shape or type, a name is unknown, or the builder
            cannot respect the constraints.

    Example:
        >>> import jax, jaxsched as js
        >>> shop = js.load("example2x5")
        >>> population = js.random_population(jax.random.key(0), shop, 4)
        >>> plans = js.decode(shop, population)
        >>> plans.start.shape, js.check(shop, plans[0])
        ((4, 5), [])
    """
    problem = prepare_problem(shop, population, builder)
    plans: Plans = run_rows(
        build_population, backend, problem, population, builder=builder, plans=True
    )
    return plans


@on_any_mesh
def encode(shop: Shop, plans: Plans | Schedule) -> Population:
    """Turns schedules into chromosomes, whose sequences list the operations by start time.

    If a schedule is feasible, `semi_active` rebuilds it with no operation later than it was, and so
    does `insertion` unless there are setups.

    Args:
        shop: An `Instance`, or under `vmap` one of a `stack`.
        plans: P schedules, or a single one.

    Returns:
        A `Population`, int32 [P, N] each, with P = 1 for a single schedule. A machine that is not
        eligible makes its row invalid.

    Raises:
        InputError: If `plans` is of another type or size.

    Example:
        >>> import jaxsched as js
        >>> shop = js.Instance.from_jobs([[(0, 3)], [(0, 2)]])
        >>> js.encode(shop, js.Schedule([2, 0], [5, 2], [0, 0])).sequence.tolist()
        [[1, 0]]
    """
    problem = as_problem(shop)
    if isinstance(plans, Schedule):
        plans = plans_of(plans)
    if not isinstance(plans, Plans):
        raise InputError(f"expected Plans or a Schedule, not {type(plans).__name__}")
    if jnp.ndim(plans.start) == 1:
        plans = plans[None]
    check_genes(problem.num_operations, start=plans.start, end=plans.end, machine=plans.machine)
    population: Population = _encode(problem, plans)
    return population


def prepare_problem(
    shop: Shop, population: Population, builder: str, objectives: object = None
) -> Problem:
    """Returns the shop as a `Problem`, and raises `InputError` unless the arguments suit it."""
    problem = as_problem(shop)
    if (
        one_of("builder", builder, BUILDERS) not in CONSTRAINED_BUILDERS
        and problem.time_constraints
    ):
        raise InputError(
            f"the builder {builder} cannot respect release dates, setups or downtime; use "
            + " or ".join(CONSTRAINED_BUILDERS)
        )
    if not isinstance(population, Population):
        raise InputError(f"expected a Population, not {type(population).__name__}")
    check_genes(problem.num_operations, sequence=population.sequence, choice=population.choice)
    return (
        problem
        if {*parse_objectives(objectives)} <= {*BASIC_OBJECTIVES}
        else with_constraint_tables(problem)
    )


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
            return bindings.build(problem, population, builder, plans)
        return map_tiles(scores_by_plan, population, HOST, working_words(problem))

    def scores_by_plan(individual: Population) -> Scores:
        plan: Any = bindings.build(problem, individual[None], builder, plans=True)[0]
        workload = workloads(problem, plan.machine % problem.num_machines, plan.end - plan.start)
        scores = all_scores(problem, plan.end, workload, jnp.int32(0))
        return _mask_invalid(scores, plan.end[0] != INVALID)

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
    if problem.time_constraints:
        end, setup = CONSTRAINED_BUILDERS[builder](problem, operations, tuning)
    else:
        end = BUILDERS[builder](problem, operations, tuning)
        setup = jnp.int32(0)
    valid = valid_choice & valid_sequence
    if plans or problem.constraints is not None:
        end = indexing.write(jnp.zeros_like(end), operations.operation, end)
    if plans:
        return _mask_invalid(Plans(start=end - duration, end=end, machine=machine), valid)
    workload = workloads(problem, machine, duration)
    if problem.constraints is None:
        return _mask_invalid(
            Scores(end.max(), workload.sum(dtype=jnp.int32), workload.max()), valid
        )
    return _mask_invalid(all_scores(problem, end, workload, setup), valid)


def _mask_invalid(result: T, valid: jax.Array) -> T:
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
