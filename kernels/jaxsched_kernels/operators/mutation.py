"""Mutations that strike each gene with probability `rate`."""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels import randomness
from jaxsched_kernels.backends import Backend, Tuning, dispatch, run, tuned
from jaxsched_kernels.cpu import twins
from jaxsched_kernels.loops import map_tiles
from jaxsched_kernels.operators.reordering import shifted, swapped
from jaxsched_kernels.population import check_genes
from jaxsched_kernels.problem import Problem, Shop, as_problem
from jaxsched_kernels.randomness import Rate

_Mutate = Callable[[jax.Array, jax.Array, jax.Array], jax.Array]


def fastest_machine_mutation(
    key: jax.Array, shop: Shop, choice: jax.Array, rate: Rate
) -> jax.Array:
    """Moves operations to their fastest machine, the lowest of equals. Returns int32 [P, N]."""
    problem = as_problem(shop)
    check_genes(problem.num_operations, choice=choice)
    randomness.check_rate("rate", rate)
    mutated: jax.Array = _to_fastest(key, problem, choice, rate)
    return mutated


def swap_mutation(
    key: jax.Array, sequence: jax.Array, rate: Rate, backend: str = "auto"
) -> jax.Array:
    """From left to right, swaps genes with one at a random position. Returns int32 [P, N]."""
    check_genes(sequence=sequence)
    randomness.check_rate("rate", rate)
    mutated: jax.Array = run(_swap, backend, key, sequence, rate)
    return mutated


def shift_mutation(key: jax.Array, sequence: jax.Array, rate: Rate) -> jax.Array:
    """Precedence-preserving shift (PPS), from left to right. Returns int32 [P, N].

    A gene moves to another random place between the genes of its job before and after it.
    """
    check_genes(sequence=sequence)
    randomness.check_rate("rate", rate)
    mutated: jax.Array = _shift(key, sequence, rate)
    return mutated


@jax.jit
def _to_fastest(key: jax.Array, problem: Problem, choice: jax.Array, rate: Rate) -> jax.Array:
    fastest = lax.argmin(jnp.where(problem.eligible, problem.duration, INVALID), 1, jnp.int32)
    genes, threshold = jnp.arange(problem.num_operations), randomness.threshold(rate)

    def mutate(stream: jax.Array, choice: jax.Array) -> jax.Array:
        return jnp.where(randomness.happens(stream, genes, threshold), fastest, choice)

    return jax.vmap(mutate)(randomness.streams(key, len(choice)), choice)


@functools.partial(jax.jit, static_argnames="backend")
def _swap(key: jax.Array, sequence: jax.Array, rate: Rate, backend: Backend) -> jax.Array:
    streams, threshold = randomness.streams(key, len(sequence)), randomness.threshold(rate)

    def define(tuning: Tuning) -> jax.Array:
        one = functools.partial(_mutate_genes, _swap_gene, threshold)
        return map_tiles(one, (streams, sequence), tuning, 3 * sequence.shape[1])

    return dispatch(backend, define, lambda: twins.swap_genes(streams, sequence, threshold))


@jax.jit
def _shift(key: jax.Array, sequence: jax.Array, rate: Rate) -> jax.Array:
    def define(tuning: Tuning) -> jax.Array:
        one = functools.partial(_mutate_genes, _shift_gene, randomness.threshold(rate))
        rows = randomness.streams(key, len(sequence)), sequence
        return map_tiles(one, rows, tuning, 3 * sequence.shape[1])

    return tuned(define)


def _mutate_genes(
    mutate: _Mutate, threshold: jax.Array, individual: tuple[jax.Array, jax.Array]
) -> jax.Array:
    """Jumps from one mutating gene to the next, so it loops about `rate * N` times, not N."""
    stream, sequence = individual
    count = len(sequence)
    genes = jnp.arange(count, dtype=jnp.int32)
    mutates = randomness.happens(stream, genes, threshold)

    def next_from(first: jax.Array | int) -> jax.Array:
        return jnp.where(mutates & (genes >= first), genes, count).min()

    def step(state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        gene, sequence = state
        # Under vmap, a row that is done still runs this, and its result is dropped.
        return next_from(gene + 1), mutate(stream, sequence, gene % count)

    return lax.while_loop(lambda state: state[0] < count, step, (next_from(0), sequence))[1]


def _swap_gene(stream: jax.Array, sequence: jax.Array, gene: jax.Array) -> jax.Array:
    return swapped(sequence, gene, randomness.below(stream, len(sequence) + gene, len(sequence)))


def _shift_gene(stream: jax.Array, sequence: jax.Array, gene: jax.Array) -> jax.Array:
    genes, same_job = jnp.arange(len(sequence), dtype=jnp.int32), sequence == sequence[gene]
    first = jnp.where(same_job & (genes < gene), genes + 1, 0).max()
    last = jnp.where(same_job & (genes > gene), genes, len(genes)).min() - 1
    target = first + randomness.below(stream, len(genes) + gene, jnp.maximum(last - first, 1))
    return shifted(sequence, gene, jnp.minimum(target + (target >= gene), last))
