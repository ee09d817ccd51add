"""Chooses between a kernel's JAX definition and its CPU twin."""

import functools
from collections.abc import Callable
from typing import Any, Literal, NamedTuple, TypeVar, get_args

import jax
from jax import lax

from jaxsched_instances.validation import one_of

Backend = Literal["auto", "xla", "cpu"]
BACKENDS: tuple[Backend, ...] = get_args(Backend)

T = TypeVar("T")


class Tuning(NamedTuple):
    """How a JAX definition arranges its loops on one kind of device. It never changes a result.

    Attributes:
        block: operations placed per loop step. A block reads and writes its state once.
        count_block: the same for counting, which is cheap to widen.
        tile_rows: the most individuals in one tile.
        tile_words: the most 32-bit words of working memory in one tile.
    """

    block: int
    count_block: int
    tile_rows: int
    tile_words: int


# A CPU wants its tile in cache. An accelerator wants few launches, each over many rows.
HOST = Tuning(block=1, count_block=1, tile_rows=256, tile_words=2**24)
ACCELERATOR = Tuning(block=12, count_block=64, tile_rows=2**20, tile_words=7 * 2**25)


def dispatch(backend: Backend, define: Callable[[Tuning], T], twin: Callable[[], T] | None) -> T:
    """Traces the twin, or the definition as tuned for whichever platform it is compiled for."""
    on_host: Callable[[], T] = functools.partial(define, HOST)
    if backend == "cpu":
        return (twin or on_host)()
    # Beside an accelerator "auto" leaves the twins alone, so Numba is never imported.
    if backend == "auto" and jax.default_backend() == "cpu":
        on_host = twin or on_host
    return lax.platform_dependent(cpu=on_host, default=functools.partial(define, ACCELERATOR))


def run(kernel: Callable[..., T], backend: str, *arguments: Any, **static: Any) -> T:
    """Calls a jitted kernel on a user's choice of backend."""
    one_of("backend", backend, BACKENDS)
    if backend == "cpu" and jax.default_backend() != "cpu":
        arguments = jax.device_put(arguments, jax.local_devices(backend="cpu")[0])
    return kernel(*arguments, backend=backend, **static)
