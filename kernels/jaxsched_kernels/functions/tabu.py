"""The tabu search on the makespan."""

import dataclasses
import functools
import warnings
from typing import Any

import jax
import jax.numpy as jnp

from jaxsched_instances.errors import InputError, InputWarning
from jaxsched_instances.validation import whole_number
from jaxsched_kernels.cpu.calls import searches
from jaxsched_kernels.functions.evaluation import evaluate, prepare_problem
from jaxsched_kernels.functions.paths import sort_by_start_time
from jaxsched_kernels.model.encoding import takes_genes
from jaxsched_kernels.model.meshes import on_any_mesh
from jaxsched_kernels.model.population import Population, where
from jaxsched_kernels.model.problem import Problem, Shop, features_of, in_working_time
from jaxsched_kernels.model.tabu import (
    BLOCK_MOVES,
    MOST_SHARED_BYTES,
    TabuRules,
    Walkers,
    default_tabu_rules,
    start_walks,
    walker_bytes,
)
from jaxsched_kernels.runtime.backends import Tuning, on_backend, trace_tuned
from jaxsched_kernels.runtime.resources import Backend
from jaxsched_kernels.runtime.sharding import run_as_tried
from jaxsched_kernels.runtime.trials import Workload
from jaxsched_kernels.xla import randomness
from jaxsched_kernels.xla.builders import sequence_operations
from jaxsched_kernels.xla.operations import assign_machines
from jaxsched_kernels.xla.tabu import walk_one
from jaxsched_kernels.xla.tiles import map_tiles

_MOST_STEPS = 2**30
# Enough to outweigh loading and storing a walker.
TRIAL_STEPS = 100


@takes_genes("population")
@on_any_mesh
def tabu_search(
    key: jax.Array,
    shop: Shop,
    population: Population,
    steps: int | jax.Array = 1000,
    builder: str = "insertion",
    backend: str = "auto",
) -> Population:
    """Runs a tabu search on the makespan from each individual.

    It moves operations within critical blocks, and to other machines. No makespan gets worse,
    unless that buys a schedule that keeps the deadlines.

    Args:
        key: A JAX random key.
        shop: An `Instance`, or under `vmap` one of a `stack`.
        population: Where the P walks start.
        steps: The length of each walk. It may be traced.
        builder: What turns `population` into the schedules to start from.
        backend: "auto", "cpu", "gpu", "warp" or "xla". All give the same integers. Warp makes all
            steps of all walks in one launch.

    Returns:
        A `Population`, int32 [P, N] each, of the shortest schedule that each walk met. A row that
        is no valid chromosome comes back as it is.

    Raises:
        InputError: As for `evaluate`, or if the shop has downtime, or calendars that
            differ by machine or go with waits or steps that cannot pause.

    Warns:
        InputWarning: If the shop is too large for Warp's walks, at about 2,300 operations.

    Example:
        >>> import jax, jaxsched as js
        >>> shop = js.load("example2x5")
        >>> population = js.random_population(jax.random.key(0), shop, 4)
        >>> improved = js.tabu_search(jax.random.key(1), shop, population, steps=20)
        >>> js.evaluate(shop, improved).makespan.tolist()
        [12, 12, 12, 12]
    """
    problem = prepare_problem(shop, population, builder)
    if features_of(problem).downtime:
        raise InputError("tabu_search cannot respect downtime; solve(initial=...) can")
    if features_of(problem).varying_arcs:
        raise InputError(
            "tabu_search can respect shifts only if all machines share them, and nothing waits or "
            "must not pause; solve(initial=...) can"
        )
    if not (isinstance(steps, jax.Array) and steps.ndim == 0 and steps.dtype.kind in "iu"):
        steps = whole_number("steps", steps, 0, _MOST_STEPS)
    like = functools.partial(walks_to_try, problem, len(population))
    arguments = key, problem, population, steps
    improved: Population = run_as_tried(_search, backend, like, *arguments, builder=builder)
    return improved


