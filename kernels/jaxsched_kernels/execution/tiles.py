"""The loops that JAX definitions run in: tiles of individuals, and blocks of operations."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_kernels.execution import indexing
from jaxsched_kernels.execution.backends import Tuning

T = TypeVar("T")


def map_tiles(one: Callable[[Any], T], rows: Any, tuning: Tuning, words_per_row: int) -> T:
    """`vmap(one)(rows)`, a tile at a time, so that working memory does not grow with the rows."""
    total = len(jax.tree.leaves(rows)[0])
    most = tuning.rows_in_tile(words_per_row)
    many: Callable[[Any], T] = jax.jit(jax.vmap(one))
    if total <= most:
        return many(rows)
    tiles = -(-total // most)
    size = -(-total // tiles)

    def run_tile(first: jax.Array | int) -> Any:
        return many(jax.tree.map(lambda field: lax.dynamic_slice_in_dim(field, first, size), rows))

    def fill_tile(tile: jax.Array, results: Any) -> Any:
        # The last tile overlaps the one before it; padding instead would copy the population.
        first = jnp.minimum(tile * size, total - size)
        return jax.tree.map(
            lambda whole, part: lax.dynamic_update_slice_in_dim(whole, part, first, 0),
            results,
            run_tile(first),
        )

    shapes = jax.eval_shape(lambda: run_tile(0))
    empty = jax.tree.map(lambda part: jnp.zeros((total, *part.shape[1:]), part.dtype), shapes)
    results: T = lax.fori_loop(0, tiles, fill_tile, empty)
    return results


def scan_blocks(
    step: Callable[[T, Any], tuple[T, jax.Array]], carry: T, columns: Any, block: int
) -> jax.Array:
    """Scans [N] columns in blocks, and returns the steps' outputs as [N].

    The last block is filled up with zeros, which come too late to affect any real entry.
    """
    length = len(jax.tree.leaves(columns)[0])
    block = min(block, length)
    blocks = jax.tree.map(
        lambda column: jnp.pad(column, (0, -length % block)).reshape(-1, block), columns
    )
    return lax.scan(step, carry, blocks)[1].reshape(-1)[:length]


def number_repeats(values: jax.Array, first: jax.Array, tuning: Tuning) -> jax.Array:
    """Numbers the occurrences of each value `v` from left to right, starting at `first[v]`."""

    def step(upcoming: jax.Array, block: jax.Array) -> tuple[jax.Array, jax.Array]:
        numbers = indexing.read(upcoming, block)
        if len(block) > 1:
            numbers += jnp.tril(block[:, None] == block[None, :], -1).sum(1, dtype=jnp.int32)
        return indexing.scatter_max(upcoming, block, numbers + 1), numbers

    return scan_blocks(step, first, values, tuning.count_block)
