"""The tabu search on the makespan."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, Literal, TypeAlias, overload

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.errors import InputError
from jaxsched_instances.model.ticks import INVALID
from jaxsched_instances.validation import one_of, whole_number
from jaxsched_kernels.cpu.calls import searches
from jaxsched_kernels.functions.evaluation import evaluate, prepare_problem
from jaxsched_kernels.functions.graphs import Graph, fits_into_warp, graph_of, with_needs_first
from jaxsched_kernels.functions.own_moves import check_shapes, checked_moves
from jaxsched_kernels.functions.paths import sort_by_start_time
from jaxsched_kernels.model.encoding import takes_genes
from jaxsched_kernels.model.meshes import on_any_mesh
from jaxsched_kernels.model.neighborhoods import (
    DEFAULT,
    GIVEN,
    GRAPH_NEIGHBORHOODS,
    GivenMoves,
    no_moves,
)
from jaxsched_kernels.model.population import Moves, Population, where
from jaxsched_kernels.model.problem import (
    Problem,
    Shop,
    features_of,
    in_working_time,
    refuse_demands,
)
from jaxsched_kernels.model.tabu import (
    BLOCK_MOVES,
    DEFAULT_COURSE,
    NO_STEP,
    Course,
    TabuRules,
    Trace,
    Walkers,
    blank_trace,
    default_tabu_rules,
    start_walks,
    walker_bytes,
)
from jaxsched_kernels.runtime.backends import Tuning, on_backend
from jaxsched_kernels.runtime.platforms import default_device
from jaxsched_kernels.runtime.resources import Backend, check_fits
from jaxsched_kernels.runtime.sharding import run_as_tried
from jaxsched_kernels.runtime.trials import Workload
from jaxsched_kernels.xla import randomness, user_functions
from jaxsched_kernels.xla.calendars import elapsed_end
from jaxsched_kernels.xla.neighborhoods import moves_words
from jaxsched_kernels.xla.tabu import walk_one
from jaxsched_kernels.xla.tiles import map_tiles

_MOST_STEPS = 2**30
# With the steps, this stays within int32.
_MOST_TENURE = 2**29
# Enough to outweigh loading and storing a walker.
TRIAL_STEPS = 100

Neighborhood: TypeAlias = Callable[[jax.Array, Problem, Graph], Moves]
Tenure: TypeAlias = int | jax.Array | tuple[int | jax.Array, int | jax.Array]


@overload
def tabu_search(
    key: jax.Array,
    shop: Shop,
    population: Population,
    steps: int | jax.Array = ...,
    builder: str = ...,
    backend: str = ...,
    *,
    neighborhood: str | Neighborhood | None = ...,
    tenure: Tenure | None = ...,
    trace: Literal[False] = ...,
) -> Population: ...


@overload
def tabu_search(
    key: jax.Array,
    shop: Shop,
    population: Population,
    steps: int = ...,
    builder: str = ...,
    backend: str = ...,
    *,
    neighborhood: str | Neighborhood | None = ...,
    tenure: Tenure | None = ...,
    trace: Literal[True],
) -> tuple[Population, Trace]: ...


@takes_genes("population")
@on_any_mesh
def tabu_search(
    key: jax.Array,
    shop: Shop,
    population: Population,
    steps: int | jax.Array = 1000,
    builder: str = "insertion",
    backend: str = "auto",
    *,
    neighborhood: str | Neighborhood | None = None,
    tenure: Tenure | None = None,
    trace: bool = False,
) -> Population | tuple[Population, Trace]:
    """Runs a tabu search on the makespan from each individual.

    Each step makes the move of best estimate that is not tabu, and never one that makes a cycle. No
    makespan gets worse, unless that buys a schedule that keeps the deadlines.

    Args:
        key: A JAX random key.
        shop: An `Instance`, or under `vmap` one of a `stack`.
        population: Where the P walks start.
        steps: The length of each walk. Without `trace`, it may be traced.
        builder: What turns `population` into the schedules to start from.
        backend: "auto", "cpu", "gpu", "warp" or "xla". All give the same integers. Warp makes all
            steps of all walks in one launch, unless the moves come from a function.
        neighborhood: None takes the search's own moves: those of "n7" that can shorten the path,
            and each critical operation's best place on each other machine. Or it is the name of a
            neighbourhood on the graph, as for `neighbors`, along a random critical path. Or it is a
            function `(key, shop, graph)` that JAX can trace, and that returns `Moves.of` [P, C] for
            each step's `Graph`. Of those, a move that is out of range is left out.
        tenure: For how many steps a move may not be undone: a number, or an inclusive range to draw
            from at each step. Either may be traced. None goes by the size of the shop.
        trace: Whether to return what each step did, too.

    Returns:
        A `Population`, int32 [P, N] each, of the shortest schedule that each walk met. A row that
        is no valid chromosome comes back as it is. With `trace`, a pair of that and a `Trace`.

    Raises:
        InputError: As for `evaluate`; if the neighbourhood is unknown, or its function returns no
            moves of the right shape; or if the shop has downtime, or calendars that differ by
            machine or go with waits or steps that cannot pause.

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
    refuse_demands(problem, "tabu_search")
    if features_of(problem).downtime:
        raise InputError("tabu_search cannot respect downtime; solve(initial=...) can")
    if features_of(problem).varying_arcs:
        raise InputError(
            "tabu_search can respect shifts only if all machines share them, and nothing waits or "
            "must not pause; solve(initial=...) can"
        )
    if trace and isinstance(steps, jax.core.Tracer):
        raise InputError("a trace has a column for each step, so steps cannot be traced with it")
    steps = _count("steps", int(steps) if trace and _is_scalar(steps) else steps, 0, _MOST_STEPS)
    if trace:
        check_fits(len(population), 4 * len(NO_STEP) * steps + 1, default_device(), rows="walks")
    function, traits = None, DEFAULT
    if callable(neighborhood):
        function, traits = _traced_moves(neighborhood, key, problem, population), GIVEN
    elif neighborhood is not None:
        traits = GRAPH_NEIGHBORHOODS[one_of("neighborhood", neighborhood, GRAPH_NEIGHBORHOODS)]
    like = functools.partial(walks_to_try, problem, len(population))
    arguments = key, problem, population, steps, _tenure_range(tenure), function
    course = Course(traits, int(steps) if trace else 0)
    found: tuple[Population, Trace] = run_as_tried(
        _search, backend, like, *arguments, builder=builder, course=course
    )
    return found if trace else found[0]


