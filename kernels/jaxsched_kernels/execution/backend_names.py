"""The backends that a user can name."""

from typing import Literal, get_args

from jaxsched_instances.validation import one_of

Backend = Literal["auto", "xla", "cpu"]
BACKENDS: tuple[Backend, ...] = get_args(Backend)


def check_backend(backend: object) -> str:
    return one_of("backend", backend, BACKENDS)
