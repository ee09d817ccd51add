"""Planning anew, once a schedule has begun."""

import dataclasses
import io
import warnings

import jax
import numpy as np
import openpyxl
import pytest

import jaxsched as js
from jaxsched.planning import old_plans, progress
from jaxsched_instances.model.objectives import OBJECTIVES
from jaxsched_kernels.model.population import concatenate_rows
from jaxsched_kernels.model.problem import host_problem
from jaxsched_kernels.model.tables import with_frozen
from tests import real_shops
from tests.conftest import CASES, RELEASE
from tests.real_shops import real_shop
from tests.shops import population_of

SHOP = real_shop(0, durations=range(1, 10))


@pytest.mark.strict
def test_rescheduling_keeps_the_past_and_is_no_worse_if_nothing_changed():
    planned = js.solve(SHOP, objectives="weighted_tardiness", generations=40)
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
    return progress.split_at(shop, old_plans.read_old_plan(shop, plan, None).schedules[0], now)


def test_a_running_operation_that_downtime_hits_is_done_again():
    with pytest.warns(js.InputWarning, match="job B step 0 .* is down from 6 to 50; it is planned"):
        result = js.reschedule(TWO.with_constraints(downtime=[(0, 6, 50)]), TWO_PLAN, now=5)
    assert (result.schedule.machine[0], result.schedule.start[0]) == (1, 5)
    assert result.schedule.makespan == 54
    with warnings.catch_warnings(action="error"):
        remainder = replanned(TWO.with_constraints(downtime=[(0, 10, 50)]), 5)
    assert remainder.is_kept.tolist() == [1, 0, 0]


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
            dataclasses.replace(TWO, job_names=["D", "E"]),
            dataclasses.replace(TWO_PLAN, shop=TWO),
            "'B', which the shop no longer has",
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
    problem = host_problem(rest)
    problem = dataclasses.replace(problem, constraints=with_frozen(problem.constraints, remainder))
    population = concatenate_rows(js.encode(rest, remainder.old_order()), population_of(rest, 8))
    built = jax.jit(lambda *given: [f(*given, "semi_active") for f in (js.decode, js.evaluate)])
    plans, scores = jax.device_get(built(problem, population))
    schedules = [remainder.join(plan) for plan in plans]
    for new, score in zip(schedules, scores, strict=True):
        assert js.check(shop, new) == []
        assert ((new.start == old.start) & (new.machine == old.machine))[kept].all()
        assert (new.start[~kept] >= now).all()
        for name in OBJECTIVES:
            assert getattr(new, name) == getattr(score, name) >= remainder.lower_bound(name)
    if seed % 2 == 0:
        assert (kept == (old.start < now)).all()
        assert (schedules[0].end <= old.end).all()


FRAME_AND_COVER = js.read(CASES / "resched_shop.csv")
PLAN = "job,operation,machine,start,end,actual start,actual end\n"


def test_what_happened_stands_in_the_result_and_in_its_files(tmp_path):
    shop = FRAME_AND_COVER
    with pytest.warns(
        js.InputWarning, match="what happened: job Cover step 1 runs from 0 to 4, but"
    ):
        result = js.reschedule(shop, CASES / "resched_plan_actual.csv", now=6, generations=0)
    assert (result.schedule.end.tolist(), result.moved) == ([4, 5, 16, 18], ())
    assert (result.schedule.actual_until, js.check(shop, result.schedule)) == (6, [])
    as_planned = dataclasses.replace(result.schedule, actual_until=None)
    assert [violation.kind for violation in js.check(shop, as_planned)] == ["duration"]
    with pytest.raises(js.InputError, match="the initial schedule is not feasible: duration"):
        js.solve(shop, initial=result.schedule)
    for name in ("new.json", "new.csv", "new.xlsx"):
        js.write_result(result, tmp_path / name)
        with pytest.warns(js.InputWarning, match="taken as what happened"):
            assert js.check_file(shop, tmp_path / name) == []


