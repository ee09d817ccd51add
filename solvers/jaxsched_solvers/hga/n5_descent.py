"""The local search of `hga` (its paper's Algorithm LS), for a whole population at once."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_kernels.execution import randomness
from jaxsched_kernels.execution.tiles import fold_marked
from jaxsched_kernels.model.population import NONE, Population
from jaxsched_kernels.model.rows import put, where
from jaxsched_kernels.neighborhoods.neighbors import neighbors
from jaxsched_solvers.base.context import Context

_HOST_TILE = 16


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

    def improve_tile(state: Descent, tile: jax.Array) -> Descent:
        own = state.population[tile], state.makespan[tile]
        around = neighbors(context.problem, own[0], "n5", "semi_active", context.backend)
        better = around.scores.makespan < own[1][:, None]
        column = jax.vmap(_first_better, (0, None, 0, 0, None))(
            streams[tile], state.rounds, around.valid, better, tries
        )
        moved = around.apply(column), around.scores.makespan[jnp.arange(len(tile)), column]
        rows = put(state[:3], tile, (*where(column != NONE, moved, own), column != NONE))
        scored = (around.valid & (tile < len(streams))[:, None]).sum(dtype=jnp.int32)
        return Descent(*rows, state.rounds, state.evaluations + scored)

    def improve(state: Descent) -> Descent:
        # Few go on for long. A CPU gains by leaving out the others; an accelerator would not.
        size = _HOST_TILE if context.backend == "cpu" else len(streams)
        state = fold_marked(improve_tile, state, state.active, size)
        return state._replace(rounds=state.rounds + 1)

    start = Descent(population, makespan, jnp.ones(len(makespan), bool), jnp.int32(0), jnp.int32(0))
    return lax.while_loop(lambda state: state.active.any(), improve, start)


def _first_better(
    stream: jax.Array, turn: jax.Array, valid: jax.Array, better: jax.Array, tries: int
) -> jax.Array:
    """If any try meets a better neighbour, each of those is equally likely to be the first."""
    own = randomness.substream(stream, turn)
    drawn = randomness.randint(own, jnp.arange(tries), jnp.maximum(valid.sum(), 1))
    column = randomness.random_tie_break(
        better, randomness.bits(own, tries + jnp.arange(len(valid)))
    )
    return jnp.where((drawn < better.sum()).any(), column, NONE)
