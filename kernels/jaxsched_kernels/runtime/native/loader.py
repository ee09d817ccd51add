"""Puts twins into this process's memory: from the cache, or else from the compiler."""

import logging
import threading
from collections.abc import Iterable
from typing import Any

from llvmlite import binding as llvm

from jaxsched_kernels.runtime.native import cache
from jaxsched_kernels.runtime.native.target import ENTRY, target_machine
from jaxsched_kernels.runtime.native.twin import Twin

_log = logging.getLogger("jaxsched.compilation")
_loading = threading.Lock()
_addresses: dict[Twin, int] = {}
# Each owns the memory that its code lies in.
_engines: list[Any] = []


def address_of(twin: Twin) -> int:
    """Returns where a twin's machine code begins, and loads it if need be."""
    if twin not in _addresses:
        load([twin])
    return _addresses[twin]


def load(twins: Iterable[Twin]) -> None:
    """Loads these twins. Those that the cache lacks are compiled side by side."""
    with _loading:
        for twin, code in fetch([twin for twin in twins if twin not in _addresses]).items():
            _addresses[twin] = _link(llvm.parse_assembly(""), code)


def fetch(twins: Iterable[Twin]) -> dict[Twin, bytes]:
    """Returns each twin's object code, and leaves it in the cache where that can be written."""
    wanted = [*dict.fromkeys(twins)]
    found = {twin: code for twin in wanted if (code := cache.read(twin.name))}
    # The local searches take the longest by far.
    missing = sorted({*wanted} - {*found}, key=lambda one: (".search." not in one.entry, one.name))

    keeping = threading.Lock()

    def report() -> None:
        done = sum(twin in found for twin in missing)
        _log.info("Compiling for this processor, once: %d of %d kernels done", done, len(missing))

    def keep(twin: Twin, code: bytes) -> None:
        with keeping:
            found[twin] = code
            cache.write(twin.name, code)
            report()

    if missing:
        from jaxsched_kernels.runtime.native.workers import compile_all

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