def test_only_the_past_is_excused_and_never_an_overlap():
    def kinds(start, end):
        schedule = js.Schedule(start, end, [0, 1, 0, 1], actual_until=6)
        return [violation.kind for violation in js.check(FRAME_AND_COVER, schedule)]

    assert kinds([0, 4, 4, 16], [4, 5, 16, 19]) == ["duration"]
    assert kinds([0, 4, 3, 16], [4, 5, 15, 18]) == ["overlap"]
    assert kinds([0, 3, 4, 16], [4, 5, 16, 18]) == ["precedence"]


def test_a_cancelled_job_is_dropped_with_a_note():
    plan = CASES / "resched_plan_cancelled.csv"
    with pytest.warns(js.InputWarning, match=r"no longer has them: job\(s\) 'Lid'"):
        assert js.reschedule(FRAME_AND_COVER, plan, now=2, generations=0).schedule.makespan == 17


@pytest.mark.parametrize(
    ("names", "stays"), [(["A", "B", "C"], [0, 2]), ((), [0, 2]), (["1", "2", "x"], [0, 1])]
)
def test_a_job_is_cancelled_by_its_name_or_number(names, stays):
    jobs = [[(0, 2)], [(0, 3)], [(0, 4)]]
    old = js.Instance.from_jobs(jobs, job_names=names, numbered_from=1)
    left = [(names or "123")[job] for job in stays]
    shop = js.Instance.from_jobs(
        [jobs[job] for job in stays], job_names=left * (left != ["1", "2"]), numbered_from=1
    )
    plan = js.Schedule([0, 2, 5], [2, 5, 9], [0, 0, 0], shop=old)
    with pytest.warns(js.InputWarning, match="dropped"):
        assert replanned(shop, 1, plan).plan.start.tolist() == plan.start[stays].tolist()


@pytest.mark.filterwarnings("ignore:.*taken as what happened")
def test_columns_of_actual_times_say_what_has_started_and_may_be_finer():
    rows = "Cover,1,Bench,0,3,0.5,4.5\nCover,2,Gauge,3,4,4.5,\n"
    rows += "Frame,1,Bench,3,15,,\nFrame,2,Gauge,15,17,,\n"
    result = js.reschedule(FRAME_AND_COVER, io.StringIO(PLAN + rows), now=6, generations=0)
    assert (result.instance.decimals, result.now) == (1, 60)
    assert result.schedule.start.tolist() == [5, 45, 60, 180]
    assert result.schedule.end.tolist() == [45, 60, 180, 200]
    assert result.moved == (2, 3)
    assert "Moved           2 operations, 0 to another machine" in str(result)
    assert str(result).splitlines()[-2].split() == ["Frame", "1", "Bench", "3", "Bench", "6"]
    with pytest.raises(js.InputError, match="actual start of job Cover step 2 is later than now"):
        js.reschedule(FRAME_AND_COVER, io.StringIO(PLAN + rows), now=4)


def test_a_workbook_keeps_the_objectives_and_lists_what_moved(tmp_path):
    planned = js.solve(SHOP, objectives="weighted_tardiness", generations=40)
    js.write_result(planned, tmp_path / "plan.xlsx")
    broken = SHOP.with_constraints(downtime=[(int(planned.schedule.machine[0]), 0, 30)])
    result = js.reschedule(broken, tmp_path / "plan.xlsx", now=0, generations=0)
    assert result.objectives == ("weighted_tardiness",)
    js.write_result(result, tmp_path / "new.xlsx")
    assert (
        openpyxl.load_workbook(tmp_path / "new.xlsx")["Moved"].max_row == 1 + len(result.moved) > 1
    )


def test_a_released_workbook_shows_its_objective_too():
    shop = js.read(RELEASE / "dated_shop.csv")
    assert old_plans.read_old_plan(shop, RELEASE / "dated_plan.xlsx", None).minimized == (
        "tardy_jobs",
    )
