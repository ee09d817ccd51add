"""The compiled part of the driver: the start of a search, and chunks of generations.

Every rule that does not read a clock is checked here after each generation, and each generation's
key comes from its number. So a result never depends on how the generations were cut into chunks.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_kernels.evaluation import decode
from jaxsched_kernels.population import Plans
from jaxsched_solvers.solver import Context, Solver, State

MAX_CHUNK = 1024


class Search(NamedTuple):
    """A solver's state, with the driver's counters: int32 [] each."""

    state: State
    generation: jax.Array
    last_gain: jax.Array


class Limits(NamedTuple):
    """int32 [] each. A chunk ends at the first that it meets."""

    generation: int
    cost: int
    stall: int


class Log(NamedTuple):
    """[MAX_CHUNK] each, by generation of the chunk: the best cost so far, and the mean cost."""

    best: jax.Array
    mean: jax.Array


@jax.jit
def start(solver: Solver, context: Context, seed: jax.Array) -> tuple[Search, Log]:
    """The first population, as generation 0. `seed` is uint32 [2]."""
    zero = jnp.zeros((), jnp.int32)
    state = solver.init(_key(seed, zero), context)
    return Search(state, zero, zero), _logged(_empty_log(), zero, state)


@jax.jit(donate_argnames="search")
def advance(
    solver: Solver, context: Context, seed: jax.Array, search: Search, limits: Limits
) -> tuple[Search, Log]:
    """Runs generations until a limit is met. `limits.generation` is at most MAX_CHUNK ahead."""
    first = search.generation

    def goes_on(carry: tuple[Search, Log]) -> jax.Array:
        (state, generation, last_gain), _ = carry
        return (
            (generation < limits.generation)
            & (state.best.cost > limits.cost)
            & (generation - last_gain < limits.stall)
        )

    def step(carry: tuple[Search, Log]) -> tuple[Search, Log]:
        (before, done, last_gain), log = carry
        state = solver.step(_key(seed, done + 1), context, before)
        last_gain = jnp.where(state.best.cost < before.best.cost, done + 1, last_gain)
        return Search(state, done + 1, last_gain), _logged(log, done - first, state)

    return lax.while_loop(goes_on, step, (search, _empty_log()))


@jax.jit
def best_plan(solver: Solver, context: Context, search: Search) -> Plans:
    """The best individual's schedule, [N] each."""
    return decode(context.problem, search.state.best.individual, solver.builder, context.backend)[0]


def _key(seed: jax.Array, generation: jax.Array) -> jax.Array:
    return jax.random.fold_in(jax.random.wrap_key_data(seed, impl="threefry2x32"), generation)


def _empty_log() -> Log:
    return Log(jnp.zeros(MAX_CHUNK, jnp.int32), jnp.zeros(MAX_CHUNK, jnp.float32))


def _logged(log: Log, index: jax.Array, state: State) -> Log:
    mean = state.cost.mean(dtype=jnp.float32)
    return Log(log.best.at[index].set(state.best.cost), log.mean.at[index].set(mean))