@functools.partial(jax.jit, static_argnames=("backend", "builder"))
def _search(
    key: jax.Array,
    problem: Problem,
    population: Population,
    steps: jax.Array,
    backend: Backend,
    builder: str,
) -> Population:
    start = sort_by_start_time(problem, population, backend, builder)
    walkers = start_walks(randomness.streams(key, len(start)), start)
    if _walks_in_warp(problem, backend):
        # The kernel empties its own table, which saves a launch.
        walkers = dataclasses.replace(walkers, tabu=walkers.tabu[:, :0])
    rules = default_tabu_rules(problem, randomness.randint(walkers.stream.T, -1, 3), steps)
    best = walk(problem, walkers, rules, backend).best
    if builder == "giffler_thompson":
        # That builder rebuilds only an active schedule, and only from the order of its starts.
        best = sort_by_start_time(problem, best, backend, "insertion")
    if problem.constraints is None:
        return best
    # Filling a gap can delay others, so a builder may make more of a walk's best than it was.
    # And of two equal ends in working time, one of zero duration lies after the pause.
    before: Any = evaluate(problem, population, builder, backend)
    after: Any = evaluate(problem, best, builder, backend)
    is_tied = after.violation == before.violation
    is_no_worse = (after.violation < before.violation) | is_tied & (
        after.makespan <= before.makespan
    )
    return where(is_no_worse, best, population)


def walks_to_try(problem: Problem, walkers: int) -> Workload:
    """Returns the work by which a backend is chosen for so many tabu walks."""
    return Workload(_trial_walks, {}, problem, walkers, has_slow_definition=True)


@functools.partial(jax.jit, static_argnames="backend")
def _trial_walks(problem: Problem, population: Population, backend: Backend) -> Any:
    """Makes `TRIAL_STEPS` from each row. Returns where they lead, and the walks' records."""
    walkers = start_walks(randomness.streams(jax.random.key(0), len(population)), population)
    rules = default_tabu_rules(problem, jnp.int32(1), TRIAL_STEPS)
    walked = walk(problem, walkers, rules, backend)
    return walked.current, walked.makespan


def walk(problem: Problem, walkers: Walkers, rules: TabuRules, backend: Backend) -> Walkers:
    """Advances each walker by `rules.steps`. Two calls make the same moves as one twice as long."""
    problem = in_working_time(problem)
    own = TabuRules(*(jnp.full(len(walkers), rule, jnp.int32) for rule in rules))

    def define(tuning: Tuning) -> Walkers:
        words = 16 * problem.num_operations * (problem.max_options + BLOCK_MOVES)
        words += 2 * walkers.tabu.shape[1]
        return map_tiles(lambda row: walk_one(problem, tuning, *row), (walkers, own), tuning, words)

    def in_warp() -> Walkers:
        from jaxsched_kernels.warp import calls

        current = _with_needs_first(problem, walkers.current)
        return calls.walk(problem, dataclasses.replace(walkers, current=current), own)

    twin = functools.partial(searches.walk, problem, walkers, own)
    return on_backend(backend, define, twin, in_warp if _walks_in_warp(problem, backend) else None)


def _walks_in_warp(problem: Problem, backend: Backend) -> bool:
    """Says whether they do. If the shop is too large for that, it gives a note."""
    needed = walker_bytes(problem)
    if backend == "warp" and needed > MOST_SHARED_BYTES:
        warnings.warn(
            f"a tabu walk on this shop takes {needed:,} bytes, and Warp has room for "
            f'{MOST_SHARED_BYTES:,}; it runs on the backend "xla" instead, and "cpu" is faster',
            InputWarning,
            stacklevel=2,
        )
    return backend == "warp" and needed <= MOST_SHARED_BYTES


def _with_needs_first(problem: Problem, population: Population) -> Population:
    """Defers what the sequences list before the jobs that it needs, as every builder does."""
    if not features_of(problem).links:
        return population

    def defer(individual: Population, tuning: Tuning) -> jax.Array:
        machine, duration, has_options = assign_machines(problem, individual.choice)
        listed, valid = sequence_operations(problem, individual.sequence, machine, duration, tuning)
        return jnp.where(valid & has_options, listed.job, individual.sequence)

    sequence = trace_tuned(lambda tuning: jax.vmap(lambda row: defer(row, tuning))(population))
    return Population(sequence, population.choice)
