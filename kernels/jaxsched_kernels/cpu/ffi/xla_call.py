"""Calls a twin from a JAX program."""

import contextlib
import contextvars
import ctypes
import functools
import threading
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import jax
import jax.numpy as jnp

from jaxsched_kernels.cpu.ffi import loader
from jaxsched_kernels.cpu.ffi.directory import build_directory
from jaxsched_kernels.cpu.ffi.machine import ENTRY
from jaxsched_kernels.cpu.ffi.record import RECORD_WORDS
from jaxsched_kernels.cpu.ffi.twin import Twin
from jaxsched_kernels.execution.batching import batch_by_rows

RUNTIME = "ffi.runtime.serve", "ffi.runtime.work"

_registration = threading.Lock()
_registered: set[str] = set()
_postponed: contextvars.ContextVar[list[str]] = contextvars.ContextVar("postponed")


def call_from_xla(twin: Twin, shared: Sequence[Any], rows: Sequence[Any]) -> list[Any]:
    """Traces a custom call that runs `twin` on XLA's threads."""
    return batch_by_rows(functools.partial(_custom_call, twin), list(shared), list(rows))


@contextlib.contextmanager
def compiling_twins_together() -> Iterator[None]:
    """Loads the twins that are traced in here only at the end, so that all cores can compile them.

    No program that calls a twin may be compiled or run before that.
    """
    kernels: list[str] = []
    token = _postponed.set(kernels)
    try:
        yield
        _register(kernels)
    except BaseException:
        # A trace that JAX remembers would call a twin that was never loaded.
        if kernels:
            jax.clear_caches()
        raise
    finally:
        _postponed.reset(token)


def _custom_call(twin: Twin, shared: list[Any], rows: list[Any]) -> list[Any]:
    count = len(rows[0][0])
    shapes = twin.result_shapes(count)
    if count == 0:
        return twin.grouped([jnp.zeros(shape, jnp.int32) for shape in shapes])
    if (postponed := _postponed.get(None)) is None:
        _register([twin.kernel])
    elif twin.kernel not in _registered:
        postponed.append(twin.kernel)
    directory, words = build_directory([*shared, *rows], twin.outputs, twin.scratch)
    shapes += [(twin.workers_for(rows), words), (2 * RECORD_WORDS,)]
    types = [jax.ShapeDtypeStruct(shape, jnp.int32) for shape in shapes]
    operands = jax.tree.leaves([directory, shared, rows])
    return twin.grouped(jax.ffi.ffi_call(_target(twin.kernel), types)(*operands))


def _target(kernel: str) -> str:
    return f"jaxsched_{kernel.rpartition('.')[2]}"


def _register(kernels: Iterable[str]) -> None:
    """Loads kernels and makes them known to XLA, once."""
    with _registration:
        if not (new := [*dict.fromkeys(one for one in kernels if one not in _registered)]):
            return
        loader.load([*new, *RUNTIME])
        for kernel in new:
            handler = ctypes.c_void_p(_bind(*map(loader.address_of, (*RUNTIME, kernel))))
            jax.ffi.register_ffi_target(_target(kernel), jax.ffi.pycapsule(handler), platform="cpu")
            _registered.add(kernel)


def _bind(serve: int, work: int, kernel: int) -> int:
    """Returns the address of an FFI handler that passes its frame and these two to `serve`.

    Addresses differ from run to run. Kept here, they stay out of both our cache and XLA's.
    """
    return loader.link_source(f"""
        define i64 @{ENTRY}(i64 %frame) {{
          %words = alloca [3 x i64]
          store [3 x i64] [i64 0, i64 {work}, i64 {kernel}], ptr %words
          store i64 %frame, ptr %words
          call void inttoptr (i64 {serve} to ptr)(ptr %words)
          %error = load i64, ptr %words
          ret i64 %error
        }}""")
