"""Every builder, on every backend, against its plain-Python version and the checker."""

import functools
import itertools

import jax
import numpy as np
import pytest
from hypothesis import given, settings

import jaxsched as js
from jaxsched_kernels.functions import building
from jaxsched_kernels.model.problem import as_problem
from jaxsched_kernels.runtime import backends
from tests import reference
from tests.shops import assert_same, population_of, shop_of_size, small_shops, spoiled

every_builder = pytest.mark.parametrize("builder", reference.BUILDERS)

# Shops of one size share compiled code: (jobs, machines, operations, options).
SIZES = {"single": (1, 1, 1, 1), "classic": (5, 3, 15, 1), "flexible": (4, 5, 14, 3)}
DURATIONS = [[0], [0, 0, 1], [0, 1, 2, 3], [1, 2], range(1, 30), [0, 1, 2**27 - 1]]


def assert_as_reference(shop, population, builder, plans, scores=None):
    plans, scores = jax.device_get((plans, scores))
    for row, individual in enumerate(population):
        genes = individual.sequence.tolist(), individual.choice.tolist()
        plan, objectives = reference.build(builder, shop, *genes)
        built = plans[row]
        assert (built.start.tolist(), built.end.tolist(), built.machine.tolist()) == plan
        assert js.check(shop, built) == []
        if scores is not None:
            score = scores[row]
            assert (score.makespan, score.total_workload, score.max_workload) == objectives


def assert_builds_as_reference(shop, population, builder, backend):
    plans = js.decode(shop, population, builder, backend)
    assert_as_reference(
        shop, population, builder, plans, js.evaluate(shop, population, builder, backend)
    )


@pytest.mark.strict
@every_builder
@pytest.mark.parametrize("backend", ["cpu", "xla"])
@pytest.mark.parametrize("size", SIZES)
def test_equals_plain_python(builder, backend, size):
    for seed in range(36):
        shop = shop_of_size(seed, *SIZES[size], DURATIONS[seed % len(DURATIONS)])
        assert_builds_as_reference(shop, population_of(shop, 12, seed), builder, backend)


@pytest.mark.strict
@every_builder
@settings(max_examples=15)
@given(shop=small_shops())
def test_twin_equals_plain_python_on_any_shape(builder, shop):
    population = population_of(shop, 8)
    assert_as_reference(shop, population, builder, js.decode(shop, population, builder, "cpu"))


@pytest.mark.slow
@every_builder
@pytest.mark.parametrize("backend", ["cpu", "xla"])
def test_long_queues_and_many_jobs(builder, backend):
    """More jobs and more gaps than a vector holds, so tasks land among the old gaps."""
    for seed, durations in enumerate([[0, 1, 2, 9], range(1, 99), [1, 1, 1, 40], [3, 70_000]]):
        shop = shop_of_size(seed, 35, 3, 200, 3, durations)
        population = population_of(shop, 6, seed)
        # Job by job, late tasks are ready long before their machines' last gaps.
        population.sequence[:2].sort(axis=1)
        assert_builds_as_reference(shop, population, builder, backend)


@pytest.mark.strict
@pytest.mark.parametrize("backend", ["cpu", "xla"])
def test_machines_with_as_many_gaps_as_there_is_room_for(backend):
    for seed in range(10):
        random = np.random.default_rng(seed)
        steps = np.stack([random.permutation(63 * [0, 1]), random.integers(0, 5, 126)], axis=1)
        shop = js.Instance.from_jobs(steps.reshape(9, 14, 2))
        population = population_of(shop, 6, seed)
        population.sequence[:2].sort(axis=1)
        assert as_problem(shop).max_gaps == 64
        assert_builds_as_reference(shop, population, "insertion", backend)


@pytest.mark.slow
@every_builder
@pytest.mark.parametrize("operations", [7, 77])
def test_accelerator_tuning_gives_the_same_schedules(builder, operations):
    """Blocks that are longer than the chromosome, and blocks that do not divide it."""
    one = functools.partial(
        building.build_one, builder=builder, plans=True, tuning=backends.FOR_ACCELERATOR
    )
    decode = jax.jit(jax.vmap(one, in_axes=(None, 0)))
    shops = [shop_of_size(seed, 5, 4, operations, 2, DURATIONS[seed]) for seed in range(5)]
    for index, shop in enumerate(shops):
        problem = jax.tree.map(lambda table, index=index: table[index], js.stack(shops))
        population = population_of(shop, 8, index)
        assert_as_reference(shop, population, builder, decode(problem, population))
        is_invalid = decode(problem, spoiled(shop, population, index)).end[:, 0] == js.INVALID
        assert is_invalid.tolist() == 4 * [True, False]


