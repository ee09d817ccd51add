"""Whether the twins can run here at all. A wrong guess would crash the process."""

import functools
import os
import re
import warnings
from pathlib import Path

from jaxsched_instances.errors import InputError, InputWarning
from jaxsched_kernels.runtime.native import abi

# The words of `XLA_FFI_Api` before its first function.
_FIRST_FUNCTION = 6
_FUNCTIONS = {
    "Error_Destroy": abi.API_ERROR_DESTROY,
    "ThreadPool_Schedule": abi.API_THREAD_POOL_SCHEDULE,
    "Future_Create": abi.API_FUTURE_CREATE,
    "Future_SetAvailable": abi.API_FUTURE_SET_AVAILABLE,
}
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


def is_numba_disabled() -> bool:
    """Returns whether the user has turned Numba off. Nothing else keeps twins from NumPy arrays."""
    return os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")


@functools.cache
def _obstacle() -> str | None:
    import jax

    if is_numba_disabled():
        return "NUMBA_DISABLE_JIT is set"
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
