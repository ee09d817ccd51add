"""Independent runs in one program, for populations that are too small to fill a device."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_kernels.population import Plans, where
from jaxsched_solvers import chunks
from jaxsched_solvers.chunks import Chunk, Limits, Log, Search
from jaxsched_solvers.layout import News, OneDevice, news_of
from jaxsched_solvers.solver import Context, Solver


class Batch(OneDevice):
    """Its `seed` is uint32 [R, 2], and its searches have a first axis of R runs."""

    def compile(self, limits: Limits) -> None:
        self._start = _start.lower(*self._fixed).compile()
        search = self._start.out_info[0]
        self._advance = _advance.lower(*self._fixed, search, limits).compile()
        self._plans = _plans.lower(*self._fixed[:2], search).compile()

    def plans(self, search: Search) -> Plans:
        return super().plans(search)[0]

    def _fetched(self, search: Search, log: Log) -> tuple[Search, News]:
        return search, jax.device_get(news_of(search, log))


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
        return jax.vmap(chunks.goes_on, (0, None))(runs, limits)

    def step(carry: tuple[jax.Array, Chunk]) -> tuple[jax.Array, Chunk]:
        place, runs = carry

        def own(seed: jax.Array, run: Chunk) -> Chunk:
            return chunks.stepped(solver, context, seed, run, first + place, place)

        return place + 1, where(active(runs), jax.vmap(own)(seeds, runs), runs)

    start: Any = jnp.int32(0), jax.vmap(chunks.opened)(search)
    runs: Chunk = lax.while_loop(lambda carry: active(carry[1]).any(), step, start)[1]
    return runs.search, runs.log
