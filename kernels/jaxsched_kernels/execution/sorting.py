"""Sorting within rows. XLA's sort takes a CPU ten times as long as a whole schedule does."""

import jax
from jax import lax

from jaxsched_kernels.cpu.calls import operators as twins
from jaxsched_kernels.execution.backend_names import Backend
from jaxsched_kernels.execution.backends import dispatch


def sort_rows_by(keys: jax.Array, values: jax.Array, backend: Backend) -> jax.Array:
    """Each row of `values` in the order of its `keys`, stably. All are int32 [P, N]."""
    return dispatch(
        backend,
        lambda _: lax.sort((keys, values), is_stable=True)[1],
        lambda: twins.sort_rows_by(keys, values),
    )
