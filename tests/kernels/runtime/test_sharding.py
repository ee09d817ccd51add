"""Sharded populations, on four virtual CPU devices."""

import functools
import re

import jax
import numpy as np
import pytest
from jax.sharding import AxisType, NamedSharding, PartitionSpec

import jaxsched as js
from tests.shops import assert_same, population_of

SHOP = js.random_shop(6, 4, seed=1)
POPULATION = population_of(SHOP, 16)
KERNELS = {
    "evaluate": lambda rows: js.evaluate(SHOP, rows),
    "evaluate on xla": lambda rows: js.evaluate(SHOP, rows, "semi_active", "xla"),
    "decode": lambda rows: js.decode(SHOP, rows),
    "neighbors": lambda rows: js.neighbors(SHOP, rows, "n5"),
    "a move's path": lambda rows: js.critical_path(SHOP, js.neighbors(SHOP, rows).apply(3)),
}


def by_rows(kind=AxisType.Auto):
    return NamedSharding(jax.make_mesh((4,), ("rows",), (kind,)), PartitionSpec("rows"))


def collectives(function, *arguments):
    program = jax.jit(function).lower(*arguments).compile().as_text()
    return re.findall("all-gather|all-reduce|all-to-all|collective-|reduce-scatter", program)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "kind"),
    [*((name, AxisType.Auto) for name in [*KERNELS][:-1]), ("a move's path", AxisType.Explicit)],
)
def test_results_are_the_same_and_stay_sharded_with_no_collective(name, kind):
    kernel, sharded = KERNELS[name], jax.device_put(POPULATION, by_rows(kind))
    for results in (kernel(sharded), jax.jit(kernel)(sharded)):
        assert_same(jax.device_get(results), jax.device_get(kernel(POPULATION)))
        for field in jax.tree.leaves(results):
            assert [len(shard.data) for shard in field.addressable_shards] == [4, 4, 4, 4]
    assert collectives(kernel, sharded) == []


def test_the_search_for_collectives_finds_one():
    sharded = jax.device_put(POPULATION, by_rows())
    assert collectives(lambda rows: KERNELS["evaluate"](rows).makespan.min(), sharded)


def test_rows_that_do_not_divide_and_a_users_own_shard_map():
    sharding, expected = by_rows(), js.evaluate(SHOP, POPULATION).makespan
    sharded = jax.device_put(POPULATION, sharding)
    uneven = jax.jit(lambda rows: js.evaluate(SHOP, rows[:13]))(sharded)
    np.testing.assert_array_equal(uneven.makespan, expected[:13])
    specs = {"in_specs": sharding.spec, "out_specs": sharding.spec, "check_vma": False}
    own = jax.jit(jax.shard_map(KERNELS["evaluate"], mesh=sharding.mesh, **specs))(sharded)
    np.testing.assert_array_equal(own.makespan, expected)


def test_a_population_beyond_the_memory_is_refused_with_a_size_that_fits():
    with pytest.raises(js.InputError, match=r"at most [\d,]+ would fit"):
        js.random_population(jax.random.key(0), js.load("ta71"), 2_000_000_000)


KEY = jax.random.key(0)
operators = js.operators


def makespans(rows):
    return js.evaluate(SHOP, rows).makespan


def with_ranks(scores):
    return js.crowding_distance(scores, js.pareto_rank(scores))


PUBLIC = {
    "encode": lambda rows: js.encode(SHOP, js.decode(SHOP, rows)),
    "heads_and_tails": lambda rows: js.heads_and_tails(SHOP, rows),
    "crowding_distance": lambda rows: with_ranks(js.evaluate(SHOP, rows)),
    "tabu_search": lambda rows: js.tabu_search(KEY, SHOP, rows, 5),
    "tournament": lambda rows: rows[operators.tournament(KEY, makespans(rows), 16)],
    "roulette": lambda rows: rows[operators.roulette(KEY, makespans(rows), 7)],
    "pox": lambda rows: operators.pox(KEY, SHOP, rows.sequence, rows[::-1].sequence),
    "spx": lambda rows: operators.spx(KEY, SHOP, rows[:8].sequence, rows[8:].sequence),
    "two_point_crossover": lambda rows: operators.two_point_crossover(
        KEY, rows.choice, rows.sequence
    ),
    "uniform_crossover": lambda rows: operators.uniform_crossover(KEY, rows.choice, rows.sequence),
    "swap_mutation": lambda rows: operators.swap_mutation(KEY, rows.sequence, 0.2),
    "shift_mutation": lambda rows: operators.shift_mutation(KEY, rows.sequence, 0.2),
    "insertion_mutation": lambda rows: operators.insertion_mutation(KEY, rows.sequence),
    "inversion_mutation": lambda rows: operators.inversion_mutation(KEY, rows.sequence),
    "fastest_machine_mutation": lambda rows: operators.fastest_machine_mutation(
        KEY, SHOP, rows.choice, 0.2
    ),
    "one row": lambda rows: (rows[3], rows[:2], js.decode(SHOP, rows)[5]),
    "only": lambda rows: js.neighbors(SHOP, rows).moves.only(rows.choice > 0),
    "random_population": lambda rows: js.evaluate(SHOP, js.random_population(KEY, SHOP, 8)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_function_takes_a_population_on_explicit_axes(name):
    function = PUBLIC[name]
    sharding = by_rows(AxisType.Explicit)
    sharded = jax.device_put(POPULATION, sharding)
    expected = jax.device_get(function(jax.device_put(POPULATION)))
    assert_same(jax.device_get(function(sharded)), expected)
    assert_same(jax.device_get(jax.jit(function)(sharded)), expected)
    with jax.set_mesh(sharding.mesh):
        assert_same(jax.device_get(function(sharded)), expected)


def test_children_stay_split_as_their_parents_are():
    sharded = jax.device_put(POPULATION, by_rows(AxisType.Explicit))
    mutated = PUBLIC["swap_mutation"](sharded)
    assert mutated.sharding.is_equivalent_to(sharded.sequence.sharding, 2)


@pytest.mark.slow
@pytest.mark.parametrize("devices", [None, 2])
def test_a_search_ignores_the_mesh_of_its_caller(devices):
    search = functools.partial(js.solve, SHOP, "ega", generations=2, devices=devices)
    with jax.set_mesh(by_rows(AxisType.Explicit).mesh):
        found = search()
    assert found.schedule == search().schedule