def _is_scalar(value: Any) -> bool:
    return isinstance(value, jax.Array) and value.ndim == 0 and value.dtype.kind in "iu"


def _count(name: str, value: Any, least: int, most: int) -> Any:
    return value if _is_scalar(value) else whole_number(name, value, least, most)


def _tenure_range(tenure: Any) -> tuple[Any, Any] | None:
    if tenure is None:
        return None
    low, high = tenure if isinstance(tenure, tuple | list) and len(tenure) == 2 else 2 * [tenure]
    low = _count("tenure", low, 0, _MOST_TENURE)
    return low, _count("the upper end of tenure", high, 0 if _is_scalar(low) else low, _MOST_TENURE)


def _traced_moves(
    function: Neighborhood, key: jax.Array, problem: Problem, population: Population
) -> user_functions.Traced:
    """Raises `InputError` unless the function gives moves for these walks."""
    name = getattr(function, "__name__", "the neighborhood")
    shapes: Any = dict.fromkeys(Graph.__annotations__, population.choice.shape)
    shapes["makespan"] = (len(population),)
    graph: Any = {field: jax.ShapeDtypeStruct(shape, jnp.int32) for field, shape in shapes.items()}
    traced, moves = user_functions.trace(name, function, key, problem, Graph(**graph))
    if not isinstance(moves, Moves):
        raise InputError(f"{name} must return Moves.of(operation, choice, after), not {moves!r}")
    check_shapes([moves.operation, moves.choice, moves.after], len(population))
    return traced


