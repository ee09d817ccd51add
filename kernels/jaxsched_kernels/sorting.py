"""Sorting within rows. XLA's sort takes a CPU ten times as long as a whole schedule does."""

import jax
from jax import lax

from jaxsched_kernels.backends import Backend, dispatch
from jaxsched_kernels.cpu import twins


def sorted_by(keys: jax.Array, values: jax.Array, backend: Backend) -> jax.Array:
    """Each row of `values` in the order of its `keys`, stably. All are int32 [P, N]."""
    return dispatch(
        backend,
        lambda _: lax.sort((keys, values), is_stable=True)[1],
        lambda: twins.sorted_by(keys, values),
    )
