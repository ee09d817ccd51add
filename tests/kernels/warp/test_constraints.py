"""Warp's builders under every mix of constraints. One compiled kernel takes them all."""

import itertools
from unittest import mock

import jax
import numpy as np
import pytest

import jaxsched as js
from jaxsched_kernels.functions.paths import sort_by_start_time, start_order
from jaxsched_kernels.model.features import Features
from jaxsched_kernels.model.problem import as_problem
from jaxsched_kernels.warp import calls
from jaxsched_kernels.warp.shop import Table, pack
from tests import real_shops, reference
from tests.shops import assert_same, population_of, shop_of_size, spoiled
from tests.workshops import EVERY_MIX, workshop

DURATIONS = real_shops.DURATIONS, [0], [1, 2, 3], [0, 0, 0, 4], real_shops.DURATIONS


def feature_bits(shop):
    return sum(has << bit for bit, has in enumerate(Features.of(shop)))


@pytest.mark.parametrize(
    "builder", [pytest.param("semi_active", marks=pytest.mark.slow), "insertion"]
)
def test_every_mix_is_built_and_scored_as_defined(builder):
    """As one stack, in which each shop switches on only the features that it has itself."""
    mixes = zip([*real_shops.MIXES, *EVERY_MIX], itertools.cycle(DURATIONS), strict=False)
    shops = [workshop(seed, *mix) for seed, mix in enumerate(mixes)]
    shops[::7] = [shop.with_constraints(deadlines=[60, 90, *3 * [None]]) for shop in shops[::7]]
    rows = [
        spoiled(shop, population_of(shop, 6, seed), seed)[1:] for seed, shop in enumerate(shops)
    ]
    stacked = js.stack(shops), jax.tree.map(lambda *fields: np.stack(fields), *rows)

    def in_warp(problem, population, bits):
        words = pack(problem)
        with mock.patch.object(
            calls, "pack", return_value=words.at[words[Table.FEATURES]].set(bits)
        ):
            return [calls.build(problem, population, builder, plans) for plans in (True, False)]

    def as_defined(problem, population):
        return [kernel(problem, population, builder, "xla") for kernel in (js.decode, js.evaluate)]

    found = jax.jit(jax.vmap(in_warp))(*stacked, np.int32([*map(feature_bits, shops)]))
    assert_same(*jax.device_get((found, jax.jit(jax.vmap(as_defined))(*stacked))))
    assert found[1].valid.sum() == 3 * len(shops)
    assert (found[1].violation[found[1].valid] > 0).any()


@pytest.mark.slow
@pytest.mark.parametrize("builder", reference.BUILDERS)
def test_the_order_of_starts_is_that_of_the_definition(builder):
    shops = [shop_of_size(seed, 5, 4, 20, 3, durations) for seed, durations in enumerate(DURATIONS)]
    shops += [js.Instance.from_jobs([[(0, 2**30), (0, 0)], [(0, 2**30 - 3), (0, 1)]])]
    shops += [workshop(1), workshop(2, ["setups"], [0, 0, 1])] * (builder == "insertion")
    for seed, shop in enumerate(shops):
        population = spoiled(shop, population_of(shop, 12, seed), seed)
        for function in (start_order, sort_by_start_time):
            traced = jax.jit(function, static_argnums=(2, 3))
            assert_same(
                *(traced(as_problem(shop), population, on, builder) for on in ("warp", "cpu"))
            )


@pytest.mark.slow
def test_what_rescheduling_keeps_counts_in_every_score():
    shop = real_shops.real_shop(1, durations=range(1, 9))
    plan = js.solve(shop, generations=1).schedule
    asked = {"now": 15, "solver": "ega", "generations": 2, "objectives": "weighted_tardiness"}
    warp, twins = (js.reschedule(shop, plan, backend=one, **asked) for one in ("warp", "cpu"))
    assert warp.schedule == twins.schedule
    assert (warp.history.mean == twins.history.mean).all()
