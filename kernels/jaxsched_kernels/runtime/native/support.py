"""Whether the twins can run here at all. A wrong guess would crash the process."""

import contextlib
import functools
import importlib.util
import os
import re
import warnings
import zlib
from pathlib import Path

from jaxsched_instances.cache import cache_folder
from jaxsched_instances.errors import InputError, InputWarning
from jaxsched_instances.io.output import write_atomically
from jaxsched_kernels.runtime.native import abi

# The words of `XLA_FFI_Api` before its first function.
_FIRST_FUNCTION = 6
_FUNCTIONS = {
    "Error_Destroy": abi.API_ERROR_DESTROY,
    "ThreadPool_Schedule": abi.API_THREAD_POOL_SCHEDULE,
    "Future_Create": abi.API_FUTURE_CREATE,
    "Future_SetAvailable": abi.API_FUTURE_SET_AVAILABLE,
}
_PASSED = b"compiles"
_FRAME = "struct_size extension_start api ctx stage args rets attrs future"


def require_twins() -> None:
    """Raises `InputError` with the reason if they cannot."""
    if obstacle := _obstacle():
        raise InputError(f'the CPU twins cannot run, as {obstacle}; use the backend "xla"')


@functools.cache
def can_use_twins() -> bool:
    """Returns whether they can, and says once why not."""
    if obstacle := _obstacle():
        note = f'the CPU twins cannot run, as {obstacle}; the much slower backend "xla" is used'
        warnings.warn(note, InputWarning, stacklevel=2)
    return not obstacle


def lacks_twins() -> bool:
    """Returns whether they cannot run even on NumPy's arrays, where XLA has no part."""
    return compiler_obstacle() is not None


def compiler_obstacle() -> str | None:
    """Returns why twins cannot be compiled and loaded, or None if they can."""
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        return "NUMBA_DISABLE_JIT is set"
    return _fault_of_numba()


@functools.cache
def _fault_of_numba() -> str | None:
    """Tries each release of Numba once, since the twins rely on its internals."""
    from llvmlite import binding as llvm

    from jaxsched_kernels.runtime.native import cache

    try:
        # Numba would check this as it is imported, and a warm run never imports it.
        llvm.check_jit_execution()
    except OSError:
        return "this system forbids executable memory"
    folder = cache_folder("compilers")
    passed = folder and folder / f"{cache.digest()}-{_numba_release()}"
    with contextlib.suppress(OSError):
        if passed and passed.read_bytes() == _PASSED:
            return None
    try:
        from jaxsched_kernels.runtime.native.object_code import try_compiler

        try_compiler()
    except Exception as error:  # A changed interface fails in many ways.
        return f"this release of Numba cannot compile them ({type(error).__name__}: {error!s:.100})"
    if passed:
        with contextlib.suppress(InputError):
            write_atomically(passed, _PASSED)
    return None


def _numba_release() -> int:
    """Returns a checksum of its version, which is far quicker to get than its metadata."""
    spec = importlib.util.find_spec("numba")
    files = Path(spec.origin).parent.glob("_version.py") if spec and spec.origin else ()
    return zlib.crc32(b"".join(map(Path.read_bytes, files)))


@functools.cache
def _obstacle() -> str | None:
    import jax

    if obstacle := compiler_obstacle():
        return obstacle
    try:
        header = Path(jax.ffi.include_dir(), "xla/ffi/api/c_api.h").read_text("utf-8")
    except OSError:
        # Some distributions leave the headers out. XLA still checks the version that we claim.
        return None
    if has_known_layout(header):
        return None
    return f"JAX {jax.__version__} has changed XLA's foreign function interface"


def has_known_layout(header: str) -> bool:
    """Whether a header has the version of `abi`, or at least the same call frame and functions."""
    version = [*map(int, re.findall(r"#define XLA_FFI_API_M(?:AJOR|INOR) (\d+)", header))]
    if version == [abi.MAJOR_VERSION, abi.MINOR_VERSION]:
        return True
    header = re.sub(r"//.*", "", header)
    functions = re.findall(r"STRUCT_FIELD\(XLA_FFI_(\w+)\);", header)
    places = {name: at for at, name in enumerate(functions, _FIRST_FUNCTION)}
    frame = re.search(r"struct XLA_FFI_CallFrame \{(.*?)\}", header, re.DOTALL)
    fields = " ".join(re.findall(r"(\w+);", frame[1])) if frame else ""
    is_same = _FUNCTIONS.items() <= places.items() and fields.startswith(_FRAME)
    return version[:1] == [abi.MAJOR_VERSION] and is_same
