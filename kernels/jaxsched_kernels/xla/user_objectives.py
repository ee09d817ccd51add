"""Calls the function of a user's `Objective`, and checks what it returns."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxsched_instances.errors import InputError
from jaxsched_instances.model.ticks import INVALID, MAX_TICKS
from jaxsched_kernels.model.population import Plans, without_workers
from jaxsched_kernels.model.user_objectives import Objective
from jaxsched_kernels.xla.user_functions import digest_of, trace


class Inspection(NamedTuple):
    """What one trace of a function shows.

    Attributes:
        is_float: Whether its values are floats.
        fingerprint: A digest of its program and of the arrays that it reads; or None, if some of
            those are being traced. Compiled code is kept under it, so that a price which has
            changed since the last search is not missed.
    """

    is_float: bool
    fingerprint: str | None


def apply(objective: Objective, plans: Plans) -> jax.Array:
    """Returns its int32 or float32 values, for plans with any axes before the last.

    A row that is no schedule gets `INVALID`, or infinity.
    """
    flat: Plans = jax.tree.map(
        lambda field: jnp.reshape(field, (-1, field.shape[-1])), without_workers(plans)
    )
    values = objective.function(flat)
    if not isinstance(values, jax.Array | np.ndarray) or values.shape != (len(flat),):
        found = f"the shape {list(values.shape)}" if hasattr(values, "shape") else repr(values)
        raise InputError(
            f"{objective.name} must return one number for each plan: for {len(flat)} plans the "
            f"shape [{len(flat)}], not {found}. Reduce along axis=1"
        )
    return _in_32_bits(objective.name, jnp.asarray(values), flat.valid).reshape(plans.valid.shape)


def inspect(objective: Objective, operations: int) -> Inspection:
    """Traces the function, and raises `InputError` if JAX cannot."""
    # Of another length than a row, so that a sum along the wrong axis shows.
    field: Any = jax.ShapeDtypeStruct((3 + (operations == 3), operations), np.int32)
    of_plans = functools.partial(apply, objective)
    traced, values = trace(objective.name, of_plans, Plans(*3 * [field]))
    is_float = values.dtype == np.float32
    if any(isinstance(constant, jax.core.Tracer) for constant in traced.constants):
        return Inspection(is_float, None)
    return Inspection(is_float, digest_of(traced.program.digest, traced.constants))


def _in_32_bits(name: str, values: jax.Array, valid: jax.Array) -> jax.Array:
    if jnp.issubdtype(values.dtype, jnp.floating):
        return jnp.where(valid, values.astype(jnp.float32), jnp.inf)
    if jnp.issubdtype(values.dtype, jnp.integer):
        limits = np.iinfo(values.dtype)
        values = values.clip(max(limits.min, -MAX_TICKS), min(limits.max, MAX_TICKS))
    elif values.dtype != bool:
        raise InputError(f"{name} must return integers or floats, not {values.dtype}")
    return jnp.where(valid, values.astype(jnp.int32), INVALID)
