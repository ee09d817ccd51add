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
    """A chunk ends at the first that it meets.

    Attributes:
        generation: int32 [].
        target: int32 [] for the first objective.
        stall: int32 [] generations without a gain.
        bounds: int32 [D] met only by one schedule that meets them all.
    """

    generation: int
    target: int
    stall: int
    bounds: tuple[int, ...]


class Log(NamedTuple):
    """[MAX_CHUNK] each, by generation of the chunk: the best cost so far, and the state's."""

    best: jax.Array
    mean: jax.Array
    counts: dict[str, jax.Array]


@jax.jit
def start(solver: Solver, context: Context, seed: jax.Array) -> tuple[Search, Log]:
    """The first population, as generation 0. `seed` is uint32 [2]."""
    zero = jnp.zeros((), jnp.int32)
    state = solver.init(_key(seed, zero), context)
    return Search(state, zero, zero), _logged(_empty_log(state), zero, state)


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
            & (state.best.cost > limits.target)
            & (state.best.points[0] > jnp.array(limits.bounds)).any()
            & (generation - last_gain < limits.stall)
        )

    def step(carry: tuple[Search, Log]) -> tuple[Search, Log]:
        (before, done, last_gain), log = carry
        state = solver.step(_key(seed, done + 1), context, before, done + 1)
        last_gain = jnp.where((state.best.points != before.best.points).any(), done + 1, last_gain)
        return Search(state, done + 1, last_gain), _logged(log, done - first, state)

    return lax.while_loop(goes_on, step, (search, _empty_log(search.state)))


@jax.jit
def best_plans(solver: Solver, context: Context, search: Search) -> Plans:
    """The schedule in each slot of the archive, [A, N] each."""
    return decode(context.problem, search.state.best.members, solver.builder, context.backend)


def _key(seed: jax.Array, generation: jax.Array) -> jax.Array:
    return jax.random.fold_in(jax.random.wrap_key_data(seed, impl="threefry2x32"), generation)


def _entry(state: State) -> Log:
    return Log(state.best.cost, state.cost.mean(dtype=jnp.float32), state.counts)


def _empty_log(state: State) -> Log:
    log: Log = jax.tree.map(lambda value: jnp.zeros(MAX_CHUNK, value.dtype), _entry(state))
    return log


def _logged(log: Log, index: jax.Array, state: State) -> Log:
    longer: Log = jax.tree.map(lambda row, value: row.at[index].set(value), log, _entry(state))
    return longer
