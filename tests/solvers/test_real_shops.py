"""Solving and rescheduling shops with dates, setups and downtime."""

import dataclasses
import itertools
import os
import re
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxsched as js
from bench.baselines import cp_sat
from jaxsched import rescheduling
from jaxsched_instances.objectives import OBJECTIVES
from jaxsched_kernels.extras import with_past
from jaxsched_kernels.population import joined
from jaxsched_kernels.problem import as_problem
from tests import real_shops
from tests.conftest import ROOT
from tests.real_shops import real_shop
from tests.searches import assert_same_search
from tests.shops import population_of

SHOP = real_shop(0, durations=range(1, 10))
QUICK = {"objectives": "weighted_tardiness", "generations": 40}


@pytest.fixture(scope="module")
def planned():
    return js.solve(SHOP, **QUICK)


def test_the_default_solver_reaches_cp_sats_optimum():
    for seed in (0, 2, 4):
        shop = real_shop(seed, durations=range(1, 10))
        # PyJobShop wants a due date for every job.
        shop = shop.with_constraints(due_dates=shop.constraints.due_dates.clip(0, 99))
        optimum = cp_sat.search(shop, 60, 1, "weighted_tardiness")
        result = js.solve(shop, **QUICK | {"generations": 400})
        assert (result.solver, result.schedule.weighted_tardiness, True) == ("memetic", *optimum)
        assert result.counts["annealing_steps"] or result.stop_reason == "optimal"


def test_the_front_of_all_seven_objectives_is_the_brute_force_one():
    shop = real_shop(7, size=(3, 3, 6, 2))
    sequences = set(itertools.permutations(np.repeat(range(3), shop.job_lengths)))
    every = itertools.product(
        sequences, itertools.product(*map(range, (shop.machines >= 0).sum(1)))
    )
    points = np.unique(
        [real_shops.build("semi_active", shop, *genes)[1] for genes in every], axis=0
    )
    front = points[(points[None] <= points[:, None]).all(axis=2).sum(axis=1) == 1]
    result = js.solve(shop, objectives=OBJECTIVES, generations=60)
    assert [[*schedule.objectives.values()] for schedule in result.front] == front.tolist()
    assert len(front) > 3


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
    shop, path = (
        js.read(folder / "real_shop.json"),
        shutil.copy(folder / "annealing.ckpt", tmp_path),
    )
    resumed = js.solve(shop, **QUICK, checkpoint=path, resume=True)
    with np.load(folder / "annealing.ckpt") as stored:
        assert (resumed.history.seconds[:5] == stored["history/seconds"]).all()
    assert resumed.generations == 40


@pytest.mark.parametrize("solver", ["hga", "jsfma", "alpine", "dls"])
def test_a_solver_that_cannot_respect_a_constraint_names_one_that_can(solver):
    with pytest.raises(js.InputError, match=f"{solver} cannot respect setups; use memetic or"):
        js.solve(real_shop(0, ["setups"]), solver)


def test_an_objective_needs_its_data():
    with pytest.raises(js.InputError, match="tardy_jobs needs due dates, and the shop has none"):
        js.solve(js.load("ft06"), objectives="tardy_jobs")


def test_rescheduling_keeps_the_past_and_is_no_worse_if_nothing_changed(planned):
    old = planned.schedule
    for now in (0, int(np.median(old.start)), old.makespan):
        result = js.reschedule(SHOP, planned, now=now, generations=0)
        new, kept = result.schedule, old.start < now
        assert (result.objectives, result.now) == (("weighted_tardiness",), now)
        assert js.check(SHOP, new) == []
        assert ((new.start == old.start) & (new.machine == old.machine))[kept].all()
        assert (new.start[~kept] >= now).all()
        assert result.history.best[-1] == new.weighted_tardiness <= old.weighted_tardiness


TWO = js.Instance.from_jobs([[{0: 10, 1: 12}, (1, 5)], [(0, 4)]], job_names=["B", "C"])
TWO_PLAN = js.Schedule([0, 10, 13], [10, 15, 17], [0, 1, 0])


def replanned(shop, now, plan=TWO_PLAN):
    return rescheduling._remainder(shop, rescheduling.old_plan(shop, plan, None)[0], now)


def test_a_running_operation_that_downtime_hits_is_done_again():
    with pytest.warns(js.InputWarning, match="job B step 0 .* is down from 6 to 50; it is planned"):
        result = js.reschedule(TWO.with_constraints(downtime=[(0, 6, 50)]), TWO_PLAN, now=5)
    assert (result.schedule.machine[0], result.schedule.start[0]) == (1, 5)
    assert result.schedule.makespan == 54
    with warnings.catch_warnings(action="error"):
        assert replanned(TWO.with_constraints(downtime=[(0, 10, 50)]), 5).is_kept.tolist() == [
            1,
            0,
            0,
        ]


