"""What a move does to a chromosome."""

import jax
import jax.numpy as jnp

from jaxsched_kernels.model.population import NONE, Population
from jaxsched_kernels.model.pytrees import pytree
from jaxsched_kernels.model.rows import Rows


@pytree
class Moves(Rows):
    """C moves for each of P individuals. A move that is not valid is -1 in every field.

    Attributes:
        operation: int32 [P, C] the operation that moves.
        choice: int32 [P, C] its machine after the move, as in `Population.choice`.
        after: int32 [P, C] the operation that it changes places with; -1 in a reassignment.
        source: int32 [P, C] where its gene stands in the sequence.
        target: int32 [P, C] where the gene of `after` stands; `source` in a reassignment.
    """

    operation: jax.Array
    choice: jax.Array
    after: jax.Array
    source: jax.Array
    target: jax.Array

    def only(self, valid: jax.Array) -> "Moves":
        """Keeps some of the moves.

        Args:
            valid: bool [P, C]. Which to keep.

        Returns:
            `Moves` of the same shape, which are -1 where `valid` is false.

        Raises:
            ValueError: If `valid` has another shape.

        Example:
            >>> import jax, jaxsched as js
            >>> shop = js.load("example2x5")
            >>> population = js.random_population(jax.random.key(0), shop, 4)
            >>> moves = js.neighbors(shop, population, "dls").moves
            >>> moves.only(moves.operation < 2).operation[0].tolist()
            [0, 1, -1, -1, -1]
        """
        kept: Moves = jax.tree.map(lambda field: jnp.where(valid, field, NONE), self)
        return kept


def apply_move(individual: Population, move: Moves, reorders: bool = True) -> Population:
    """Returns one individual after one move. Without `reorders`, it must be a reassignment."""
    genes = jnp.arange(len(individual.choice), dtype=jnp.int32)
    choice = jnp.where(genes == move.operation, move.choice, individual.choice)
    if not reorders:
        return Population(sequence=individual.sequence, choice=choice)
    # The job's later genes up to `target` come along, or one of them would take the gene's role.
    sequence = individual.sequence
    inside = (genes >= move.source) & (genes <= move.target)
    job = sequence[move.source]
    dragged = inside & (sequence == job)
    place = jnp.where(inside & ~dragged, genes - dragged.cumsum(dtype=jnp.int32), len(genes))
    sequence = jnp.where(inside, job, sequence).at[place].set(sequence, mode="drop")
    return Population(sequence=sequence, choice=choice)
