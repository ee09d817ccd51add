"""Chromosomes to scores and schedules, and schedules back to chromosomes."""

import functools
from typing import Any

import jax
import jax.numpy as jnp

from jaxsched_instances.errors import InputError
from jaxsched_instances.schedule import Schedule
from jaxsched_instances.ticks import INVALID
from jaxsched_instances.validation import one_of
from jaxsched_kernels import tables
from jaxsched_kernels.backends import Backend, Tuning, dispatch
from jaxsched_kernels.builders import BUILDERS
from jaxsched_kernels.builders.full_active import by_start
from jaxsched_kernels.builders.tasks import assignment, ordered_tasks
from jaxsched_kernels.cpu import twins
from jaxsched_kernels.loops import map_tiles
from jaxsched_kernels.population import Plans, Population, Scores, check_genes
from jaxsched_kernels.problem import Problem, Shop, as_problem
from jaxsched_kernels.sharding import run_rows


def evaluate(
    shop: Shop, population: Population, builder: str = "insertion", backend: str = "auto"
) -> Scores:
    """The three objectives of every individual, int32 [P] each.

    Args:
        shop: an instance, or under `vmap` one of a `stack`.
        population: a row that is no valid chromosome scores `INVALID`. If it is sharded
            by rows, so is the result, and no device talks to another.
        builder: "semi_active", "insertion", "giffler_thompson" or "full_active".
        backend: "auto", "xla" or "cpu". All give the same integers.
    """
    scores: Scores = _checked_build(shop, population, builder, backend, plans=False)
    return scores


def decode(
    shop: Shop, population: Population, builder: str = "insertion", backend: str = "auto"
) -> Plans:
    """The schedule of every individual, int32 [P, N] each. The arguments are `evaluate`'s.

    A row that is no valid chromosome is `INVALID` throughout.
    """
    plans: Plans = _checked_build(shop, population, builder, backend, plans=True)
    return plans


def encode(shop: Shop, plans: Plans | Schedule) -> Population:
    """The chromosomes of P schedules, or a population of one for a single schedule.

    The sequence lists the operations by start time. If the schedule is feasible, `semi_active`
    and `insertion` rebuild it with no operation later than it was. A machine that is not eligible
    makes the row invalid.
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


def checked_problem(shop: Shop, population: Population, builder: str) -> Problem:
    """The shop's tables. Raises `InputError` unless the other arguments suit them."""
    problem = as_problem(shop)
    one_of("builder", builder, BUILDERS)
    if not isinstance(population, Population):
        raise InputError(f"expected a Population, not {type(population).__name__}")
    check_genes(problem.num_operations, sequence=population.sequence, choice=population.choice)
    return problem


def _checked_build(
    shop: Shop, population: Population, builder: str, backend: str, plans: bool
) -> Any:
    problem = checked_problem(shop, population, builder)
    return run_rows(_build, backend, problem, population, builder=builder, plans=plans)


@functools.partial(jax.jit, static_argnames=("backend", "builder", "plans"))
def _build(
    problem: Problem, population: Population, backend: Backend, builder: str, plans: bool
) -> Scores | Plans:
    def define(tuning: Tuning) -> Scores | Plans:
        one = functools.partial(build_one, problem, builder=builder, plans=plans, tuning=tuning)
        return map_tiles(one, population, tuning, working_words(problem))

    return dispatch(backend, define, lambda: twins.build(problem, population, builder, plans))


def build_one(
    problem: Problem, individual: Population, builder: str, plans: bool, tuning: Tuning
) -> Scores | Plans:
    """The definition of `evaluate` and `decode`, for one individual."""
    machine, duration, valid_choice = assignment(problem, individual.choice)
    tasks, valid_sequence = ordered_tasks(problem, individual.sequence, machine, duration, tuning)
    end = BUILDERS[builder](problem, tasks, tuning)
    result: Scores | Plans
    if plans:
        end = tables.write(jnp.zeros_like(end), tasks.operation, end)
        result = Plans(start=end - duration, end=end, machine=machine)
    else:
        workload = tables.add(jnp.zeros(problem.num_machines, jnp.int32), machine, duration)
        result = Scores(end.max(), workload.sum(dtype=jnp.int32), workload.max())
    valid = valid_choice & valid_sequence
    masked: Scores | Plans = jax.tree.map(lambda field: jnp.where(valid, field, INVALID), result)
    return masked


def working_words(problem: Problem) -> int:
    """A generous estimate of any builder's memory for one individual."""
    return 12 * problem.num_operations + 4 * (problem.num_jobs + problem.num_machines)


@jax.jit
def _encode(problem: Problem, plans: Plans) -> Population:
    job = jnp.broadcast_to(problem.job, plans.start.shape)
    matches = problem.eligible[None] & (problem.machine[None] == plans.machine[:, :, None])
    option = jnp.arange(problem.max_options, dtype=jnp.int32)[None, None, :]
    return Population(
        sequence=by_start(plans.start, plans.end - plans.start, job),
        choice=jnp.where(matches, option, -1).max(axis=2),
    )
