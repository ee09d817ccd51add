"""The exact scores of moves."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import TypeVar

import jax
import jax.numpy as jnp

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.building import build_one, build_population, working_words
from jaxsched_kernels.cpu.calls import builders as twins
from jaxsched_kernels.execution.backend_names import Backend
from jaxsched_kernels.execution.backends import HOST, Tuning, dispatch, trace_tuned
from jaxsched_kernels.execution.tiles import fold_marked
from jaxsched_kernels.goals import functions
from jaxsched_kernels.goals.given import Objective
from jaxsched_kernels.model.objectives import AllScores, Scores
from jaxsched_kernels.model.population import NONE, Moves, Population
from jaxsched_kernels.model.problem import Problem
from jaxsched_kernels.model.rows import put
from jaxsched_kernels.neighborhoods.moves import apply_move

T = TypeVar("T")


def score_moves(
    problem: Problem,
    origin: Population,
    moves: Moves,
    builder: str,
    backend: Backend,
    reorders: bool,
) -> Scores:
    """The scores after each move, [P, C] each. A move of -1 costs nothing, and gets `INVALID`."""
    blank = invalid_scores(problem, (moves.operation.size,))
    from_scratch = functools.partial(_from_scratch, problem, origin, moves, reorders, blank)

    def score_tile(tile: Population) -> Scores:
        scores: Scores = build_population(problem, tile, backend, builder, plans=False)
        return scores

    def define(tuning: Tuning) -> Scores:
        one = functools.partial(build_one, problem, builder=builder, plans=False, tuning=tuning)
        return from_scratch(jax.vmap(one), tuning)  # type: ignore[arg-type]

    def twin() -> Scores:
        if twins.can_score_moves(problem, builder, reorders):
            return twins.score_moves(problem, origin, moves, builder)
        return from_scratch(score_tile, HOST)

    def in_warp() -> Scores:
        from jaxsched_kernels.gpu.bindings import score_reassignments

        if reorders:
            return trace_tuned(functools.partial(from_scratch, score_tile))
        return score_reassignments(problem, origin, moves.operation, moves.choice, builder)

    return dispatch(backend, define, twin, in_warp if problem.constraints is None else None)


def score_moves_by(
    objectives: Sequence[Objective],
    problem: Problem,
    origin: Population,
    moves: Moves,
    builder: str,
    backend: Backend,
    reorders: bool,
) -> dict[str, jax.Array]:
    """The same for a user's own objectives, by name."""

    def score_tile(tile: Population) -> dict[str, jax.Array]:
        plans = build_population(problem, tile, backend, builder, plans=True)
        return {one.name: functions.apply(one, plans) for one in objectives}

    nobody = jnp.full((1, problem.num_operations), NONE, jnp.int32)
    invalid = score_tile(Population(nobody, nobody))
    blank = jax.tree.map(lambda one: one.repeat(moves.operation.size), invalid)
    scores: dict[str, jax.Array] = trace_tuned(
        functools.partial(_from_scratch, problem, origin, moves, reorders, blank, score_tile)
    )
    return scores


def invalid_scores(problem: Problem, shape: tuple[int, ...]) -> Scores:
    kind = Scores if problem.constraints is None else AllScores
    return kind(*len(dataclasses.fields(kind)) * [jnp.full(shape, INVALID, jnp.int32)])


def _from_scratch(
    problem: Problem,
    origin: Population,
    moves: Moves,
    reorders: bool,
    blank: T,
    score: Callable[[Population], T],
    tuning: Tuning,
) -> T:
    """Builds and decodes the valid neighbours, a tile at a time. The others stay `blank`."""
    shape = moves.operation.shape
    flat: Moves = jax.tree.map(jnp.ravel, moves)

    def score_tile(scores: T, tile: jax.Array) -> T:
        move = functools.partial(apply_move, reorders=reorders)
        found = score(jax.vmap(move)(origin[tile // shape[1]], flat[tile]))
        return put(scores, tile, found)

    size = tuning.rows_in_tile(working_words(problem))
    scores = fold_marked(score_tile, blank, flat.operation != NONE, size)
    shaped: T = jax.tree.map(lambda field: field.reshape(shape), scores)
    return shaped
