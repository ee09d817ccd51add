"""Shaving: the twin beside NumPy's narrowing, and the bound that rises during a search."""

import numpy as np
import pytest

import jaxsched as js
from jaxsched_instances.bounds.chains import Chains
from jaxsched_instances.bounds.edge_finding import Narrower, queues_of
from jaxsched_kernels.cpu.calls.shaving import REFUTED, ShavingRules, Shavings, shave
from jaxsched_solvers.driver.bounding import disjunctions_of
from tests.searches import shaver_of
from tests.shops import BEYOND_THE_BOUND


@pytest.mark.strict
@pytest.mark.parametrize(("jobs", "machines"), [(6, 5), (16, 9), (19, 14)])
def test_the_twin_narrows_windows_as_numpy_does(jobs, machines):
    verdicts = set()
    for seed in range(4):
        shop = js.random_shop(jobs, machines, options=1, durations=(0, 30), seed=seed)
        waits = np.arange(shop.num_operations) % 3 * seed
        shop = shop.with_constraints(release_dates=7 * np.arange(jobs), waits=waits)
        queues = queues_of(chains := Chains.of(shop))
        narrower = Narrower(chains, queues, budget=10**12)
        start = Shavings(np.int32([[chains.head, chains.tail]]), *np.zeros((3, 1), np.int32))
        for makespan in js.lower_bound(shop) + np.array([-1, 0, 9]):
            expected = narrower.narrow(narrower.widest, makespan)
            found = shave(disjunctions_of(chains, queues), start, ShavingRules(makespan, effort=0))
            verdicts.add(found.verdict[0] == REFUTED)
            assert (found.verdict[0] == REFUTED) == (expected is None)
            assert expected is None or (found.windows[0] == expected[:, :-1]).all()
    assert verdicts == {False, True}


@pytest.mark.strict
def test_shaving_often_reaches_a_proved_optimum_and_never_passes_it():
    gaps, gains = [], []
    for seed in range(10):
        shop = js.taillard_shop(8, 8, seed + 1, seed + 77)
        optimum = js.solve(shop, generations=3, prove=True).schedule.makespan
        shaver = shaver_of(shop)
        while shaver.step(optimum + 50):
            pass
        gaps.append(optimum - shaver.bound)
        gains.append(shaver.bound - js.lower_bound(shop))
    assert min(gaps) == 0 <= min(gains)
    assert gaps.count(0) >= 8
    assert np.count_nonzero(gains) >= 4


def test_the_bound_rises_in_a_timed_search_and_a_closed_gap_ends_it():
    shop, bounds = BEYOND_THE_BOUND, []
    result = js.solve(shop, time_limit=20, callback=lambda seen: bounds.append(seen.lower_bound))
    assert (result.stop_reason, result.lower_bound) == ("optimal", result.schedule.makespan)
    assert bounds == sorted(bounds)
    assert js.lower_bound(shop) < bounds[-1] == result.lower_bound
    assert js.solve(shop, generations=5).lower_bound == js.lower_bound(shop)


def test_a_papers_solver_reports_the_best_bound_and_stops_only_at_the_simple_one():
    shop = js.load("ft06")
    best = js.solve(shop, generations=20)
    assert (best.stop_reason, best.schedule.makespan) == ("optimal", 55)
    result = js.solve(shop, "ega", generations=3, initial=best.schedule)
    assert (result.stop_reason, result.generations, result.lower_bound) == ("generations", 3, 55)
    assert "Tip" not in str(result)
