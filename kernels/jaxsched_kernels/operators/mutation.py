"""Mutations (Zhang, Gao and Shi, section 4.6). `rate` is the probability for each gene."""

import functools

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels import randomness, tables
from jaxsched_kernels.backends import Backend, Tuning, dispatch, run
from jaxsched_kernels.cpu import twins
from jaxsched_kernels.loops import map_tiles
from jaxsched_kernels.population import check_genes
from jaxsched_kernels.problem import Problem, Shop, as_problem
from jaxsched_kernels.randomness import Rate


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
        one = functools.partial(_swap_genes, threshold)
        return map_tiles(one, (streams, sequence), tuning, 3 * sequence.shape[1])

    return dispatch(backend, define, lambda: twins.swap_genes(streams, sequence, threshold))


def _swap_genes(threshold: jax.Array, individual: tuple[jax.Array, jax.Array]) -> jax.Array:
    """Jumps from one mutating gene to the next, so it loops about `rate * N` times, not N."""
    stream, sequence = individual
    count = len(sequence)
    genes = jnp.arange(count, dtype=jnp.int32)
    mutates = randomness.happens(stream, genes, threshold)

    def next_from(first: jax.Array | int) -> jax.Array:
        return jnp.where(mutates & (genes >= first), genes, count).min()

    def swap(state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        gene, sequence = state
        # Under vmap, a row that is done still runs this, and its result is dropped.
        pair = jnp.stack([gene % count, randomness.below(stream, count + gene, count)])
        return next_from(gene + 1), tables.write(sequence, pair, tables.read(sequence, pair[::-1]))

    return lax.while_loop(lambda state: state[0] < count, swap, (next_from(0), sequence))[1]
