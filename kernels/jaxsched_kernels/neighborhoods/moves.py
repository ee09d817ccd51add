"""What a move does to a chromosome."""

import jax
import jax.numpy as jnp

from jaxsched_kernels.population import Population, Rows
from jaxsched_kernels.pytrees import pytree

NONE = -1


@pytree
class Moves(Rows):
    """K moves for each of P individuals. A move that is not valid is -1 in every field.

    Attributes:
        operation: int32 [P, K] the operation that moves.
        choice: int32 [P, K] its machine after the move, as in `Population.choice`.
        after: int32 [P, K] the operation that it changes places with; -1 in a reassignment.
        source: int32 [P, K] where its gene stands in the sequence.
        target: int32 [P, K] where the gene of `after` stands; `source` in a reassignment.
    """

    operation: jax.Array
    choice: jax.Array
    after: jax.Array
    source: jax.Array
    target: jax.Array

    def only(self, valid: jax.Array) -> "Moves":
        """These moves where `valid` holds, and no move elsewhere."""
        kept: Moves = jax.tree.map(lambda field: jnp.where(valid, field, NONE), self)
        return kept


def moved(individual: Population, move: Moves, reorders: bool = True) -> Population:
    """One individual after one move. Without `reorders`, the move must be a reassignment."""
    genes = jnp.arange(len(individual.choice), dtype=jnp.int32)
    choice = jnp.where(genes == move.operation, move.choice, individual.choice)
    if not reorders:
        return Population(sequence=individual.sequence, choice=choice)
    # The job's later genes up to `target` come along, or one of them would take the gene's role.
    sequence, inside = individual.sequence, (genes >= move.source) & (genes <= move.target)
    job = sequence[move.source]
    dragged = inside & (sequence == job)
    place = jnp.where(inside & ~dragged, genes - dragged.cumsum(dtype=jnp.int32), len(genes))
    sequence = jnp.where(inside, job, sequence).at[place].set(sequence, mode="drop")
    return Population(sequence=sequence, choice=choice)
