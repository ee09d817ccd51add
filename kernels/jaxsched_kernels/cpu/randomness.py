"""The twin of the counter-based hash."""

from jaxsched_kernels.cpu.compiler import inline
from jaxsched_kernels.randomness import FIRST_MULTIPLIER, SECOND_MULTIPLIER, STRIDE

_WORD = 0xFFFFFFFF


@inline
def bits(first: int, second: int, counter: int) -> int:
    """The twin of `randomness.bits`, for a stream's two words."""
    mixed = counter * STRIDE + first & _WORD
    mixed = ((mixed ^ mixed >> 16) * FIRST_MULTIPLIER ^ second) & _WORD
    mixed = (mixed ^ mixed >> 15) * SECOND_MULTIPLIER & _WORD
    return mixed ^ mixed >> 16
