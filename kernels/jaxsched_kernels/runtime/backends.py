"""Runs a kernel as its JAX definition, as its CPU twin or in Warp."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jax.custom_batching import custom_vmap

from jaxsched_kernels.runtime import platforms
from jaxsched_kernels.runtime.native.support import can_use_twins, require_twins
from jaxsched_kernels.runtime.resources import Backend, check_backend

T = TypeVar("T")


class Tuning(NamedTuple):
    """How a JAX definition arranges its loops on one kind of device. It never changes a result.

    Attributes:
        block: operations placed per loop step.
        sorts_quickly: whether a sort beats a loop that counts, with a step for each entry.
        reads_slices: whether a whole slice is quicker to read than only the entries in use.
        search_widths: the shorter searches for a gap that each step chooses from. On an
            accelerator, the host would have to wait for that choice.
        tile_rows: the most individuals in one tile.
        tile_words: the most 32-bit words of working memory in one tile.
    """

    block: int
    sorts_quickly: bool
    reads_slices: bool
    search_widths: tuple[int, ...]
    tile_rows: int
    tile_words: int

    def rows_in_tile(self, words_per_row: int) -> int:
        return max(1, min(self.tile_rows, self.tile_words // words_per_row))


# A CPU wants its tile in cache. An accelerator wants few launches, each over many rows.
FOR_CPU = Tuning(
    block=1,
    sorts_quickly=False,
    reads_slices=True,
    search_widths=(8, 16, 32, 64, 256, 1024),
    tile_rows=256,
    tile_words=2**24,
)
FOR_ACCELERATOR = Tuning(
    block=12,
    sorts_quickly=True,
    reads_slices=False,
    search_widths=(),
    tile_rows=2**17,
    tile_words=2**29,
)


def on_backend(
    backend: Backend,
    define: Callable[[Tuning], T],
    twin: Callable[[], T],
    in_warp: Callable[[], T] | None = None,
) -> T:
    """Traces what `backend` names. Work that has no kernel in Warp falls back to its definition."""
    if backend == "warp" and in_warp:
        return in_warp()
    if backend == "cpu":
        require_twins()
        return twin()
    if backend != "auto" or not can_use_twins():
        return trace_tuned(define)
    # The program may yet be exported for an accelerator.
    result: T = lax.platform_dependent(cpu=twin, default=functools.partial(define, FOR_ACCELERATOR))
    return result


def trace_tuned(define: Callable[[Tuning], T]) -> T:
    """Traces a definition as tuned for whichever platform it is compiled for."""
    result: T = lax.platform_dependent(
        cpu=functools.partial(define, FOR_CPU), default=functools.partial(define, FOR_ACCELERATOR)
    )
    return result


def run(kernel: Callable[..., T], backend: str, *arguments: Any, **static: Any) -> T:
    """Calls a jitted kernel on a user's choice of backend. Nothing is measured for it."""
    name = check_backend(backend)
    device = platforms.device_for(name, platforms.default_device())
    if name in ("auto", "gpu") and platforms.is_accelerator(device):
        name = "xla"
    return run_on(device, kernel, name, *arguments, **static)


def run_on(
    device: Any, kernel: Callable[..., T], backend: Backend, *arguments: Any, **static: Any
) -> T:
    """Calls a jitted kernel, and first moves its arguments unless `device` is the default."""
    if device != platforms.default_device():
        arguments = jax.device_put(arguments, device)
    with usual_promotion(), loading_on(device, backend):
        return kernel(*arguments, backend=backend, **static)


def loading_on(device: Any, backend: Backend) -> contextlib.AbstractContextManager[Any]:
    """Warp's kernels are loaded while tracing, on the default device."""
    return jax.default_device(device) if backend == "warp" else contextlib.nullcontext()


def usual_promotion() -> contextlib.AbstractContextManager[None]:
    """The kernels mix booleans, integers and floats by JAX's usual rules, whatever the user's."""
    context: contextlib.AbstractContextManager[None] = jax.numpy_dtype_promotion("standard")
    return context


@contextlib.contextmanager
def usual_jax_options(device: Any) -> Iterator[None]:
    """A search, and what its seed means, must not depend on the options of the user's program.

    With its own device as the default, a search on the CPU puts nothing on a GPU beside it.
    """
    with (
        usual_promotion(),
        jax.disable_jit(False),
        jax.threefry_partitionable(True),
        jax.set_mesh(None),
        jax.default_device(device),
    ):
        yield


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
