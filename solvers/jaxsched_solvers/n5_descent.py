"""The local search of `hga` (its paper's Algorithm LS), for a whole population at once."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_kernels import randomness
from jaxsched_kernels.neighborhoods.moves import NONE
from jaxsched_kernels.neighborhoods.neighbors import neighbors
from jaxsched_kernels.population import Population, where
from jaxsched_solvers.solver import Context


class Descent(NamedTuple):
    """[P] individuals and their makespans, which of them go on, and two counters."""

    population: Population
    makespan: jax.Array
    active: jax.Array
    rounds: jax.Array
    evaluations: jax.Array


def descend(
    key: jax.Array, context: Context, population: Population, makespan: jax.Array, tries: int
) -> Descent:
    """Tries random N5 neighbours and takes the first better one, until `tries` in a row fail.

    Schedules are semi-active here, so that a swap changes nothing else. One round scores a whole
    neighbourhood, and then draws what the tries would have met.
    """
    streams = randomness.streams(key, len(population))

    def improve(state: Descent) -> Descent:
        # A row that is no chromosome costs the CPU twins nothing.
        sequence = where(state.active, state.population.sequence, jnp.int32(NONE))
        rows = Population(sequence, population.choice)
        around = neighbors(context.problem, rows, "n5", "semi_active", context.backend)
        better = around.scores.makespan < state.makespan[:, None]
        column = jax.vmap(_first_better, (0, None, 0, 0, None))(
            streams, state.rounds, around.valid, better, tries
        )
        moved = around.apply(column), around.scores.makespan[jnp.arange(len(column)), column]
        return Descent(
            *where(column != NONE, moved, (state.population, state.makespan)),
            active=column != NONE,
            rounds=state.rounds + 1,
            evaluations=state.evaluations + around.valid.sum(dtype=jnp.int32),
        )

    start = Descent(population, makespan, jnp.ones(len(makespan), bool), jnp.int32(0), jnp.int32(0))
    return lax.while_loop(lambda state: state.active.any(), improve, start)


def _first_better(
    stream: jax.Array, turn: jax.Array, valid: jax.Array, better: jax.Array, tries: int
) -> jax.Array:
    """If any try meets a better neighbour, each of those is equally likely to be the first."""
    own = randomness.bits(stream, 2 * turn + jnp.arange(2, dtype=jnp.int32))
    drawn = randomness.below(own, jnp.arange(tries), jnp.maximum(valid.sum(), 1))
    luck = randomness.bits(own, tries + jnp.arange(len(valid))) | 1
    column = lax.argmax(jnp.where(better, luck, 0), 0, jnp.int32)
    return jnp.where((drawn < better.sum()).any(), column, NONE)
