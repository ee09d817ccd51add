"""The kernels on shops with dates, setups and downtime."""

import dataclasses
import itertools

import jax
import numpy as np
import pytest

import jaxsched as js
from jaxsched_instances.model.objectives import OBJECTIVES
from jaxsched_kernels.model.problem import as_problem
from tests import real_shops, reference
from tests.real_shops import MIXES, points, real_shop
from tests.shops import assert_same, population_of, shop_of_size

builders = pytest.mark.parametrize("builder", ["semi_active", "insertion"])
backends = pytest.mark.parametrize("backend", ["xla", "cpu"])
SHOP = real_shop(1)


def hold_to_plain_python(shop, population, builder, plans, scores):
    for row, plan, point in zip(population, plans, points(scores), strict=True):
        expected = real_shops.build(builder, shop, row.sequence, row.choice)
        assert ([*map(list, vars(plan).values())], [*point]) == ([*expected[0]], [*expected[1]])
        assert js.check(shop, plan) == []
        schedule = js.Schedule(plan.start, plan.end, plan.machine, shop=shop)
        assert [getattr(schedule, name) for name in OBJECTIVES] == [*point]
        assert all(
            js.lower_bound(shop, n) <= value for n, value in zip(OBJECTIVES, point, strict=True)
        )


@pytest.mark.strict
@backends
@builders
def test_every_mix_equals_plain_python_and_passes_the_checker(builder, backend):
    """As one stack, so that all mixes share a program."""
    shops = [real_shop(seed, mix) for seed, mix in enumerate(3 * MIXES)]
    populations = [population_of(shop, 4, seed) for seed, shop in enumerate(shops)]

    def build(shop, population):
        return [kernel(shop, population, builder, backend) for kernel in (js.decode, js.evaluate)]

    together = jax.tree.map(lambda *fields: np.stack(fields), *populations)
    built = jax.device_get(jax.jit(jax.vmap(build))(js.stack(shops), together))
    for shop, population, plans, scores in zip(shops, populations, *built, strict=True):
        hold_to_plain_python(shop, population, builder, plans, scores)


@pytest.mark.slow
@backends
@pytest.mark.parametrize("mix", [["due"], ["release"], ["setups"]])
def test_each_kind_alone_equals_plain_python(mix, backend):
    shop = real_shop(3, mix)
    population = population_of(shop, 8)
    built = (kernel(shop, population, "insertion", backend) for kernel in (js.decode, js.evaluate))
    hold_to_plain_python(shop, population, "insertion", *jax.device_get([*built]))


@pytest.mark.strict
@backends
def test_invalid_rows_and_sums_beyond_int32(backend):
    shop = SHOP.with_constraints(due_dates=5 * [-(10**8)], weights=[30, 0, 1, 1, 1])
    population = population_of(shop, 8)
    population.sequence[1, 0], population.choice[2, 3] = 99, -1
    scores = points(js.evaluate(shop, population, "insertion", backend))
    assert (scores[1:3] == js.INVALID).all()
    assert (scores[3:, 3] == js.INVALID - 1).all()
    assert (js.decode(shop, population, "insertion", backend).start[1:3] == js.INVALID).all()


@backends
def test_the_other_builders_take_due_dates_and_refuse_delays(backend):
    shop = real_shop(0, ["due"])
    population = population_of(shop, 3)
    population.sequence[2] = -1
    scores = points(js.evaluate(shop, population, "giffler_thompson", backend))
    for row, point in zip(population[:2], scores, strict=False):
        plan = reference.build("giffler_thompson", shop, row.sequence, row.choice)[0]
        assert [getattr(js.Schedule(*plan, shop=shop), name) for name in OBJECTIVES] == [*point]
    assert (scores[2] == js.INVALID).all()
    for builder in ("giffler_thompson", "full_active"):
        with pytest.raises(js.InputError, match=r"cannot respect .* use semi_active or insertion"):
            js.evaluate(SHOP, population, builder, backend)
    with pytest.raises(js.InputError, match="tabu_search cannot respect"):
        js.tabu_search(jax.random.key(0), SHOP, population)


def test_a_plain_shop_has_the_other_objectives_only_when_asked():
    shop = shop_of_size(0, 5, 4, 20, 3, range(9))
    population = population_of(shop, 8)
    with pytest.raises(AttributeError, match="ask for it with objectives='total_flow_time'"):
        js.evaluate(shop, population).total_flow_time.min()
    flow = js.evaluate(shop, population, objectives="total_flow_time").total_flow_time
    ends = js.decode(shop, population).end[:, shop.job_lengths.cumsum() - 1]
    assert flow.tolist() == ends.sum(axis=1).tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("neighborhood", "builder"), [("reassign", "insertion"), ("n5", "semi_active")]
)
def test_neighbors_score_as_plain_python(neighborhood, builder):
    population = population_of(SHOP, 8)
    around = js.neighbors(SHOP, population, neighborhood, builder)
    assert_same(around, js.neighbors(SHOP, population, neighborhood, builder, "xla"))
    valid, scores = np.asarray(around.valid), points(around.scores)
    assert valid.sum() > 8
    assert (scores[~valid] == js.INVALID).all()
    for column in np.flatnonzero(valid.any(axis=0)):
        moved = jax.device_get(around.apply(int(column)))
        for row in np.flatnonzero(valid[:, column]):
            expected = real_shops.build(builder, SHOP, moved.sequence[row], moved.choice[row])[1]
            assert (*scores[row, column],) == expected


@pytest.mark.slow
def test_tails_are_slack_and_the_path_is_what_was_waited_for():
    for seed in range(6):
        shop = real_shop(seed, durations=range(1, 9))
        population, rules = population_of(shop, 8, seed), real_shops.Rules(shop)
        plans, (_, tails), paths = jax.device_get(
            [
                kernel(shop, population, "semi_active")
                for kernel in (js.decode, js.heads_and_tails, js.critical_path)
            ]
        )
        for row, plan, tail, path in zip(population, plans, tails, paths, strict=True):
            latest = plan.end.max() - tail
            late = js.Schedule(latest - (plan.end - plan.start), latest, plan.machine)
            assert js.check(shop, late) == []
            for operation in range(shop.num_operations):
                step = np.arange(shop.num_operations) == operation
                later = js.Schedule(late.start + step, late.end + step, late.machine)
                assert js.check(shop, later) or later.makespan > late.makespan
            tasks, path = (
                sorted(reference.tasks_of(shop, row.sequence, row.choice)),
                path[path >= 0],
            )
            assert plan.end[path[-1]] == plan.end.max()
            for one, two in itertools.pairwise(path):
                gap = rules.gap(tasks[one], tasks[two]) * (plan.machine[one] == plan.machine[two])
                assert rules.start(tasks[two], plan.end[one] + gap) == plan.start[two]


def test_a_plain_shop_has_no_constraint_tables_and_a_stack_pads_them():
    plain = dataclasses.replace(SHOP, constraints=js.load("ft06").constraints)
    assert as_problem(plain).constraints is None
    assert js.stack([plain, SHOP]).constraints.setup_row.shape == (2, 4, 5)
