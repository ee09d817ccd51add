"""The discrete local search of `dls` (its paper's Algorithm 3), for a whole population at once."""

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.model.objectives import Scores
from jaxsched_kernels.model.population import NONE, Population
from jaxsched_kernels.neighborhoods.neighbors import Neighbors
from jaxsched_kernels.neighborhoods.proposals import NEIGHBORHOODS
from jaxsched_kernels.neighborhoods.scoring import invalid_scores, score_moves
from jaxsched_solvers.base.context import Context

# The genes are scored up to an eighth, a quarter, a half and all of the sequence. An individual
# that has found its move sits out the later rounds.
_ROUNDS = 4


def first_improvement(
    context: Context, population: Population, points: jax.Array, builder: str
) -> tuple[Neighbors, jax.Array, jax.Array]:
    """What the paper's loop does: gene by gene, try the fastest other machine, until that helps.

    Returns:
        The neighbours that were scored. The column of each individual's move, or -1: int32 [P].
        And the neighbours that the loop itself would have scored: bool [P, N].
    """
    problem = context.problem
    backend = context.backend
    moves = NEIGHBORHOODS["dls"].propose(problem, population, builder, backend).moves

    def turns(scores: Scores) -> jax.Array:
        better = is_better(context.points_of(scores), points[:, None])
        return jnp.where(better & (scores.makespan != INVALID), moves.source, INVALID)

    def score_round(index: jax.Array, scores: Scores) -> Scores:
        goes_on = turns(scores).min(axis=1, keepdims=True) == INVALID
        is_due = moves.source <= (problem.num_operations - 1) >> (_ROUNDS - 1 - index)
        due = moves.only(goes_on & is_due & (scores.makespan == INVALID))
        found = score_moves(problem, population, due, builder, backend, reorders=False)
        known: Scores = jax.tree.map(jnp.minimum, scores, found)
        return known

    blank = invalid_scores(problem, moves.source.shape)
    scores = lax.fori_loop(jnp.int32(0), _ROUNDS, score_round, blank)
    turn = turns(scores)
    scored = scores.makespan != INVALID
    column = jnp.where(turn.min(axis=1) == INVALID, NONE, lax.argmin(turn, 1, jnp.int32))
    tried = scored & (moves.source <= turn.min(axis=1, keepdims=True))
    return Neighbors(moves.only(scored), scored, scores, population), column, tried


def is_better(new: jax.Array, old: jax.Array) -> jax.Array:
    """Whether the adaptively weighted sum of the objectives, on the last axis, has fallen.

    Each objective's weight is its reciprocal, scaled so that the weights add up to 1. The weighted
    sum is then the harmonic mean, which falls when the sum of the reciprocals rises.
    """
    new = new.clip(1)
    old = old.clip(1)
    # Subtracted as integers, so that a gain of one tick in a billion still counts.
    return ((old - new) / (old.astype(jnp.float32) * new.astype(jnp.float32))).sum(axis=-1) > 0
