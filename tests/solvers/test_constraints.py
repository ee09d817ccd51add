"""Solving shops with dates, setups and downtime."""

import json
import shutil
import zipfile

import numpy as np
import pytest

import jaxsched as js
from bench.baselines import cp_sat
from jaxsched_instances.model.objectives import OBJECTIVES
from tests.conftest import ROOT
from tests.real_shops import all_points, real_shop
from tests.real_shops import points as points_of
from tests.searches import assert_same_search

SHOP = real_shop(0, durations=range(1, 10))
QUICK = {"objectives": "weighted_tardiness", "generations": 40}


@pytest.fixture(scope="module")
def planned():
    return js.solve(SHOP, **QUICK)


@pytest.mark.slow
def test_the_default_solver_reaches_cp_sats_optimum():
    for seed in (0, 2, 4):
        shop = real_shop(seed, durations=range(1, 10))
        # PyJobShop wants a due date for every job.
        shop = shop.with_constraints(due_dates=shop.constraints.due_dates.clip(0, 99))
        optimum = cp_sat.search(shop, 60, "weighted_tardiness", cp_sat.Setup("PyJobShop", 1))[:2]
        result = js.solve(shop, **QUICK | {"generations": 400})
        assert (result.solver, result.schedule.weighted_tardiness, True) == ("memetic", *optimum)
        assert result.counts["annealing_steps"] or result.stop_reason == "optimal"


@pytest.mark.slow
def test_the_front_of_all_objectives_is_the_brute_force_one():
    shop = real_shop(7, size=(3, 3, 6, 2))
    points = all_points(shop)
    front = points[(points[None] <= points[:, None]).all(axis=2).sum(axis=1) == 1]
    result = js.solve(shop, objectives=[*OBJECTIVES], generations=60)
    assert [points_of(schedule).tolist() for schedule in result.front] == front.tolist()
    assert len(front) > 3


@pytest.mark.slow
def test_the_least_max_tardiness_is_that_of_brute_force_and_is_written_out(tmp_path):
    shop = real_shop(7, size=(3, 3, 6, 2)).with_constraints(due_dates=[3, 9, 6])
    result = js.solve(shop, objectives="max_tardiness", generations=20)
    assert result.schedule.max_tardiness == all_points(shop)[:, 7].min() > 0
    assert f"Max tardiness       {result.schedule.max_tardiness} " in str(result)
    js.write_result(result, tmp_path / "plan.json")
    assert js.check_file(shop, tmp_path / "plan.json") == []


@pytest.mark.parametrize("solver", ["memetic", "ega"])
def test_a_start_from_a_schedule_is_never_worse_than_it(solver, planned):
    result = js.solve(SHOP, solver, **QUICK | {"generations": 0}, initial=planned.schedule)
    assert result.schedule.weighted_tardiness <= planned.schedule.weighted_tardiness


def test_a_checkpoint_resumes_and_knows_the_constraints(planned, tmp_path):
    saving = {"checkpoint": tmp_path / "saved", "resume": True}
    js.solve(SHOP, **QUICK | {"generations": 13}, **saving)
    assert_same_search(js.solve(SHOP, **QUICK, **saving), planned)
    with pytest.raises(js.InputError, match="another instance"):
        js.solve(SHOP.with_constraints(downtime=[(0, 90, 91)]), **QUICK, **saving)


def test_checkpoint_format_version_1_of_annealing_still_resumes(tmp_path):
    folder = ROOT / "tests/fixtures/checkpoints_v1"
    shop = js.read(folder / "real_shop.json")
    path = shutil.copy(folder / "annealing.ckpt", tmp_path)
    resumed = js.solve(shop, **QUICK, checkpoint=path, resume=True)
    with np.load(folder / "annealing.ckpt") as stored:
        assert (resumed.history.seconds[:5] == stored["history/seconds"]).all()
    assert resumed.generations == 40


@pytest.mark.parametrize(
    "name", ["checkpoints_v1/setups", "checkpoints_v2/memetic", "checkpoints_v3/memetic"]
)
def test_a_stored_search_with_setups_goes_on_with_its_pool_and_its_best(name, tmp_path):
    shop = js.read(ROOT / "tests/fixtures/checkpoints_v1/setups.json")
    path = shutil.copy(ROOT / f"tests/fixtures/{name}.ckpt", tmp_path)
    with np.load(path) as stored:
        pool, best = stored["0/state/cost"], stored["0/state/best/points"].item()
    # In one step no walk ends, so the pool stays as it was.
    with zipfile.ZipFile(path) as archive:
        done = json.loads(archive.read("header.json"))["generation"]
    saving = {"checkpoint": path, "resume": True, "solver": js.Memetic(steps=1)}
    resumed = js.solve(shop, generations=done + 1, **saving)
    with np.load(path) as stored:
        assert (stored["0/state/cost"] == pool).all()
    assert resumed.schedule.makespan <= best
    later = js.solve(shop, generations=done + 150, **saving)
    assert later.counts["tabu_steps"] > 0
    assert later.schedule.makespan < best


@pytest.mark.parametrize("solver", ["hga", "jsfma", "alpine", "dls"])
def test_a_solver_that_cannot_respect_a_constraint_names_one_that_can(solver):
    with pytest.raises(js.InputError, match=f"{solver} cannot respect setups; use memetic or"):
        js.solve(real_shop(0, ["setups"]), solver)


def test_an_objective_needs_its_data():
    with pytest.raises(js.InputError, match="tardy_jobs needs due dates, and the shop has none"):
        js.solve(js.load("ft06"), objectives="tardy_jobs")
