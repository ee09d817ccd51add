"""Independent runs in one program, for populations that are too small to fill a device."""

import operator
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.sharding import SingleDeviceSharding

from jaxsched_kernels.model.population import Population, where
from jaxsched_solvers.base.context import Context
from jaxsched_solvers.base.solver import Solver
from jaxsched_solvers.driver.executors import chunks
from jaxsched_solvers.driver.executors.base import Limits, Log, Search
from jaxsched_solvers.driver.executors.chunks import Chunk
from jaxsched_solvers.driver.executors.compiled import CompiledExecutor, Programs


class BatchExecutor(CompiledExecutor):
    """Its `seed` is uint32 [R, 2], and its searches have a first axis of R runs."""

    def populations(self, search: Search) -> list[Population]:
        return [*jax.device_get(search.state.population)]

    def _lower(self, limits: Limits) -> Programs:
        jitted = Programs(_start, _advance, _plans)
        return self._lower_each(jitted, limits, SingleDeviceSharding(self._devices[0]))

    def _fetch(self, tree: Any) -> list[Any]:
        tree = jax.device_get(tree)
        runs = range(len(self._fixed[-1]))
        return [jax.tree.map(operator.itemgetter(slice(run, run + 1)), tree) for run in runs]


_start = jax.jit(jax.vmap(chunks.start, (None, None, 0)))
_plans = jax.jit(jax.vmap(chunks.best_plans, (None, None, 0)))


@jax.jit(donate_argnames="search")
def _advance(
    solver: Solver, context: Context, seeds: jax.Array, search: Search, limits: Limits
) -> tuple[Search, Log]:
    """A run that has met a limit stands still.

    The others share one count of generations. Were it batched, whatever a solver does only now
    and then would be computed every time.
    """
    first = search.generation.max()

    def active(runs: Chunk) -> jax.Array:
        return jnp.asarray(jax.vmap(chunks.goes_on, (0, None))(runs, limits))

    def step(carry: tuple[jax.Array, Chunk]) -> tuple[jax.Array, Chunk]:
        place, runs = carry

        def own(seed: jax.Array, run: Chunk) -> Chunk:
            return chunks.run_generation(solver, context, seed, run, first + place, place)

        return place + 1, where(active(runs), jax.vmap(own)(seeds, runs), runs)

    start: Any = jnp.int32(0), jax.vmap(chunks.init_chunk)(search)
    runs: Chunk = lax.while_loop(lambda carry: active(carry[1]).any(), step, start)[1]
    return runs.search, runs.log
