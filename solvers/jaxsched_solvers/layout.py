"""A search's compiled programs on one device. `islands` and `batch` lay them out otherwise."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.typing import NDArray

from jaxsched_kernels.population import Plans
from jaxsched_solvers import chunks
from jaxsched_solvers.chunks import Limits, Log, Search
from jaxsched_solvers.solver import Context, Solver


class News(NamedTuple):
    """What the host reads after a chunk. There, every array has a first axis of islands or runs."""

    generation: Any
    last_gain: Any
    points: Any
    dropped: Any
    log: Log


def news_of(search: Search, log: Log) -> News:
    best = search.state.best
    return News(search.generation, search.last_gain, best.points, best.dropped, log)


def seed_words(seed: int) -> NDArray[np.uint32]:
    return np.array(divmod(seed, 2**32), np.uint32)


class OneDevice:
    """Compiles ahead of time, so that no compilation counts as search.

    Attributes:
        shapes: of one island's `Search`.
    """

    islands = 1
    is_leader = True

    def __init__(self, solver: Solver, context: Context, seed: Any, device: Any) -> None:
        self._device = device
        self._fixed = jax.device_put((solver, context, seed), device)

    def compile(self, limits: Limits) -> None:
        self._start = chunks.start.lower(*self._fixed).compile()
        self.shapes: Search = self._start.out_info[0]
        self._advance = chunks.advance.lower(*self._fixed, self.shapes, limits).compile()
        self._plans = chunks.best_plans.lower(*self._fixed[:2], self.shapes).compile()

    def start(self) -> tuple[Search, News]:
        return self._fetched(*self._start(*self._fixed))

    def advance(self, search: Search, limits: Limits) -> tuple[Search, News]:
        return self._fetched(*self._advance(*self._fixed, search, limits))

    def plans(self, search: Search) -> Plans:
        """[islands, A, N] each, on the host."""
        return jax.device_get(self._plans(*self._fixed[:2], search))[None]  # type: ignore[no-any-return]

    def island(self, search: Search, index: int) -> Search:
        """One island's search, on the host."""
        own: Search = jax.device_get(search)
        return own

    def placed(self, island: Callable[[int], Search]) -> Search:
        """The search whose islands this function gives."""
        search: Search = jax.device_put(island(0), self._device)
        return search

    def agreed(self, values: Sequence[float]) -> list[float]:
        """The largest of each value over all processes."""
        return [*values]

    def _fetched(self, search: Search, log: Log) -> tuple[Search, News]:
        news = jax.device_get(news_of(search, log))
        return search, jax.tree.map(lambda field: field[None], news)
