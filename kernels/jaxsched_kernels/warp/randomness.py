"""The twin of the counter-based hash."""

import warp as wp

from jaxsched_kernels.model import draws
from jaxsched_kernels.warp.memory import inline

STRIDE = wp.uint32(draws.STRIDE)
FIRST_MULTIPLIER = wp.uint32(draws.FIRST_MULTIPLIER)
_SECOND_MULTIPLIER = wp.uint32(draws.SECOND_MULTIPLIER)


@inline
def bits(stream: wp.vec2ui, counter: int) -> wp.uint32:
    mixed = wp.uint32(counter) * STRIDE + stream[0]
    mixed = (mixed ^ mixed >> wp.uint32(16)) * FIRST_MULTIPLIER ^ stream[1]
    mixed = (mixed ^ mixed >> wp.uint32(15)) * _SECOND_MULTIPLIER
    return mixed ^ mixed >> wp.uint32(16)


@inline
def substream(stream: wp.vec2ui, number: int) -> wp.vec2ui:
    return wp.vec2ui(bits(stream, 2 * number), bits(stream, 2 * number + 1))


@inline
def rank_of_draw(stream: wp.vec2ui, counter: int) -> int:
    """Returns an int32 that is the lower, the higher the draw. No two counters share one."""
    return wp.int32(bits(stream, counter) ^ wp.uint32(0x7FFFFFFF))
