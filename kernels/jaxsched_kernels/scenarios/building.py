"""Builds every individual under every scenario. Working memory does not grow with either."""

import dataclasses
import functools
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_kernels.building import build_one, build_population, mask_invalid, working_words
from jaxsched_kernels.cpu.calls import builders as twins
from jaxsched_kernels.execution.backend_names import Backend
from jaxsched_kernels.execution.backends import Tuning, dispatch
from jaxsched_kernels.execution.tiles import map_tiles
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.problem import Problem
from jaxsched_kernels.scenarios.durations import Scenarios, lay_out


@functools.partial(jax.jit, static_argnames=("backend", "builder", "plans"))
def build_with_durations(
    shop: tuple[Problem, jax.Array],
    population: Population,
    backend: Backend,
    builder: str,
    plans: bool,
) -> Any:
    """The same as `build_in_scenarios`, for a shop with durations that are not yet laid out."""
    return build_in_scenarios(shop[0], lay_out(*shop), population, backend, builder, plans)


def build_in_scenarios(
    problem: Problem,
    scenarios: Scenarios,
    population: Population,
    backend: Backend,
    builder: str,
    plans: bool,
) -> Any:
    """Returns `Scores` [P, S] or `Plans` [P, S, N], which are `INVALID` where a scenario is."""
    count = len(scenarios.valid)
    if len(population) == 0:
        empty = build_population(problem, population, backend, builder, plans)
        return jax.tree.map(lambda field: field[:, None].repeat(count, axis=1), empty)

    def shop_with(durations: jax.Array) -> Problem:
        return dataclasses.replace(problem, duration=durations)

    def define(tuning: Tuning) -> Any:
        # Pairs, so that one plan under many scenarios fills a device as a population does.
        def one(pair: jax.Array) -> Any:
            shop = shop_with(scenarios.durations[pair % count])
            return build_one(shop, population[pair // count], builder, plans, tuning)

        pairs = jnp.arange(len(population) * count, dtype=jnp.int32)
        found = map_tiles(one, pairs, tuning, working_words(problem) + problem.duration.size)
        return jax.tree.map(lambda field: field.reshape(-1, count, *field.shape[1:]), found)

    def in_turn() -> Any:
        def build(durations: jax.Array) -> Any:
            return build_population(shop_with(durations), population, "cpu", builder, plans)

        return jax.tree.map(lambda field: field.swapaxes(0, 1), lax.map(build, scenarios.durations))

    def twin() -> Any:
        if plans or not twins.can_score_scenarios(problem, builder):
            return in_turn()
        return twins.score_scenarios(problem, population, scenarios.lanes, count)

    found = dispatch(backend, define, twin)
    return mask_invalid(found, scenarios.valid[None, :, None] if plans else scenarios.valid[None])
