"""`prove=True`, against brute force and against PyJobShop's model."""

import dataclasses
import importlib.util
import itertools
import json
import signal
import threading

import numpy as np
import pytest

import jaxsched as js
from bench.baselines import cp_sat, general_model
from jaxsched_instances.model.objectives import OBJECTIVES
from jaxsched_solvers.driver.budget import Budget
from jaxsched_solvers.exact import proof, time_grid
from jaxsched_solvers.exact.model import ShopModel
from tests.real_shops import MIXES, all_points, real_shop
from tests.shops import BEYOND_THE_BOUND, shop_of_size

# A single dispatched schedule, so that CP-SAT has to find the optimum as well as prove it.
UNAIDED = {"solver": js.Memetic(population_size=1), "generations": 0, "prove": True}
HARD = js.load("ta21")


def objectives_of(shop):
    kinds = None, *shop.constraints.kinds
    return [name for name, row in OBJECTIVES.items() if row.needs in kinds]


def proved(result):
    value = getattr(result.schedule, result.objectives[0])
    assert (result.stop_reason, result.lower_bound) == ("optimal", value)
    assert result.history.best[-1] == value
    return value


@pytest.mark.parametrize(("seed", "mix"), [*enumerate(2 * [(), *MIXES])])
def test_every_objective_under_every_mix_is_proved_at_the_brute_force_optimum(seed, mix):
    """Two durations in six are zero, and setups break the triangle inequality."""
    shop = real_shop(seed, mix, size=(3, 3, 6, 2))
    optima = dict(zip(OBJECTIVES, all_points(shop).min(axis=0), strict=True))
    for name in objectives_of(shop):
        assert proved(js.solve(shop, objectives=name, **UNAIDED)) == optima[name], name


@pytest.mark.slow
@pytest.mark.parametrize(("index", "mix"), [*enumerate(2 * MIXES)])
def test_larger_shops_are_proved_at_pyjobshops_optimum(index, mix):
    # PyJobShop has no first setups, which an even seed leaves out, and wants every due date.
    # Its bound on the total setup rises so slowly that it cannot prove a larger shop with setups.
    size = (3, 4, 9, 2) if "setups" in mix else (5, 4, 15, 2)
    shop = real_shop(2 * index, mix, range(1, 10), size=size)
    if "due" in mix:
        shop = shop.with_constraints(due_dates=shop.constraints.due_dates.clip(0, 99))
    names = [name for name in objectives_of(shop) if name in general_model.OBJECTIVES]
    name = names[index % len(names)]
    peer = cp_sat.search(shop, 120, name, cp_sat.Setup("PyJobShop", 2))
    seen = []
    result = js.solve(shop, objectives=name, callback=seen.append, **UNAIDED)
    assert (proved(result), True) == peer[:2]
    assert max(progress.lower_bound for progress in seen) <= peer.value


@pytest.mark.parametrize(("seed", "mix"), [*enumerate([(), *MIXES])])
def test_the_time_grid_cuts_off_no_schedule(seed, mix, monkeypatch):
    monkeypatch.setattr("jaxsched_solvers.exact.cp_sat._SECONDS_WITHOUT_GRID", 0)
    monkeypatch.setattr(time_grid, "suits", lambda *_: True)
    shop = real_shop(40 + seed, mix, size=(3, 3, 6, 2))
    assert proved(js.solve(shop, **UNAIDED)) == all_points(shop)[:, 0].min()


@pytest.mark.slow
def test_the_time_grid_closes_the_largest_of_kacems_shops(shared, monkeypatch):
    monkeypatch.setenv("JAXSCHED_DATA", str(shared / "benchmarks"))
    assert proved(js.solve(js.load("kacem15x10"), prove=True, time_limit=200)) == 11


def best_completion(shop, old, now, name):
    """Tries every start up to a horizon and every machine for the rest, by the checker alone."""
    is_open = np.flatnonzero(old.start >= now)
    places = [
        [
            (t, t + d, m)
            for m, d in zip(shop.machines[o], shop.durations[o], strict=True)
            if m >= 0
            for t in range(now, old.makespan + 8)
        ]
        for o in is_open
    ]
    values = []
    for chosen in itertools.product(*places):
        fields = np.array([old.start, old.end, old.machine])
        fields[:, is_open] = np.transpose(chosen)
        if not js.check(shop, schedule := js.Schedule(*fields, shop=shop)):
            values.append(getattr(schedule, name))
    return min(values)


@pytest.mark.parametrize("seed", range(4))
def test_a_rescheduling_is_proved_with_what_it_keeps(seed):
    shop = real_shop(seed, ["release", "due", "downtime"], range(1, 6), size=(3, 3, 6, 2))
    old = js.solve(shop, "ega", generations=0, population_size=2, seed=seed).schedule
    now = int(np.sort(old.start)[-3]) + 1
    for name in ("makespan", "max_workload", "total_flow_time", "weighted_tardiness"):
        result = js.reschedule(shop, old, now=now, objectives=name, **UNAIDED)
        assert proved(result) == best_completion(shop, old, now, name), name


@pytest.mark.parametrize("seed", range(3))
def test_a_rescheduling_with_setups_is_proved_at_what_a_long_search_finds(seed):
    shop = real_shop(seed, size=(4, 3, 10, 2))
    old = js.solve(shop, generations=0).schedule
    for name in objectives_of(shop):
        given = {"now": int(np.sort(old.start)[3]) + 1, "objectives": name}
        found = js.reschedule(shop, old, solver="memetic", generations=100, **given).schedule
        assert proved(js.reschedule(shop, old, **given, **UNAIDED)) == getattr(found, name), name


