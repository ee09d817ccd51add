"""How the lanes of a block work together.

On Warp's CPU device a block has one lane, unless `warp.config.enable_cpu_blocks` is set. The
kernels are written for any number, and give the same integers.
"""

import warp as wp

from jaxsched_kernels.warp.memory import Cells, inline, load, store

WARP_SIZE = 32


@wp.func_native("return WP_TILE_BLOCK_DIM;")
def lanes() -> int: ...


@wp.func_native("return WP_TILE_THREAD_IDX;")
def lane() -> int: ...


@wp.func_native(f"""
#if defined(__CUDA_ARCH__) && WP_TILE_BLOCK_DIM <= {WARP_SIZE}
    __syncwarp();
#else
    WP_TILE_SYNC();
#endif
""")
def barrier() -> None:
    """Waits for all lanes, which then see what each has written."""


@wp.func_native(f"""
#if defined(__CUDA_ARCH__) && __CUDA_ARCH__ >= 800
    return __reduce_min_sync(0xffffffffu, value);
#elif defined(__CUDA_ARCH__)
    for (int by = {WARP_SIZE // 2}; by; by /= 2)
        value = min(value, __shfl_xor_sync(0xffffffffu, value, by));
    return value;
#else
    static int posted[WP_TILE_BLOCK_DIM];
    posted[WP_TILE_THREAD_IDX] = value;
    WP_TILE_SYNC();
    for (int other : posted) value = other < value ? other : value;
    WP_TILE_SYNC();
    return value;
#endif
""")
def least(value: int) -> int:
    """Returns the least value of all lanes, in a block of one warp. It is no barrier."""


@inline
def most(value: int) -> int:
    return ~least(~value)


@inline
def any_lane(is_true: bool) -> bool:
    return least(wp.where(is_true, 0, 1)) == 0


@inline
def fill_together(cells: Cells, value: int) -> None:
    for index in range(lane(), cells.length, lanes()):
        store(cells, index, value)


@inline
def copy_together(target: Cells, source: Cells) -> None:
    for index in range(lane(), wp.min(target.length, source.length), lanes()):
        store(target, index, load(source, index))
