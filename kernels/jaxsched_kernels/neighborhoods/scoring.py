"""The exact scores of moves."""

import dataclasses
import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.cpu.neighborhoods import bindings
from jaxsched_kernels.evaluation import build_one, build_population, working_words
from jaxsched_kernels.execution.backend_names import Backend
from jaxsched_kernels.execution.backends import HOST, Tuning, dispatch, trace_tuned
from jaxsched_kernels.execution.control import fold_marked
from jaxsched_kernels.model.objectives import AllScores, Scores
from jaxsched_kernels.model.population import NONE, Population
from jaxsched_kernels.model.problem import Problem
from jaxsched_kernels.model.rows import put
from jaxsched_kernels.neighborhoods.moves import Moves, apply_move


def score_moves(
    problem: Problem,
    origin: Population,
    moves: Moves,
    builder: str,
    backend: Backend,
    reorders: bool,
) -> Scores:
    """The scores after each move, [P, C] each. A move of -1 costs nothing, and gets `INVALID`."""
    from_scratch = functools.partial(_from_scratch, problem, origin, moves, reorders)

    def score_tile(tile: Population) -> Scores:
        scores: Scores = build_population(problem, tile, backend, builder, plans=False)
        return scores

    def define(tuning: Tuning) -> Scores:
        one = functools.partial(build_one, problem, builder=builder, plans=False, tuning=tuning)
        return from_scratch(jax.vmap(one), tuning)  # type: ignore[arg-type]

    def twin() -> Scores:
        if bindings.can_score(problem, builder, reorders):
            return bindings.score_moves(problem, origin, moves, builder)
        return from_scratch(score_tile, HOST)

    def in_warp() -> Scores:
        from jaxsched_kernels.gpu.bindings import score_reassignments

        if reorders:
            return trace_tuned(functools.partial(from_scratch, score_tile))
        return score_reassignments(problem, origin, moves.operation, moves.choice, builder)

    return dispatch(backend, define, twin, in_warp if problem.constraints is None else None)


def invalid_scores(problem: Problem, shape: tuple[int, ...]) -> Scores:
    kind = Scores if problem.constraints is None else AllScores
    return kind(*len(dataclasses.fields(kind)) * [jnp.full(shape, INVALID, jnp.int32)])


def _from_scratch(
    problem: Problem,
    origin: Population,
    moves: Moves,
    reorders: bool,
    score: Callable[[Population], Scores],
    tuning: Tuning,
) -> Scores:
    """Builds and decodes the valid neighbours, a tile at a time."""
    shape = moves.operation.shape
    flat: Moves = jax.tree.map(jnp.ravel, moves)

    def score_tile(scores: Scores, tile: jax.Array) -> Scores:
        move = functools.partial(apply_move, reorders=reorders)
        found = score(jax.vmap(move)(origin[tile // shape[1]], flat[tile]))
        return put(scores, tile, found)

    size = tuning.rows_in_tile(working_words(problem))
    blank = invalid_scores(problem, (len(flat),))
    scores = fold_marked(score_tile, blank, flat.operation != NONE, size)
    shaped: Scores = jax.tree.map(lambda field: field.reshape(shape), scores)
    return shaped
