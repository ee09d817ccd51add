"""Reads and writes of one individual's small 1-D tables, at indices known to be in range.

Under `vmap`, each becomes one gather or scatter on the flattened batch. XLA's own batched forms
index in two dimensions, which is several times slower on a CPU.
"""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.custom_batching import custom_vmap

_UNCHECKED: dict[str, Any] = {"mode": "promise_in_bounds", "wrap_negative_indices": False}
# What an int32 can index. Ten million individuals of 240 operations are more.
_MOST_ENTRIES = 2**31 - 1


def _flat_under_vmap(access: Callable[..., jax.Array]) -> Callable[..., jax.Array]:
    function = custom_vmap(access)

    @function.def_vmap
    def flattened(
        rows: int, batched: Sequence[bool], table: jax.Array, index: jax.Array, *value: jax.Array
    ) -> tuple[jax.Array, bool]:
        if not value and not batched[0]:
            return access(table, index), True
        table, index, *values = (
            array if is_batched else jnp.broadcast_to(array, (rows, *array.shape))
            for array, is_batched in zip((table, index, *value), batched, strict=True)
        )
        if table.size > _MOST_ENTRIES:
            return jax.vmap(access)(table, index, *values), True
        row = jax.lax.broadcasted_iota(jnp.int32, index.shape, 0)
        result = access(table.reshape(-1), row * table.shape[1] + index, *values)
        return result.reshape(table.shape) if value else result, True

    return function


@_flat_under_vmap
def read(table: jax.Array, index: jax.Array) -> jax.Array:
    return table.at[index].get(**_UNCHECKED)


def read_slice(table: jax.Array, first: jax.Array, length: int) -> jax.Array:
    """Returns `table[first : first + length]`, which a CPU copies in one go."""

    def gather(table: jax.Array, first: jax.Array) -> jax.Array:
        axes = lax.GatherDimensionNumbers((first.ndim,), (), start_index_map=(0,))
        return lax.gather(table, first[..., None], axes, (length,), mode="promise_in_bounds")

    return _flat_under_vmap(gather)(table, first)


@_flat_under_vmap
def write(table: jax.Array, index: jax.Array, value: jax.Array) -> jax.Array:
    return table.at[index].set(value, **_UNCHECKED)


@_flat_under_vmap
def add(table: jax.Array, index: jax.Array, value: jax.Array) -> jax.Array:
    return table.at[index].add(value, **_UNCHECKED)


@_flat_under_vmap
def scatter_max(table: jax.Array, index: jax.Array, value: jax.Array) -> jax.Array:
    return table.at[index].max(value, **_UNCHECKED)


def argmax_where(marked: jax.Array, priority: jax.Array) -> jax.Array:
    """Returns the index of the marked entry of highest `priority`, which must not be negative."""
    return lax.argmax(marked & (priority == jnp.where(marked, priority, 0).max()), 0, jnp.int32)


def where_least(keys: Sequence[jax.Array], *others: jax.Array) -> tuple[jax.Array, ...]:
    """Returns the least int32 keys, in lexicographic order, and the others' entries there.

    It is one reduction, where `argmin` and a read would be two launches.
    """

    def lesser(one: Sequence[jax.Array], other: Sequence[jax.Array]) -> tuple[jax.Array, ...]:
        is_first = one[len(keys) - 1] <= other[len(keys) - 1]
        for at in reversed(range(len(keys) - 1)):
            is_first = (one[at] < other[at]) | ((one[at] == other[at]) & is_first)
        return tuple(lax.select(is_first, *pair) for pair in zip(one, other, strict=True))

    columns = *keys, *others
    largest = jnp.int32(2**31 - 1)
    found: tuple[jax.Array, ...] = lax.reduce(columns, (largest,) * len(columns), lesser, (0,))
    return found
