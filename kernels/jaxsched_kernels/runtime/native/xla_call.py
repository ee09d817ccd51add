"""Calls a twin from a JAX program."""

import contextlib
import contextvars
import ctypes
import threading
from collections.abc import Iterable, Iterator

import jax
import jax.numpy as jnp

from jaxsched_kernels.model.arrays import Array
from jaxsched_kernels.runtime.backends import batch_by_rows
from jaxsched_kernels.runtime.native import loader
from jaxsched_kernels.runtime.native.target import ENTRY
from jaxsched_kernels.runtime.native.twin import RUNTIME, Call, Twin

_registration = threading.Lock()
_registered: set[Twin] = set()
_postponed: contextvars.ContextVar[list[Twin]] = contextvars.ContextVar("postponed")


def call_from_xla(twin: Twin, call: Call) -> list[Array]:
    """Traces a custom call that runs `twin` on XLA's threads."""

    def with_operands(shared: list[Array], rows: list[Array]) -> list[Array]:
        return _custom_call(twin, call._replace(shared=shared, rows=rows))

    return batch_by_rows(with_operands, call.shared, call.rows)


@contextlib.contextmanager
def compiling_twins_together() -> Iterator[None]:
    """Loads the twins that are traced in here only at the end, so that all cores can compile them.

    No program that calls a twin may be compiled or run before that.
    """
    twins: list[Twin] = []
    token = _postponed.set(twins)
    try:
        yield
        _register(twins)
    except BaseException:
        # A trace that JAX remembers would call a twin that was never loaded.
        if twins:
            jax.clear_caches()
        raise
    finally:
        _postponed.reset(token)


def _custom_call(twin: Twin, call: Call) -> list[Array]:
    count = len(call.rows[0])
    if count == 0:
        return [jnp.zeros((0, *shape), kind) for shape, kind in call.results]
    if (postponed := _postponed.get(None)) is None:
        _register([twin])
    elif twin not in _registered:
        postponed.append(twin)
    results = [jax.ShapeDtypeStruct((count, *shape), kind) for shape, kind in call.results]
    own = (call.workers, call.scratch_words), (2 * call.record_words,)
    results += [jax.ShapeDtypeStruct(shape, jnp.int32) for shape in own]
    return [*jax.ffi.ffi_call(_target(twin), results)(*call.shared, *call.rows)[:-2]]


def _target(twin: Twin) -> str:
    return f"jaxsched_{twin.name}"


def _register(twins: Iterable[Twin]) -> None:
    """Loads twins and makes them known to XLA, once."""
    with _registration:
        if not (new := [*dict.fromkeys(twin for twin in twins if twin not in _registered)]):
            return
        loader.load([*new, *RUNTIME])
        for twin in new:
            handler = ctypes.c_void_p(_bind(*map(loader.address_of, (*RUNTIME, twin))))
            jax.ffi.register_ffi_target(_target(twin), jax.ffi.pycapsule(handler), platform="cpu")
            _registered.add(twin)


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