@pytest.mark.strict
@every_builder
@pytest.mark.parametrize("size", [1, 15, 16, 33, 70])
def test_twins_keep_valid_and_invalid_rows_apart_at_any_count(builder, size):
    """From 16 rows on, Giffler-Thompson's takes 16 valid ones at a time, as all do genes."""
    shop = shop_of_size(size, 7, 4, 37, 3, [0, 1, 4, 9])
    population = spoiled(shop, population_of(shop, size), size)
    plans = jax.device_get(js.decode(shop, population, builder, "cpu"))
    scores = jax.device_get(js.evaluate(shop, population, builder, "cpu"))
    assert {*plans.end[::2].flat, *scores.makespan[::2]} == {js.INVALID}
    assert_as_reference(shop, population[1::2], builder, plans[1::2], scores[1::2])


@pytest.mark.strict
@pytest.mark.parametrize("builder", ["insertion", "full_active"])
@pytest.mark.parametrize("durations", [[1, 2], [3, 4, 7], range(5, 40), [0, 5]])
def test_crowded_machines_lose_no_gap_that_could_be_used(builder, durations):
    for seed in range(4):
        shop = shop_of_size(seed, 30, 3, 120, 2, durations)
        population = population_of(shop, 4, seed)
        population.sequence[0].sort()
        assert_builds_as_reference(shop, population, builder, "cpu")


@pytest.mark.strict
def test_giffler_thompson_in_lanes_equals_plain_python():
    for seed, (size, durations) in enumerate(itertools.product(SIZES.values(), DURATIONS)):
        shop = shop_of_size(seed, *size, durations)
        assert_builds_as_reference(shop, population_of(shop, 20, seed), "giffler_thompson", "cpu")


def can_move_left(shop, plan):
    start, end, machine = (
        np.asarray(field).tolist() for field in (plan.start, plan.end, plan.machine)
    )
    firsts = set(np.asarray(as_problem(shop).first_operation).tolist())
    for own in range(shop.num_operations):
        others = [o for o in range(shop.num_operations) if o != own and machine[o] == machine[own]]
        ready = 0 if own in firsts else end[own - 1]
        busy = [(start[o], end[o]) for o in others]
        if reference.earliest_start(ready, end[own] - start[own], busy) < start[own]:
            return True
    return False


@pytest.mark.parametrize("backend", ["cpu", "xla"])
@pytest.mark.parametrize("size", ["classic", "flexible"])
def test_only_semi_active_leaves_room_to_move_left(backend, size):
    movable = dict.fromkeys(reference.BUILDERS, 0)
    for seed in range(100, 160):
        shop = shop_of_size(seed, *SIZES[size], DURATIONS[seed % len(DURATIONS)])
        population = population_of(shop, 12, seed)
        for builder in movable:
            plans = jax.device_get(js.decode(shop, population, builder, backend))
            movable[builder] += sum(can_move_left(shop, plan) for plan in plans)
    assert movable.pop("semi_active") > 100
    assert movable == {"insertion": 0, "giffler_thompson": 0, "full_active": 0}


def test_each_refinement_is_never_longer():
    shop = js.load("ta01")
    population = population_of(shop, 300)
    semi, inserted, full = (
        js.evaluate(shop, population, builder).makespan
        for builder in ("semi_active", "insertion", "full_active")
    )
    assert (full <= inserted).all()
    assert (inserted <= semi).all()
    assert full.mean() < inserted.mean() < semi.mean()


@pytest.mark.strict
@every_builder
@pytest.mark.parametrize("backend", ["cpu", "xla"])
def test_time_is_exact_up_to_the_limit(builder, backend):
    shop = js.Instance.from_jobs([[(0, 2**30), (0, 0)], [(0, 2**30 - 3), (0, 1)]])
    scores = js.evaluate(shop, population_of(shop, 12), builder, backend)
    assert scores.makespan.tolist() == scores.max_workload.tolist() == [js.INVALID - 1] * 12


@pytest.mark.parametrize("backend", ["cpu", "xla"])
def test_the_papers_worked_chromosome(backend):
    """Zhang, Gao and Shi, sections 4.1 and 4.2: sequence 2-2-1-1-2, choices 4-1-2-2-4."""
    genes = np.array([[[2, 2, 1, 1, 2]], [[4, 1, 2, 2, 4]]], np.int32) - 1
    plan = js.decode(js.load("example2x5"), js.Population(*genes), "insertion", backend)[0]
    assert (plan.machine + 1).tolist() == [4, 2, 3, 2, 5]
    assert (plan.end - plan.start).tolist() == [3, 8, 6, 6, 8]
    assert plan.start.tolist() == [0, 12, 0, 6, 12]


@pytest.mark.slow
@every_builder
def test_backends_agree_on_a_large_public_shop(shared, builder):
    shop = js.read(shared / "benchmarks/jsp/bel00.txt")
    population = population_of(shop, 4)
    plans = js.decode(shop, population, builder, "cpu")
    assert_same(plans, js.decode(shop, population, builder, "xla"))
    assert js.check(shop, plans[0]) == []
