"""Calls a twin, on NumPy's arrays or on JAX's."""

from collections.abc import Sequence
from typing import Any

from jaxsched_kernels.cpu.ffi.host_call import call_from_host
from jaxsched_kernels.cpu.ffi.twin import Twin
from jaxsched_kernels.model.arrays import is_numpy


def call_twin(twin: Twin, shared: Sequence[Any], rows: Sequence[Any]) -> list[Any]:
    """Runs `twin` on all cores, and returns its `outputs` filled with arrays.

    `shared` and `rows` are groups of arrays. Workers split those in `rows` along the first axis.
    """
    if is_numpy(*[array for group in (*shared, *rows) for array in group]):
        return call_from_host(twin, shared, rows)
    from jaxsched_kernels.cpu.ffi.xla_call import call_from_xla

    return call_from_xla(twin, shared, rows)