def test_a_small_shop_hands_over_by_itself_and_the_summary_says_so(tmp_path):
    shop = BEYOND_THE_BOUND
    assert "prove=True often proves" in str(js.solve(shop, generations=1))
    assert "Tip" not in str(js.solve(HARD, generations=1))
    for result in js.solve_runs(shop, seeds=range(2), generations=10**9, prove=True):
        assert proved(result) == 649 > js.lower_bound(shop)
    assert "Proof           complete" in str(result)
    assert "Tip" not in str(result)
    js.write_result(result, tmp_path / "plan.json")
    stored = json.loads((tmp_path / "plan.json").read_text())
    assert (stored["lower_bound"], "proof_seconds" in stored) == (649, True)


def test_cp_sats_schedule_has_no_needless_waiting():
    shop = shop_of_size(5, 6, 4, 24, 2, range(1, 30))
    first = js.solve(shop, js.Memetic(population_size=1), generations=0).schedule
    found = js.solve(shop, **UNAIDED).schedule
    assert found.makespan < first.makespan
    assert (js.decode(shop, js.encode(shop, found), "semi_active").start[0] == found.start).all()


def test_a_papers_solver_can_hand_over_too():
    assert proved(js.solve(js.load("ft06"), "ega", generations=0, prove=True)) == 55


def test_without_a_proof_the_stronger_bound_is_reported():
    bounds = []

    def until_stronger(progress):
        bounds.append(progress.lower_bound)
        return progress.lower_bound > js.lower_bound(HARD)

    result = js.solve(HARD, time_limit=100, generations=1, prove=True, callback=until_stronger)
    # ta21's optimum is 1642.
    assert js.lower_bound(HARD) == bounds[0] < bounds[-1] <= result.lower_bound <= 1642
    assert result.stop_reason == "callback"
    assert "Proof           not complete" in str(result)


def test_the_time_limit_holds_for_the_search_and_the_proof_together():
    seen = []
    result = js.solve(HARD, time_limit=1.5, generations=1, prove=True, callback=seen.append)
    assert result.stop_reason == "time_limit"
    assert 0 < result.proof_seconds < result.search_seconds >= 1.5
    # The proof starts with the search's share of the time already spent.
    assert all(p.fraction == pytest.approx(min(1, p.seconds / 1.5)) for p in seen if p.is_proving)
    assert seen[-1].is_proving


def test_a_target_ends_the_proof():
    first = js.solve(shop := js.load("ta01"), js.Memetic(population_size=1), generations=0)
    result = js.solve(shop, target=first.schedule.makespan - 1, **UNAIDED)
    assert result.stop_reason == "target"
    assert result.schedule.makespan < first.schedule.makespan


@pytest.mark.parametrize("calls", [1, 4])
def test_ctrl_c_ends_a_proof_with_the_best_so_far(calls, request):
    # A test run in the background inherits an ignored SIGINT.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    counter = itertools.count(1)

    def interrupt(progress):
        if progress.is_proving and next(counter) == calls:
            signal.raise_signal(signal.SIGINT)

    result = js.solve(HARD, time_limit=60, generations=1, prove=True, callback=interrupt)
    assert (result.stop_reason, js.check(HARD, result.schedule)) == ("interrupted", [])
    assert "jaxsched-proof" not in [thread.name for thread in threading.enumerate()]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_failure_of_cp_sat_costs_the_proof_and_not_the_schedule(monkeypatch):
    monkeypatch.setattr(ShopModel, "hint", lambda self, _: self.cp.add_bool_or([]))
    with pytest.warns(js.InputWarning, match="CP-SAT has failed .*stands unproved"):
        result = js.solve(BEYOND_THE_BOUND, generations=1, prove=True)
    assert (result.stop_reason, result.lower_bound) == ("generations", 623)


def test_what_cannot_be_proved_is_refused_by_name_before_the_search(monkeypatch):
    def refuses(shop, match, **arguments):
        with pytest.raises(js.InputError, match=match):
            js.solve(shop, prove=True, callback=pytest.fail, **arguments)

    refuses(HARD, "one objective, and not a front of makespan, total_workload", solver="pareto")
    crowded = js.Instance.from_jobs(1001 * [[(0, 1)]])
    crowded = crowded.with_constraints(families=[0, 1] * 500 + [0], setups=[[0, 1], [1, 0]])
    refuses(crowded, "too large for prove=True: it has 1,002,001 choices")
    with pytest.raises(js.InputError, match="cannot be batched"):
        js.solve_runs(HARD, seeds=range(2), prove=True, batch=True)
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    refuses(HARD, r"needs OR-Tools: run `pip install \"\.\[exact\]")


def test_a_search_keeps_the_time_while_it_gains_but_no_more_than_half():
    @dataclasses.dataclass
    class Request:
        shop: js.Instance
        budget: Budget

    small, large = (
        Request(shop, Budget(time_limit=10)) for shop in (js.load("ft06"), js.load("ta41"))
    )
    assert [proof.has_settled(small, 1, gain) for gain in (0.4, 0.6)] == [True, False]
    assert [proof.has_settled(large, seconds, 0.1) for seconds in (4.9, 5)] == [False, True]
