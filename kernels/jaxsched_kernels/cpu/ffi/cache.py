"""Keeps object code on disk. Whatever is wrong with the cache, a twin still gets compiled."""

import contextlib
import functools
import hashlib
import logging
import os
from pathlib import Path

from llvmlite import binding as llvm

import jaxsched_instances
import jaxsched_kernels
from jaxsched_instances.cache import cache_folder, cache_root, drop_least_used
from jaxsched_instances.errors import InputError
from jaxsched_instances.io.output import write_atomically
from jaxsched_kernels.cpu.ffi.machine import processor

# Room for dozens of releases and kinds of processor.
_MOST_BYTES = 32 * 2**20
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_log = logging.getLogger("jaxsched.compilation")


def twins_folder() -> Path | None:
    """Returns where the twins of these sources and this processor are kept, if anywhere."""
    return cache_folder(f"twins/{digest()}")


def read(kernel: str) -> bytes | None:
    """Returns a twin's object code, unless it is absent or damaged."""
    if (folder := twins_folder()) is None:
        return None
    try:
        stored = (folder / kernel).read_bytes()
    except OSError:
        return None
    with contextlib.suppress(OSError):
        os.utime(folder)
    code = stored[_CHECKSUM_BYTES:]
    return code if stored.startswith(hashlib.sha256(code).digest()) else None


def write(kernel: str, code: bytes) -> None:
    """Stores a twin's object code if it can, and makes room by dropping the least used."""
    if (folder := twins_folder()) is not None:
        with contextlib.suppress(InputError):
            write_atomically(folder / kernel, hashlib.sha256(code).digest() + code)
            drop_least_used(folder.parent, _MOST_BYTES)
            return
    _note_unwritable()


@functools.cache
def _note_unwritable() -> None:
    _log.info("%s is full or read-only, so the next run will compile again", cache_root())


def twin_sources() -> list[Path]:
    """Returns every file that a twin's code or constants may come from."""
    kernels = Path(jaxsched_kernels.__file__).parent.rglob("*.py")
    instances = Path(jaxsched_instances.__file__).parent
    return sorted([*kernels, *instances.glob("*.py"), *instances.glob("io/*.py")])


@functools.cache
def digest() -> str:
    """Returns what changes with the sources, the processor and the compiler."""
    target = repr((processor(), llvm.get_process_triple(), llvm.llvm_version_info))
    sources = b"".join(map(Path.read_bytes, twin_sources()))
    return hashlib.sha256(sources + target.encode()).hexdigest()[:16]
