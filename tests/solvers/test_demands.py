"""Searches, replans and simulations of shops with workers, tools, lags, charges and pins."""

import dataclasses
import itertools

import jax
import numpy as np
import openpyxl
import pytest

import jaxsched as js
from jaxsched.charts.layout import lanes_of
from jaxsched.checker import without_limits
from jaxsched_instances.model.objectives import SCORES
from jaxsched_kernels.cpu.calls.general import anneal_lists
from jaxsched_kernels.cpu.calls.searches import GraphRules
from jaxsched_kernels.goals.base import Batch
from jaxsched_kernels.model.annealing import scalarize, start_runs
from jaxsched_kernels.model.objectives import OBJECTIVE_INDEX, UNUSABLE, cost_of_excess
from jaxsched_kernels.model.problem import host_problem
from tests.conftest import FIXTURES
from tests.demanding_shops import KINDS, demanding_shop, random_mix
from tests.shops import population_of

OBJECTIVES = "makespan", "weighted_tardiness", "total_flow_time"


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_annealing_reports_the_cost_that_evaluate_gives(objective):
    for seed in range(25):
        shop = demanding_shop(seed, random_mix(seed) if seed % 5 else KINDS)
        problem, starts = host_problem(shop), jax.device_get(population_of(shop, 2))
        weights, caps = np.zeros((2, len(SCORES)), np.int32), np.full((2, len(SCORES)), js.INVALID)
        weights[:, [OBJECTIVE_INDEX[objective], -1]], caps[:, -1] = 1, 0
        runs = start_runs(problem, np.arange(4, dtype=np.uint32).reshape(2, 2), starts)
        runs = anneal_lists(
            problem, runs, GraphRules(300, 9000, 16, 4), scalarize(weights, caps.astype(np.int32))
        )
        scores = Batch(problem, runs.best, "insertion", "cpu").scores
        is_feasible = scores.violation == 0
        costs = np.where(is_feasible, getattr(scores, objective), cost_of_excess(scores.violation))
        assert runs.cost.tolist() == costs.tolist()
        assert (is_feasible == (runs.cost < UNUSABLE)).all()
        assert Batch(problem, runs.current, "insertion", "cpu").valid.all()


def small_shops():
    """Every job has a due date and a weight, so that a value limits how late a schedule ends."""
    for seed in itertools.count(1000):
        mix = [kind for kind in random_mix(seed) if kind not in ("setups", "due")]
        shop = demanding_shop(seed, mix, durations=(1, 2, 3, 5, 7), size=(4, 4, 10, 2))
        random = np.random.default_rng(seed)
        yield shop.with_constraints(
            due_dates=random.integers(5, 30, 4), weights=random.integers(1, 4, 4)
        )


@pytest.mark.slow
def test_the_search_reaches_proved_optima_and_never_beats_one():
    from tests.demanding_optimum import optimum

    gaps = []
    for shop in small_shops():
        objective = OBJECTIVES[len(gaps) % len(OBJECTIVES)]
        schedule = js.solve(shop, objectives=objective, generations=150).schedule
        value = getattr(schedule, objective)
        horizon = 100 if schedule.violation else value + 30 * (objective != "makespan")
        if (best := optimum(shop, objective, horizon)) is None:
            assert schedule.violation
            continue
        assert js.lower_bound(shop, objective) <= best
        gaps.append(np.inf if schedule.violation else value - best)
        if len(gaps) == 30:
            break
    assert min(gaps) == 0
    assert gaps.count(0) >= 27


@pytest.fixture(scope="module")
def machine_shop():
    with pytest.warns(js.InputWarning):
        return js.read(FIXTURES / "machine_shop/workshop.xlsx")


@pytest.fixture(scope="module")
def plan(machine_shop):
    return js.solve(machine_shop, js.Memetic(walkers=2), objectives=OBJECTIVES[1], generations=20)


