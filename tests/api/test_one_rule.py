"""Builders, the checker, the proof, replanning and the simulation agree on when a step may start.

They could differ only at edges: a step of no length where a shift, a holiday or a downtime begins.
"""

import numpy as np
import pytest

import jaxsched as js
from tests.solvers.test_proofs import UNAIDED, objectives_of, proved
from tests.workshops import KINDS, workshop

# Each gives the machine a calendar, long after the job is done.
CALENDARS = {"shifts": [(0, 0, 500)], "period": 1000}, {"holidays": [(0, 200, 300)]}, {}


def hold_all_to(shop, result):
    """Takes a proved optimum, and has every other part rebuild it."""
    [name], plan, value = result.objectives, result.schedule, proved(result)
    rebuilt = js.decode(shop, js.encode(shop, plan), "semi_active", "cpu")[0]
    assert js.check(shop, rebuilt) == []
    assert (np.asarray(rebuilt.end) <= plan.end).all()
    simulated = js.simulate(shop, plan, shop.durations[None])
    assert (simulated.completion[0] <= plan.completions).all()
    for now in np.unique(plan.start).tolist():
        assert getattr(js.reschedule(shop, result, now=now, generations=0).schedule, name) == value


@pytest.mark.parametrize("calendar", CALENDARS)
def test_a_step_of_no_length_may_stand_where_a_downtime_begins(calendar):
    shop = js.Instance.from_jobs([[(0, 5), (0, 0)]])
    shop = shop.with_constraints(downtime=[(0, 5, 100)], **calendar)
    assert js.check(shop, js.Schedule([0, 5], [5, 5], [0, 0])) == []
    result = js.solve(shop, prove=True)
    assert result.schedule.makespan == 5
    assert js.decode(shop, js.encode(shop, result.schedule), backend="xla").end.tolist() == [[5, 5]]
    hold_all_to(shop, result)


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 30))]
)
def test_closures_that_begin_just_where_steps_end(seed):
    random = np.random.default_rng(seed)
    mix = [kind for kind in KINDS if kind == "shifts" or random.random() < 0.5]
    shop = workshop(seed, mix, durations=(0, 0, 1, 2, 4), size=(3, 2, 7, 2))
    plan = js.solve(shop, generations=1).schedule
    edges = [(int(plan.machine[at]), plan.end[at], plan.end[at] + 9) for at in random.choice(7, 2)]
    shop = shop.with_constraints(downtime=edges)
    name = random.choice(objectives_of(shop))
    result = js.solve(shop, objectives=name, **UNAIDED)
    hold_all_to(shop, result)
    searched = js.solve(shop, objectives=name, generations=20).schedule
    assert getattr(searched, name) == result.lower_bound


def test_a_value_beyond_int32_is_not_optimal_for_a_bound_that_stops_there():
    shop = js.Instance.from_jobs([[(0, 10**6)], [(0, 10**6)]])
    shop = shop.with_constraints(due_dates=[0, 0], weights=[10**4, 10**4])
    with pytest.warns(js.InputWarning, match="beyond the int32 range"):
        result = js.solve(shop, objectives="weighted_tardiness")
    assert result.schedule.weighted_tardiness > result.lower_bound
    assert result.stop_reason == "stalled"
