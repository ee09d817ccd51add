"""The backends that a user can name."""

import functools
import importlib.util
from typing import Literal, get_args

from jaxsched_instances.errors import InputError
from jaxsched_instances.validation import one_of

Backend = Literal["auto", "xla", "cpu", "gpu", "warp"]
BACKENDS: tuple[Backend, ...] = get_args(Backend)


def check_backend(backend: object) -> Backend:
    """Returns the name, and raises `InputError` if it is unknown or its extra is missing."""
    name = BACKENDS[BACKENDS.index(one_of("backend", backend, BACKENDS))]
    if name == "warp" and not has_warp():
        raise InputError(
            'the backend "warp" needs NVIDIA Warp: run `pip install ".[warp]"` in the clone of '
            "jaxsched, or `pip install warp-lang`"
        )
    return name


@functools.cache
def has_warp() -> bool:
    """Returns whether Warp is installed, without importing it."""
    return importlib.util.find_spec("warp") is not None
