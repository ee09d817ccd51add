"""What portable code needs beyond the functions that NumPy and `jax.numpy` share.

Portable code imports no JAX. On NumPy arrays it runs at once, at any size, with nothing to compile;
on JAX's it is traced as usual. Both must give the same integers. So it keeps its indices in range,
names int32 where NumPy would widen, and leaves no rounding to the compiler: no powers, no long sums
of floats, and no float product that feeds a sum.
"""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

# An array of either library.
Array: TypeAlias = Any

if TYPE_CHECKING:
    from jax import Array as JaxArray
else:
    JaxArray = Any

__all__ = ["JaxArray"]

_INDEX_BITS = 31


def is_numpy(*arrays: Array) -> bool:
    """Says whether all are NumPy's arrays or plain numbers."""
    return all(map(_is_on_host, map(type, arrays)))


@functools.cache
def _is_on_host(kind: type) -> bool:
    return issubclass(kind, np.ndarray | np.generic | int | float)


def namespace(*arrays: Array) -> Any:
    """Returns `numpy`; or `jax.numpy`, if any of the arrays is JAX's."""
    if is_numpy(*arrays):
        return np
    import jax.numpy

    return jax.numpy


def set_at(array: Array, index: Array, values: Array) -> Array:
    """Returns `array` with `values` in these rows. A row past the end is left out."""
    if not is_numpy(array, index, values):
        return namespace(array, index, values).asarray(array).at[index].set(values, mode="drop")
    changed = np.concatenate((array, array[:1]))
    changed[np.minimum(index, len(array))] = values
    return changed[:-1]


def min_at(array: Array, index: Array, values: Array) -> Array:
    """Returns `array`, with each entry lowered to the least of the `values` at its index."""
    if not is_numpy(array):
        return array.at[index].min(values)
    changed = array.copy()
    np.minimum.at(changed, index, values)
    return changed


def cummax(array: Array, reverse: bool = False) -> Array:
    """Returns the running maximum along the last axis."""
    if not is_numpy(array):
        from jax import lax

        return lax.cummax(array, array.ndim - 1, reverse)
    step = -1 if reverse else 1
    return np.maximum.accumulate(array[..., ::step], axis=-1)[..., ::step]


def sort(operands: Sequence[Array], num_keys: int = 1) -> Sequence[Array]:
    """Sorts all operands along the last axis by the first `num_keys`, stably. They broadcast."""
    operands = namespace(*operands).broadcast_arrays(*operands)
    if not is_numpy(*operands):
        from jax import lax

        return lax.sort(tuple(operands), is_stable=True, num_keys=num_keys)
    key = operands[0]
    if num_keys == 1 and key.dtype in (np.int32, np.uint32):
        # With its index in the low bits, a key can take NumPy's vectorised sort, which is unstable.
        order = key.astype(np.int64) << _INDEX_BITS | np.arange(key.shape[-1])
        order.sort()
        order &= 2**_INDEX_BITS - 1
    else:
        order = np.lexsort(operands[:num_keys][::-1])
    return [np.take_along_axis(operand, order, -1) for operand in operands]


def argsort(keys: Array) -> Array:
    """Returns the stable order of the keys along the last axis, as int32."""
    return sort((keys, namespace(keys).arange(keys.shape[-1], dtype=np.int32)))[1]


def unsort(order: Array, values: Array) -> Array:
    """Puts each value at the place that the permutation `order` names, along the last axis."""
    xp = namespace(order, values)
    placed = xp.zeros(order.shape, values.dtype)
    if xp is not np:
        return xp.put_along_axis(placed, order, values, -1, inplace=False)
    np.put_along_axis(placed, order, values, -1)
    return placed
