"""How a traced solver takes new points into its archive of a front."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.functions.pareto import crowding_of_points
from jaxsched_kernels.model.arrays import map_arrays
from jaxsched_kernels.model.population import Population, where
from jaxsched_kernels.runtime.resources import Backend
from jaxsched_kernels.xla.tiles import fold_marked
from jaxsched_solvers.base.state import Archive

# Points are compared with each other this many at a time.
_TILE = 512
# Up to so many pairs of a point and a slot are compared in one go.
_MOST_PAIRS = 2**17


class _Entries(NamedTuple):
    """The points and then where each came from, as rows [D + 1, A]; and how many found no room."""

    rows: jax.Array
    dropped: jax.Array


def update_archive(
    archive: Archive,
    points: jax.Array,
    build: Callable[[jax.Array], Population],
    backend: Backend = "xla",
) -> Archive:
    """Takes in the non-dominated among `points` [C, D]. When full, the most crowded go.

    A point that is `INVALID` is passed over. `build(indices)` gives the points' individuals,
    so that only those that stay are ever built.
    """
    slots = len(archive.points)

    def merge_tile(entries: _Entries, tile: jax.Array) -> _Entries:
        offered = jnp.where(tile < len(points), points[tile.clip(max=len(points) - 1)].T, INVALID)
        return _merge(entries, jnp.vstack([offered, tile]), backend)

    # An origin below 0 is a slot of this archive, counted from its end.
    rows = jnp.vstack([archive.points.T, jnp.arange(-slots, 0, dtype=np.int32)])
    entries = _Entries(rows, archive.dropped)
    rows, dropped = fold_marked(merge_tile, entries, _uncovered(archive, points), _TILE)
    kept, origin = rows[:-1].T, jnp.where(rows[0] == INVALID, -1, rows[-1])
    old = map_arrays(jnp.asarray, archive.members)[origin.clip(max=-1)]
    members = where(origin < 0, old, build(origin.clip(0)))
    return Archive(members=members, points=kept, dropped=dropped)


def _uncovered(archive: Archive, points: jax.Array) -> jax.Array:
    """Marks the valid points that beat each of the archive's on some objective: bool [C]."""
    archived = jnp.asarray(archive.points)
    is_valid = points[:, 0] != INVALID

    def beats(rivals: jax.Array) -> jax.Array:
        columns = zip(points.T, rivals.T, strict=True)
        better = (ours[None] < theirs[:, None] for ours, theirs in columns)
        return jnp.all(functools.reduce(jnp.logical_or, better), axis=0)

    if len(points) * len(archived) <= _MOST_PAIRS:
        return jnp.asarray(is_valid & beats(archived))
    uncovered: jax.Array = lax.fori_loop(
        jnp.int32(0),
        archive.size,
        lambda slot, so_far: so_far & beats(archived[slot][None]),
        is_valid,
    )
    return uncovered


def _merge(entries: _Entries, offered: jax.Array, backend: Backend) -> _Entries:
    slots = entries.rows.shape[1]
    *columns, origin = lax.sort((*jnp.hstack([entries.rows, offered]),), num_keys=len(offered) - 1)
    rows = jnp.stack([*columns, origin])
    place = jnp.arange(len(origin), dtype=np.int32)
    # In this order, a point is dominated or matched only by one before it.
    covered = place[None, :] < place[:, None]
    for column in columns[1:]:
        covered &= column[None, :] <= column[:, None]
    stays = ~covered.any(axis=1) & (columns[0] != INVALID)
    excess = jnp.maximum(stays.sum(dtype=np.int32) - slots, 0)
    thin = functools.partial(_least_crowded, rows[:-1].T, stays, slots, backend)
    stays = lax.cond(excess > 0, thin, lambda: stays)
    place = jnp.where(stays, stays.cumsum(dtype=np.int32) - 1, slots)
    kept = jnp.full_like(entries.rows, INVALID).at[:, place].set(rows, mode="drop")
    return _Entries(kept, entries.dropped + excess)


def _least_crowded(points: jax.Array, stays: jax.Array, slots: int, backend: Backend) -> jax.Array:
    """Marks the `slots` least crowded. The first point has infinite room, and wins ties."""
    room = jnp.where(stays, crowding_of_points(points, (~stays).astype(np.int32), backend), -1)
    roomiest = jnp.argsort(-room.at[0].set(jnp.inf), stable=True)[:slots]
    return jnp.zeros_like(stays).at[roomiest].set(True)
