"""Calls a twin on NumPy arrays, from Python's own threads. It runs without the interpreter lock."""

import contextlib
import ctypes
import functools
import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxsched_kernels.model.arrays import Array
from jaxsched_kernels.runtime.native import loader
from jaxsched_kernels.runtime.native.twin import (
    BUFFERS,
    CLAIM,
    CLAIMS_PER_WORKER,
    NUM_BUFFERS,
    NUM_OPERANDS,
    ROWS,
    Call,
    Twin,
)

_Call = ctypes.c_int64 * 4
_Kernel = ctypes.CFUNCTYPE(None, _Call)


def call_from_host(twin: Twin, call: Call) -> list[Array]:
    """Runs `twin` at once, and returns its results when every row is done."""
    count, workers = len(call.rows[0]), call.workers
    operands = [*map(_as_words, (*call.shared, *call.rows))]
    results = [np.empty((count, *shape), kind) for shape, kind in call.results]
    scratch = np.empty((workers, call.scratch_words), np.int32)
    record = _new_record(call, operands, [*results, scratch])
    kernel, address = _kernel(twin), _address(record)

    def work(worker: int, _keep_alive: object = (operands, results, scratch, record)) -> None:
        # After a Ctrl-C in the caller, the other workers still write to these arrays.
        kernel(_Call(address, worker, 0, 0))

    helpers = []
    # With no thread to be had, as when the main thread has ended, this one does all the rows.
    with contextlib.suppress(RuntimeError):
        for worker in range(1, workers):
            helpers.append(_threads().submit(work, worker))
    work(0)
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return results


@functools.cache
def _kernel(twin: Twin) -> Any:
    return _Kernel(loader.address_of(twin))


def _address(array: NDArray[Any]) -> int:
    if array.flags.writeable and array.size:
        # Several times as quick as NumPy's own way, and a call has twenty arrays.
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))
    return array.ctypes.data


def _as_words(array: Any) -> NDArray[Any]:
    if array.dtype.itemsize != 4:
        raise TypeError(f"a twin takes 32-bit arrays, not {array.dtype}")
    return np.ascontiguousarray(array)


def _new_record(call: Call, operands: list[Array], results: list[Array]) -> NDArray[np.int64]:
    buffers = [
        word
        for array in (*operands, *results)
        for word in (_address(array), len(array), array.size // (len(array) or 1))
    ]
    rows, workers = len(results[0]), len(results[-1])
    record = np.zeros(call.record_words, np.int64)
    record[ROWS] = rows
    record[CLAIM] = 1 + rows // (workers * CLAIMS_PER_WORKER)
    record[NUM_OPERANDS] = len(operands)
    # Under XLA the record itself is the last buffer, and kernels count on that.
    record[NUM_BUFFERS] = len(operands) + len(results) + 1
    record[BUFFERS : BUFFERS + len(buffers)] = buffers
    return record


@functools.cache
def _threads() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="jaxsched")


if hasattr(os, "register_at_fork"):
    # A forked child has none of its parent's threads.
    os.register_at_fork(after_in_child=_threads.cache_clear)
