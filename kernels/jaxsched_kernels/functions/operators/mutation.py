"""Mutations: those that strike each gene with probability `rate`, and those of one move."""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.cpu.calls import operators as twins
from jaxsched_kernels.model.encoding import check_genes, takes_genes
from jaxsched_kernels.model.meshes import on_any_mesh
from jaxsched_kernels.model.problem import Problem, Shop, as_problem
from jaxsched_kernels.runtime.backends import Tuning, on_backend, run, trace_tuned
from jaxsched_kernels.runtime.resources import Backend
from jaxsched_kernels.xla import indexing, randomness
from jaxsched_kernels.xla.randomness import Rate
from jaxsched_kernels.xla.tiles import map_tiles

_Mutate = Callable[[jax.Array, jax.Array, jax.Array], jax.Array]


@takes_genes("choice")
@on_any_mesh
def fastest_machine_mutation(
    key: jax.Array, shop: Shop, choice: jax.Array, rate: Rate
) -> jax.Array:
    """Moves random operations to their fastest machine, the lowest of equals.

    Args:
        key: A JAX random key.
        shop: An `Instance`, or under `vmap` one of a `stack`.
        choice: The choices to mutate, int32 [P, N].
        rate: The chance that each gene mutates. It may be traced.

    Returns:
        The mutated choices, int32 [P, N].

    Raises:
        InputError: If the array is not [P, N] integers, or `rate` is no probability.

    Example:
        >>> import jax, numpy as np, jaxsched as js
        >>> shop = js.load("example2x5")
        >>> choice = np.zeros((1, 5), "int32")
        >>> js.operators.fastest_machine_mutation(jax.random.key(0), shop, choice, 1).tolist()
        [[0, 1, 0, 0, 2]]
    """
    problem = as_problem(shop)
    check_genes(problem.num_operations, choice=choice)
    randomness.check_rate("rate", rate)
    mutated: jax.Array = _to_fastest(key, problem, choice, rate)
    return mutated


@takes_genes("sequence")
@on_any_mesh
def swap_mutation(
    key: jax.Array, sequence: jax.Array, rate: Rate, backend: str = "auto"
) -> jax.Array:
    """Swaps random genes, from left to right, with the gene at a random position.

    Args:
        key: A JAX random key.
        sequence: The sequences to mutate, int32 [P, N].
        rate: The chance that each gene mutates. It may be traced.
        backend: "auto", "cpu", "gpu", "warp" or "xla". All give the same integers.

    Returns:
        The mutated sequences, int32 [P, N].

    Raises:
        InputError: If the array is not [P, N] integers, or `rate` is no probability.

    Example:
        >>> import jax, numpy as np, jaxsched as js
        >>> sequence = np.int32([[0, 1, 2, 3, 4]])
        >>> js.operators.swap_mutation(jax.random.key(0), sequence, 0.5).tolist()
        [[3, 0, 2, 1, 4]]
    """
    check_genes(sequence=sequence)
    randomness.check_rate("rate", rate)
    mutated: jax.Array = run(_swap, backend, key, sequence, rate)
    return mutated


@takes_genes("sequence")
@on_any_mesh
def shift_mutation(key: jax.Array, sequence: jax.Array, rate: Rate) -> jax.Array:
    """Moves random genes, from left to right, by precedence-preserving shifts (PPS).

    A gene goes to another random place between the genes of its job before and after it.

    Args:
        key: A JAX random key.
        sequence: The sequences to mutate, int32 [P, N].
        rate: The chance that each gene mutates. It may be traced.

    Returns:
        The mutated sequences, int32 [P, N].

    Raises:
        InputError: If the array is not [P, N] integers, or `rate` is no probability.

    Example:
        >>> import jax, numpy as np, jaxsched as js
        >>> sequence = np.int32([[0, 1, 2, 3, 4]])
        >>> js.operators.shift_mutation(jax.random.key(0), sequence, 0.5).tolist()
        [[1, 3, 0, 4, 2]]
    """
    check_genes(sequence=sequence)
    randomness.check_rate("rate", rate)
    mutated: jax.Array = _shift(key, sequence, rate)
    return mutated


def fastest_choice(problem: Problem) -> jax.Array:
    """Returns each operation's fastest machine, the lowest of equals, as a choice: int32 [N]."""
    return lax.argmin(jnp.where(problem.eligible, problem.duration, INVALID), 1, jnp.int32)


@jax.jit
def _to_fastest(key: jax.Array, problem: Problem, choice: jax.Array, rate: Rate) -> jax.Array:
    fastest = fastest_choice(problem)
    genes = jnp.arange(problem.num_operations)
    threshold = randomness.threshold(rate)

    def mutate(stream: jax.Array, choice: jax.Array) -> jax.Array:
        return jnp.where(randomness.bernoulli(stream, genes, threshold), fastest, choice)

    return jax.vmap(mutate)(randomness.streams(key, len(choice)), choice)


@functools.partial(jax.jit, static_argnames="backend")
def _swap(key: jax.Array, sequence: jax.Array, rate: Rate, backend: Backend) -> jax.Array:
    streams = randomness.streams(key, len(sequence))
    threshold = randomness.threshold(rate)

    def define(tuning: Tuning) -> jax.Array:
        one = functools.partial(_mutate_genes, _swap_gene, threshold)
        return map_tiles(one, (streams, sequence), tuning, 3 * sequence.shape[1])

    return on_backend(backend, define, lambda: twins.swap_genes(streams, sequence, threshold))


@jax.jit
def _shift(key: jax.Array, sequence: jax.Array, rate: Rate) -> jax.Array:
    def define(tuning: Tuning) -> jax.Array:
        one = functools.partial(_mutate_genes, _shift_gene, randomness.threshold(rate))
        rows = randomness.streams(key, len(sequence)), sequence
        return map_tiles(one, rows, tuning, 3 * sequence.shape[1])

    return trace_tuned(define)


def _mutate_genes(
    mutate: _Mutate, threshold: jax.Array, individual: tuple[jax.Array, jax.Array]
) -> jax.Array:
    """Jumps from one mutating gene to the next, so it loops about `rate * N` times, not N."""
    stream, sequence = individual
    count = len(sequence)
    genes = jnp.arange(count, dtype=jnp.int32)
    mutates = randomness.bernoulli(stream, genes, threshold)

    def next_from(first: jax.Array | int) -> jax.Array:
        return jnp.where(mutates & (genes >= first), genes, count).min()

    def step(state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        gene, sequence = state
        # Under vmap, a row that is done still runs this, and its result is dropped.
        return next_from(gene + 1), mutate(stream, sequence, gene % count)

    return lax.while_loop(lambda state: state[0] < count, step, (next_from(0), sequence))[1]


def _swap_gene(stream: jax.Array, sequence: jax.Array, gene: jax.Array) -> jax.Array:
    return swap_pair(
        sequence, gene, randomness.randint(stream, len(sequence) + gene, len(sequence))
    )


def _shift_gene(stream: jax.Array, sequence: jax.Array, gene: jax.Array) -> jax.Array:
    genes = jnp.arange(len(sequence), dtype=jnp.int32)
    same_job = sequence == sequence[gene]
    first = jnp.where(same_job & (genes < gene), genes + 1, 0).max()
    last = jnp.where(same_job & (genes > gene), genes, len(genes)).min() - 1
    target = first + randomness.randint(stream, len(genes) + gene, jnp.maximum(last - first, 1))
    target = jnp.where(target >= gene, target + 1, target)
    return shift_gene(sequence, gene, jnp.minimum(target, last))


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
