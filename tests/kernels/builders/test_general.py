"""The general builder, beside a minute-by-minute simulation and the checker."""

import dataclasses
import itertools

import jax
import numpy as np
import pytest

import jaxsched as js
from jaxsched.checker import without_limits
from jaxsched_instances.model.objectives import SCORES
from jaxsched_instances.model.schedule import schedule_from
from jaxsched_kernels.goals.base import Batch
from jaxsched_kernels.model.problem import host_problem
from tests.demanding_shops import DEMANDS, KINDS, demanding_shop, random_mix, simulate
from tests.shops import assert_same, population_of, spoiled

BUILDERS = "insertion", "semi_active"
EVERY_MIX = [
    mix
    for size in range(1, len(DEMANDS) + 1)
    for mix in itertools.combinations(DEMANDS, size)
    if mix != ("presence",)
]


def hold_to_simulation(shop, population, builder, plans, scores):
    for row, plan, score in zip(population, plans, scores, strict=True):
        expected = simulate(builder, shop, row.sequence.tolist(), row.choice.tolist())
        assert schedule_from(plan, shop) == expected
        violations = js.check(shop, plan)
        assert (without_limits(violations), bool(violations)) == ([], score.violation > 0)
        assert {name: getattr(expected, name) for name in SCORES} == vars(score)
    for name in () if violations else SCORES:
        assert js.lower_bound(shop, name) <= getattr(expected, name)


def hold_twin_to_simulation(shop, builder, rows=1):
    population = jax.device_get(population_of(shop, rows))
    built = Batch(host_problem(shop), population, builder, "cpu")
    hold_to_simulation(shop, population, builder, built.plans, built.scores)


@pytest.mark.parametrize("builder", BUILDERS)
def test_the_twin_equals_the_simulation(builder):
    for seed in range(20):
        hold_twin_to_simulation(demanding_shop(seed, random_mix(seed) if seed else KINDS), builder)


@pytest.mark.slow
def test_the_twin_equals_the_simulation_under_every_mix_of_demands():
    for seed, mix in enumerate(EVERY_MIX):
        others = [kind for kind in random_mix(seed) if kind not in DEMANDS]
        shop = demanding_shop(seed, [*others, *mix], size=(3, 3, 8, 2))
        hold_twin_to_simulation(shop, BUILDERS[seed % 2])


def built_by(builder, backend):
    def build(shop, population):
        return [kernel(shop, population, builder, backend) for kernel in (js.decode, js.evaluate)]

    return build


@pytest.mark.slow
@pytest.mark.strict
def test_the_definition_equals_the_simulation_and_under_every_mix_the_twin():
    """A kind is left out by making its tables neutral, so that all mixes share one program."""
    shop = demanding_shop(0)
    population, problem = population_of(shop, 4), host_problem(shop)
    define = jax.jit(built_by("insertion", "xla"))
    found = jax.device_get(define(problem, population))
    hold_to_simulation(shop, jax.device_get(population), "insertion", *found)
    neutral = {"attended": 0, "mode_extra": 0, "tool_crews": 0, "lots": -1, "lead_time": 0}
    neutral |= {"group": -1, "max_wait": js.INVALID, "latest_start": js.INVALID}
    for seed, marks in enumerate(itertools.product((False, True), repeat=len(neutral))):
        changes = {
            name: np.full_like(getattr(problem.demands, name), neutral[name])
            for name in itertools.compress(neutral, marks)
        }
        own = dataclasses.replace(problem, demands=dataclasses.replace(problem.demands, **changes))
        rows = population_of(shop, 4, seed)
        twinned = Batch(own, jax.device_get(rows), "insertion", "cpu")
        assert_same(define(own, rows), [twinned.plans, twinned.scores])


def test_both_backends_agree_on_a_plain_shop_with_workers_and_on_rows_that_are_no_chromosomes():
    shop = demanding_shop(3, ["worker_durations", "tools", "max_waits"])
    population = spoiled(shop, population_of(shop, 16), 0)
    defined, twinned = (js.decode(shop, population, "semi_active", one) for one in ("xla", "cpu"))
    assert_same(defined, twinned)
    assert 0 < defined.valid.sum() < len(population)
    assert (defined.workers[~defined.valid] == js.INVALID).all()


def in_order(shop, *jobs):
    return js.Population(np.array([jobs], np.int32), np.zeros((1, shop.num_operations), np.int32))


def decoded(shop, *jobs):
    return schedule_from(js.decode(shop, in_order(shop, *jobs), backend="cpu")[0], shop)


def test_a_worker_hands_over_when_the_shift_ends():
    shop = js.Instance.from_jobs([[(0, 6)]]).with_constraints(
        workers=["Early", "Late"],
        skills=[("Early", 0), ("Late", 0)],
        attendance={0: None},
        worker_shifts=[("Early", 2, 6), ("Late", 6, 10)],
        period=24,
    )
    assert decoded(shop, 0).duties == [(0, 0, 2, 6), (0, 1, 6, 8)]


def test_a_step_waits_so_that_the_next_can_follow_in_time():
    shop = js.Instance.from_jobs([[(1, 9)], [(0, 2), (1, 1)]]).with_constraints(max_waits={1: 1})
    assert decoded(shop, 0, 1, 1).start.tolist() == [0, 6, 9]


def test_a_pin_that_its_job_cannot_keep_is_a_violation():
    shop = js.Instance.from_jobs([[(0, 5), (1, 2)], [(1, 4)]]).with_constraints(pins={1: (1, 3)})
    schedule = decoded(shop, 1, 0, 0)
    assert (schedule.start.tolist(), schedule.violation) == ([0, 5, 0], 2)
    assert [one.kind for one in js.check(shop, schedule)] == ["pin"]


def test_a_step_that_never_finds_its_worker_makes_the_row_invalid():
    shop = js.Instance.from_jobs([[(0, 3)]]).with_constraints(
        workers=1, worker_durations=[(0, 0, 0, 3)], worker_shifts=[(0, 0, 2)], period=10
    )
    assert not js.evaluate(shop, in_order(shop, 0), backend="cpu").valid.any()
    with pytest.raises(js.InputError, match="longer than its workers stay"):
        js.solve(shop, generations=1)


@pytest.mark.parametrize(
    "call",
    [
        lambda shop, rows: js.evaluate(shop, rows, "giffler_thompson"),
        lambda shop, rows: js.critical_path(shop, rows),
        lambda shop, rows: js.neighbors(shop, rows, "n7"),
        lambda shop, rows: js.neighbors(shop, rows, "n5"),
        lambda shop, rows: js.tabu_search(jax.random.key(0), shop, rows, 1),
        lambda shop, rows: js.stack([shop]),
        lambda shop, rows: jax.jit(js.lower_bound)(shop),
        lambda shop, rows: js.solve(shop, "hga"),
        lambda shop, rows: js.solve(shop, prove=True),
    ],
)
def test_what_cannot_respect_a_demand_refuses_the_shop(call):
    shop = js.load("ft06").with_constraints(tools=[1], tool_uses=[(0, 0), (7, 0)])
    with pytest.raises(js.InputError, match="tools"):
        call(shop, population_of(shop, 2))
