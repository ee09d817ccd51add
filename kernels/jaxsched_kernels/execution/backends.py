"""Chooses between a kernel's JAX definition and its CPU twin."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
from jax import lax

from jaxsched_kernels.cpu.ffi.support import can_use_twins, require_twins
from jaxsched_kernels.execution.backend_names import Backend, check_backend

T = TypeVar("T")


class Tuning(NamedTuple):
    """How a JAX definition arranges its loops on one kind of device. It never changes a result.

    Attributes:
        block: operations placed per loop step.
        count_block: genes numbered per loop step. Much wider blocks are slow to compile.
        tile_rows: the most individuals in one tile.
        tile_words: the most 32-bit words of working memory in one tile.
    """

    block: int
    count_block: int
    tile_rows: int
    tile_words: int

    def rows_in_tile(self, words_per_row: int) -> int:
        return max(1, min(self.tile_rows, self.tile_words // words_per_row))


# A CPU wants its tile in cache. An accelerator wants few launches, each over many rows.
HOST = Tuning(block=1, count_block=1, tile_rows=256, tile_words=2**24)
ACCELERATOR = Tuning(block=12, count_block=32, tile_rows=2**16, tile_words=2**29)


def dispatch(backend: Backend, define: Callable[[Tuning], T], twin: Callable[[], T]) -> T:
    """Traces the twin or the definition, as `backend` says."""
    if backend == "cpu":
        require_twins()
        return twin()
    # Beside an accelerator "auto" leaves the twins alone, so Numba is never imported.
    if backend == "xla" or jax.default_backend() != "cpu" or not can_use_twins():
        return trace_tuned(define)
    result: T = lax.platform_dependent(cpu=twin, default=functools.partial(define, ACCELERATOR))
    return result


def trace_tuned(define: Callable[[Tuning], T]) -> T:
    """Traces a definition as tuned for whichever platform it is compiled for."""
    result: T = lax.platform_dependent(
        cpu=functools.partial(define, HOST), default=functools.partial(define, ACCELERATOR)
    )
    return result


def run(kernel: Callable[..., T], backend: str, *arguments: Any, **static: Any) -> T:
    """Calls a jitted kernel on a user's choice of backend."""
    if check_backend(backend) == "cpu" and jax.default_backend() != "cpu":
        arguments = jax.device_put(arguments, jax.local_devices(backend="cpu")[0])
    with usual_promotion():
        return kernel(*arguments, backend=backend, **static)


def usual_promotion() -> contextlib.AbstractContextManager[None]:
    """The kernels mix booleans, integers and floats by JAX's usual rules, whatever the user's."""
    context: contextlib.AbstractContextManager[None] = jax.numpy_dtype_promotion("standard")
    return context


def resolve_device(backend: str, prefers_host: bool = False) -> tuple[Any, Backend]:
    """Returns the device that a search runs on, and what `backend` comes down to there."""
    if check_backend(backend) == "auto" and prefers_host:
        # JAX_PLATFORMS may leave the CPU out.
        with contextlib.suppress(RuntimeError):
            host = jax.local_devices(backend="cpu")[0]
            return host, resolve_backend(backend, host)
    device = jax.local_devices(backend="cpu" if backend == "cpu" else None)[0]
    return device, resolve_backend(backend, device)


def resolve_backend(backend: str, device: Any) -> Backend:
    """Returns what `backend` comes down to on this device."""
    if check_backend(backend) == "xla" or device.platform != "cpu":
        return "xla"
    return "cpu" if backend == "cpu" or can_use_twins() else "xla"