@functools.partial(jax.jit, static_argnames=("backend", "builder", "course"))
def _search(
    key: jax.Array,
    problem: Problem,
    population: Population,
    steps: jax.Array,
    tenure: tuple[jax.Array, jax.Array] | None,
    function: user_functions.Traced | None,
    backend: Backend,
    builder: str,
    course: Course,
) -> tuple[Population, Trace]:
    start = sort_by_start_time(problem, population, backend, builder)
    walkers = start_walks(randomness.streams(key, len(start)), start)
    rules = default_tabu_rules(problem, randomness.randint(walkers.stream.T, -1, 3), steps)
    if tenure is not None:
        low, high = (jnp.clip(end, 0, _MOST_TENURE) for end in tenure)
        rules = rules._replace(tenure=low, machine_tenure=low, spread=jnp.maximum(high - low, 0))
    if function is not None:
        walkers, trace = _walk_by(function, key, problem, walkers, rules, backend, course)
    else:
        if _walks_in_warp(problem, backend):
            # The kernel empties its own table, which saves a launch.
            walkers = dataclasses.replace(walkers, tabu=walkers.tabu[:, :0])
        walkers, trace = advance(problem, walkers, rules, backend, course)
    best = _no_worse(problem, population, walkers.best, backend, builder)
    return best, _in_elapsed_time(problem, trace)


def _walk_by(
    function: user_functions.Traced,
    key: jax.Array,
    problem: Problem,
    walkers: Walkers,
    rules: TabuRules,
    backend: Backend,
    course: Course,
) -> tuple[Walkers, Trace]:
    """Goes back to JAX after each step, for the user's next moves."""
    one_step = course._replace(traced_steps=min(course.traced_steps, 1))

    def step(column: jax.Array, carry: tuple[Walkers, Trace]) -> tuple[Walkers, Trace]:
        walkers, trace = carry
        graph = graph_of(in_working_time(problem), walkers.current, backend, "semi_active")
        given = checked_moves(
            function(jax.random.fold_in(key, column), problem, graph), len(walkers)
        )
        walkers, made = advance(problem, walkers, rules._replace(steps=1), backend, one_step, given)
        note = functools.partial(lax.dynamic_update_slice_in_dim, start_index=column, axis=1)
        return walkers, jax.tree.map(note, trace, made)

    first = walkers, blank_trace(jnp, (len(walkers), course.traced_steps))
    last: tuple[Walkers, Trace] = lax.fori_loop(jnp.int32(0), jnp.int32(rules.steps), step, first)
    return last


def _in_elapsed_time(problem: Problem, trace: Trace) -> Trace:
    """All machines that are in use share one calendar."""
    if not features_of(problem).calendars:
        return trace

    def convert(time: jax.Array) -> jax.Array:
        worked = jnp.where(time == INVALID, 0, time)
        end = elapsed_end(problem, jnp.full_like(time, problem.machine[0, 0]), worked, worked)
        return jnp.where(time == INVALID, INVALID, end)

    return dataclasses.replace(
        trace, estimate=convert(trace.estimate), makespan=convert(trace.makespan)
    )


def _no_worse(
    problem: Problem, population: Population, best: Population, backend: Backend, builder: str
) -> Population:
    """Returns the walks' `best` for this builder, or else where they began."""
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
    return advance(problem, walkers, rules, backend)[0]


def advance(
    problem: Problem,
    walkers: Walkers,
    rules: TabuRules,
    backend: Backend,
    course: Course = DEFAULT_COURSE,
    given: GivenMoves | None = None,
) -> tuple[Walkers, Trace]:
    """The same on any course. Its trace is in working time."""
    problem = in_working_time(problem)
    own = TabuRules(*(jnp.full(len(walkers), rule, jnp.int32) for rule in rules))
    moves = given or no_moves(walkers.step)

    def define(tuning: Tuning) -> tuple[Walkers, Trace]:
        words = 16 * problem.num_operations * (problem.max_options + BLOCK_MOVES)
        words += 2 * walkers.tabu.shape[1] + moves_words(problem, course.neighborhood)
        one = functools.partial(walk_one, problem, tuning, course)
        return map_tiles(lambda row: one(*row), (walkers, own, moves), tuning, words)

    def in_warp() -> tuple[Walkers, Trace]:
        from jaxsched_kernels.warp import calls

        current = with_needs_first(problem, walkers.current)
        return calls.walk(
            problem, dataclasses.replace(walkers, current=current), own, course, moves
        )

    twin = functools.partial(searches.walk, problem, walkers, own, course, moves)
    return on_backend(backend, define, twin, in_warp if _walks_in_warp(problem, backend) else None)


def _walks_in_warp(problem: Problem, backend: Backend) -> bool:
    return fits_into_warp(backend, walker_bytes(problem), "a tabu walk on this shop")
