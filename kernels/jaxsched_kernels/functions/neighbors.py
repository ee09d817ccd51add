"""Every neighbour of every individual, in one call."""

import dataclasses
import functools
import inspect
import warnings

import jax
import jax.numpy as jnp
import numpy as np

from jaxsched_instances.errors import InputError, InputWarning
from jaxsched_instances.model.ticks import INVALID
from jaxsched_instances.validation import is_whole, one_of
from jaxsched_kernels.functions.evaluation import prepare_problem
from jaxsched_kernels.functions.moves import NEIGHBORHOODS, apply_move, score_moves, score_moves_by
from jaxsched_kernels.model.encoding import takes_genes
from jaxsched_kernels.model.objectives import Scores, with_own
from jaxsched_kernels.model.population import Moves, Population, Rows
from jaxsched_kernels.model.problem import Problem, Shop
from jaxsched_kernels.model.pytrees import pytree
from jaxsched_kernels.model.user_objectives import Objective, Scored, names_and_own
from jaxsched_kernels.runtime.backends import run
from jaxsched_kernels.runtime.resources import Backend
from jaxsched_kernels.runtime.sharding import by_rows, run_rows
from jaxsched_kernels.xla import user_objectives


@pytree
class Neighbors(Rows):
    """The C candidate moves of each of P individuals, scored. `neighbors[rows]` selects some.

    Attributes:
        moves: int32 [P, C] each. What each move does.
        valid: bool [P, C]. Which moves exist.
        scores: int32 [P, C] each. What `evaluate` gives that neighbour, or else `INVALID`.
        origin: int32 [P, N] each. What the moves apply to. For "n5" each sequence is put in order
            of start time; otherwise this is the population as given.
    """

    moves: Moves
    valid: jax.Array
    scores: Scores
    origin: Population

    def apply(self, column: jax.Array | int) -> Population:
        """Makes one move for each individual.

        Args:
            column: Each individual's move: P integers, or one for all.

        Returns:
            A `Population`, int32 [P, N] each. An individual stays as in `origin` if its column is
            -1 or holds no valid move.

        Raises:
            InputError: If `column` is of another type or shape.

        Example:
            >>> import jax, jaxsched as js
            >>> shop = js.load("example2x5")
            >>> population = js.random_population(jax.random.key(0), shop, 4)
            >>> around = js.neighbors(shop, population, "dls")
            >>> best = around.apply(around.scores.makespan.argmin(axis=1))
            >>> js.evaluate(shop, best).makespan.tolist()
            [14, 20, 14, 15]
        """
        if self.valid.ndim == 1:
            return self[None].apply(column)[0]
        is_array = isinstance(column, jax.Array | np.ndarray) and column.dtype.kind in "iu"
        if not (is_array or is_whole(column)) or jnp.shape(column) not in ((), (len(self),)):
            raise InputError(f"column must be an integer, or an array of {len(self)} integers")
        return by_rows(_apply_columns, (), (self, jnp.broadcast_to(column, len(self))))


