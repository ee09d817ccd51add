"""The compiled part of the driver: the start of a search, and chunks of generations.

Every rule that does not read a clock is checked here after each generation, and each generation's
key comes from its number. So a result never depends on how the generations were cut into chunks.
"""

import dataclasses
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


class Chunk(NamedTuple):
    """A chunk so far. `leader` is the best point in the whole search, int32 [D]."""

    search: Search
    log: Log
    leader: jax.Array


@dataclasses.dataclass(frozen=True)
class Alone:
    """What a search learns from other devices: here nothing. `islands` has the other kind."""

    def own_key(self, key: jax.Array) -> jax.Array:
        return key

    def migrated(self, solver: Solver, context: Context, state: State, number: jax.Array) -> State:
        return state

    def standing(self, state: State, has_changed: jax.Array) -> tuple[jax.Array, jax.Array]:
        """The best point of all, and whether any archive has changed."""
        return state.best.points[0], has_changed


ALONE = Alone()


@jax.jit(static_argnames="company")
def start(
    solver: Solver, context: Context, seed: jax.Array, company: Alone = ALONE
) -> tuple[Search, Log]:
    """The first population, as generation 0. `seed` is uint32 [2]."""
    zero = jnp.zeros((), jnp.int32)
    state = solver.init(company.own_key(_key(seed, zero)), context)
    return Search(state, zero, zero), _logged(_empty_log(state), zero, state)


@jax.jit(donate_argnames="search", static_argnames="company")
def advance(
    solver: Solver,
    context: Context,
    seed: jax.Array,
    search: Search,
    limits: Limits,
    company: Alone = ALONE,
) -> tuple[Search, Log]:
    """Runs generations until a limit is met. `limits.generation` is at most MAX_CHUNK ahead."""

    def step(chunk: Chunk) -> Chunk:
        done = chunk.search.generation
        return stepped(solver, context, seed, chunk, done, done - search.generation, company)

    return lax.while_loop(lambda chunk: goes_on(chunk, limits), step, opened(search, company))[:2]


@jax.jit
def best_plans(solver: Solver, context: Context, search: Search) -> Plans:
    """The schedule in each slot of the archive, [A, N] each."""
    members, builder = search.state.best.members, context.decoder(solver.builder)
    return decode(context.problem, members, builder, context.backend)


def opened(search: Search, company: Alone = ALONE) -> Chunk:
    leader, _ = company.standing(search.state, jnp.bool_(False))
    return Chunk(search, _empty_log(search.state), leader)


def goes_on(chunk: Chunk, limits: Limits) -> jax.Array:
    _, generation, last_gain = chunk.search
    return (
        (generation < limits.generation)
        & (chunk.leader[0] > limits.target)
        & (chunk.leader > jnp.array(limits.bounds)).any()
        & (generation - last_gain < limits.stall)
    )


def stepped(
    solver: Solver,
    context: Context,
    seed: jax.Array,
    chunk: Chunk,
    done: jax.Array,
    place: jax.Array,
    company: Alone = ALONE,
) -> Chunk:
    """One generation after the first `done`, entered at this place in the log."""
    before, number = chunk.search.state, done + 1
    state = solver.step(company.own_key(_key(seed, number)), context, before, number)
    state = company.migrated(solver, context, state, number)
    leader, has_changed = company.standing(state, (state.best.points != before.best.points).any())
    # An island that only catches up with another has gained nothing.
    gains = has_changed if len(leader) > 1 else leader[0] < chunk.leader[0]
    search = Search(state, number, jnp.where(gains, number, chunk.search.last_gain))
    return Chunk(search, _logged(chunk.log, place, state), leader)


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
