"""What a move does to a chromosome."""

import jax.numpy as jnp

from jaxsched_kernels.model.population import Moves, Population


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
