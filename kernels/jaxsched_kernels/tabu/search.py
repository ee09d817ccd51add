"""Tabu walks over moves within critical blocks (N7), and to other machines."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.errors import InputError
from jaxsched_instances.ticks import INVALID
from jaxsched_instances.validation import whole_number
from jaxsched_kernels import randomness
from jaxsched_kernels.backends import Backend, Tuning, dispatch, run
from jaxsched_kernels.cpu import twins
from jaxsched_kernels.evaluation import checked_problem
from jaxsched_kernels.loops import map_tiles
from jaxsched_kernels.neighborhoods.timeline import in_order_of_start
from jaxsched_kernels.population import Population, where
from jaxsched_kernels.problem import Problem, Shop
from jaxsched_kernels.tabu import candidates
from jaxsched_kernels.tabu.candidates import Candidates, slot_of
from jaxsched_kernels.tabu.graph import Graph, View, chromosome_of, graph_of, relinked, view_of
from jaxsched_kernels.tabu.walkers import (
    BLOCK_MOVES,
    MOST_WORK,
    TENURE_DRAW,
    Rules,
    Walkers,
    start_walks,
    usual_rules,
)

_MOST_STEPS = 2**30


class _Walk(NamedTuple):
    """One walker within a call."""

    graph: Graph
    view: View
    best: Graph
    makespan: jax.Array
    step: jax.Array
    last_gain: jax.Array
    tabu: jax.Array


def tabu_search(
    key: jax.Array,
    shop: Shop,
    population: Population,
    steps: int | jax.Array = 1000,
    builder: str = "insertion",
    backend: str = "auto",
) -> Population:
    """The shortest schedule that a tabu walk from each individual meets, as a chromosome.

    No makespan under `builder` gets worse. A row that is no valid chromosome comes back as it is.

    Args:
        key: a JAX key, for the choices among equals.
        shop: an instance, or under `vmap` one of a `stack`.
        population: where the walks start.
        steps: the length of each walk. It may be traced.
        builder: what turns `population` into the schedules to start from.
        backend: "auto", "xla" or "cpu". All make the same moves.
    """
    problem = checked_problem(shop, population, builder)
    if problem.delays:
        raise InputError(
            "tabu_search cannot respect release dates, setups or downtime; solve(initial=...) can"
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
    start = in_order_of_start(problem, population, backend, builder)
    walkers = start_walks(randomness.streams(key, len(start)), start)
    best = walk(problem, walkers, usual_rules(problem, walkers, steps), backend).best
    if builder == "giffler_thompson":
        # That builder rebuilds only an active schedule, and only from the order of its starts.
        return in_order_of_start(problem, best, backend, "insertion")
    return best


def walk(
    problem: Problem, walkers: Walkers, rules: Rules[jax.Array | int], backend: Backend
) -> Walkers:
    """The walkers after `rules.steps` more steps. Two calls make the moves of one as long."""
    own = Rules(*(jnp.full(len(walkers), rule, jnp.int32) for rule in rules))

    def define(tuning: Tuning) -> Walkers:
        words = 16 * problem.num_operations * (problem.max_options + BLOCK_MOVES)
        words += 2 * walkers.tabu.shape[1]
        return map_tiles(lambda row: _walk(problem, tuning, *row), (walkers, own), tuning, words)

    return dispatch(backend, define, lambda: twins.walk(problem, walkers, own))


def _walk(problem: Problem, tuning: Tuning, walker: Walkers, rules: Rules[jax.Array]) -> Walkers:
    def step(_: jax.Array, state: _Walk) -> _Walk:
        graph, tabu = _moved(problem, state, rules, walker.stream)
        view = view_of(problem, graph)
        return _noted(state._replace(graph=graph, view=view, tabu=tabu, step=state.step + 1))

    graph, valid = graph_of(problem, walker.current, tuning)
    counters = walker.makespan, walker.step, walker.last_gain
    state = _noted(_Walk(graph, view_of(problem, graph), graph, *counters, walker.tabu))
    state = lax.fori_loop(jnp.int32(0), rules.steps, step, state)
    best = where(state.makespan < walker.makespan, chromosome_of(problem, state.best), walker.best)
    counters = state.makespan, state.step, state.last_gain
    walked = Walkers(
        chromosome_of(problem, state.graph), best, *counters, state.tabu, walker.stream
    )
    return where(valid, walked, walker)


def _noted(state: _Walk) -> _Walk:
    makespan = state.view.rest.max()
    gained = state._replace(best=state.graph, makespan=makespan, last_gain=state.step)
    return where(makespan < state.makespan, gained, state)


def _moved(
    problem: Problem, state: _Walk, rules: Rules[jax.Array], stream: jax.Array
) -> tuple[Graph, jax.Array]:
    """The graph and the tabu table after one move, or as they are if there is none."""
    graph, view, forbidden = state.graph, state.view, state.tabu > state.step
    draws = randomness.substream(stream, state.step)
    path = candidates.critical_path(view, draws)
    kinds = [candidates.block_moves(graph, view, path, forbidden, flip) for flip in (False, True)]
    if problem.max_options > 1:
        kinds.append(candidates.reassignments(problem, graph, view, path, forbidden, rules))
    moves: Candidates = jax.tree.map(lambda *fields: jnp.hstack(fields).reshape(-1), *kinds)
    columns = jnp.arange(len(moves.valid) // len(path), dtype=jnp.int32)[None, :]
    luck = randomness.bits(draws, path[:, None] * (problem.max_options + BLOCK_MOVES) + columns)
    index = candidates.luckiest(_best(moves, state.makespan, rules), luck.reshape(-1))
    move: Candidates = jax.tree.map(lambda field: field[index], moves)
    moved = relinked(problem, graph, move.operation, move.choice, move.before, move.after)
    tabu = _forbid(state, move, index % columns.size, path, rules, draws)
    return where(move.valid, (moved, tabu), (graph, state.tabu))


def _best(moves: Candidates, record: jax.Array, rules: Rules[jax.Array]) -> jax.Array:
    """Marks the allowed moves of least score, then least added work; or all, if none is allowed.

    A tabu move is allowed if its estimate beats the walk's record.
    """
    allowed = moves.valid & (~moves.is_tabu | (moves.estimate < record))
    penalty = moves.added_work.clip(-MOST_WORK, MOST_WORK) * rules.work_weight >> 3
    score = candidates.plus(moves.estimate, penalty)
    for key in (score, moves.added_work):
        allowed &= key == jnp.where(allowed, key, INVALID).min()
    return jnp.where(allowed.any(), allowed, moves.valid)


def _forbid(
    state: _Walk,
    move: Candidates,
    column: jax.Array,
    path: jax.Array,
    rules: Rules[jax.Array],
    draws: jax.Array,
) -> jax.Array:
    """The table with the arcs that `move` breaks, or else with its change of machine."""
    none, slots, places = len(path), len(state.tabu), jnp.arange(len(path), dtype=jnp.int32)
    mirror, leaves = column >= BLOCK_MOVES // 2, column >= BLOCK_MOVES
    own, target = (
        lax.argmax(path == node, 0, jnp.int32)
        for node in (move.operation, jnp.where(mirror, move.after, move.before))
    )
    passed = jnp.where(
        mirror, (target <= places) & (places < own), (own < places) & (places <= target)
    )
    arcs = jnp.where(
        mirror, slot_of(path, move.operation, slots), slot_of(move.operation, path, slots)
    )
    stays = slot_of(move.operation, jnp.int32(none), slots)
    tenure = jnp.where(leaves, rules.machine_tenure, rules.tenure)
    until = state.step + 1 + tenure + randomness.below(draws, TENURE_DRAW, tenure + 1)
    broken = jnp.where(leaves, stays, jnp.where(passed, arcs, slots))
    return state.tabu.at[broken].set(until, mode="drop")
