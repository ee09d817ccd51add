"""Chromosomes to scores and schedules, and schedules back to chromosomes."""

import functools
from collections.abc import Sequence
from typing import Any, TypeVar

import jax
import jax.numpy as jnp

from jaxsched_instances.errors import InputError
from jaxsched_instances.objectives import PLAIN_OBJECTIVES, named_objectives
from jaxsched_instances.schedule import Schedule
from jaxsched_instances.ticks import INVALID
from jaxsched_instances.validation import one_of
from jaxsched_kernels import tables
from jaxsched_kernels.backends import HOST, Backend, Tuning, dispatch
from jaxsched_kernels.builders import BUILDERS
from jaxsched_kernels.builders.constrained import CONSTRAINED_BUILDERS
from jaxsched_kernels.builders.full_active import by_start
from jaxsched_kernels.builders.tasks import assignment, ordered_tasks
from jaxsched_kernels.cpu import twins
from jaxsched_kernels.cpu.constrained import twins as constrained_twins
from jaxsched_kernels.loops import map_tiles
from jaxsched_kernels.population import Plans, Population, Scores, check_genes
from jaxsched_kernels.problem import Problem, Shop, as_problem, with_extras
from jaxsched_kernels.scores import all_scores, completions, workloads
from jaxsched_kernels.sharding import run_rows

T = TypeVar("T")


def evaluate(
    shop: Shop,
    population: Population,
    builder: str = "insertion",
    backend: str = "auto",
    *,
    objectives: str | Sequence[str] | None = None,
) -> Scores:
    """The objectives of every individual, int32 [P] each.

    Args:
        shop: an instance, or under `vmap` one of a `stack`.
        population: a row that is no valid chromosome scores `INVALID`. If it is sharded
            by rows, so is the result, and no device talks to another.
        builder: "semi_active", "insertion", "giffler_thompson" or "full_active". The last two
            take no release dates, setups or downtime.
        backend: "auto", "xla" or "cpu". All give the same integers.
        objectives: those that are wanted even if the shop has no constraints.
    """
    problem = checked_problem(shop, population, builder, objectives)
    scores: Scores = run_rows(_build, backend, problem, population, builder=builder, plans=False)
    return scores


def decode(
    shop: Shop, population: Population, builder: str = "insertion", backend: str = "auto"
) -> Plans:
    """The schedule of every individual, int32 [P, N] each. The arguments are `evaluate`'s.

    A row that is no valid chromosome is `INVALID` throughout.
    """
    problem = checked_problem(shop, population, builder)
    plans: Plans = run_rows(_build, backend, problem, population, builder=builder, plans=True)
    return plans


def encode(shop: Shop, plans: Plans | Schedule) -> Population:
    """The chromosomes of P schedules, or a population of one for a single schedule.

    The sequence lists the operations by start time. If the schedule is feasible, `semi_active`
    rebuilds it with no operation later than it was, and so does `insertion` unless there are
    setups. A machine that is not eligible makes the row invalid.
    """
    problem = as_problem(shop)
    if isinstance(plans, Schedule):
        fields = plans.start, plans.end, plans.machine
        plans = Plans(*(jnp.asarray(field.clip(-1, INVALID), jnp.int32) for field in fields))
    if not isinstance(plans, Plans):
        raise InputError(f"expected Plans or a Schedule, not {type(plans).__name__}")
    if jnp.ndim(plans.start) == 1:
        plans = plans[None]
    check_genes(problem.num_operations, start=plans.start, end=plans.end, machine=plans.machine)
    population: Population = _encode(problem, plans)
    return population


def checked_problem(
    shop: Shop, population: Population, builder: str, objectives: object = None
) -> Problem:
    """The shop's tables. Raises `InputError` unless the other arguments suit them."""
    problem = as_problem(shop)
    if one_of("builder", builder, BUILDERS) not in CONSTRAINED_BUILDERS and problem.delays:
        raise InputError(
            f"the builder {builder} cannot respect release dates, setups or downtime; use "
            + " or ".join(CONSTRAINED_BUILDERS)
        )
    if not isinstance(population, Population):
        raise InputError(f"expected a Population, not {type(population).__name__}")
    check_genes(problem.num_operations, sequence=population.sequence, choice=population.choice)
    return (
        problem if {*named_objectives(objectives)} <= {*PLAIN_OBJECTIVES} else with_extras(problem)
    )


@functools.partial(jax.jit, static_argnames=("backend", "builder", "plans"))
def _build(
    problem: Problem, population: Population, backend: Backend, builder: str, plans: bool
) -> Scores | Plans:
    def define(tuning: Tuning) -> Scores | Plans:
        one = functools.partial(build_one, problem, builder=builder, plans=plans, tuning=tuning)
        return map_tiles(one, population, tuning, working_words(problem))

    def twin() -> Scores | Plans:
        if problem.extras is None or (plans and not problem.delays):
            return twins.build(problem, population, builder, plans)
        if builder in CONSTRAINED_BUILDERS:
            return constrained_twins.build(problem, problem.extras, population, builder, plans)
        return map_tiles(scores_by_plan, population, HOST, working_words(problem))

    def scores_by_plan(individual: Population) -> Scores:
        plan: Any = twins.build(problem, individual[None], builder, plans=True)[0]
        workload = workloads(problem, plan.machine % problem.num_machines, plan.end - plan.start)
        scores = all_scores(problem, completions(problem, plan.end), workload, jnp.int32(0))
        return _masked(scores, plan.end[0] != INVALID)

    return dispatch(backend, define, twin)


def build_one(
    problem: Problem, individual: Population, builder: str, plans: bool, tuning: Tuning
) -> Scores | Plans:
    """The definition of `evaluate` and `decode`, for one individual."""
    machine, duration, valid_choice = assignment(problem, individual.choice)
    tasks, valid_sequence = ordered_tasks(problem, individual.sequence, machine, duration, tuning)
    if extras := problem.delays:
        end, setup = CONSTRAINED_BUILDERS[builder](problem, extras, tasks, tuning)
    else:
        end, setup = BUILDERS[builder](problem, tasks, tuning), jnp.int32(0)
    valid = valid_choice & valid_sequence
    if plans or problem.extras is not None:
        end = tables.write(jnp.zeros_like(end), tasks.operation, end)
    if plans:
        return _masked(Plans(start=end - duration, end=end, machine=machine), valid)
    workload = workloads(problem, machine, duration)
    if problem.extras is None:
        return _masked(Scores(end.max(), workload.sum(dtype=jnp.int32), workload.max()), valid)
    return _masked(all_scores(problem, completions(problem, end), workload, setup), valid)


def _masked(result: T, valid: jax.Array) -> T:
    masked: T = jax.tree.map(lambda field: jnp.where(valid, field, INVALID), result)
    return masked


def working_words(problem: Problem) -> int:
    """A generous estimate of any builder's memory for one individual."""
    search = 0 if problem.extras is None else 4 * problem.max_gaps * problem.extras.uptime.shape[1]
    return search + 12 * problem.num_operations + 4 * (problem.num_jobs + problem.num_machines)


@jax.jit
def _encode(problem: Problem, plans: Plans) -> Population:
    job = jnp.broadcast_to(problem.job, plans.start.shape)
    matches = problem.eligible[None] & (problem.machine[None] == plans.machine[:, :, None])
    option = jnp.arange(problem.max_options, dtype=jnp.int32)[None, None, :]
    return Population(
        sequence=by_start(plans.start, plans.end - plans.start, job),
        choice=jnp.where(matches, option, -1).max(axis=2),
    )
