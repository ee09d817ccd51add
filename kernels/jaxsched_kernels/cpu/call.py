"""Calls a twin from a JAX program."""

import importlib
import math
import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_batching import custom_vmap
from numpy.typing import NDArray

from jaxsched_instances.errors import InputError
from jaxsched_kernels.cpu.workspaces import KINDS, MOST_ARRAYS

# Enough for the runtime's record of one call.
RECORD_WORDS = 256
# A scratch array starts on a cache line, and a worker's arrays on pages of their own.
_LINE_WORDS, _PAGE_WORDS = 16, 1024
# Less work than this is done before another thread has woken up.
_GENES_PER_WORKER = 2**13


class Twin(NamedTuple):
    """A kernel in this package, and the sizes of what it writes. All its arrays are 32-bit.

    The kernel finds `array(call, i)` in the order shared, rows, results.

    Attributes:
        module: the module that holds it.
        entry: the name of its entry point there.
        results: the shape of each result, for one row.
        scratch: tuples from `workspaces`, with the length of each array.
        effort: roughly how many decodings' work a row is. It decides whether to wake more cores.
    """

    module: str
    entry: str
    results: Sequence[tuple[int, ...]]
    scratch: Sequence[tuple[int, ...]]
    effort: int = 1


def call_twin(
    twin: Twin, shared: Sequence[jax.Array], rows: Sequence[jax.Array]
) -> Sequence[jax.Array]:
    """Runs `twin` on all cores. `rows` are split along their first axis, and `shared` are not."""

    @custom_vmap
    def call(shared: Sequence[jax.Array], rows: Sequence[jax.Array]) -> Sequence[jax.Array]:
        return _custom_call(twin, shared, rows)

    @call.def_vmap
    def call_batch(size: int, batched: Any, *arguments: Any) -> tuple[Any, Any]:
        def broadcast(array: jax.Array, is_batched: bool) -> jax.Array:
            return array if is_batched else jnp.broadcast_to(array, (size, *array.shape))

        shared, rows = arguments
        rows = jax.tree.map(broadcast, rows, batched[1])
        if any(batched[0]):
            shared = jax.tree.map(broadcast, shared, batched[0])
            results = jax.lax.map(lambda pair: call_twin(twin, *pair), (shared, rows))
        else:
            # With the same shared arrays, a batch of populations is one large population.
            count = rows[0].shape[1]
            merged = [row.reshape(size * count, *row.shape[2:]) for row in rows]
            results = [
                result.reshape(size, count, *result.shape[1:])
                for result in call_twin(twin, shared, merged)
            ]
        return results, [True] * len(results)

    results: Sequence[jax.Array] = call(list(shared), list(rows))
    return results


def _custom_call(
    twin: Twin, shared: Sequence[jax.Array], rows: Sequence[jax.Array]
) -> list[jax.Array]:
    count = len(rows[0])
    if count == 0:
        return [jnp.zeros((0, *shape), jnp.int32) for shape in twin.results]
    runtime = importlib.import_module("jaxsched_kernels.cpu.runtime")
    genes = twin.effort * max(math.prod(row.shape) for row in rows)
    workers = max(1, min(usable_cores(), count, genes // _GENES_PER_WORKER))
    offsets, words = _lay_out(twin)
    shapes = [(count, *shape) for shape in twin.results]
    shapes += [(workers, words), (RECORD_WORDS,)]
    *results, _, _ = jax.ffi.ffi_call(
        runtime.register(twin.module, twin.entry),
        [jax.ShapeDtypeStruct(shape, jnp.int32) for shape in shapes],
    )(offsets, *shared, *rows)
    return results


def _lay_out(twin: Twin) -> tuple[NDArray[np.int32], int]:
    """Where each scratch array starts in a worker's space, and the words that it needs in all."""
    offsets, used = np.zeros((len(KINDS), MOST_ARRAYS), np.int64), 0
    for lengths in twin.scratch:
        for field, length in enumerate(lengths):
            offsets[KINDS.index(type(lengths)), field] = used
            used += _round_up(length, _LINE_WORDS)
    if used > np.iinfo(np.int32).max:
        raise InputError(f'this shop is too large for the {twin.entry} twin; use backend="xla"')
    # One line more, since the runtime aligns the start.
    return offsets.astype(np.int32), _round_up(used + _LINE_WORDS, _PAGE_WORDS)


def _round_up(size: int, multiple: int) -> int:
    return -(-size // multiple) * multiple


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
