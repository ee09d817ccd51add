"""Calls a twin on NumPy arrays, from Python's own threads. It runs without the interpreter lock."""

import contextlib
import ctypes
import functools
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxsched_kernels.cpu.ffi import loader, record
from jaxsched_kernels.cpu.ffi.directory import build_directory
from jaxsched_kernels.cpu.ffi.twin import Twin

_Call = ctypes.c_int64 * 4
_Kernel = ctypes.CFUNCTYPE(None, _Call)


def call_from_host(twin: Twin, shared: Sequence[Any], rows: Sequence[Any]) -> list[Any]:
    """Runs `twin` at once, and returns when every row is done."""
    count = len(rows[0][0])
    workers = twin.workers_for(rows)
    groups = [*shared, *rows]
    directory, words = build_directory(groups, twin.outputs, twin.scratch)
    operands = [directory, *[_as_words(array) for group in groups for array in group]]
    results = [
        np.empty(shape, np.int32) for shape in (*twin.result_shapes(count), (workers, words))
    ]
    call = _new_record(operands, results, workers)
    kernel = _kernel(twin.kernel)
    address = _address(call)

    def work(worker: int, _keep_alive: object = (operands, results, call)) -> None:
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
    return twin.grouped(results)


@functools.cache
def _kernel(name: str) -> Any:
    return _Kernel(loader.address_of(name))


def _address(array: NDArray[Any]) -> int:
    if array.flags.writeable and array.size:
        # Several times as quick as NumPy's own way, and a call has twenty arrays.
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))
    return array.ctypes.data


def _as_words(array: Any) -> NDArray[Any]:
    if array.dtype.itemsize != 4:
        raise TypeError(f"a twin takes 32-bit arrays, not {array.dtype}")
    return np.ascontiguousarray(array)


def _new_record(operands: list[Any], results: list[Any], workers: int) -> NDArray[np.int64]:
    buffers = [
        word
        for array in (*operands, *results)
        for word in (_address(array), len(array), array.shape[-1] if array.ndim > 1 else 1)
    ]
    rows = len(results[0])
    words = np.zeros(record.RECORD_WORDS, np.int64)
    words[record.ROWS] = rows
    words[record.CLAIM] = 1 + rows // (workers * record.CLAIMS_PER_WORKER)
    words[record.NUM_OPERANDS] = len(operands)
    # Under XLA the record itself is the last buffer, and kernels count on that.
    words[record.NUM_BUFFERS] = len(operands) + len(results) + 1
    words[record.BUFFERS : record.BUFFERS + len(buffers)] = buffers
    return words


@functools.cache
def _threads() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="jaxsched")


if hasattr(os, "register_at_fork"):
    # A forked child has none of its parent's threads.
    os.register_at_fork(after_in_child=_threads.cache_clear)
