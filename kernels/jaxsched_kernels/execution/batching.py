"""How a compiled kernel, which JAX cannot look into, behaves under `vmap`."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax.custom_batching import custom_vmap

T = TypeVar("T")


def batch_by_rows(kernel: Callable[[Any, Any], T], shared: Any, rows: Any) -> T:
    """Returns `kernel(shared, rows)`, whose results have a row for each of `rows`.

    A batch of rows is one call with more rows. A batch of shared arrays is a loop.
    """
    call = custom_vmap(lambda shared, rows: kernel(shared, rows))

    @call.def_vmap
    def call_batch(size: int, batched: Any, shared: Any, rows: Any) -> tuple[Any, Any]:
        def broadcast(array: jax.Array, is_batched: bool) -> jax.Array:
            return array if is_batched else jnp.broadcast_to(array, (size, *array.shape))

        shared_are_batched, rows_are_batched = batched
        rows = jax.tree.map(broadcast, rows, rows_are_batched)
        if any(jax.tree.leaves(shared_are_batched)):
            shared = jax.tree.map(broadcast, shared, shared_are_batched)
            results = jax.lax.map(lambda pair: batch_by_rows(kernel, *pair), (shared, rows))
        else:
            count = jax.tree.leaves(rows)[0].shape[1]
            merged = jax.tree.map(lambda row: row.reshape(size * count, *row.shape[2:]), rows)
            results = batch_by_rows(kernel, shared, merged)
            results = jax.tree.map(lambda row: row.reshape(size, count, *row.shape[1:]), results)
        return results, jax.tree.map(lambda _: True, results)

    results: T = call(shared, rows)
    return results
