"""Mutations that make one move in a sequence, and the moves themselves."""

import jax
import jax.numpy as jnp

from jaxsched_kernels.model.encoding import check_genes, takes_genes
from jaxsched_kernels.model.meshes import on_any_mesh
from jaxsched_kernels.xla import indexing, randomness


@takes_genes("sequence")
@on_any_mesh
def insertion_mutation(key: jax.Array, sequence: jax.Array) -> jax.Array:
    """Moves one gene of every sequence to another place.

    Of two random genes, the back one goes before the front one or, with equal chance, the front
    one after the back one (Cai, Wang and Hu, section III.D).

    Args:
        key: A JAX random key.
        sequence: The sequences to mutate, int32 [P, N].

    Returns:
        The mutated sequences, int32 [P, N].

    Raises:
        InputError: If an array is not [P, N] integers.

    Example:
        >>> import jax, numpy as np, jaxsched as js
        >>> sequence = np.int32([[0, 1, 2, 3, 4]])
        >>> js.operators.insertion_mutation(jax.random.key(0), sequence).tolist()
        [[0, 2, 1, 3, 4]]
    """
    check_genes(sequence=sequence)
    mutated: jax.Array = _insert(key, sequence)
    return mutated


@takes_genes("sequence")
@on_any_mesh
def inversion_mutation(key: jax.Array, sequence: jax.Array) -> jax.Array:
    """Cuts a random stretch from every sequence, and puts it back reversed at a random place.

    This is the mutation of Kalantari and Saniee Abadeh, section 3.2.3.

    Args:
        key: A JAX random key.
        sequence: The sequences to mutate, int32 [P, N].

    Returns:
        The mutated sequences, int32 [P, N].

    Raises:
        InputError: If an array is not [P, N] integers.

    Example:
        >>> import jax, numpy as np, jaxsched as js
        >>> sequence = np.int32([[0, 1, 2, 3, 4]])
        >>> js.operators.inversion_mutation(jax.random.key(0), sequence).tolist()
        [[0, 3, 4, 2, 1]]
    """
    check_genes(sequence=sequence)
    mutated: jax.Array = _invert(key, sequence)
    return mutated


def shift_gene(sequence: jax.Array, source: jax.Array, target: jax.Array) -> jax.Array:
    """Moves one gene of one sequence. Those in between close up."""
    genes = jnp.arange(len(sequence), dtype=jnp.int32)
    origin = jnp.where((source <= genes) & (genes < target), genes + 1, genes)
    origin = jnp.where((target < genes) & (genes <= source), genes - 1, origin)
    return indexing.read(sequence, jnp.where(genes == target, source, origin))


def swap_pair(sequence: jax.Array, one: jax.Array, other: jax.Array) -> jax.Array:
    """Exchanges two genes of one sequence."""
    pair = jnp.stack([one, other])
    return indexing.write(sequence, pair, indexing.read(sequence, pair[::-1]))


def invert_segment(
    sequence: jax.Array, first: jax.Array, length: jax.Array, target: jax.Array
) -> jax.Array:
    """Reverses the `length` genes from `first`, and puts them from `target` on."""
    genes = jnp.arange(len(sequence), dtype=jnp.int32)
    among_rest = jnp.where(genes < target, genes, genes - length)
    origin = jnp.where(among_rest < first, among_rest, among_rest + length)
    inside = (target <= genes) & (genes < target + length)
    return indexing.read(sequence, jnp.where(inside, first + length - 1 - (genes - target), origin))


@jax.jit
def _insert(key: jax.Array, sequence: jax.Array) -> jax.Array:
    def mutate(stream: jax.Array, sequence: jax.Array) -> jax.Array:
        return shift_gene(sequence, *randomness.two_different(stream, 0, len(sequence)))

    return jax.vmap(mutate)(randomness.streams(key, len(sequence)), sequence)


@jax.jit
def _invert(key: jax.Array, sequence: jax.Array) -> jax.Array:
    def mutate(stream: jax.Array, sequence: jax.Array) -> jax.Array:
        one, other = randomness.two_different(stream, 0, len(sequence) + 1)
        length = jnp.abs(one - other)
        target = randomness.randint(stream, 2, len(sequence) - length + 1)
        return invert_segment(sequence, jnp.minimum(one, other), length, target)

    return jax.vmap(mutate)(randomness.streams(key, len(sequence)), sequence)