def test_a_setup_begins_no_sooner_than_now_unless_it_is_under_way():
    shop = TWO.with_constraints(setups=[[2, 3], [3, 2]])
    assert replanned(shop, 12).first_starts[0].tolist() == [14, 13]


def test_new_jobs_are_found_by_name_and_ticks_may_get_finer():
    jobs = [[(0, 0.5)], *TWO.to_jobs()]
    shop = js.Instance.from_jobs(jobs, job_names=["A", "B", "C"])
    remainder = replanned(shop, 110, dataclasses.replace(TWO_PLAN, shop=TWO))
    assert remainder.is_kept.tolist() == [0, 1, 1, 0]
    assert remainder.plan.start[1:].tolist() == [0, 100, 130]
    assert remainder.rest.constraints.release_dates.tolist() == [110, 110]


@pytest.mark.parametrize(
    ("shop", "plan", "message"),
    [
        (TWO, js.Schedule([0], [10], [0]), "not those of the shop's first jobs"),
        (TWO, js.Schedule([0, 10, 3], [10, 15, 7], [0, 1, 0]), "started by 12 is not feasible"),
        (TWO, js.Schedule([20, 0, 3], [30, 5, 7], [0, 1, 0]), "its next step has started"),
        (
            dataclasses.replace(TWO, job_names=["B", "D"]),
            dataclasses.replace(TWO_PLAN, shop=TWO),
            "'C', which the shop no longer has",
        ),
        (TWO, 3, "plan must be a Result, a Schedule or a file"),
    ],
)
def test_a_plan_that_does_not_suit_the_shop_is_refused(shop, plan, message):
    with pytest.raises(js.InputError, match=message):
        js.reschedule(shop, plan, now=12)


@pytest.mark.filterwarnings("ignore:.*is planned anew")
@pytest.mark.parametrize("seed", [*range(7), 38])
def test_any_plan_for_the_rest_joins_the_past_and_is_scored_with_it(seed):
    shop, random = real_shop(seed, real_shops.MIXES[-1 - seed % 15]), np.random.default_rng(seed)
    [row] = population_of(shop, 1, seed)
    old = js.Schedule(*real_shops.build("insertion", shop, row.sequence, row.choice)[0])
    now = int(random.choice(old.start))
    shop = shop.with_constraints(downtime=[(old.machine[0], max(0, now - 4), now + 9)] * (seed % 2))
    remainder = replanned(shop, now, old)
    rest, kept = remainder.rest, remainder.is_kept
    problem = as_problem(rest)
    problem = dataclasses.replace(problem, extras=with_past(problem.extras, remainder))
    population = joined(js.encode(rest, remainder.old_order()), population_of(rest, 8))
    built = jax.jit(lambda *given: [f(*given, "semi_active") for f in (js.decode, js.evaluate)])
    plans, scores = jax.device_get(built(problem, population))
    schedules = [remainder.joined(plan) for plan in plans]
    for new, score in zip(schedules, scores, strict=True):
        assert js.check(shop, new) == []
        assert ((new.start == old.start) & (new.machine == old.machine))[kept].all()
        assert (new.start[~kept] >= now).all()
        for name in OBJECTIVES:
            assert getattr(new, name) == getattr(score, name) >= remainder.lower_bound(name)
    if seed % 2 == 0:
        assert (kept == (old.start < now)).all()
        assert (schedules[0].end <= old.end).all()


def test_the_readmes_walk_through_the_workshop(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    [commands] = [
        b
        for b in re.findall(r"```sh\n(.*?)```", (ROOT / "README.md").read_text(), re.S)
        if "reschedule" in b
    ]
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.defpath}"}
    ran = subprocess.run(
        ["bash", "-ec", commands], cwd=tmp_path, env=environment, text=True, capture_output=True
    )
    assert ran.returncode == 0, ran.stderr
    assert "operations kept" in ran.stdout
    assert ran.stdout.splitlines()[-1].startswith("Feasible")
    shop = js.read(tmp_path / "week.xlsx")
    [old], [new] = (js.read_schedules(shop, tmp_path / name) for name in ("plan.xlsx", "new.xlsx"))
    assert (old.start == new.start)[old.end <= 100].all()
    assert "Downtime" in (tmp_path / "new.svg").read_text()
