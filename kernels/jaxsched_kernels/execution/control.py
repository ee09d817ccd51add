"""Branches and loops for portable code: Python's own on NumPy arrays, and `lax`'s on JAX's."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from jaxsched_kernels.execution.arrays import Array, is_numpy, namespace, set_at
from jaxsched_kernels.execution.trees import leaves

T = TypeVar("T")


def apply_if(condition: Array, change: Callable[[T], T], value: T) -> T:
    """Returns `change(value)` if the condition holds, and `value` if not."""
    if is_numpy(condition):
        return change(value) if condition else value
    from jax import lax

    changed: T = lax.cond(condition, change, lambda same: same, value)
    return changed


def while_loop(goes_on: Callable[[T], Array], step: Callable[[T], T], carry: T) -> T:
    """Repeats `carry = step(carry)` for as long as `goes_on(carry)`."""
    if not is_numpy(*leaves(carry)):
        from jax import lax

        return lax.while_loop(goes_on, step, carry)
    while goes_on(carry):
        carry = step(carry)
    return carry


def repeat(count: Array, step: Callable[[Array, T], T], carry: T) -> T:
    """Runs `carry = step(turn, carry)` for each turn from 0 to `count - 1`."""
    if not is_numpy(count, *leaves(carry)):
        from jax import lax

        last: T = lax.fori_loop(np.int32(0), count, step, carry)
        return last
    for turn in range(count):
        carry = step(turn, carry)
    return carry


def fold_marked(step: Callable[[T, Array], T], carry: T, marked: Array, size: int) -> T:
    """Passes the indices where `marked` [C] is true to `step`, in order and `size` at a time.

    The last tile is filled up with C. Only as many tiles run as there are marks to fill.
    """
    xp = namespace(marked)
    total = len(marked)
    if total == 0:
        return carry
    size = min(size, total)
    slots = -(-total // size) * size
    count = marked.cumsum(dtype=np.int32)
    place = xp.where(marked, count - 1, slots)
    indices = set_at(xp.full(slots, total, np.int32), place, xp.arange(total, dtype=np.int32))
    tiles = indices.reshape(-1, size)
    return repeat(-(-count[-1] // size), lambda tile, carry: step(carry, tiles[tile]), carry)
