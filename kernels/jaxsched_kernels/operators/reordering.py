"""Mutations that make one move in a sequence, and the moves themselves."""

import jax
import jax.numpy as jnp

from jaxsched_kernels import randomness, tables
from jaxsched_kernels.population import check_genes


def insertion_mutation(key: jax.Array, sequence: jax.Array) -> jax.Array:
    """Moves one gene of every sequence to another place. Returns int32 [P, N].

    Of two random genes, the back one goes before the front one or, with equal chance, the front
    one after the back one (Cai, Wang and Hu, section III.D).
    """
    check_genes(sequence=sequence)
    mutated: jax.Array = _insert(key, sequence)
    return mutated


def inversion_mutation(key: jax.Array, sequence: jax.Array) -> jax.Array:
    """Cuts a random stretch from every sequence, and puts it back reversed at a random place.

    Returns int32 [P, N] (JSFMA, section 3.2.3).
    """
    check_genes(sequence=sequence)
    mutated: jax.Array = _invert(key, sequence)
    return mutated


def shifted(sequence: jax.Array, source: jax.Array, target: jax.Array) -> jax.Array:
    """One sequence with a gene moved. Those in between close up."""
    genes = jnp.arange(len(sequence), dtype=jnp.int32)
    origin = genes + ((source <= genes) & (genes < target)) - ((target < genes) & (genes <= source))
    return tables.read(sequence, jnp.where(genes == target, source, origin))


def swapped(sequence: jax.Array, one: jax.Array, other: jax.Array) -> jax.Array:
    """One sequence with two genes exchanged."""
    pair = jnp.stack([one, other])
    return tables.write(sequence, pair, tables.read(sequence, pair[::-1]))


def inverted(
    sequence: jax.Array, first: jax.Array, length: jax.Array, target: jax.Array
) -> jax.Array:
    """One sequence in which the `length` genes from `first` stand reversed from `target` on."""
    genes = jnp.arange(len(sequence), dtype=jnp.int32)
    among_rest = jnp.where(genes < target, genes, genes - length)
    origin = jnp.where(among_rest < first, among_rest, among_rest + length)
    inside = (target <= genes) & (genes < target + length)
    return tables.read(sequence, jnp.where(inside, first + length - 1 - (genes - target), origin))


@jax.jit
def _insert(key: jax.Array, sequence: jax.Array) -> jax.Array:
    def mutate(stream: jax.Array, sequence: jax.Array) -> jax.Array:
        return shifted(sequence, *randomness.two_different(stream, 0, len(sequence)))

    return jax.vmap(mutate)(randomness.streams(key, len(sequence)), sequence)


@jax.jit
def _invert(key: jax.Array, sequence: jax.Array) -> jax.Array:
    def mutate(stream: jax.Array, sequence: jax.Array) -> jax.Array:
        one, other = randomness.two_different(stream, 0, len(sequence) + 1)
        length = jnp.abs(one - other)
        target = randomness.below(stream, 2, len(sequence) - length + 1)
        return inverted(sequence, jnp.minimum(one, other), length, target)

    return jax.vmap(mutate)(randomness.streams(key, len(sequence)), sequence)
