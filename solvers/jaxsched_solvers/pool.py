"""The elite schedules of `memetic`: how two make a child, and how a child earns its place."""

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels import randomness
from jaxsched_kernels.loops import fold_marked
from jaxsched_kernels.neighborhoods.timeline import start_order
from jaxsched_kernels.population import Population, Rows, put
from jaxsched_kernels.problem import Problem
from jaxsched_kernels.pytrees import pytree
from jaxsched_solvers.solver import Context

_COMPARISONS_IN_TILE = 2**24
# For each entrant, the nearest member and how far off it is.
_Nearest = tuple[jax.Array, jax.Array]


@pytree
class Traits(Rows):
    """What breeding and distances need of P schedules, by operation: int32 [P, N] each.

    Attributes:
        turn: its place in the order of start times.
        choice: its option.
        follows: the operation before it on its machine; or -1 less the machine, if it is first.
    """

    turn: jax.Array
    choice: jax.Array
    follows: jax.Array


def traits_of(context: Context, population: Population, builder: str) -> Traits:
    plans, order = start_order(
        context.problem, population, context.backend, context.decoder(builder)
    )

    def describe(order: jax.Array, machine: jax.Array, choice: jax.Array) -> Traits:
        places = jnp.arange(len(order), dtype=jnp.int32)
        on, queue = lax.sort((machine[order], order), is_stable=True)
        follows = jnp.where((places > 0) & (on == jnp.roll(on, 1)), jnp.roll(queue, 1), -1 - on)
        return Traits(places.at[order].set(places), choice, places.at[queue].set(follows))

    return jax.vmap(describe)(order, plans.machine, population.choice)


def blend(problem: Problem, stream: jax.Array, first: Traits, second: Traits) -> Population:
    """A point on a path between two schedules: each job goes its own share of the way.

    An operation's turn is the weighted mean of its two turns, and its machine comes from either
    parent with those weights as chances.
    """
    operations = jnp.arange(problem.num_operations, dtype=jnp.int32)
    share = randomness.uniform(stream, -1 - problem.job)
    turn = first.turn + share * (second.turn - first.turn)
    choice = jnp.where(randomness.uniform(stream, operations) < share, second.choice, first.choice)
    return Population(lax.sort((turn, problem.job), is_stable=True)[1], choice)


def rivals(
    pool: Traits, cost: jax.Array, entrants: Traits, wanted: jax.Array, crowded: jax.Array
) -> jax.Array:
    """The member that each of the `wanted` entrants must beat to get its place: int32 [W].

    That is the nearest member if at most `crowded` operations follow another one there, so that
    no two stay alike. The other entrants take on the worst members, one each.
    """

    def measure(nearest: _Nearest, tile: jax.Array) -> _Nearest:
        differs = entrants.follows[tile][:, None] != pool.follows[None]
        distance = differs.sum(axis=2, dtype=jnp.int32)
        return put(nearest, tile, (lax.argmin(distance, 1, jnp.int32), distance.min(axis=1)))

    zeros = jnp.zeros(len(wanted), jnp.int32)
    size = max(1, _COMPARISONS_IN_TILE // pool.follows.size)
    neighbor, distance = fold_marked(measure, (zeros, zeros), wanted, size)
    is_apart = wanted & (distance > crowded)
    worst_first = jnp.argsort(-cost).astype(jnp.int32)
    return jnp.where(is_apart, worst_first[(is_apart.cumsum() - 1) % len(cost)], neighbor)


def winners(cost: jax.Array, place: jax.Array, entrant_cost: jax.Array) -> jax.Array:
    """For each member, the best entrant for its place if that is no worse, or -1: int32 [P]."""
    least = cost.at[place].min(entrant_cost)
    entrants = jnp.arange(len(place), dtype=jnp.int32)
    wins = (entrant_cost == least[place]) & (entrant_cost != INVALID)
    return jnp.full_like(cost, -1).at[place].max(jnp.where(wins, entrants, -1))
