"""The kernels on shops with shifts, waits and assemblies, beside a minute-by-minute simulation."""

import dataclasses
import itertools

import jax
import numpy as np
import pytest

import jaxsched as js
from jaxsched_instances.model.objectives import OBJECTIVES
from tests import reference
from tests.real_shops import points
from tests.shops import assert_same, population_of, spoiled
from tests.workshops import EVERY_MIX, PERIOD, WORKSHOP_KINDS, Floor, simulate, workshop

builders = pytest.mark.parametrize("builder", ["semi_active", "insertion"])
backends = pytest.mark.parametrize("backend", ["xla", "cpu"])
SHOP = workshop(1)


def hold_to_simulation(shop, population, builder, plans, scores):
    bounds = [js.lower_bound(shop, name) for name in OBJECTIVES]
    for row, plan, point in zip(population, plans, points(scores), strict=True):
        expected = simulate(builder, shop, row.sequence, row.choice)
        assert ([*map(list, vars(plan).values())], [*point]) == ([*expected[0]], [*expected[1]])
        assert js.check(shop, plan) == []
        schedule = js.Schedule(plan.start, plan.end, plan.machine, shop=shop)
        assert [getattr(schedule, name) for name in OBJECTIVES] == [*point]
        assert (bounds <= point).all()


def built_by(builder, backend):
    def build(shop, population):
        return [kernel(shop, population, builder, backend) for kernel in (js.decode, js.evaluate)]

    return build


@pytest.mark.strict
@builders
def test_every_mix_of_constraints_equals_the_simulation_on_both_backends(builder):
    """As one stack, so that all 1,008 mixes share a program."""
    shops = [workshop(seed, mix) for seed, mix in enumerate(EVERY_MIX)]
    populations = [population_of(shop, 2, seed) for seed, shop in enumerate(shops)]
    together = js.stack(shops), jax.tree.map(lambda *fields: np.stack(fields), *populations)
    defined, twinned = (
        jax.device_get(jax.jit(jax.vmap(built_by(builder, backend)))(*together))
        for backend in ("xla", "cpu")
    )
    assert_same(defined, twinned)
    for shop, population, plans, scores in zip(shops, populations, *defined, strict=True):
        hold_to_simulation(shop, population, builder, plans, scores)


@pytest.mark.slow
@backends
@pytest.mark.parametrize("kind", WORKSHOP_KINDS)
def test_each_kind_alone_equals_the_simulation(kind, backend):
    shop = workshop(4, [kind])
    population = population_of(shop, 8)
    built = jax.device_get(built_by("insertion", backend)(shop, population))
    hold_to_simulation(shop, population, "insertion", *built)


@pytest.mark.strict
@backends
def test_a_row_that_is_no_chromosome_stays_invalid(backend):
    population = spoiled(SHOP, population_of(SHOP, 16), 0)
    plans, scores = built_by("insertion", backend)(SHOP, population)
    assert plans.valid.tolist() == (scores.makespan != js.INVALID).tolist() == 8 * [False, True]


def test_an_operation_that_is_listed_too_soon_follows_what_it_needs_at_once():
    shop = js.Instance.from_jobs(4 * [[(0, 1)]]).with_constraints(needs=[(0, 2)])
    genes = js.Population(np.array([[0, 1, 2, 3]]), np.zeros((1, 4), int))
    assert js.decode(shop, genes, "semi_active").start.tolist() == [[2, 0, 1, 3]]


def test_the_other_kernels_refuse():
    population = population_of(SHOP, 2)
    with pytest.raises(js.InputError, match="shifts, waits or assemblies"):
        js.evaluate(SHOP, population, "giffler_thompson")
    with pytest.raises(js.InputError, match="tabu_search can respect shifts only if"):
        js.tabu_search(jax.random.key(0), workshop(1, ["holidays", "waits"]), population)


@pytest.mark.slow
@pytest.mark.parametrize("mix", [[], ["release"], ["release", "setups", "needs"]])
def test_under_one_calendar_the_tabu_search_walks_in_working_time(mix):
    plain = workshop(2, mix, durations=range(1, 9))
    shop = plain.with_constraints(shifts=[(None, 2, 12)], period=PERIOD, holidays=[(None, 24, 48)])
    key, population = jax.random.key(0), population_of(shop, 4)
    walked = js.tabu_search(key, shop, population, 200, "semi_active", "cpu")
    assert_same(walked, js.tabu_search(key, shop, population, 200, "semi_active", "xla"))
    before, after = (js.evaluate(shop, one, "semi_active").makespan for one in (population, walked))
    assert (after < before).all()


