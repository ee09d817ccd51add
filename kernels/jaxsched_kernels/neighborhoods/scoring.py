"""The exact scores of moves."""

import dataclasses
import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.backends import HOST, Backend, Tuning, dispatch
from jaxsched_kernels.cpu import twins
from jaxsched_kernels.evaluation import build_one, evaluate, working_words
from jaxsched_kernels.loops import fold_marked
from jaxsched_kernels.neighborhoods.moves import NONE, Moves, moved
from jaxsched_kernels.population import AllScores, Population, Scores, put
from jaxsched_kernels.problem import Problem


def score_moves(
    problem: Problem,
    origin: Population,
    moves: Moves,
    builder: str,
    backend: Backend,
    reorders: bool,
) -> Scores:
    """The scores after each move, [P, K] each. A move of -1 costs nothing, and gets `INVALID`."""
    from_scratch = functools.partial(_from_scratch, problem, origin, moves, reorders)

    def define(tuning: Tuning) -> Scores:
        one = functools.partial(build_one, problem, builder=builder, plans=False, tuning=tuning)
        return from_scratch(jax.vmap(one), tuning)  # type: ignore[arg-type]

    def twin() -> Scores:
        if builder in twins.SHARES_PREFIXES and problem.extras is None:
            return twins.score_moves(problem, origin, moves, builder)
        return from_scratch(lambda tile: evaluate(problem, tile, builder, backend), HOST)

    return dispatch(backend, define, twin)


def unscored(problem: Problem, shape: tuple[int, ...]) -> Scores:
    kind = Scores if problem.extras is None else AllScores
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
        move = functools.partial(moved, reorders=reorders)
        found = score(jax.vmap(move)(origin[tile // shape[1]], flat[tile]))
        return put(scores, tile, found)

    size = tuning.rows_in_tile(working_words(problem))
    blank = unscored(problem, (len(flat),))
    scores = fold_marked(score_tile, blank, flat.operation != NONE, size)
    shaped: Scores = jax.tree.map(lambda field: field.reshape(shape), scores)
    return shaped
