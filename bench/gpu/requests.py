"""What the Warp kernels execute and request, as counted by the interpreter of their PTX."""

import collections
import functools
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np

import jaxsched as js
from bench.gpu.interpreter import SECTOR_BYTES, WARP_SIZE
from bench.gpu.playing import interpreted
from jaxsched_kernels.functions import tabu
from jaxsched_kernels.model.problem import as_problem
from jaxsched_kernels.model.tabu import default_tabu_rules, start_walks
from jaxsched_kernels.xla import randomness

HEADER = "Kernel", "For each", "Instructions", "Shared accesses", "Global bytes"
_STEPS = 20


def rows(shop: js.Instance, constrained: js.Instance) -> Iterator[list[object]]:
    """Yields a warp's counts for an operation of each of its 32 schedules, or for a tabu step."""
    from jaxsched_kernels.warp import calls

    key = jax.random.key(0)
    population = js.random_population(key, shop, WARP_SIZE)
    for own, label in ((shop, ""), (constrained, ", with constraints")):
        for builder in ("semi_active", "insertion"):
            build = functools.partial(calls.build, as_problem(own), population, builder, False)
            counts = _counted(build, js.evaluate(own, population, builder, "cpu"))
            cells = _cells(counts, shop.num_operations, WARP_SIZE)
            yield [builder + label, "operation", *cells]

    # From a good schedule, where a search spends its time. The difference leaves out its loading.
    problem = as_problem(shop)
    walkers = start_walks(
        randomness.streams(key, 1), js.tabu_search(key, shop, population[:1], 5000)
    )

    def walk(steps: int) -> collections.Counter[str]:
        given = problem, walkers, default_tabu_rules(problem, np.int32(1), steps)
        return _counted(lambda: tabu.walk(*given, "warp"), tabu.walk(*given, "cpu"))

    yield ["tabu search", "step", *_cells(walk(1 + _STEPS) - walk(1), _STEPS, 1)]


def _counted(compute: Callable[[], Any], expected: Any) -> collections.Counter[str]:
    with interpreted() as counts:
        found = jax.device_get(compute())
    jax.tree.map(np.testing.assert_array_equal, found, jax.device_get(expected))
    return counts


def _cells(counts: collections.Counter[str], turns: int, schedules: int) -> list[str]:
    requested = counts["global sectors"] * SECTOR_BYTES / schedules
    totals = counts["instructions"], counts["shared accesses"], requested
    return [f"{total / turns:,.0f}" for total in totals]
