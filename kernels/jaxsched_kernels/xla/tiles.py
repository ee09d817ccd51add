"""The loops that JAX definitions run in: tiles of individuals, and blocks of operations."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jax.custom_batching import custom_vmap

from jaxsched_kernels.runtime.backends import Tuning
from jaxsched_kernels.xla import indexing

T = TypeVar("T")
_DIGIT_BITS = 8


def map_tiles(one: Callable[[Any], T], rows: Any, tuning: Tuning, words_per_row: int) -> T:
    """`vmap(one)(rows)`, a tile at a time, so that working memory does not grow with the rows."""
    many: Callable[[Any], T] = jax.jit(jax.vmap(one))
    return map_batches(many, rows, tuning.rows_in_tile(words_per_row))


def map_batches(many: Callable[[Any], T], rows: Any, most: int) -> T:
    """`many(rows)`, for at most so many rows at a time."""
    total = len(jax.tree.leaves(rows)[0])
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
    """Numbers the occurrences of each value `v` from left to right, starting at `first[v]`.

    `first[v]` should be the count of smaller values, which makes these the places in a stable sort.
    If it is not, some number lies outside the range from `first[v]` to the next value's.
    """
    if tuning.sorts_quickly:
        places = jnp.arange(len(values), dtype=jnp.int32)
        return indexing.write(places, lax.sort((values, places), is_stable=True)[1], places)

    def step(upcoming: jax.Array, value: jax.Array) -> tuple[jax.Array, jax.Array]:
        number = indexing.read(upcoming, value)
        return indexing.scatter_max(upcoming, value, number + 1), number

    return scan_blocks(step, first, values, 1)


@custom_vmap
def most_in_tile(value: jax.Array) -> jax.Array:
    """Returns the largest `value` of all individuals, so that a branch on it stays a branch."""
    return value


@most_in_tile.def_vmap
def _most_in_batch(size: int, _: Any, values: jax.Array) -> tuple[jax.Array, bool]:
    return most_in_tile(values.max(axis=0, initial=0)), False


def sorted_by(key: jax.Array, values: jax.Array, tuning: Tuning) -> jax.Array:
    """Returns `values` [N] in the order of their uint32 keys, stably."""
    if tuning.sorts_quickly:
        return lax.sort((key, values), is_stable=True)[1]

    def sort_by_digit(place: jax.Array, columns: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
        digit = (columns[0] >> (place * _DIGIT_BITS)).astype(jnp.uint8).astype(jnp.int32)
        counts = indexing.add(jnp.zeros(2**_DIGIT_BITS, jnp.int32), digit, jnp.ones_like(digit))
        target = number_repeats(digit, counts.cumsum(dtype=jnp.int32) - counts, tuning)
        return tuple(indexing.write(column, target, column) for column in columns)

    bits = 32 - lax.clz(most_in_tile(key.max()))
    digits = (bits + _DIGIT_BITS - 1) // _DIGIT_BITS
    ordered: jax.Array = lax.fori_loop(jnp.uint32(0), digits, sort_by_digit, (key, values))[1]
    return ordered


def fold_marked(step: Callable[[T, jax.Array], T], carry: T, marked: jax.Array, size: int) -> T:
    """Passes the indices where `marked` [C] is true to `step`, in order and `size` at a time.

    The last tile is filled up with C. Only as many tiles run as there are marks to fill.
    """
    total = len(marked)
    if total == 0:
        return carry
    size = min(size, total)
    slots = -(-total // size) * size
    count = marked.cumsum(dtype=jnp.int32)
    place = jnp.where(marked, count - 1, slots)
    indices = jnp.full(slots, total, jnp.int32)
    tiles = indices.at[place].set(jnp.arange(total, dtype=jnp.int32), mode="drop").reshape(-1, size)
    filled = -(-count[-1] // size)
    last: T = lax.fori_loop(jnp.int32(0), filled, lambda at, carry: step(carry, tiles[at]), carry)
    return last


def fixed_point(relax: Callable[[jax.Array], jax.Array], start: jax.Array) -> jax.Array:
    """Applies `relax` until nothing changes. Twice in each round, to halve the tests for that."""

    def relax_twice(carry: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        values, _ = carry
        once = relax(values)
        return relax(once), (once != values).any()

    return lax.while_loop(lambda carry: carry[1], relax_twice, (start, jnp.bool_(True)))[0]
