"""Scenarios of durations: how they are drawn, checked, and laid out for the builders."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from jaxsched_instances.errors import InputError, InputWarning
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.ticks import INVALID, MAX_TICKS
from jaxsched_instances.validation import one_of, whole_number
from jaxsched_kernels.cpu.calls.builders import by_lanes
from jaxsched_kernels.model.encoding import narrowed
from jaxsched_kernels.model.problem import Problem, Shop, as_problem
from jaxsched_kernels.model.pytrees import pytree
from jaxsched_kernels.runtime.platforms import default_device
from jaxsched_kernels.runtime.resources import check_fits
from jaxsched_kernels.xla.evaluation import saturating_sum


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


_Shape = tuple[int, int]
# With a smaller spread in ticks, rounding changes the variance by more than a few percent.
_FEWEST_TICKS = 2
_LARGEST_FLOAT_IN_INT32 = 2.0**31 - 128


def _uniform(key: jax.Array, shape: _Shape, spread: jax.Array) -> jax.Array:
    return 1 + spread * jax.random.uniform(key, shape, jnp.float32, -1, 1)


def _triangular(key: jax.Array, shape: _Shape, spread: jax.Array) -> jax.Array:
    return 1 + spread * jax.random.triangular(key, -1, 0, 1, shape, jnp.float32)


def _normal(key: jax.Array, shape: _Shape, spread: jax.Array) -> jax.Array:
    return 1 + spread * jax.random.normal(key, shape, jnp.float32)


def _lognormal(key: jax.Array, shape: _Shape, spread: jax.Array) -> jax.Array:
    variance = jnp.log1p(spread**2)
    return jnp.exp(jnp.sqrt(variance) * jax.random.normal(key, shape, jnp.float32) - variance / 2)


def _gamma(key: jax.Array, shape: _Shape, spread: jax.Array) -> jax.Array:
    variance = jnp.where(spread > 0, spread**2, 1)
    drawn = jax.random.gamma(key, 1 / variance, shape, jnp.float32)
    return jnp.where(spread > 0, variance * drawn, 1)


# Each draws factors whose mean is 1.
LAWS: dict[str, Callable[[jax.Array, _Shape, jax.Array], jax.Array]] = {
    "uniform": _uniform,
    "triangular": _triangular,
    "normal": _normal,
    "lognormal": _lognormal,
    "gamma": _gamma,
}
_BOUNDED_LAWS = "uniform", "triangular"


def sample_durations(
    key: jax.Array, shop: Shop, count: int, spread: ArrayLike, law: str = "uniform"
) -> jax.Array:
    """Draws scenarios around the shop's own durations, which are their means.

    In each scenario, every operation draws one factor for all its machines, independently.

    Args:
        key: A JAX random key.
        shop: An `Instance`, or under `vmap` one of a `stack`.
        count: S, the number of scenarios.
        spread: A share of the duration, or one for each operation, [N]. For "uniform" and
            "triangular" it is the most that a duration differs by, and for the other laws the
            standard deviation.
        law: "uniform", "triangular", "normal", "lognormal" or "gamma". A normal draw below zero
            counts as zero. "gamma" with a spread of 1 is the exponential law.

    Returns:
        int32 [S, N, K], in whole ticks, as `evaluate` takes for `durations`.

    Raises:
        InputError: If an argument is out of range, or so many would not fit in memory.

    Warns:
        InputWarning: If the ticks are too coarse for this spread.

    Example:
        >>> import jax, jaxsched as js
        >>> js.sample_durations(jax.random.key(0), js.load("ta01"), 128, spread=0.2).shape
        (128, 225, 1)
    """
    own = as_problem(shop).duration
    one_of("law", law, LAWS)
    check_fits(whole_number("count", count, 1), 4 * own.size, default_device(), rows="scenarios")
    if not isinstance(spread, jax.core.Tracer):
        spread = _check_spread(spread, law)
    if np.shape(spread) not in ((), own.shape[:1]):
        raise InputError(f"spread must be one number or {len(own)}, not {list(np.shape(spread))}")
    if isinstance(shop, Instance) and isinstance(spread, np.ndarray):
        _warn_of_coarse_ticks(shop, spread)
    durations: jax.Array = _sample(key, own, spread, count, law)
    return durations


def _check_spread(spread: ArrayLike, law: str) -> np.ndarray:
    """Returns the shares as float32, or raises `InputError` if the law cannot have them."""
    shares = np.asarray(spread)
    most = 1 if law in _BOUNDED_LAWS else 10
    if shares.dtype.kind not in "iuf" or not ((shares >= 0) & (shares <= most)).all():
        raise InputError(
            f"for the law {law}, spread must be a share from 0 to {most}, such as 0.2 for 20%, "
            f"not {spread!r}"
        )
    return shares.astype(np.float32)


def _warn_of_coarse_ticks(shop: Instance, spread: np.ndarray) -> None:
    ticks = shop.durations * np.reshape(spread, (-1, 1))
    if ticks.any() and np.median(ticks[ticks > 0]) < _FEWEST_TICKS:
        warnings.warn(
            f"most durations vary by less than {_FEWEST_TICKS} ticks, so rounding distorts the "
            f"law; use shop.with_decimals({shop.decimals + 2})",
            InputWarning,
            stacklevel=3,
        )


@functools.partial(jax.jit, static_argnums=(3, 4))
def _sample(key: jax.Array, own: jax.Array, spread: jax.Array, count: int, law: str) -> jax.Array:
    shape = count, len(own)
    factor = LAWS[law](key, shape, jnp.broadcast_to(spread, shape).astype(jnp.float32))
    # Only the change is a float, so a long duration that does not vary stays exact.
    own = own[None]
    change = jnp.round((factor.clip(0) - 1)[:, :, None] * own.astype(jnp.float32))
    change = change.clip(-_LARGEST_FLOAT_IN_INT32, _LARGEST_FLOAT_IN_INT32).astype(jnp.int32)
    return own + change.clip(-own, INVALID - own)
