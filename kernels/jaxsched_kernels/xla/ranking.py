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
# Up to so many points, comparing all pairs is quicker than a tree.
MOST_POINTS_IN_PAIRS = 2**12
# A tree answers for so many objectives, and an int32 must number its cells.
_MOST_OBJECTIVES_IN_A_TREE, _MOST_POINTS_IN_A_TREE = 3, 2**25
_Columns = list[jax.Array]


def rank_in_blocks(keys: jax.Array) -> jax.Array:
    """In lexicographic order a point's dominators come first, so one sweep ranks everything."""
    has_tree = fits_a_tree(keys) and len(keys) > MOST_POINTS_IN_PAIRS
    return _rank_by_tree(keys) if has_tree else _rank_by_pairs(keys)


def fits_a_tree(keys: jax.Array) -> bool:
    return keys.shape[1] <= _MOST_OBJECTIVES_IN_A_TREE and len(keys) <= _MOST_POINTS_IN_A_TREE


def tree_levels(count: int) -> int:
    return max(1, (count - 1).bit_length())


def three_orders(keys: jax.Array) -> jax.Array:
    """Sorts points of up to three objectives three times, with each one first: int32 [3, P].

    A point dominates another just if it comes sooner in all three. Equal points change places.
    """
    count, objectives = keys.shape
    turn = jnp.arange(3, dtype=jnp.int32)[:, None]
    point = jnp.arange(count, dtype=jnp.int32)[None]
    point = jnp.where(turn == 0, point, count - 1 - point)
    columns = [keys[point, (turn + later) % objectives] for later in range(objectives)]
    return jnp.asarray(lax.sort((*columns, point), num_keys=objectives, is_stable=True)[-1])


def _rank_by_tree(keys: jax.Array) -> jax.Array:
    """Asks a two-dimensional Fenwick tree for the highest rank so far below each point's y and z.

    Those are its places in the second and the third order. At level l, the points whose y's differ
    only up to bit l form a node, and stand in order of z. One point lies below another just if, at
    one level and for one bit b, both its y and its place have a 0 where the other's have a 1, and
    agree with them above. The two then share one cell, which the one writes and the other reads.
    """
    count, levels = len(keys), tree_levels(len(keys))
    by_x, by_y, by_z = three_orders(keys)
    y, z = _inverse(by_y), _inverse(by_z)
    nodes = y[by_z][None] >> jnp.arange(1, levels + 1, dtype=jnp.int32)[:, None]
    places = jax.vmap(_inverse)(jnp.argsort(nodes, stable=True, dtype=jnp.int32)).T
    level, bit = (both.astype(np.int32)[None] for both in np.tril_indices(levels))

    def rank_block(tree: jax.Array, block: jax.Array) -> tuple[jax.Array, jax.Array]:
        place = places[z[block]][:, level[0]] >> bit
        cell = ((place | 1) << bit) - 1
        y_bit = y[block][:, None] >> level & 1
        cell = jnp.where((y_bit == place & 1) & (cell < count), level * count + cell, len(tree))
        least = (y_bit * tree.at[cell].get(mode="fill", fill_value=0)).max(axis=1)
        own = [jnp.arange(_BLOCK, dtype=jnp.int32), y[block], z[block]]
        found = _settle(_dominated_by(own, own), least)
        written = jnp.broadcast_to(found[:, None] + 1, cell.shape)
        return tree.at[jnp.where(y_bit == 0, cell, len(tree))].max(written, mode="drop"), found

    blocks = jnp.pad(by_x, (0, -count % _BLOCK), mode="edge").reshape(-1, _BLOCK)
    ranks = lax.scan(rank_block, jnp.zeros(levels * count, jnp.int32), blocks)[1].reshape(-1)
    return jnp.zeros_like(by_x).at[by_x].set(ranks[:count], unique_indices=True)


def _inverse(order: jax.Array) -> jax.Array:
    places = jnp.arange(len(order), dtype=jnp.int32)
    return places.at[order].set(places, unique_indices=True)


def _rank_by_pairs(keys: jax.Array) -> jax.Array:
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


def sort_fronts(keys: jax.Array, ranks: jax.Array) -> tuple[jax.Array, ...]:
    """Sorts by rank and then by each objective. Returns the ranks, keys and points, [D, P] each."""
    point = jnp.arange(len(keys), dtype=np.int32)[None]
    return tuple(lax.sort(tuple(jnp.broadcast_arrays(ranks[None], keys.T, point)), num_keys=2))


def sum_of_gaps(keys: jax.Array, values: jax.Array, ranks: jax.Array) -> jax.Array:
    """Returns the crowding distances, float32 [P], of `values` [P, D] that sort as `keys` do."""
    count = len(keys)
    place = jnp.arange(count, dtype=np.int32)[None]
    ranks, keys, order = sort_fronts(keys, ranks)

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
