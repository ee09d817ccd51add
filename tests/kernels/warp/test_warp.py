"""The Warp kernels, on Warp's CPU back end, against plain Python and the JAX definitions."""

import functools
import subprocess
import sys

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from jax.sharding import NamedSharding, PartitionSpec

import jaxsched as js
from jaxsched_kernels.warp import calls as launch
from tests import reference
from tests.conftest import ROOT
from tests.kernels.builders.test_builders import DURATIONS, SIZES, assert_builds_as_reference
from tests.real_shops import real_shop
from tests.shops import assert_same, population_of, shop_of_size, small_shops, spoiled

every_builder = pytest.mark.parametrize("builder", reference.BUILDERS)
SHOP = js.random_shop(6, 4, seed=1)
POPULATION = population_of(SHOP, 16)
TABU_SEARCH = functools.partial(js.tabu_search, jax.random.key(0))


def assert_as_defined(compute):
    assert_same(*(jax.device_get(compute(backend)) for backend in ("warp", "xla")))


def run_python(program):
    ended = subprocess.run(
        [sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True
    )
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


@every_builder
@pytest.mark.parametrize("size", SIZES)
def test_equals_plain_python(builder, size):
    for seed in range(18):
        shop = shop_of_size(seed, *SIZES[size], DURATIONS[seed % len(DURATIONS)])
        assert_builds_as_reference(shop, population_of(shop, 12, seed), builder, "warp")


@every_builder
def test_invalid_rows_are_marked_as_the_definition_marks_them(builder):
    for seed, durations in enumerate(DURATIONS):
        shop = shop_of_size(seed, *SIZES["flexible"], durations)
        population = spoiled(shop, population_of(shop, 12, seed), seed)
        for function in (js.evaluate, js.decode):
            assert_as_defined(functools.partial(function, shop, population, builder))
        is_invalid = js.evaluate(shop, population, builder, "warp").makespan == js.INVALID
        assert is_invalid.tolist() == 6 * [True, False]


@pytest.mark.slow
@every_builder
@settings(max_examples=25)
@given(shop=small_shops())
def test_any_shape(builder, shop):
    assert_builds_as_reference(shop, population_of(shop, 8), builder, "warp")


@pytest.mark.slow
@every_builder
def test_long_queues_and_the_end_of_time(builder):
    shops = [shop_of_size(seed, 35, 3, 200, 3, DURATIONS[seed]) for seed in (1, 3, 4)]
    for shop in [*shops, js.Instance.from_jobs([[(0, 2**30), (0, 0)], [(0, 2**30 - 3), (0, 1)]])]:
        population = population_of(shop, 6)
        population.sequence[:2].sort(axis=1)
        assert_builds_as_reference(shop, population, builder, "warp")


@pytest.mark.slow
@every_builder
@pytest.mark.parametrize("neighborhood", ["dls", "reassign", "n5"])
@pytest.mark.filterwarnings("ignore:.*no move in a classic shop")
def test_neighbors_are_those_of_the_definition(builder, neighborhood):
    cases = [(seed, "flexible") for seed in range(12)] + [(4, "classic")] * (builder == "insertion")
    for seed, size in cases:
        shop = shop_of_size(seed, *SIZES[size], DURATIONS[seed % len(DURATIONS)])
        population = spoiled(shop, population_of(shop, 12, seed), seed)
        assert_as_defined(functools.partial(js.neighbors, shop, population, neighborhood, builder))


@pytest.mark.slow
def test_threads_take_several_rows_each_and_none(monkeypatch):
    monkeypatch.setattr(launch, "MOST_THREADS", 32)
    population = spoiled(SHOP, population_of(SHOP, 75), 0)
    for rows in (population, population[:0]):
        assert_as_defined(functools.partial(js.decode, SHOP, rows, "full_active"))
        assert_as_defined(functools.partial(js.neighbors, SHOP, rows, "reassign", "insertion"))


@pytest.mark.slow
def test_no_index_leaves_its_array():
    """In debug mode Warp checks every index, and ends the process at a wrong one."""
    program = """
import warp
warp.config.mode = "debug"
import jax, jaxsched as js
from tests.shops import population_of, shop_of_size, spoiled
from tests.workshops import workshop
shop = shop_of_size(0, 4, 5, 14, 3, [0, 1, 5])
population = spoiled(shop, population_of(shop, 200), 0)
for builder in ("semi_active", "insertion", "giffler_thompson", "full_active"):
    print("valid:", (js.decode(shop, population, builder, "warp").end[:, 0] < js.INVALID).sum())
print("valid:", js.neighbors(shop, population, "reassign", backend="warp").valid.any(axis=1).sum())
walked = js.tabu_search(jax.random.key(0), shop, population, 20, backend="warp")
print("valid:", js.evaluate(shop, walked).valid.sum())
shop = workshop(1)
population = spoiled(shop, population_of(shop, 200), 0)
print("valid:", js.evaluate(shop, population, backend="warp").valid.sum())
"""
    assert run_python(program).count("valid: 100\n") == 7


@pytest.mark.slow
def test_in_vmap_and_shard_map_and_on_sharded_rows():
    shops = js.stack([js.random_shop(6, 4, seed=seed, options=2) for seed in range(3)])
    shop = js.random_shop(6, 4, seed=0, options=2)
    population = population_of(shop, 16)
    batch = jax.tree.map(lambda genes: genes.reshape(2, 8, -1), population)
    sharding = NamedSharding(jax.make_mesh((4,), ("rows",)), PartitionSpec("rows"))
    sharded = jax.device_put(population, sharding)
    specs = {"in_specs": sharding.spec, "out_specs": sharding.spec, "check_vma": False}

    def compute(function, backend):
        of_rows = functools.partial(function, shop, backend=backend)
        of_both = jax.vmap(
            jax.vmap(functools.partial(function, backend=backend), (None, 0)), (0, None)
        )
        own_map = jax.jit(jax.shard_map(of_rows, mesh=sharding.mesh, **specs))
        return jax.vmap(of_rows)(batch), of_both(shops, batch), of_rows(sharded), own_map(sharded)

    for function in (js.evaluate, js.neighbors):
        assert_as_defined(functools.partial(compute, function))


@pytest.mark.slow
@every_builder
def test_every_builder_scores_dates_and_deadlines(builder):
    dates = np.arange(6) * 50
    dated = SHOP.with_constraints(
        due_dates=dates, weights=10**7 * np.arange(6), deadlines=dates + 9
    )
    assert_as_defined(functools.partial(js.evaluate, dated, POPULATION, builder))


@pytest.mark.slow
def test_work_with_constraints_is_that_of_the_definitions():
    shop = real_shop(1)
    population = spoiled(shop, population_of(shop, 8), 0)
    for function in (js.evaluate, js.decode, js.critical_path, js.neighbors):
        assert_as_defined(lambda backend, call=function: call(shop, population, backend=backend))


@pytest.mark.slow
def test_clocks_that_shared_memory_has_no_room_for_lie_in_global_memory():
    shop = shop_of_size(0, 300, 20, 400, 2, [0, 1, 9])
    population = spoiled(shop, population_of(shop, 40), 0)
    traced = jax.jit(functools.partial(js.decode, backend="warp")).lower(shop, population)
    assert "build_insertion_global" in traced.as_text()
    assert_same(*(js.decode(shop, population, backend=one) for one in ("warp", "cpu")))


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["ega", "dls", "hga", "memetic", "pareto"])
def test_a_search_is_the_same(solver):
    warp, twins = (js.solve(SHOP, solver, generations=3, backend=one) for one in ("warp", "cpu"))
    assert (warp.front, warp.counts) == (twins.front, twins.counts)
    assert warp.device.partition(";")[0].endswith("Warp")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "calls"), [(js.evaluate, 1), (js.neighbors, 3), (TABU_SEARCH, 2)]
)
def test_a_gpu_gets_no_loop_and_every_process_the_same_program(function, calls):
    def program():
        jax.clear_caches()
        traced = jax.jit(functools.partial(function, backend="warp")).trace(SHOP, POPULATION)
        return traced.lower(lowering_platforms=("cuda",)).as_text()

    first = program()
    assert (first.count("stablehlo.custom_call"), first.count("while")) == (calls, 0)
    assert program() == first


@pytest.mark.slow
def test_without_the_extra_nothing_imports_it_and_its_backend_says_how_to_install_it():
    program = """
import sys, jax, jaxsched as js
shop = js.load("example2x5")
js.neighbors(shop, js.random_population(jax.random.key(0), shop, 4))
js.solve(shop, "dls", generations=1)
print("warp" in sys.modules)
sys.modules["warp"] = None
from jaxsched_kernels.runtime.resources import has_warp
has_warp.cache_clear()
try:
    js.solve(shop, backend="warp")
except js.InputError as error:
    print(error)
"""
    assert run_python(program).startswith('False\nthe backend "warp" needs NVIDIA Warp: run `pip')


@pytest.mark.slow
def test_it_prints_nothing_among_a_programs_results():
    program = "import jaxsched as js; js.solve(js.load('example2x5'), 'ega', backend='warp')"
    assert run_python(program) == ""