@takes_genes("population")
def neighbors(
    shop: Shop,
    population: Population,
    neighborhood: str = "dls",
    builder: str = "insertion",
    backend: str = "auto",
    *,
    objectives: Scored | None = None,
) -> Neighbors:
    """Lists the moves of every individual, with exact scores, and never builds all neighbours.

    The result has a column for each of C candidate moves:

    - "dls", C = N: column o moves operation o to its fastest other machine, the lowest of equals.
    - "reassign", C = N K: column `o * K + c` gives operation o the choice c.
    - "n5", C = N: column k swaps steps k and k + 1 of `critical_path`, if they open or close a
      block on one machine (Nowicki and Smutnicki, 1996).

    Args:
        shop: An `Instance`, or under `vmap` one of a `stack`.
        population: P chromosomes of this shop, or a single one.
        neighborhood: "dls", "reassign" or "n5".
        builder: The schedule builder, as for `evaluate`.
        backend: "auto", "cpu", "gpu", "warp" or "xla". All give the same integers.
        objectives: Further objectives to score, as for `evaluate`.

    Returns:
        `Neighbors`, whose moves and scores are [P, C]. A row that is no valid chromosome has no
        valid move.

    Raises:
        InputError: As for `evaluate`, or if P C is beyond about a billion.

    Warns:
        InputWarning: If the neighbourhood changes only machines, and the shop is a classic one.

    Example:
        >>> import jax, jaxsched as js
        >>> shop = js.load("example2x5")
        >>> population = js.random_population(jax.random.key(0), shop, 4)
        >>> around = js.neighbors(shop, population, "dls")
        >>> around.scores.makespan[0].tolist()
        [17, 20, 14, 15, 19]
    """
    problem = prepare_problem(shop, population, builder, objectives)
    one_of("neighborhood", neighborhood, NEIGHBORHOODS)
    if problem.max_options == 1 and not NEIGHBORHOODS[neighborhood].reorders:
        warnings.warn(
            f'"{neighborhood}" moves operations to other machines, so it has no move in a classic '
            'shop; use neighborhood="n5"',
            InputWarning,
            stacklevel=3,
        )
    most = problem.machine.size if neighborhood == "reassign" else problem.num_operations
    if len(population) * most > INVALID // 2:
        raise InputError(
            f"{len(population):,} individuals have too many neighbours for one call; "
            f"pass at most {INVALID // 2 // most:,} at a time"
        )
    around: Neighbors = run_rows(
        _neighbors, backend, problem, population, neighborhood=neighborhood, builder=builder
    )
    if not (own := names_and_own(objectives)[1]):
        return around
    marks = tuple(user_objectives.inspect(goal, problem.num_operations).fingerprint for goal in own)
    # What reads traced arrays is part of the caller's program, and cannot be kept.
    kernel = _own_scores if all(marks) else inspect.unwrap(_own_scores)
    more = run(
        kernel,
        backend,
        problem,
        around,
        objectives=own,
        fingerprints=marks,
        neighborhood=neighborhood,
        builder=builder,
    )
    return dataclasses.replace(around, scores=with_own(around.scores, more))


@functools.partial(
    jax.jit, static_argnames=("backend", "objectives", "fingerprints", "neighborhood", "builder")
)
def _own_scores(
    problem: Problem,
    around: Neighbors,
    backend: Backend,
    objectives: tuple[Objective, ...],
    fingerprints: tuple[str | None, ...],
    neighborhood: str,
    builder: str,
) -> dict[str, jax.Array]:
    """The fingerprints only keep one compiled program from standing in for another."""
    reorders = NEIGHBORHOODS[neighborhood].reorders
    return score_moves_by(
        objectives, problem, around.origin, around.moves, builder, backend, reorders
    )


@functools.partial(jax.jit, static_argnames=("backend", "neighborhood", "builder"))
def _neighbors(
    problem: Problem, population: Population, backend: Backend, neighborhood: str, builder: str
) -> Neighbors:
    propose, reorders = NEIGHBORHOODS[neighborhood]
    origin, moves, valid = propose(problem, population, builder, backend)
    scores = score_moves(problem, origin, moves, builder, backend, reorders)
    return Neighbors(moves=moves, valid=valid, scores=scores, origin=origin)


def _apply_columns(_: tuple[()], rows: tuple[Neighbors, jax.Array]) -> Population:
    population: Population = build_neighbors(rows[0], jnp.arange(len(rows[0])), rows[1])
    return population


@functools.partial(jax.jit, static_argnames="reorders")
def build_neighbors(
    around: Neighbors, row: jax.Array, column: jax.Array, reorders: bool = True
) -> Population:
    """Builds the neighbours in these rows and columns. A column out of range is no move."""
    chosen = around.moves[row, column].only((column >= 0) & (column < around.valid.shape[1]))
    return jax.vmap(functools.partial(apply_move, reorders=reorders))(around.origin[row], chosen)
