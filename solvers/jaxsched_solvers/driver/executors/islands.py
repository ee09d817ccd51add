"""One island on each device. They run in step, and pass their elites round a ring."""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from numpy.typing import NDArray

from jaxsched_kernels.model.population import Population
from jaxsched_kernels.runtime.backends import usual_jax_options
from jaxsched_solvers.base.context import Context
from jaxsched_solvers.base.solver import Solver
from jaxsched_solvers.base.state import State
from jaxsched_solvers.driver.executors import chunks
from jaxsched_solvers.driver.executors.base import (
    ChunkReport,
    Limits,
    Log,
    Search,
    as_only_island,
    migrant_count,
    report_of,
    with_own_share,
)
from jaxsched_solvers.driver.executors.compiled import CompiledExecutor, Programs

T = TypeVar("T")

_AXIS = "island"
_EACH = PartitionSpec(_AXIS)
_ALL = PartitionSpec()


@dataclasses.dataclass(frozen=True)
class Ring(chunks.NoMigration):
    """The migration policy of islands: to the next one, every `interval` generations."""

    interval: int

    def island_key(self, key: jax.Array) -> jax.Array:
        return jax.random.fold_in(key, lax.axis_index(_AXIS))

    def own_share(self, context: Context) -> Context:
        return with_own_share(context, lax.axis_index(_AXIS), lax.axis_size(_AXIS))

    def migrate(self, solver: Solver, context: Context, state: State, number: jax.Array) -> State:
        count = migrant_count(solver)
        size = lax.axis_size(_AXIS)

        def exchange(state: State) -> State:
            leaving = solver.select_migrants(state, count, number // self.interval)
            arriving = lax.ppermute(leaving, _AXIS, [(at, (at + 1) % size) for at in range(size)])
            return solver.receive_migrants(context, state, *arriving)

        settled: State = lax.cond(number % self.interval == 0, exchange, lambda same: same, state)
        return settled

    def global_best(self, state: State, has_changed: jax.Array) -> tuple[jax.Array, jax.Array]:
        own = jnp.append(state.best.points[0], has_changed.astype(jnp.int32))
        *objectives, changes = lax.all_gather(own, _AXIS).T
        ordered = lax.sort(tuple(objectives), num_keys=len(objectives))
        return jnp.stack([column[0] for column in ordered]), changes.any()


class IslandExecutor(CompiledExecutor):
    """Runs an island on each device. If those span processes, all must make the same calls."""

    def __init__(
        self, solver: Solver, context: Context, seed: Any, devices: Sequence[Any], interval: int
    ) -> None:
        self.islands = len(devices)
        self.is_leader = devices[0].process_index == jax.process_index()
        self._mesh = Mesh(np.array(devices), (_AXIS,))
        self._ring = Ring(interval)
        super().__init__(solver, context, seed, devices)

    def compile(self, limits: Limits) -> None:
        super().compile(limits)
        # Here, where all processes have the same call stack. That is part of a program, and the
        # collectives of programs that differ never meet.
        self._island = _island.lower(self._mesh, super().shapes(), 0).compile()

    def shapes(self) -> Search:
        search: Search = jax.tree.map(
            lambda whole: jax.ShapeDtypeStruct(whole.shape[1:], whole.dtype), super().shapes()
        )
        return search

    def populations(self, search: Search) -> list[Population]:
        """Returns this process's islands, one after the other."""

        def join(field: jax.Array) -> Any:
            shards = sorted(field.addressable_shards, key=lambda shard: shard.index[0].start)
            return np.concatenate([np.asarray(shard.data)[0] for shard in shards])

        return [jax.tree.map(join, search.state.population)]

    def fetch_islands(self, search: Search) -> Iterator[Search]:
        return (jax.device_get(self._island(search, index)) for index in range(self.islands))

    def place_islands(self, island: Callable[[int], Search]) -> Search:
        devices = self._mesh.devices.tolist()
        each = NamedSharding(self._mesh, _EACH)
        parts = [
            jax.device_put(as_only_island(island(index)), device)
            for index, device in enumerate(devices)
            if device.process_index == jax.process_index()
        ]

        def whole(*shards: jax.Array) -> jax.Array:
            shape = self.islands, *shards[0].shape[1:]
            return jax.make_array_from_single_device_arrays(shape, each, [*shards])

        search: Search = jax.tree.map(whole, *parts)
        return search

    def all_reduce_max(self, values: Sequence[float]) -> list[float]:
        return largest_of_all(self._devices, values) if self._mesh.is_multi_process else [*values]

    def _lower(self, limits: Limits) -> Programs:
        jitted = Programs(_start, _advance, _plans)
        each = NamedSharding(self._mesh, _EACH)
        return self._lower_each(jitted, limits, each, self._mesh, self._ring)

    def _place(self, tree: Any) -> Any:
        # By way of host arrays, which every process has and none has to send.
        everywhere = NamedSharding(self._mesh, _ALL)
        return jax.tree.map(
            lambda leaf: _spread(np.asarray(jnp.asarray(leaf)), everywhere), jax.device_get(tree)
        )

    def _report(self, search: Search, log: Any) -> Any:
        """The programs have gathered the islands' reports already."""
        return log

    def _fetch(self, tree: Any) -> list[Any]:
        return [jax.device_get(tree)]


def _spread(array: Any, sharding: NamedSharding) -> jax.Array:
    return jax.make_array_from_callback(array.shape, sharding, array.__getitem__)


def _drop_island_axis(tree: T) -> T:
    own: T = jax.tree.map(lambda field: field[0], tree)
    return own


def _on_each(mesh: Mesh, function: Callable[..., Any], takes: Any, gives: Any) -> Any:
    return jax.shard_map(function, mesh=mesh, in_specs=takes, out_specs=gives, check_vma=False)


def _gather_reports(search: Search, log: Log) -> tuple[Search, ChunkReport]:
    return as_only_island(search), lax.all_gather(report_of(search, log), _AXIS)


@jax.jit(static_argnums=(0, 1))
def _start(mesh: Mesh, ring: Ring, solver: Solver, context: Context, seed: jax.Array) -> Any:
    def begin(solver: Solver, context: Context, seed: jax.Array) -> tuple[Search, ChunkReport]:
        return _gather_reports(*chunks.start(solver, context, seed, ring))

    return _on_each(mesh, begin, _ALL, (_EACH, _ALL))(solver, context, seed)


@jax.jit(static_argnums=(0, 1), donate_argnames="search")
def _advance(
    mesh: Mesh,
    ring: Ring,
    solver: Solver,
    context: Context,
    seed: jax.Array,
    search: Search,
    limits: Limits,
) -> Any:
    def go_on(
        fixed: tuple[Solver, Context, Any], search: Search, limits: Limits
    ) -> tuple[Search, ChunkReport]:
        return _gather_reports(
            *chunks.advance(*fixed, _drop_island_axis(search), limits, topology=ring)
        )

    program = _on_each(mesh, go_on, (_ALL, _EACH, _ALL), (_EACH, _ALL))
    return program((solver, context, seed), search, limits)


@jax.jit(static_argnums=(0, 1))
def _plans(mesh: Mesh, _: Ring, solver: Solver, context: Context, search: Search) -> Any:
    def gather(solver: Solver, context: Context, search: Search) -> Any:
        return lax.all_gather(chunks.best_plans(solver, context, _drop_island_axis(search)), _AXIS)

    return _on_each(mesh, gather, (_ALL, _ALL, _EACH), _ALL)(solver, context, search)


@jax.jit(static_argnums=0)
def _island(mesh: Mesh, search: Search, index: jax.Array) -> Any:
    """A broadcast. Gathering all islands at once might not fit on one device."""

    def send(index: jax.Array, field: jax.Array) -> jax.Array:
        own = jnp.where(lax.axis_index(_AXIS) == index, field[0], 0)
        return jnp.asarray(lax.psum(own, _AXIS), field.dtype)

    def broadcast(search: Search, index: jax.Array) -> Any:
        return jax.tree.map(functools.partial(send, index), search)

    return _on_each(mesh, broadcast, (_EACH, _ALL), _ALL)(search, index)


@jax.jit(static_argnums=0)
def _all_gather(mesh: Mesh, rows: jax.Array) -> Any:
    return _on_each(mesh, lambda own: lax.all_gather(own[0], _AXIS), _EACH, _ALL)(rows)


def all_gather(devices: Sequence[Any], rows: NDArray[Any]) -> NDArray[Any]:
    """Takes a row for each device of this process, and returns those of all devices."""
    mesh = Mesh(np.array(devices), (_AXIS,))
    own = [device for device in devices if device.process_index == jax.process_index()]
    # As words, since float64 may be turned off on the devices.
    words = np.ascontiguousarray(rows.reshape(len(own), 1, -1)).view(np.uint32)
    with usual_jax_options(own[0]):
        shards = [*map(jax.device_put, words, own)]
        shape = len(devices), words.shape[2]
        whole = jax.make_array_from_single_device_arrays(shape, NamedSharding(mesh, _EACH), shards)
        gathered = np.asarray(_all_gather(mesh, whole))
    return gathered.view(rows.dtype).reshape(len(devices), *rows.shape[1:])


def largest_of_all(devices: Sequence[Any], values: Sequence[float]) -> list[float]:
    """Returns the largest of each value over the processes that own these devices."""
    own = sum(device.process_index == jax.process_index() for device in devices)
    rows = np.tile(np.array(values, np.float64), (own, 1))
    largest: list[float] = all_gather(devices, rows).max(axis=0).tolist()
    return largest
