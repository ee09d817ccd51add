"""Tabu walks over moves within critical blocks (N7), and to other machines."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.errors import InputError
from jaxsched_instances.ticks import INVALID
from jaxsched_instances.validation import whole_number
from jaxsched_kernels.cpu.calls import searches
from jaxsched_kernels.evaluation import evaluate, prepare_problem
from jaxsched_kernels.execution import indexing, randomness
from jaxsched_kernels.execution.backend_names import Backend
from jaxsched_kernels.execution.backends import Tuning, dispatch, run
from jaxsched_kernels.execution.explicit_axes import on_any_mesh
from jaxsched_kernels.execution.tiles import map_tiles
from jaxsched_kernels.graph.critical_path import random_critical_path
from jaxsched_kernels.graph.disjunctive import (
    Graph,
    View,
    build_graph,
    compute_view,
    encode_graph,
    lags_of,
    relink,
)
from jaxsched_kernels.graph.timeline import sort_by_start_time
from jaxsched_kernels.local_search.tabu import candidates
from jaxsched_kernels.local_search.tabu.candidates import Candidates, tabu_slot
from jaxsched_kernels.local_search.tabu.insertions import insertions
from jaxsched_kernels.model.genes import takes_genes
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.problem import Problem, Shop, features_of, in_working_time
from jaxsched_kernels.model.rows import where
from jaxsched_kernels.model.tabu import (
    BLOCK_MOVES,
    MOST_ADDED_WORK,
    TENURE_DRAW,
    TabuRules,
    Walkers,
    default_tabu_rules,
    start_walks,
)

_MOST_STEPS = 2**30


class _Walk(NamedTuple):
    """The loop carry of one walker."""

    graph: Graph
    view: View
    best: Graph
    makespan: jax.Array
    step: jax.Array
    last_gain: jax.Array
    tabu: jax.Array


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

    It moves operations within critical blocks, and to other machines. No makespan gets worse.

    Args:
        key: A JAX random key.
        shop: An `Instance`, or under `vmap` one of a `stack`.
        population: Where the P walks start.
        steps: The length of each walk. It may be traced.
        builder: What turns `population` into the schedules to start from.
        backend: "auto", "cpu", "gpu", "warp" or "xla". All give the same integers.

    Returns:
        A `Population`, int32 [P, N] each, of the shortest schedule that each walk met. A row that
        is no valid chromosome comes back as it is.

    Raises:
        InputError: As for `evaluate`, or if the shop has downtime, or calendars that
            differ by machine or go with waits or steps that cannot pause.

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
    improved: Population = run(_search, backend, key, problem, population, steps, builder=builder)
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
    rules = default_tabu_rules(problem, randomness.randint(walkers.stream.T, -1, 3), steps)
    best = walk(problem, walkers, rules, backend).best
    if builder == "giffler_thompson":
        # That builder rebuilds only an active schedule, and only from the order of its starts.
        return sort_by_start_time(problem, best, backend, "insertion")
    if features_of(problem)._replace(releases=False).delays:
        # Filling a gap can delay others, so a builder may make more of a walk's best than it was.
        # And of two equal ends in working time, one of zero duration lies after the pause.
        before, after = (
            evaluate(problem, one, builder, backend).makespan for one in (population, best)
        )
        return where(after <= before, best, population)
    return best


def walk(problem: Problem, walkers: Walkers, rules: TabuRules, backend: Backend) -> Walkers:
    """Advances each walker by `rules.steps`. Two calls make the same moves as one twice as long."""
    problem = in_working_time(problem)
    own = TabuRules(*(jnp.full(len(walkers), rule, jnp.int32) for rule in rules))

    def define(tuning: Tuning) -> Walkers:
        words = 16 * problem.num_operations * (problem.max_options + BLOCK_MOVES)
        words += 2 * walkers.tabu.shape[1]
        return map_tiles(lambda row: _walk(problem, tuning, *row), (walkers, own), tuning, words)

    return dispatch(backend, define, lambda: searches.walk(problem, walkers, own))


def _walk(problem: Problem, tuning: Tuning, walker: Walkers, rules: TabuRules) -> Walkers:
    def step(_: jax.Array, state: _Walk) -> _Walk:
        with_lags = state._replace(view=state.view._replace(lags=lags))
        graph, tabu = _make_move(problem, with_lags, rules, walker.stream)
        view = compute_view(problem, graph, lags)
        return _record_best(state._replace(graph=graph, view=view, tabu=tabu, step=state.step + 1))

    lags = lags_of(problem)
    graph, valid = build_graph(problem, walker.current, tuning)
    counters = walker.makespan, walker.step, walker.last_gain
    view = compute_view(problem, graph, lags)
    state = _record_best(_Walk(graph, view, graph, *counters, walker.tabu))
    state = lax.fori_loop(jnp.int32(0), rules.steps, step, state)
    best = where(state.makespan < walker.makespan, encode_graph(problem, state.best), walker.best)
    counters = state.makespan, state.step, state.last_gain
    walked = Walkers(encode_graph(problem, state.graph), best, *counters, state.tabu, walker.stream)
    return where(valid, walked, walker)


def _record_best(state: _Walk) -> _Walk:
    """Also takes the lags out of the view: they are the same in every step, and no loop carry."""
    makespan = state.view.completions().max()
    state = state._replace(view=state.view._replace(lags=None))
    gained = state._replace(best=state.graph, makespan=makespan, last_gain=state.step)
    return where(makespan < state.makespan, gained, state)


def _make_move(
    problem: Problem, state: _Walk, rules: TabuRules, stream: jax.Array
) -> tuple[Graph, jax.Array]:
    """Returns the graph and the tabu table after one move, or unchanged if there is none."""
    graph = state.graph
    view = state.view
    forbidden = state.tabu > state.step
    draws = randomness.substream(stream, state.step)
    path = random_critical_path(view, graph.machine, draws)
    kinds = [
        candidates.block_moves(graph, view, path, forbidden, mirror)
        if view.lags is None
        else insertions(graph, view, path, forbidden, state.makespan, mirror)
        for mirror in (False, True)
    ]
    if problem.max_options > 1:
        kinds.append(candidates.reassignments(problem, graph, view, path, forbidden, rules))
    moves: Candidates = jax.tree.map(lambda *fields: jnp.hstack(fields).reshape(-1), *kinds)
    columns = jnp.arange(len(moves.valid) // len(path), dtype=jnp.int32)[None, :]
    tie_breaks = randomness.bits(
        draws, path[:, None] * (problem.max_options + BLOCK_MOVES) + columns
    )
    index = indexing.argmax_where(
        _mark_best_moves(moves, state.makespan, rules), tie_breaks.reshape(-1)
    )
    move: Candidates = jax.tree.map(lambda field: field[index], moves)
    moved = relink(problem, graph, move.operation, move.choice, move.pred, move.succ)
    tabu = _make_tabu(state, move, index % columns.size, path, rules, draws)
    return where(move.valid, (moved, tabu), (graph, state.tabu))


def _mark_best_moves(moves: Candidates, record: jax.Array, rules: TabuRules) -> jax.Array:
    """Marks the allowed moves of least score, then least added work; or all, if none is allowed.

    By the aspiration criterion, a tabu move is allowed if its estimate beats the walk's record.
    """
    meets_aspiration = moves.estimate < record
    allowed = moves.valid & (~moves.is_tabu | meets_aspiration)
    penalty = moves.added_work.clip(-MOST_ADDED_WORK, MOST_ADDED_WORK) * rules.work_weight >> 3
    score = candidates.saturating_add(moves.estimate, penalty)
    for key in (score, moves.added_work):
        allowed &= key == jnp.where(allowed, key, INVALID).min()
    return jnp.where(allowed.any(), allowed, moves.valid)


def _make_tabu(
    state: _Walk,
    move: Candidates,
    column: jax.Array,
    path: jax.Array,
    rules: TabuRules,
    draws: jax.Array,
) -> jax.Array:
    """Returns the table with the arcs that `move` breaks, or else with its change of machine."""
    sentinel = len(path)
    slots = len(state.tabu)
    places = jnp.arange(len(path), dtype=jnp.int32)
    mirror = column >= BLOCK_MOVES // 2
    leaves = column >= BLOCK_MOVES
    own, target = (
        lax.argmax(path == node, 0, jnp.int32)
        for node in (move.operation, jnp.where(mirror, move.succ, move.pred))
    )
    passed = jnp.where(
        mirror, (target <= places) & (places < own), (own < places) & (places <= target)
    )
    arcs = jnp.where(
        mirror, tabu_slot(path, move.operation, slots), tabu_slot(move.operation, path, slots)
    )
    stays = tabu_slot(move.operation, jnp.int32(sentinel), slots)
    tenure = jnp.where(leaves, rules.machine_tenure, rules.tenure)
    until = state.step + 1 + tenure + randomness.randint(draws, TENURE_DRAW, tenure + 1)
    broken = jnp.where(leaves, stays, jnp.where(passed, arcs, slots))
    return state.tabu.at[broken].set(until, mode="drop")
