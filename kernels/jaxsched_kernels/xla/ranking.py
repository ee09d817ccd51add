"""Non-dominated sorting and crowding distance (Deb, Pratap, Agarwal and Meyarivan, NSGA-II)."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

# A block of points is ranked at a time, against a window of the earlier ones at a time. With a
# million points in one window, the GPU's compiler takes minutes.
_BLOCK = 256
_WINDOW = 2**17
_Columns = list[jax.Array]


def rank_in_blocks(keys: jax.Array) -> jax.Array:
    """In lexicographic order a point's dominators come first, so one sweep ranks everything."""
    count, objectives = keys.shape
    block = min(_BLOCK, count)
    window = min(_WINDOW, count)
    *columns, order = lax.sort((*keys.T, jnp.arange(count, dtype=jnp.int32)), num_keys=objectives)
    # Numbering the distinct points stands in for the first objective, and keeps equals apart.
    is_new = functools.reduce(jnp.logical_or, (column != jnp.roll(column, 1) for column in columns))
    columns[0] = is_new.cumsum(dtype=jnp.int32)
    columns = [jnp.pad(column, (0, -count % block), mode="edge") for column in columns]

    def rank_block(index: jax.Array, ranks: jax.Array) -> jax.Array:
        own = [lax.dynamic_slice_in_dim(column, index * block, block) for column in columns]

        def behind_window(number: jax.Array, least: jax.Array) -> jax.Array:
            *others, known = (
                lax.dynamic_slice_in_dim(row, number * window, window) for row in (*columns, ranks)
            )
            return jnp.maximum(least, _behind(_dominated_by(own, others), known))

        least = behind_window(jnp.int32(0), jnp.zeros(block, jnp.int32))
        if count > window:
            least = lax.fori_loop(jnp.int32(1), -(-index * block // window), behind_window, least)
        found = _settle(_dominated_by(own, own), least)
        return lax.dynamic_update_slice_in_dim(ranks, found, index * block, 0)

    unranked = jnp.full_like(columns[0], -1)
    ranks = lax.fori_loop(jnp.int32(0), jnp.int32(len(unranked) // block), rank_block, unranked)
    return jnp.zeros_like(order).at[order].set(ranks[:count], unique_indices=True)


def _dominated_by(own: _Columns, others: _Columns) -> jax.Array:
    """bool [own, others]."""
    dominated = others[0][None, :] < own[0][:, None]
    for ours, theirs in zip(own[1:], others[1:], strict=True):
        dominated &= theirs[None, :] <= ours[:, None]
    return dominated


def _behind(dominated: jax.Array, ranks: jax.Array) -> jax.Array:
    """One more than the highest rank among each point's dominators."""
    return jnp.where(dominated, ranks[None, :], -1).max(axis=1) + 1


def _settle(dominated: jax.Array, least: jax.Array) -> jax.Array:
    """Raises a block's ranks until each lies behind its dominators within the block."""

    def raise_ranks(state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        raised = jnp.maximum(state[0], _behind(dominated, state[0]))
        return raised, (raised != state[0]).any()

    return lax.while_loop(lambda state: state[1], raise_ranks, (least, jnp.bool_(True)))[0]


def sum_of_gaps(keys: jax.Array, values: jax.Array, ranks: jax.Array) -> jax.Array:
    """Returns the crowding distances, float32 [P], of `values` [P, D] that sort as `keys` do."""
    count = len(keys)
    place = jnp.arange(count, dtype=np.int32)[None]
    ranks, keys, order = lax.sort(
        tuple(jnp.broadcast_arrays(ranks[None], keys.T, place)), num_keys=2
    )

    def at(rows: jax.Array, places: jax.Array) -> jax.Array:
        return jnp.take_along_axis(rows, places, 1)

    values = at(values.T, order)
    first = lax.cummax(jnp.where(ranks != jnp.roll(ranks, 1, 1), place, 0), 1)
    ends = jnp.where(ranks != jnp.roll(ranks, -1, 1), place, count - 1)
    last = lax.cummin(ends, 1, reverse=True)
    span = _difference(at(values, last), at(values, first))
    gap = _difference(jnp.roll(values, -1, 1), jnp.roll(values, 1, 1)) / jnp.where(
        span > 0, span, 1
    )
    gap = jnp.where((place == first) | (place == last), np.inf, gap)
    gap = jnp.where(at(keys, first) == at(keys, last), 0, gap)
    gap = jnp.where(last - first < 2, np.inf, gap).astype(np.float32)
    by_point = jnp.put_along_axis(jnp.zeros_like(gap), order, gap, 1, inplace=False)
    return jnp.asarray(sum(by_point))


def _difference(higher: jax.Array, lower: jax.Array) -> jax.Array:
    """Integers are subtracted before they are rounded: float32 cannot tell large ones apart."""
    if higher.dtype.kind == "f":
        return higher - lower
    return (higher - lower).view(f"uint{8 * higher.dtype.itemsize}").astype(np.float32)
