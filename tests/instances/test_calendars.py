"""Working time beside a count of minutes, and the arguments that describe a workshop."""

import dataclasses
import itertools
import pickle

import numpy as np
import pytest

import jaxsched as js
from jaxsched_instances.model.constraints import calendar_of
from jaxsched_instances.model.instance_checks import horizon_of
from tests.reference import Task
from tests.shops import population_of
from tests.workshops import Floor, simulate, workshop

SHOP = js.Instance.from_jobs([[(0, 3), (1, 2)], [(1, 4)]])


def test_working_time_counts_the_minutes_of_work_for_as_long_as_it_takes():
    for seed in range(12):
        shop = workshop(seed, ["shifts", "holidays"][seed % 2 :])
        for machine in range(shop.num_machines):
            calendar, floor = calendar_of(shop.constraints, machine), Floor(shop)
            works = [floor.works(machine, minute) for minute in range(400)]
            minutes = np.flatnonzero(works).tolist()
            assert [*map(calendar.working_time, range(401))] == [0, *np.cumsum(works)]
            assert [*map(calendar.start_of, range(len(minutes)))] == minutes
            assert [t for span in calendar.stretches(0, 400) for t in range(*span)] == minutes


def test_no_schedule_passes_the_horizon():
    for seed in range(40):
        shop = workshop(seed, durations=[9])
        for row in population_of(shop, 2, seed):
            assert simulate("semi_active", shop, row.sequence, row.choice)[1][0] < horizon_of(shop)


def test_shifts_wrap_and_all_times_follow_finer_ticks():
    shop = SHOP.with_constraints(shifts=[(None, 22, 30)], period=24, waits=[1, 0, 2], unlimited=[1])
    assert shop.constraints.shifts.tolist() == [[0, 0, 6], [0, 22, 24]]
    finer = shop.with_constraints(holidays=[(0, 0.5, 2)]).constraints
    assert (finer.period, finer.shifts.max(), finer.waits.tolist()) == (240, 240, [10, 0, 20])
    assert shop.with_constraints(shifts=[], waits=[0, 0, 0], unlimited=[]) == SHOP
    assert (
        pickle.loads(pickle.dumps(shop))
        == shop
        != shop.with_constraints(shifts=[(0, 22, 30)], period=25)
    )


def test_bounds_count_pauses_waits_and_assemblies():
    nights = SHOP.with_constraints(shifts=[(None, 0, 2)], period=10)
    assert js.lower_bound(nights) == 22
    assert js.lower_bound(SHOP.with_constraints(waits=[5, 1, 0], needs=[(1, 0)])) == 15
    assert js.lower_bound(SHOP.with_constraints(unlimited=[1])) == 5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"shifts": [(0, 1, 2)]}, "go together with the period"),
        ({"shifts": [(0, 1, 2)], "period": 0}, "period must be one number above 0"),
        ({"shifts": [(0, 2, 2)], "period": 5}, "have no length"),
        ({"shifts": [(0, 0, 1)], "period": 10**9}, "the most that int32 time holds"),
        ({"holidays": [(2, 0, 1)]}, r"holidays\[0\]: 2 is no machine"),
        ({"waits": [1, 2]}, "one number for each of the 3 operations"),
        ({"waits": [1, -2, 0]}, r"waits\[1\] is negative"),
        ({"needs": [(0, 2)]}, r"needs\[0\]: 2 is no job"),
        ({"needs": [(1, 1)]}, "job 1 waits for job 1"),
        ({"unlimited": ["Saw"]}, "'Saw' is no machine"),
        ({"uninterruptible": [0, 2, 1]}, "True or False for each"),
    ],
)
def test_wrong_arguments(arguments, message):
    with pytest.raises(js.InputError, match=message):
        SHOP.with_constraints(**arguments)


def test_dates_need_a_start_and_a_start_needs_a_unit():
    with pytest.raises(js.InputError, match="dates need the plan's start"):
        SHOP.date_of(0)
    with pytest.raises(js.InputError, match="unit"):
        dataclasses.replace(SHOP, start="2027-01-04")
    with pytest.raises(js.InputError, match="leave the zone out"):
        dataclasses.replace(SHOP, start="2027-01-04T06:00Z", unit="hours")


def test_the_checker_accepts_exactly_the_runs_that_the_simulation_allows():
    for seed in range(8):
        shop = workshop(
            seed, ["shifts", "holidays", "unbroken", "downtime"], range(1, 9), (1, 2, 1, 1)
        )
        [[step]] = shop.to_jobs()
        [(machine, duration)] = step.items()
        floor, task = Floor(shop), Task(0, 0, machine, duration)
        for start, length in itertools.product(range(75), range(0, 45, 1 + seed % 2)):
            found = js.check(shop, js.Schedule([start], [start + length], [machine]))
            assert (not found) == (floor.run(task, start) == start + length)


@pytest.mark.parametrize(
    ("arguments", "kinds"),
    [
        ({}, []),
        ({"waits": [1, 0, 0]}, ["wait"]),
        ({"needs": [(0, 1)]}, ["assembly"]),
        ({"needs": [(1, 0)], "waits": [0, 1, 0]}, ["wait"]),
        ({"shifts": [(0, 1, 9)], "period": 10}, ["shift"]),
        ({"holidays": [(1, 6, 7)]}, ["duration"]),
    ],
)
def test_the_checker_names_the_rule(arguments, kinds):
    plan = js.Schedule([0, 3, 5], [3, 5, 9], [0, 1, 1])
    assert [one.kind for one in js.check(SHOP.with_constraints(**arguments), plan)] == kinds


def test_a_setup_counts_in_working_time_and_no_machine_has_no_queue():
    shop = SHOP.with_constraints(setups=[[0, 2], [2, 0]], holidays=[(1, 5, 8)])
    assert [
        len(js.check(shop, js.Schedule([0, 3, at], [3, 5, at + 4], [0, 1, 1]))) for at in (9, 10)
    ] == [1, 0]
    together = js.Schedule([0, 3, 2], [3, 5, 6], [0, 1, 1])
    assert (
        js.check(SHOP.with_constraints(unlimited=[1]), together) == [] != js.check(SHOP, together)
    )
