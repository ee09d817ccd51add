"""Warp's tabu search against the definition and the twin: every field of every walker."""

import dataclasses
import itertools

import jax
import numpy as np
import pytest
from hypothesis import given, settings

import jaxsched as js
from jaxsched_kernels.functions import tabu
from jaxsched_kernels.model.problem import as_problem, host_problem
from jaxsched_kernels.model.tabu import walker_bytes
from jaxsched_kernels.warp.memory import size_class
from tests import real_shops
from tests.kernels.local_search.test_tabu import KEY, rules, start, walk
from tests.kernels.neighborhoods.test_neighbors import cases
from tests.kernels.warp.test_warp import run_python
from tests.shops import assert_same, population_of, shop_of_size, small_shops, spoiled
from tests.workshops import workshop

LAGS = "release", "setups", "waits", "unlimited", "needs"


def assert_walks_as(backend, problem, walkers, own):
    walked = walk(problem, walkers, own, "warp")
    assert_same(*jax.device_get((walked, walk(problem, walkers, own, backend))))
    return walked


def test_it_makes_the_definitions_moves_and_resumes_where_it_stopped():
    gains = 0
    for index, (shop, population) in enumerate(cases()):
        population = spoiled(shop, population, index)[1:]
        scores = js.evaluate(shop, population)
        caps = {"total_cap": scores.total_workload, "machine_cap": scores.max_workload}
        own = rules(0, **{name: np.where(index % 5, js.INVALID, cap) for name, cap in caps.items()})
        state = start(population)
        for steps in (0, 1, 9, 30):
            state = assert_walks_as("xla", shop, state, own._replace(steps=steps))
        assert_same(state, walk(shop, start(population), own._replace(steps=40), "warp"))
        gains += (state.last_gain > 0).sum()
    assert gains > 50


@pytest.mark.slow
@settings(max_examples=25)
@given(shop=small_shops())
def test_any_shape(shop):
    assert_walks_as("cpu", shop, start(population_of(shop, 3)), rules(40))


@pytest.mark.slow
@pytest.mark.parametrize(
    "size",
    [
        (15, 3, 70, 1, range(1, 99)),
        (15, 3, 70, 3, range(9)),
        (15, 3, 70, 2, [1, 2, 3 * 10**7]),
        (6, 70, 100, 4, range(5)),
    ],
)
def test_long_walks_with_long_blocks_or_many_machines(size):
    shop = shop_of_size(1, *size)
    assert_walks_as("cpu", shop, start(population_of(shop, 3)), rules(2000))


@pytest.mark.slow
def test_every_mix_of_lags_with_deadlines_and_without():
    mixes = [mix for size in range(1, 6) for mix in itertools.combinations(LAGS, size)]
    durations = itertools.cycle([range(1, 9), real_shops.DURATIONS, [0, 0, 1]])
    shops = [workshop(seed, mix, next(durations), (8, 4, 20, 3)) for seed, mix in enumerate(mixes)]
    limited = [shop.with_constraints(deadlines=[70, 50, *6 * [None]]) for shop in shops]
    for group in (shops, limited):
        stacked, gains = js.stack(group), 0
        for at, shop in enumerate(group):
            problem = jax.tree.map(lambda table, at=at: table[at], stacked)
            first = start(spoiled(shop, population_of(shop, 6, at), at))
            halfway = assert_walks_as("xla", problem, first, rules(25))
            gains += (assert_walks_as("cpu", problem, halfway, rules(300)).last_gain > 0).sum()
        assert gains > len(group)


@pytest.mark.slow
@pytest.mark.parametrize("mix", [["release"], ["setups"], ["needs"], ["shifts", "release"]])
def test_the_public_function_with_one_kind_of_lag(mix):
    shop = workshop(3, mix)
    population = spoiled(shop, population_of(shop, 8), 0)
    assert_same(*(js.tabu_search(KEY, shop, population, 60, backend=on) for on in ("warp", "cpu")))


@pytest.mark.slow
def test_in_vmap_with_traced_steps_and_with_no_rows():
    shops, populations = zip(*cases()[:2], strict=True)
    stacked = jax.tree.map(lambda *rows: np.stack(rows), *populations)

    def search(backend):
        def one(shop, population, steps):
            return js.tabu_search(KEY, shop, population, steps, backend=backend)

        of_shops = jax.vmap(one)(js.stack(shops), stacked, np.int32([3, 9]))
        of_steps = jax.vmap(one, (None, None, 0))(shops[0], populations[0], np.int32([3, 9]))
        return of_shops, of_steps, one(shops[0], populations[0][:0], 5)

    assert_same(search("warp"), search("cpu"))


@pytest.mark.slow
def test_a_shop_too_large_for_shared_memory_takes_the_definition_with_a_note():
    shop = js.random_shop(150, 20, seed=0)
    walkers = start(population_of(shop, 1))
    with pytest.warns(js.InputWarning, match='has room for 49,152; it runs on the backend "xla"'):
        traced = jax.jit(tabu.walk, static_argnums=3).lower(
            as_problem(shop), walkers, rules(1), "warp"
        )
    assert "tabu_walk" not in traced.as_text()


def test_a_multiprocessor_of_an_h100_has_shared_memory_for_sixteen_walkers_of_30_by_20():
    reserved = size_class(walker_bytes(host_problem(js.load("ta41"))))
    assert 16 * (reserved + 1024) <= 228 * 1024


def test_a_table_that_has_no_slots_is_an_empty_one():
    shop, population = cases()[0]
    first = start(population)
    bare = dataclasses.replace(first, tabu=first.tabu[:, :0])
    assert_same(walk(shop, bare, rules(20), "warp"), walk(shop, first, rules(20), "warp"))


@pytest.mark.slow
def test_with_all_32_lanes_on_the_cpu_device():
    """Warp then runs a block's lanes as fibers. That setting is global, hence the process."""
    program = """
import warp
warp.config.enable_cpu_blocks = True
import jax, numpy as np, jaxsched as js
from tests.shops import assert_same, population_of, shop_of_size, spoiled
for size in ((40, 3, 90, 3, range(9)), (6, 70, 100, 4, range(5))):
    shop = shop_of_size(0, *size)
    population = spoiled(shop, population_of(shop, 4), 0)
    search = lambda on: js.tabu_search(jax.random.key(0), shop, population, 150, backend=on)
    assert_same(search("warp"), search("cpu"))
points = np.random.default_rng(0).integers(30, size=(700, 3))
assert_same(js.pareto_rank(points, "warp"), js.pareto_rank(points, "cpu"))
print("alike")
"""
    assert run_python(program).endswith("alike\n")
