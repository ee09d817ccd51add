"""The solvers, proofs and rescheduling, in shops with shifts, waits and assemblies."""

import dataclasses
import itertools

import numpy as np
import pytest

import jaxsched as js
from bench.baselines import workshop_cp_sat
from bench.workshops import OBJECTIVES as BENCHMARKED
from bench.workshops import small_workshop
from jaxsched_instances.model.objectives import OBJECTIVES
from tests.workshops import KINDS, PERIOD, WORKSHOP_KINDS, simulate, workshop

pytestmark = pytest.mark.filterwarnings("ignore::jaxsched.InputWarning")


def brute_force(shop):
    sequences = set(itertools.permutations(np.repeat(range(shop.num_jobs), shop.job_lengths)))
    choices = itertools.product(*map(range, (shop.machines >= 0).sum(1)))
    every = [
        simulate("semi_active", shop, *genes)[1] for genes in itertools.product(sequences, choices)
    ]
    return dict(zip(OBJECTIVES, np.min(every, axis=0).tolist(), strict=True))


@pytest.mark.parametrize(
    "seed", [1, 2, *(pytest.param(at, marks=pytest.mark.slow) for at in range(3, 14))]
)
def test_search_and_proof_reach_the_brute_force_optimum(seed):
    mix = KINDS if seed % 2 else ["due", "setups", WORKSHOP_KINDS[seed // 2 % 6]]
    shop = workshop(seed, mix, range(1, 9), (3, 3, 6, 2))
    for name, best in brute_force(shop).items():
        if OBJECTIVES[name].needs in (None, *shop.constraints.kinds):
            searched = js.solve(shop, objectives=name, generations=40, target=best)
            proved = js.solve(shop, objectives=name, generations=0, prove=True)
            assert getattr(searched.schedule, name) == getattr(proved.schedule, name) == best
            assert proved.lower_bound == best


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_search_and_proof_agree_with_a_model_that_shares_nothing(seed):
    shop, name = small_workshop(seed, jobs=4, steps=3), BENCHMARKED[seed % 3]
    found = getattr(js.solve(shop, objectives=name, generations=60).schedule, name)
    assert found == workshop_cp_sat.optimum(shop, name, found, 120)
    assert js.solve(shop, objectives=name, generations=0, prove=True).lower_bound == found


def test_under_one_calendar_the_makespan_has_the_plain_search():
    shop = js.load("ft06").with_constraints(shifts=[(None, 0, 10)], period=PERIOD)
    result = js.solve(shop, generations=10)
    # The optimum is 55 ticks of work.
    assert (result.schedule.makespan, "tabu_steps" in result.counts) == (5 * PERIOD + 5, True)
    large = js.load("ta01").with_constraints(shifts=[(None, 0, 10)], period=PERIOD)
    assert js.solve(large, generations=3).parameters["sweeps"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("objectives", ["weighted_tardiness", ["makespan", "total_setup"]], ids=str)
def test_the_search_is_the_same_on_the_host_and_under_jax(objectives):
    shop = workshop(1, durations=range(1, 9))
    options = {"objectives": objectives, "generations": 2, "population_size": 4}
    assert js.solve(shop, **options).front == js.solve(shop, backend="xla", **options).front


@pytest.mark.slow
def test_ega_and_a_users_objective_take_a_workshop_and_the_others_refuse():
    shop = workshop(1, durations=range(1, 9))
    own = js.Objective("mean_end", lambda plans: plans.end.mean(axis=1))
    for result in (
        js.solve(shop, "ega", generations=5),
        js.solve(shop, objectives=own, generations=5),
    ):
        assert result.history.best[-1] < result.history.best[0]
    with pytest.raises(js.InputError, match="hga cannot respect assemblies"):
        js.solve(workshop(1, ["needs"]), "hga")


@pytest.mark.parametrize("seed", range(12))
def test_rescheduling_keeps_the_past_and_finds_no_worse_a_future(seed):
    name = ["makespan", "weighted_tardiness", "total_flow_time", "max_workload"][seed % 4]
    shop = workshop(seed, durations=range(1, 9))
    old = js.solve(shop, objectives=name, generations=3).schedule
    for now in np.quantile(old.start, [0.3, 0.7]).astype(int).tolist():
        new = js.reschedule(shop, old, now=now, objectives=name, generations=1).schedule
        kept = old.start < now
        assert (new.start[kept] == old.start[kept]).all()
        assert (new.start[~kept] >= now).all()
        assert (js.check(shop, new), new.actual_until) == ([], None)
        assert getattr(new, name) <= getattr(old, name)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_proof_in_rescheduling_agrees_with_the_search(seed):
    shop = workshop(seed, durations=range(1, 9), size=(3, 3, 9, 2))
    old = js.solve(shop, generations=0).schedule
    options = {"now": int(np.sort(old.start)[3]), "objectives": "total_flow_time"}
    searched = js.reschedule(shop, old, generations=60, **options)
    proved = js.reschedule(shop, old, generations=0, prove=True, **options)
    assert searched.schedule.total_flow_time == proved.lower_bound


def test_lost_work_takes_its_assembly_along_and_a_new_holiday_prolongs_what_runs():
    shop = js.Instance.from_jobs([[(0, 4)], [(1, 4)]]).with_constraints(needs=[(1, 0)])
    old = js.Schedule([0, 4], [4, 8], [0, 1], shop=shop)
    broken = shop.with_constraints(downtime=[(0, 3, 9)])
    assert js.reschedule(broken, old, now=3, generations=0).schedule.start.tolist() == [9, 13]
    rested = js.reschedule(shop.with_constraints(holidays=[(0, 3, 9)]), old, now=2, generations=0)
    assert (rested.schedule.end.tolist(), rested.schedule.actual_until) == ([10, 14], None)
    early = dataclasses.replace(old, start=np.array([5, 0]), end=np.array([9, 4]), shop=shop)
    with pytest.raises(js.InputError, match="its next step has started"):
        js.reschedule(shop, early, now=2)
