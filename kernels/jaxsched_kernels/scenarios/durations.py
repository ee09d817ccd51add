"""A user's scenarios: how they are checked, and laid out for the builders."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxsched_instances.errors import InputError
from jaxsched_instances.ticks import MAX_TICKS
from jaxsched_kernels.cpu.calls.builders import by_lanes
from jaxsched_kernels.model.genes import narrowed
from jaxsched_kernels.model.problem import Problem
from jaxsched_kernels.model.pytrees import pytree
from jaxsched_kernels.model.scoring import saturating_sum


@pytree
class Scenarios:
    """S sets of durations for one shop.

    Attributes:
        durations: int32 [S, N, K], with 0 where a machine is not eligible or a scenario not valid.
        lanes: The same, as the CPU twin reads them.
        valid: bool [S]. Whether no duration is negative, and no schedule can pass int32.
    """

    durations: jax.Array
    lanes: jax.Array
    valid: jax.Array


def check_durations(shape: tuple[int, ...], durations: Any) -> Any:
    """Returns them as int32 [S, N, K], for a shop whose own have this shape."""
    if not isinstance(durations, jax.Array | np.ndarray):
        raise InputError(f"durations must be an array of ticks, not {type(durations).__name__}")
    if durations.shape[1:] != shape or len(durations) == 0:
        raise InputError(
            f"durations must have the shape [scenarios, {shape[0]}, {shape[1]}], like the shop's "
            f"own after a first axis, not {list(durations.shape)}"
        )
    if durations.dtype.kind not in "iu":
        raise InputError(
            f"durations must be whole ticks, not {durations.dtype}; round them, and for finer "
            "ticks use shop.with_decimals"
        )
    return narrowed("durations", durations)


@jax.jit
def lay_out(problem: Problem, durations: jax.Array) -> Scenarios:
    """Returns checked durations as `Scenarios`."""
    durations = jnp.where(problem.eligible[None], durations, 0)
    work = jax.vmap(saturating_sum)(durations.max(axis=2).clip(0, MAX_TICKS))
    most_work = MAX_TICKS - 1 if problem.constraints is None else problem.constraints.most_work
    valid = (durations >= 0).all(axis=(1, 2)) & (work <= most_work)
    durations = jnp.where(valid[:, None, None], durations, 0)
    return Scenarios(durations, by_lanes(durations), valid)


def lay_out_known(problem: Problem, durations: Any) -> Scenarios:
    """Checks durations that are not traced, and raises `InputError` for a scenario of no use."""
    scenarios: Scenarios = lay_out(problem, check_durations(problem.duration.shape, durations))
    if len(faults := np.flatnonzero(~np.asarray(scenarios.valid))):
        raise InputError(
            f"scenario {faults[0]} has a negative duration, or more ticks in all than int32 holds"
        )
    return scenarios
