import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsched as js
from jaxsched_kernels.execution import randomness
from jaxsched_kernels.model.problem import as_problem
from jaxsched_solvers.base.context import Context
from jaxsched_solvers.base.solver import Resources
from jaxsched_solvers.memetic import pool
from tests.kernels.neighborhoods.test_neighbors import machine_orders
from tests.shops import population_of, shop_of_size

SHOP = shop_of_size(0, 5, 4, 20, 3, range(1, 30))
CONTEXT = Context(as_problem(SHOP), ("makespan",), "cpu")
extract_features = jax.jit(pool.extract_features, static_argnums=2)


def test_it_is_the_default_and_comes_near_the_optimum_of_ta01():
    result = js.solve(js.load("ta01"), generations=60)
    assert result.solver == "memetic"
    assert 1231 <= result.schedule.makespan <= 1245
    assert result.counts["tabu_steps"] == 60 * 8 * result.parameters["steps"]
    assert result.counts["walks"] > 8


def test_a_timed_run_repeats_from_its_parameters_and_generations():
    shop = js.load("ta01")
    timed = js.solve(shop, js.Memetic(population_size=8, walkers=8), time_limit=0.3)
    again = js.solve(shop, js.Memetic(**timed.parameters), generations=timed.generations)
    assert again.schedule == timed.schedule


def test_it_sizes_itself_to_the_shop_the_time_and_the_cores():
    def sized(name, seconds, cores, **given):
        return js.Memetic(**given).resolve_defaults(js.load(name), Resources(seconds, cores))

    assert sized("ta01", 1, 2).population_size < sized("ta01", 600, 2).population_size
    assert sized("ta71", 60, 2).population_size < sized("ta01", 60, 2).population_size
    assert [sized("ta01", 10, cores).walkers for cores in (2, 64)] == [12, 64]
    assert sized("ta71", 10, 2).walkers == 2
    assert sized("ta01", None, 2) == sized("ta01", None, 64) == sized("ta01", None, None)
    assert sized("ta01", 10, None, population_size=4096).walkers == 4096
    assert sized("ta01", 10, 8, population_size=3).walkers == 3


@pytest.mark.slow
def test_the_result_does_not_depend_on_64_bit_mode():
    usual = js.solve(SHOP, js.Memetic(steps=5, patience=5), generations=9)
    with jax.enable_x64():
        wide = js.solve(SHOP, js.Memetic(steps=5, patience=5), generations=9, devices=1)
    assert (wide.schedule, wide.counts) == (usual.schedule, usual.counts)
    assert usual.counts["walks"] > 8


def test_features_describe_the_machine_orders():
    population = population_of(SHOP, 6)
    for row, features in zip(
        population, jax.device_get(extract_features(CONTEXT, population, "insertion")), strict=True
    ):
        for machine, order in machine_orders(SHOP, row.sequence, row.choice, "insertion")[
            0
        ].items():
            assert features.predecessor[order].tolist() == [-1 - machine, *order[:-1]]
            assert (np.diff(features.rank[order]) > 0).all()


def test_a_child_lies_between_its_parents():
    parents = extract_features(CONTEXT, population_of(SHOP, 6), "insertion")
    streams = randomness.streams(jax.random.key(0), 6)
    children = pool.interpolate_parents(CONTEXT.problem, streams, parents[:1], parents[:1])
    assert (
        extract_features(CONTEXT, children, "insertion").predecessor == parents.predecessor[0]
    ).all()
    children = pool.interpolate_parents(CONTEXT.problem, streams, parents[:1], parents[1:2])
    assert ((children.choice == parents.choice[0]) | (children.choice == parents.choice[1])).all()
    assert js.evaluate(SHOP, children).makespan.max() < js.INVALID
    assert all((children.choice != parent).any() for parent in parents.choice[:2])


def test_an_entrant_takes_on_a_close_member_or_else_a_worst_one():
    def features(*predecessor):
        return pool.ScheduleFeatures(*3 * [jnp.array(predecessor)])

    members, cost = features([0, 0, 0], [1, 1, 1], [2, 2, 2]), jnp.array([5, 9, 7])
    entrants = features([0, 0, 3], [3, 3, 3], [4, 4, 4], [5, 5, 5])
    wanted = jnp.array([True, True, False, True])
    assert pool.replacement_targets(members, cost, entrants, wanted, 1)[wanted].tolist() == [
        0,
        1,
        2,
    ]
    place, offered = jnp.array([0, 1, 1, 2]), jnp.array([6, 8, 3, 7])
    assert pool.pick_winners(cost, place, offered).tolist() == [-1, 2, 3]


def test_the_pool_improves_and_stays_diverse():
    shop = js.random_shop(8, 5, seed=3)
    context, key = Context(as_problem(shop), ("makespan",), "cpu"), jax.random.key(0)
    solver = js.Memetic(population_size=6, walkers=1, steps=50, patience=50).resolve_defaults(shop)
    state, step = jax.jit(js.Memetic.init)(solver, key, context), jax.jit(js.Memetic.step)

    def mean_distance(solver, state):
        for generation in range(400):
            before, state = state, step(solver, jax.random.key(generation), context, state, 1)
            assert (state.cost <= before.cost).all()
        assert (state.cost == js.evaluate(shop, state.population).makespan).all()
        predecessor = np.asarray(state.features.predecessor)
        return (
            (predecessor[:, None] != predecessor[None]).mean(axis=2)[np.triu_indices(6, 1)].mean()
        )

    loose, strict = (dataclasses.replace(solver, min_distance=share) for share in (0.0, 0.5))
    assert mean_distance(strict, state) > mean_distance(loose, state)


def test_a_shop_of_one_operation_and_a_pool_of_one():
    shop = js.Instance.from_jobs([[{0: 3, 1: 2}]])
    assert js.solve(shop, population_size=1).schedule.makespan == 2


def test_on_an_accelerator_a_timed_search_has_walkers_enough_to_fill_it():
    shop = js.load("ta01")
    timed, untimed = (
        js.Memetic().resolve_defaults(shop, Resources(seconds, has_accelerator=True))
        for seconds in (10, None)
    )
    assert timed.walkers == timed.population_size == 2**18 // 225
    assert untimed == js.Memetic().resolve_defaults(shop)
