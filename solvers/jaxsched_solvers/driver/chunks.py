"""The start of a search, and chunks of generations, in portable code. Executors may compile it.

Every rule that does not read a clock is checked here after each generation, and each generation's
key comes from its number. So a result never depends on how the generations were cut into chunks.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from jaxsched_instances.errors import InputError
from jaxsched_kernels.execution import arrays, randomness
from jaxsched_kernels.execution.arrays import Array, namespace
from jaxsched_kernels.execution.control import while_loop
from jaxsched_kernels.execution.trees import tree_map
from jaxsched_kernels.model.population import Plans
from jaxsched_solvers.base.context import Context
from jaxsched_solvers.base.solver import Solver
from jaxsched_solvers.base.state import State

MAX_CHUNK = 1024


class Search(NamedTuple):
    """A solver's state, with the driver's counters: int32 [] each."""

    state: State
    generation: Array
    last_gain: Array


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

    best: Array
    mean: Array
    counts: dict[str, Array]


class Chunk(NamedTuple):
    """A chunk so far. `best_point` is the best point in the whole search, int32 [D]."""

    search: Search
    log: Log
    best_point: Array


@dataclasses.dataclass(frozen=True)
class NoMigration:
    """The migration policy of one device: none. Islands use `islands.Ring`."""

    def island_key(self, key: Array) -> Array:
        return key

    def own_share(self, context: Context) -> Context:
        """Returns the context with this island's part of an initial population."""
        return context

    def migrate(self, solver: Solver, context: Context, state: State, number: Array) -> State:
        return state

    def global_best(self, state: State, has_changed: Array) -> tuple[Array, Array]:
        """Returns the best point of all islands, and whether any archive has changed."""
        return state.best.points[0], has_changed


NO_MIGRATION = NoMigration()


def start(
    solver: Solver, context: Context, seed: Array, topology: NoMigration = NO_MIGRATION
) -> tuple[Search, Log]:
    """Creates the first population, as generation 0. `seed` is uint32 [2]."""
    zero = namespace(seed).zeros((), np.int32)
    state = solver.init(topology.island_key(_key(seed, zero)), topology.own_share(context))
    _check_state(state, f"{solver.name}.init must return context.first_state(population)")
    return Search(state, zero, zero), _add_to_log(context, _empty_log(state), zero, state)


def advance(
    solver: Solver,
    context: Context,
    seed: Array,
    search: Search,
    limits: Limits,
    topology: NoMigration = NO_MIGRATION,
) -> tuple[Search, Log]:
    """Runs generations until a limit is met. `limits.generation` is at most MAX_CHUNK ahead."""

    def step(chunk: Chunk) -> Chunk:
        done = chunk.search.generation
        return run_generation(
            solver, context, seed, chunk, done, done - search.generation, topology
        )

    return while_loop(
        lambda chunk: should_continue(chunk, limits), step, init_chunk(search, topology)
    )[:2]


def best_plans(solver: Solver, context: Context, search: Search) -> Plans:
    """Decodes the schedule in each slot of the archive, [A, N] each."""
    members = search.state.best.members
    return context.kernels.decode(members, context.effective_builder(solver.builder))


def init_chunk(search: Search, topology: NoMigration = NO_MIGRATION) -> Chunk:
    """Begins a chunk with an empty log."""
    best_point, _ = topology.global_best(search.state, namespace(search.generation).asarray(False))
    return Chunk(search, _empty_log(search.state), best_point)


def should_continue(chunk: Chunk, limits: Limits) -> Array:
    """Says whether no limit has been met yet."""
    _, generation, last_gain = chunk.search
    return (
        (generation < limits.generation)
        & (chunk.best_point[0] > limits.target)
        & (chunk.best_point > namespace(generation).array(limits.bounds)).any()
        & (generation - last_gain < limits.stall)
    )


def run_generation(
    solver: Solver,
    context: Context,
    seed: Array,
    chunk: Chunk,
    done: Array,
    place: Array,
    topology: NoMigration = NO_MIGRATION,
) -> Chunk:
    """Runs the generation after the first `done`, and enters it at this place in the log."""
    before = chunk.search.state
    number = done + 1
    state = solver.step(topology.island_key(_key(seed, number)), context, before, number)
    _check_state(state, f"{solver.name}.step must return state.advance(population, points)")
    state = topology.migrate(solver, context, state, number)
    best_point, has_changed = topology.global_best(
        state, (state.best.points != before.best.points).any()
    )
    # An island that only catches up with another has gained nothing.
    gains = has_changed if len(best_point) > 1 else best_point[0] < chunk.best_point[0]
    gains |= solver.expects_no_gain(number)
    search = Search(state, number, namespace(gains).where(gains, number, chunk.search.last_gain))
    return Chunk(search, _add_to_log(context, chunk.log, place, state), best_point)


def _key(seed: Array, generation: Array) -> Array:
    return randomness.fold_in(randomness.key_of(seed), generation)


def _check_state(state: object, rule: str) -> None:
    if not isinstance(state, State):
        raise InputError(f"{rule}, not {type(state).__name__}")


def _entry(state: State, values: Array) -> Log:
    # XLA turns a division into this, and NumPy must round alike.
    mean = values.sum(dtype=np.float32) * (1 / np.float32(len(values)))
    return Log(state.best.cost, mean, state.counts)


def _empty_log(state: State) -> Log:
    xp = namespace(state.cost)
    return tree_map(lambda value: xp.zeros(MAX_CHUNK, value.dtype), _entry(state, state.cost))


def _add_to_log(context: Context, log: Log, index: Array, state: State) -> Log:
    entry = _entry(state, context.goals[0].values_of(state.cost))
    return tree_map(lambda row, value: arrays.set_at(row, index, value), log, entry)
