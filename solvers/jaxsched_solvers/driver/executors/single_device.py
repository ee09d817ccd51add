"""One run on one device."""

from typing import Any

import jax
from jax.sharding import SingleDeviceSharding

from jaxsched_solvers.driver import chunks
from jaxsched_solvers.driver.chunks import Limits
from jaxsched_solvers.driver.executors.base import as_only_island
from jaxsched_solvers.driver.executors.compiled import CompiledExecutor, Programs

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
