"""The best individuals seen so far, whether or not they are still in the population."""

import functools
from collections.abc import Callable
from typing import Self

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.loops import fold_marked
from jaxsched_kernels.pareto.crowding import crowding_distance
from jaxsched_kernels.population import Population
from jaxsched_kernels.pytrees import pytree

# Points are compared with each other this many at a time.
_TILE = 512
# The points [A, D], where each came from [A], and how many found no room [].
_Entries = tuple[jax.Array, jax.Array, jax.Array]


@pytree
class Archive:
    """Individuals that none seen beats on the D objectives. Of equal ones, it keeps the first.

    Attributes:
        members: [A, N].
        points: int32 [A, D] their objectives in lexicographic order; then `INVALID` in free slots.
        dropped: int32 [] how many unbeaten points have been let go for lack of room.
    """

    members: Population
    points: jax.Array
    dropped: jax.Array

    @classmethod
    def empty(cls, slots: int, operations: int, objectives: int) -> Self:
        genes = jnp.full((slots, operations), -1, jnp.int32)
        points = jnp.full((slots, objectives), INVALID, jnp.int32)
        return cls(members=Population(genes, genes), points=points, dropped=jnp.int32(0))

    @classmethod
    def of_best(cls, population: Population, cost: jax.Array) -> Self:
        """An archive of one, for a single objective."""
        best = jnp.argmin(cost)[None]
        return cls(members=population[best], points=cost[best, None], dropped=jnp.int32(0))

    @property
    def cost(self) -> jax.Array:
        """The least value of the first objective."""
        return self.points[0, 0]

    @property
    def size(self) -> jax.Array:
        return (self.points[:, 0] != INVALID).sum(dtype=jnp.int32)

    def with_best(self, population: Population, cost: jax.Array) -> Self:
        """For an archive of one: the better of it and the population's best."""
        rival = self.of_best(population, cost)
        best: Self = jax.tree.map(functools.partial(jnp.where, rival.cost < self.cost), rival, self)
        return best

    def offered(self, points: jax.Array, build: Callable[[jax.Array], Population]) -> "Archive":
        """Takes in what is unbeaten among `points` [C, D]. When full, the most crowded go.

        A point that is `INVALID` is passed over. `build(indices)` gives the points' individuals,
        so that only those that stay are ever built.
        """
        slots, columns = len(self.points), list(points.T)

        def sift(slot: jax.Array, unbeaten: jax.Array) -> jax.Array:
            better = (column < own for column, own in zip(columns, self.points[slot], strict=True))
            return jnp.logical_and(unbeaten, functools.reduce(jnp.logical_or, better))

        def merge_tile(entries: _Entries, tile: jax.Array) -> _Entries:
            return _merged(entries, points.at[tile].get(mode="fill", fill_value=INVALID), tile)

        unbeaten = lax.fori_loop(jnp.int32(0), self.size, sift, columns[0] != INVALID)
        # An origin below 0 is a slot of this archive, counted from its end.
        entries = self.points, jnp.arange(-slots, 0, dtype=jnp.int32), self.dropped
        kept, origin, dropped = fold_marked(merge_tile, entries, unbeaten, _TILE)
        old, new = self.members[origin], build(origin.clip(0))
        members = jax.tree.map(functools.partial(jnp.where, origin[:, None] < 0), old, new)
        return Archive(members=members, points=kept, dropped=dropped)


def _merged(entries: _Entries, points: jax.Array, origin: jax.Array) -> _Entries:
    slots, objectives = entries[0].shape
    points, origin = jnp.concatenate([entries[0], points]), jnp.concatenate([entries[1], origin])
    *columns, origin = lax.sort((*points.T, origin), num_keys=objectives, is_stable=True)
    points, place = jnp.stack(columns, axis=1), jnp.arange(len(origin), dtype=jnp.int32)
    # In this order, a point is beaten or matched only by one before it.
    covered = place[None, :] < place[:, None]
    for column in columns[1:]:
        covered &= column[None, :] <= column[:, None]
    stays = ~covered.any(axis=1) & (columns[0] != INVALID)
    excess = jnp.maximum(stays.sum(dtype=jnp.int32) - slots, 0)
    stays = lax.cond(excess > 0, lambda: _roomiest(points, stays, slots), lambda: stays)
    place = jnp.where(stays, stays.cumsum(dtype=jnp.int32) - 1, slots)
    return (
        jnp.full_like(entries[0], INVALID).at[place].set(points, mode="drop"),
        jnp.full_like(entries[1], -1).at[place].set(origin, mode="drop"),
        entries[2] + excess,
    )


def _roomiest(points: jax.Array, stays: jax.Array, slots: int) -> jax.Array:
    """Marks the `slots` least crowded. The first point has infinite room, and wins ties."""
    room = jnp.where(stays, crowding_distance(points, (~stays).astype(jnp.int32)), -1)
    room = room.at[0].set(jnp.inf)
    return jnp.zeros_like(stays).at[jnp.argsort(-room, stable=True)[:slots]].set(True)
