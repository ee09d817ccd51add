"""What the executors on JAX's devices share: three programs, compiled for one size of shop."""

import abc
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import jax
from jax.sharding import SingleDeviceSharding

from jaxsched_kernels.model.population import Plans
from jaxsched_kernels.runtime import platforms
from jaxsched_kernels.runtime.backends import FOR_ACCELERATOR
from jaxsched_kernels.runtime.native.xla_call import compiling_twins_together
from jaxsched_kernels.runtime.resources import check_fits
from jaxsched_solvers.base.context import Context
from jaxsched_solvers.base.solver import Solver
from jaxsched_solvers.driver.executors import chunks
from jaxsched_solvers.driver.executors.base import (
    ChunkReport,
    Executor,
    Limits,
    Search,
    as_only_island,
    report_of,
)

T = TypeVar("T")


class Programs(NamedTuple):
    """The functions of `chunks` by these names, lowered or compiled."""

    start: Any
    advance: Any
    best_plans: Any


class CompiledExecutor(Executor):
    """Holds a search's programs. Use it within `usual_jax_options`."""

    _programs: Programs

    def __init__(self, solver: Solver, context: Context, seed: Any, devices: Sequence[Any]) -> None:
        self._devices = devices
        self._fixed = self._place((solver, context, seed))

    def compile(self, limits: Limits) -> None:
        with compiling_twins_together():
            lowered = self._lower(limits)
        self._programs = Programs(*(program.compile() for program in lowered))
        if platforms.is_accelerator(self._devices[0]):
            self._check_memory()

    def _check_memory(self) -> None:
        """Refuses programs that need more than a device has, by the compiler's own account."""
        device = platforms.default_device()
        islands = len(self._devices)
        size = self._fixed[0].population_size
        for usage in filter(None, (program.memory_analysis() for program in self._programs)):
            total = usage.argument_size_in_bytes + usage.temp_size_in_bytes
            total += usage.output_size_in_bytes - usage.alias_size_in_bytes
            # A tile's working memory does not shrink with the population.
            fixed = min(4 * FOR_ACCELERATOR.tile_words, usage.temp_size_in_bytes // 2)
            check_fits(islands * size, -(-(total - fixed) // size), device, islands, fixed)

    def shapes(self) -> Search:
        search: Search = self._programs.start.out_info[0]
        return search

    def start(self) -> tuple[Search, list[ChunkReport]]:
        search, log = self._programs.start(*self._fixed)
        return search, self._fetch(self._report(search, log))

    def advance(self, search: Search, limits: Limits) -> tuple[Search, list[ChunkReport]]:
        search, log = self._programs.advance(*self._fixed, search, limits)
        return search, self._fetch(self._report(search, log))

    def go_on_with(self, solver: Solver) -> None:
        self._fixed = (self._place(solver), *self._fixed[1:])

    def plans(self, search: Search) -> list[Plans]:
        solver, context, _ = self._fixed
        return self._fetch(self._programs.best_plans(solver, context, search))

    def fetch_islands(self, search: Search) -> Iterator[Search]:
        yield jax.device_get(search)

    def place_islands(self, island: Callable[[int], Search]) -> Search:
        search: Search = self._place(island(0))
        return search

    def _lower_each(
        self, jitted: Programs, limits: Limits, sharding: Any, *static: Any
    ) -> Programs:
        """Lowers them for this search, whose state will lie as `sharding` says."""
        start = jitted.start.lower(*static, *self._fixed)
        search = jax.tree.map(
            lambda like: jax.ShapeDtypeStruct(like.shape, like.dtype, sharding=sharding),
            start.out_info[0],
        )
        advance = jitted.advance.lower(*static, *self._fixed, search, limits)
        return Programs(start, advance, jitted.best_plans.lower(*static, *self._fixed[:2], search))

    def _place(self, tree: Any) -> Any:
        return jax.device_put(tree, self._devices[0])

    def _report(self, search: Search, log: Any) -> Any:
        return report_of(search, log)

    @abc.abstractmethod
    def _lower(self, limits: Limits) -> Programs:
        """Traces and lowers the programs."""

    @abc.abstractmethod
    def _fetch(self, tree: T) -> list[T]:
        """Copies a program's result to the host: one for each run, with a first axis of islands."""


_JITTED = Programs(
    jax.jit(chunks.start),
    jax.jit(chunks.advance, donate_argnames="search"),
    jax.jit(chunks.best_plans),
)


class SingleDeviceExecutor(CompiledExecutor):
    """Runs the chunks as they are."""

    def _lower(self, limits: Limits) -> Programs:
        return self._lower_each(_JITTED, limits, SingleDeviceSharding(self._devices[0]))

    def _fetch(self, tree: Any) -> list[Any]:
        return [as_only_island(jax.device_get(tree))]