def test_the_machine_shop_gets_a_plan_far_better_than_a_list_schedulers(machine_shop, plan):
    [given] = js.read_schedules(machine_shop, FIXTURES / "machine_shop/feasible-plan.csv")
    assert (js.check(machine_shop, given), given.weighted_tardiness) == ([], 11_209)
    assert plan.violations == []
    assert plan.schedule.weighted_tardiness <= 0.6 * 11_209


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_a_plan_keeps_its_workers_in_a_file(machine_shop, plan, tmp_path, suffix):
    js.write_result(plan, path := tmp_path / f"plan.{suffix}")
    assert js.read_schedules(machine_shop, path) == [plan.schedule]
    assert plan.schedule != dataclasses.replace(plan.schedule, workers=None)


def test_charts_and_work_lists_show_charges_and_workers(plan, tmp_path):
    shop, schedule = plan.instance, plan.schedule
    middle, share = lanes_of(shop, schedule)
    oven = schedule.machine == shop.machine_names.index("OVN-1")
    assert len({*zip(schedule.start[oven], middle[oven], strict=True)}) == oven.sum()
    assert share[oven].sum() == pytest.approx(len({*schedule.start[oven]}))
    js.write_chart(plan, page := tmp_path / "plan.html")
    assert f'"{schedule.to_frame().workers.max()}"' in page.read_text()
    js.write_result(plan, book := tmp_path / "plan.xlsx")
    duties = [duty for duty in schedule.duties if duty.worker == 0]
    assert openpyxl.load_workbook(book)["OP-1"].max_row == 1 + len(duties)


def test_a_warm_start_never_comes_back_worse(machine_shop, plan):
    again = js.solve(machine_shop, objectives=OBJECTIVES[1], generations=0, initial=plan.schedule)
    assert again.violations == []
    assert again.schedule.weighted_tardiness <= plan.schedule.weighted_tardiness


def test_a_replan_keeps_what_has_started_with_its_workers_tools_and_lags():
    for seed in range(30):
        shop = demanding_shop(seed, random_mix(seed) if seed % 3 else KINDS)
        old = js.solve(shop, generations=1).schedule
        now = int(np.quantile(old.start, (1 + seed % 4) / 5)) + 1
        new = js.reschedule(shop, old, now=now, generations=1).schedule
        assert without_limits(js.check(shop, new)) == []
        assert (new.violation, new.makespan) <= (old.violation, old.makespan)
        is_kept = old.start < now
        assert (new.start[~is_kept] >= now).all()
        assert [one for one in new.duties if is_kept[one.operation]] == [
            one for one in old.duties if is_kept[one.operation]
        ]


@pytest.mark.parametrize(
    "arguments",
    [
        {"objectives": ["makespan", "total_flow_time"]},
        {"objectives": js.Lexicographic(["weighted_tardiness", "makespan"])},
        {"solver": "ega", "population_size": 16},
        pytest.param(
            {"objectives": js.Objective("ends", lambda plans: plans.end.sum(axis=1))},
            marks=pytest.mark.slow,
        ),
    ],
)
def test_other_searches_respect_the_demands(arguments):
    shop = demanding_shop(2, ["due", "attendance", "presence", "tools", "transfers", "charges"])
    result = js.solve(shop, generations=3, **arguments)
    assert [js.check(shop, schedule) for schedule in result.front] == len(result.front) * [[]]


def test_a_simulation_keeps_charges_together_and_counts_lead_times():
    shop = js.Instance.from_jobs([[(0, 4)], [(0, 4)]]).with_constraints(
        batch_capacities={0: 2}, loads={0: (0, 1), 1: (0, 1)}, lead_times={1: 3}
    )
    plan = js.Schedule([0, 0], [4, 4], [0, 0])
    found = js.simulate(shop, plan, np.array([[[4], [4]], [[6], [5]]], np.int32))
    assert found.completion.tolist() == [[4, 7], [6, 9]]


def test_the_relaxed_opening_balances_a_shop_with_workers():
    """With a worker for each machine, nobody waits, and ft06 keeps its optimum."""
    shop = js.load("ft06")
    rows = [
        (k, m, m, d) for k, ([m], [d]) in enumerate(zip(shop.machines, shop.durations, strict=True))
    ]
    result = js.solve(shop.with_constraints(workers=6, worker_durations=rows), generations=8)
    assert result.schedule.makespan == 55
    assert result.schedule.workers[:, 0].tolist() == result.schedule.machine.tolist()