@pytest.mark.slow
def test_encoding_scenarios_rules_and_neighbors_know_the_workshop():
    for seed in range(4):
        shop = workshop(seed, durations=range(1, 9))
        population = js.random_population(jax.random.key(seed), shop, 4)
        plans = js.decode(shop, population, "semi_active")
        assert_same(js.decode(shop, js.encode(shop, plans), "semi_active"), plans)
        shorter = dataclasses.replace(shop, durations=shop.durations // 2)
        both = np.stack([shop.durations, shorter.durations])
        for backend in ("xla", "cpu"):
            scores = points(js.evaluate(shop, population, "semi_active", backend, durations=both))
            for own, one in zip(scores, (shop, shorter), strict=True):
                expected = [
                    simulate("semi_active", one, *vars(row).values())[1]
                    for row in jax.device_get(population)
                ]
                assert own.tolist() == [*map(list, expected)]
        simulated = js.simulate(shop, plans[0], both[:1])
        assert simulated.completion[0].tolist() == simulated.planned.tolist()
        [rule] = jax.device_get(js.dispatch(shop, "mwr"))
        tasks = reference.tasks_of(shop, rule.sequence, rule.choice)
        assert [*Floor(shop).in_turn(tasks)] == tasks
        starts = js.decode(shop, rule, "semi_active").start.reshape(-1)
        assert js.check(shop, js.decode(shop, rule[None], "semi_active")[0]) == []
        assert starts[Floor(shop).firsts[tasks[0].job]] == starts.min()
    around = js.neighbors(shop, population, "n5", "semi_active")
    valid = np.asarray(around.valid)
    assert valid.any()
    for row, column in np.argwhere(valid):
        moved = jax.device_get(around.apply(int(column)))[row]
        expected = simulate("semi_active", shop, moved.sequence, moved.choice)[1]
        assert (*points(around.scores)[row, column],) == expected


@pytest.mark.slow
def test_a_tail_leads_to_the_latest_end_and_the_path_to_the_makespan():
    for seed in range(6):
        shop = workshop(seed, durations=[range(1, 9), range(4)][seed % 2])
        population, floor = population_of(shop, 4, seed), Floor(shop)
        kernels = js.decode, js.heads_and_tails, js.critical_path
        found = jax.device_get([kernel(shop, population, "semi_active") for kernel in kernels])
        for row, plan, tail, path in zip(population, found[0], found[1][1], found[2], strict=True):
            tasks = sorted(reference.tasks_of(shop, row.sequence, row.choice))
            makespan = js.Schedule(plan.start, plan.end, plan.machine, shop=shop).makespan
            runs = [
                [(t, end) for t in range(makespan + 1) if (end := floor.run(task, t)) is not None]
                for task in tasks
            ]
            at = [
                [end for _, end in own].index(makespan - t)
                for own, t in zip(runs, tail, strict=True)
            ]

            def is_feasible(places, shop=shop, runs=runs, plan=plan, makespan=makespan):
                start, end = zip(
                    *(own[k] for own, k in zip(runs, places, strict=True)), strict=True
                )
                late = js.Schedule(start, end, plan.machine, shop=shop)
                return not js.check(shop, late) and late.makespan <= makespan

            assert is_feasible(at)
            # One of zero duration could pass its neighbours, which is another schedule.
            for one in (k for k in range(len(at)) if at[k] + 1 < len(runs[k]) and not seed % 2):
                assert not is_feasible([*at[:one], at[one] + 1, *at[one + 1 :]])
            path = path[path >= 0]
            assert plan.end[path[-1]] + floor.of_task("waits", tasks[path[-1]]) == makespan
            for one, two in itertools.pairwise(path):
                by_job = plan.end[one] + floor.of_task("waits", tasks[one])
                by_machine = floor.after(
                    tasks[two].machine, plan.end[one], floor.gap(tasks[one], tasks[two])
                )
                waited = (floor.first_run(tasks[two], time)[0] for time in (by_job, by_machine))
                assert plan.start[two] in waited
