"""Every neighbour of every individual, in one call."""

import functools
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np

from jaxsched_instances.errors import InputError
from jaxsched_instances.ticks import INVALID
from jaxsched_instances.validation import is_whole, one_of
from jaxsched_kernels.backends import Backend
from jaxsched_kernels.evaluation import checked_problem
from jaxsched_kernels.neighborhoods.moves import NONE, Moves, moved
from jaxsched_kernels.neighborhoods.proposals import NEIGHBORHOODS
from jaxsched_kernels.neighborhoods.scoring import score_moves
from jaxsched_kernels.population import Population, Rows, Scores
from jaxsched_kernels.problem import Problem, Shop
from jaxsched_kernels.pytrees import pytree
from jaxsched_kernels.sharding import by_rows, run_rows


@pytree
class Neighbors(Rows):
    """The K moves of each of P individuals, scored. `neighbors[rows]` selects individuals.

    Attributes:
        moves: [P, K] each.
        valid: bool [P, K] which moves exist.
        scores: [P, K] each: what `evaluate` gives that neighbour, or `INVALID` if there is none.
        origin: [P, N] what the moves apply to. For "n5" each sequence is put in order of start
            time; otherwise this is the population as given.
    """

    moves: Moves
    valid: jax.Array
    scores: Scores
    origin: Population

    def apply(self, column: jax.Array | int) -> Population:
        """Each individual after the move in its `column`: P integers, or one for all.

        An individual stays as in `origin` if its column is -1 or holds no valid move.
        """
        if self.valid.ndim != 2:
            raise InputError("apply needs a batch of individuals: use neighbors[p : p + 1]")
        is_array = isinstance(column, jax.Array | np.ndarray) and column.dtype.kind in "iu"
        if not (is_array or is_whole(column)) or jnp.shape(column) not in ((), (len(self),)):
            raise InputError(f"column must be an integer, or an array of {len(self)} integers")
        return by_rows(_applied, (), (self, jnp.broadcast_to(column, len(self))))


def neighbors(
    shop: Shop,
    population: Population,
    neighborhood: str = "dls",
    builder: str = "insertion",
    backend: str = "auto",
    *,
    objectives: str | Sequence[str] | None = None,
) -> Neighbors:
    """The moves of every individual, with exact scores. The neighbours are never all in memory.

    Args:
        shop: an instance, or under `vmap` one of a `stack`.
        population: a row that is no valid chromosome has no valid move.
        neighborhood: one of
            "dls": column o moves operation o to its fastest other machine, the lowest of equals.
            "reassign": with at most W machines for any operation, column `o * W + c` gives
                operation o the choice c.
            "n5": column k swaps steps k and k + 1 of `critical_path`, if they open or close a
                block on one machine and the swap could shorten the path.
        builder: as for `evaluate`.
        backend: "auto", "xla" or "cpu". All give the same integers.
        objectives: as for `evaluate`.
    """
    problem = checked_problem(shop, population, builder, objectives)
    one_of("neighborhood", neighborhood, NEIGHBORHOODS)
    most = problem.machine.size if neighborhood == "reassign" else problem.num_operations
    if len(population) * most > INVALID // 2:
        raise InputError(
            f"{len(population):,} individuals have too many neighbours for one call; "
            f"pass at most {INVALID // 2 // most:,} at a time"
        )
    around: Neighbors = run_rows(
        _neighbors, backend, problem, population, neighborhood=neighborhood, builder=builder
    )
    return around


@functools.partial(jax.jit, static_argnames=("backend", "neighborhood", "builder"))
def _neighbors(
    problem: Problem, population: Population, backend: Backend, neighborhood: str, builder: str
) -> Neighbors:
    propose, reorders = NEIGHBORHOODS[neighborhood]
    origin, moves = propose(problem, population, builder, backend)
    scores = score_moves(problem, origin, moves, builder, backend, reorders)
    return Neighbors(moves=moves, valid=moves.operation != NONE, scores=scores, origin=origin)


def _applied(_: tuple[()], rows: tuple[Neighbors, jax.Array]) -> Population:
    population: Population = after_moves(rows[0], jnp.arange(len(rows[0])), rows[1])
    return population


@jax.jit
def after_moves(around: Neighbors, row: jax.Array, column: jax.Array) -> Population:
    """The neighbours in these rows and columns. A column out of range stands for no move."""
    chosen = around.moves[row, column].only((column >= 0) & (column < around.valid.shape[1]))
    return jax.vmap(moved)(around.origin[row], chosen)
