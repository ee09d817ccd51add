"""One tabu walk, over moves within critical blocks (N7) and to other machines."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.model.population import where
from jaxsched_kernels.model.problem import Problem, features_of, tables_of
from jaxsched_kernels.model.tabu import (
    BLOCK_MOVES,
    MOST_ADDED_WORK,
    TENURE_DRAW,
    TabuRules,
    Walkers,
)
from jaxsched_kernels.runtime.backends import Tuning
from jaxsched_kernels.xla import indexing, randomness, tabu_moves
from jaxsched_kernels.xla.evaluation import completions
from jaxsched_kernels.xla.graph import (
    Graph,
    View,
    build_graph,
    compute_view,
    encode_graph,
    lags_of,
    random_critical_path,
    relink,
    target_of,
)
from jaxsched_kernels.xla.tabu_moves import Candidates, insertions, tabu_slot


class _Walk(NamedTuple):
    """The loop carry of one walker."""

    graph: Graph
    view: View
    best: Graph
    makespan: jax.Array
    step: jax.Array
    last_gain: jax.Array
    tabu: jax.Array


def walk_one(problem: Problem, tuning: Tuning, walker: Walkers, rules: TabuRules) -> Walkers:
    """Advances one walker by `rules.steps`."""

    def step(_: jax.Array, state: _Walk) -> _Walk:
        lags = lags_of(problem, state.makespan)
        with_lags = state._replace(view=state.view._replace(lags=lags))
        graph, tabu = _make_move(problem, with_lags, rules, walker.stream)
        view = compute_view(problem, graph, lags)
        moved = state._replace(graph=graph, view=view, tabu=tabu, step=state.step + 1)
        return _record_best(problem, moved)

    graph, valid = build_graph(problem, walker.current, tuning)
    counters = walker.makespan, walker.step, walker.last_gain
    view = compute_view(problem, graph, lags_of(problem, walker.makespan))
    state = _record_best(problem, _Walk(graph, view, graph, *counters, walker.tabu))
    state = lax.fori_loop(jnp.int32(0), rules.steps, step, state)
    best = where(state.makespan < walker.makespan, encode_graph(problem, state.best), walker.best)
    counters = state.makespan, state.step, state.last_gain
    walked = Walkers(encode_graph(problem, state.graph), best, *counters, state.tabu, walker.stream)
    return where(valid, walked, walker)


def _record_best(problem: Problem, state: _Walk) -> _Walk:
    """Also takes the lags out of the view: they follow from the record, and are no loop carry."""
    makespan, view = state.view.completions().max(), state.view
    if features_of(problem).deadlines:
        done = completions(problem, view.end[:-1])
        is_feasible = (done <= tables_of(problem).working_deadline).all()
        makespan = jnp.where(is_feasible, done.max(), INVALID)
        lags = lags_of(problem, jnp.minimum(makespan, state.makespan))
        view = compute_view(problem, state.graph, lags)
    state = state._replace(view=view._replace(lags=None))
    gained = state._replace(best=state.graph, makespan=makespan, last_gain=state.step)
    return where(makespan < state.makespan, gained, state)


def _make_move(
    problem: Problem, state: _Walk, rules: TabuRules, stream: jax.Array
) -> tuple[Graph, jax.Array]:
    """Returns the graph and the tabu table after one move, or unchanged if there is none."""
    graph = state.graph
    view = state.view
    forbidden = state.tabu > state.step
    record = target_of(problem, state.makespan) + 1
    draws = randomness.substream(stream, state.step)
    path = random_critical_path(view, graph.machine, draws)
    kinds = [
        tabu_moves.block_moves(graph, view, path, forbidden, mirror)
        if view.lags is None
        else insertions(graph, view, path, forbidden, record, mirror)
        for mirror in (False, True)
    ]
    if problem.max_options > 1:
        kinds.append(tabu_moves.reassignments(problem, graph, view, path, forbidden, rules))
    moves: Candidates = jax.tree.map(lambda *fields: jnp.hstack(fields).reshape(-1), *kinds)
    columns = jnp.arange(len(moves.valid) // len(path), dtype=jnp.int32)[None, :]
    tie_breaks = randomness.bits(
        draws, path[:, None] * (problem.max_options + BLOCK_MOVES) + columns
    )
    index = indexing.argmax_where(_mark_best_moves(moves, record, rules), tie_breaks.reshape(-1))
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
    score = tabu_moves.saturating_add(moves.estimate, penalty)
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
