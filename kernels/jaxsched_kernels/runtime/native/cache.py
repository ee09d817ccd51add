"""Keeps object code on disk. Whatever is wrong with the cache, a twin still gets compiled."""

import ast
import contextlib
import functools
import hashlib
import logging
import os
import re
from pathlib import Path

from llvmlite import binding as llvm

import jaxsched_instances
import jaxsched_kernels
from jaxsched_instances.cache import cache_folder, cache_root, drop_least_used
from jaxsched_instances.errors import InputError
from jaxsched_instances.io.output import write_atomically
from jaxsched_kernels.runtime.native.target import checks_bounds, processor

# Room for dozens of releases and kinds of processor.
_MOST_BYTES = 32 * 2**20
_MOST_DIGEST_BYTES = 4096
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_log = logging.getLogger("jaxsched.compilation")


def twins_folder() -> Path | None:
    """Returns where the twins of these sources and this processor are kept, if anywhere."""
    return cache_folder(f"twins/{digest()}")


def read(name: str) -> bytes | None:
    """Returns a twin's object code, unless it is absent or damaged."""
    if (folder := twins_folder()) is None:
        return None
    try:
        stored = (folder / name).read_bytes()
    except OSError:
        return None
    with contextlib.suppress(OSError):
        os.utime(folder)
    code = stored[_CHECKSUM_BYTES:]
    return code if stored.startswith(hashlib.sha256(code).digest()) else None


def write(name: str, code: bytes) -> None:
    """Stores a twin's object code if it can, and makes room by dropping the least used."""
    if (folder := twins_folder()) is not None:
        with contextlib.suppress(InputError):
            write_atomically(folder / name, hashlib.sha256(code).digest() + code)
            drop_least_used(folder.parent, _MOST_BYTES)
            return
    _note_unwritable()


@functools.cache
def _note_unwritable() -> None:
    _log.info("%s is full or read-only, so the next run will compile again", cache_root())


def twin_sources() -> list[Path]:
    """Returns every file that a twin's code or constants may come from."""
    kernels = Path(jaxsched_kernels.__file__).parent
    own = (
        file
        for part in ("cpu", "model", "runtime/native")
        for file in (kernels / part).rglob("*.py")
    )
    instances = Path(jaxsched_instances.__file__).parent / "model"
    return sorted([*own, instances / "objectives.py", instances / "ticks.py"])


@functools.cache
def digest() -> str:
    """Returns what changes with the twins' code, the processor and the compiler."""
    target = processor(), llvm.get_process_triple(), llvm.llvm_version_info, checks_bounds()
    return _hash(repr((code_digest([*map(Path.read_bytes, twin_sources())]), target)).encode())


def code_digest(sources: list[bytes]) -> str:
    """Returns a digest of these modules without their docstrings, comments and layout.

    Parsing them would be a tenth of a short run, so the answer is kept under that of their text.
    """
    folder = cache_folder("digests")
    known = folder and folder / _hash(b"\0".join(sources))
    with contextlib.suppress(OSError, UnicodeError):
        if known and re.fullmatch("[0-9a-f]{16}", found := known.read_text()):
            return found
    found = _hash("\0".join(map(_without_docstrings, sources)).encode())
    if folder and known:
        with contextlib.suppress(InputError):
            write_atomically(known, found.encode())
            drop_least_used(folder, _MOST_DIGEST_BYTES)
    return found


def _without_docstrings(source: bytes) -> str:
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(
            node
        ):
            del node.body[0]
    return ast.dump(tree)


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
