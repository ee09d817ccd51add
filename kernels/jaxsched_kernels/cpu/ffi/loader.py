"""Puts twins into this process's memory: from the cache, or else from the compiler."""

import logging
import threading
from collections.abc import Iterable
from typing import Any

from llvmlite import binding as llvm

from jaxsched_kernels.cpu.ffi import cache
from jaxsched_kernels.cpu.ffi.machine import ENTRY, target_machine

_log = logging.getLogger("jaxsched.compilation")
_loading = threading.Lock()
_addresses: dict[str, int] = {}
# Each owns the memory that its code lies in.
_engines: list[Any] = []


def address_of(kernel: str) -> int:
    """Returns where a twin's machine code begins, and loads it if need be."""
    if kernel not in _addresses:
        load([kernel])
    return _addresses[kernel]


def load(kernels: Iterable[str]) -> None:
    """Loads these twins. Those that the cache lacks are compiled side by side."""
    with _loading:
        for kernel, code in fetch([one for one in kernels if one not in _addresses]).items():
            _addresses[kernel] = _link(llvm.parse_assembly(""), code)


def fetch(kernels: Iterable[str]) -> dict[str, bytes]:
    """Returns each twin's object code, and leaves it in the cache where that can be written."""
    wanted = [*dict.fromkeys(kernels)]
    found = {kernel: code for kernel in wanted if (code := cache.read(kernel))}
    # The local searches take the longest by far.
    missing = sorted({*wanted} - {*found}, key=lambda one: ("local_search" not in one, one))

    keeping = threading.Lock()

    def report() -> None:
        done = sum(kernel in found for kernel in missing)
        _log.info("Compiling for this processor, once: %d of %d kernels done", done, len(missing))

    def keep(kernel: str, code: bytes) -> None:
        with keeping:
            found[kernel] = code
            cache.write(kernel, code)
            report()

    if missing:
        from jaxsched_kernels.cpu.ffi.workers import compile_all

        report()
        compile_all(missing, keep)
    return found


def link_source(source: str) -> int:
    """Compiles a few lines of LLVM assembly, and returns the address of their `ENTRY`."""
    return _link(llvm.parse_assembly(source))


def _link(module: Any, code: bytes | None = None) -> int:
    engine = llvm.create_mcjit_compiler(module, target_machine())
    if code:
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return int(engine.get_function_address(ENTRY))
