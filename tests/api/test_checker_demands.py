"""The checker's rules of workers, tools, lags, charges and pins, each broken on its own."""

import pytest

import jaxsched as js

PAIR = js.Instance.from_jobs([[{0: 4, 1: 4}], [{0: 4, 1: 4}]])
CHAIN = js.Instance.from_jobs([[(0, 6), (1, 3)]])
STAFFED = PAIR.with_constraints(
    workers=["Ann", "Bo"],
    skills=[("Ann", 0), ("Ann", 1), ("Bo", 1)],
    attendance={0: None, 1: 2},
    absences=[("Ann", 10, 20)],
)
BY_WORKER = PAIR.with_constraints(
    workers=2, worker_durations=[(k, 0, worker, 4 + worker) for k in (0, 1) for worker in (0, 1)]
)
TOOLED = PAIR.with_constraints(tools=[1], tool_uses=[(0, 0), (1, 0)])
LOTS = CHAIN.with_constraints(transfers=[(0, 4, 0), (0, 0, 2)])
SENT_OUT = CHAIN.with_constraints(lead_times={0: 2}, business_days=[(0, 7)], period=10)


def oven(groups=(0, 0), capacity=2):
    loads = {operation: (group, 1) for operation, group in enumerate(groups)}
    return PAIR.with_constraints(batch_capacities={0: capacity}, loads=loads)


@pytest.mark.parametrize(
    ("shop", "start", "end", "machine", "workers", "kinds"),
    [
        (STAFFED, [2, 0], [6, 4], [0, 1], [[0], [0]], []),
        (STAFFED, [1, 0], [5, 4], [0, 1], [[0], [0]], ["worker"]),
        (STAFFED, [0, 0], [4, 4], [0, 1], [[1], [0]], ["worker"]),
        (STAFFED, [0, 0], [4, 4], [0, 1], [[0], []], ["worker"]),
        (STAFFED, [0, 4], [4, 8], [0, 1], [[0], [1, 0]], ["worker"]),
        (STAFFED, [8, 0], [12, 4], [1, 1], [[0, 1], [0]], []),
        (STAFFED, [8, 0], [12, 4], [1, 1], [[0], [0]], ["worker"]),
        (STAFFED, [12, 0], [16, 4], [0, 1], [[0], [0]], ["worker"]),
        (BY_WORKER, [0, 5], [5, 9], [0, 0], [[1], [0]], []),
        (BY_WORKER, [0, 5], [4, 9], [0, 0], [[1], [0]], ["duration"]),
        (TOOLED, [0, 4], [4, 8], [0, 1], None, []),
        (TOOLED, [0, 3], [4, 7], [0, 1], None, ["tool"]),
        (oven(), [0, 0], [4, 4], [0, 0], None, []),
        (oven(), [0, 1], [4, 5], [0, 0], None, ["overlap"]),
        (oven(groups=(0, 1)), [0, 0], [4, 4], [0, 0], None, ["charge"]),
        (oven(capacity=1.5), [0, 0], [4, 4], [0, 0], None, ["charge"]),
        (LOTS, [0, 4], [6, 7], [0, 1], None, []),
        (LOTS, [0, 3], [6, 6], [0, 1], None, ["transfer"]),
        (SENT_OUT, [0, 11], [6, 14], [0, 1], None, []),
        (SENT_OUT, [0, 10], [6, 13], [0, 1], None, ["wait"]),
        (CHAIN.with_constraints(max_waits={0: 2}), [0, 8], [6, 11], [0, 1], None, []),
        (CHAIN.with_constraints(max_waits={0: 2}), [0, 9], [6, 12], [0, 1], None, ["max_wait"]),
        (PAIR.with_constraints(pins={0: (1, 0)}), [0, 0], [4, 4], [0, 1], None, ["pin"]),
        (PAIR.with_constraints(pins={0: (0, 1)}), [0, 0], [4, 4], [0, 1], None, ["pin"]),
        (
            PAIR.with_constraints(latest_starts={1: 3}),
            [0, 4],
            [4, 8],
            [0, 0],
            None,
            ["latest_start"],
        ),
    ],
)
def test_each_rule(shop, start, end, machine, workers, kinds):
    schedule = js.Schedule(start, end, machine, workers=workers)
    assert [violation.kind for violation in js.check(shop, schedule)] == kinds


def test_a_worker_is_free_while_the_machine_pauses():
    shop = STAFFED.with_constraints(holidays=[(0, 2, 5)])
    assert js.check(shop, js.Schedule([0, 3], [7, 7], [0, 1], workers=[[0], [0]])) == []
    [clash] = js.check(shop, js.Schedule([0, 4], [7, 8], [0, 1], workers=[[0], [0]]))
    assert clash.message == "job 0 step 0 and job 1 step 0 both need worker Ann at 5"


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"skills": [(0, 0)]}, r"skills\[0\]: 0 is no worker; list them under workers"),
        ({"workers": ["Ann"], "skills": [("Bo", 0)]}, "'Bo' is no worker from 0 to 0"),
        ({"max_waits": [(0, 1), (0, 2)]}, "max_waits has two rows for operation 0"),
        ({"pins": [(0, 0)]}, r"pins must be a list of \(operation, machine, start\)"),
        ({"lead_times": {0: -1}}, "is negative"),
        ({"unlimited": [0], "batch_capacities": {0: 1}}, "cannot both be unlimited"),
        ({"transfers": [(0, 2, 0)]}, "needs a last lot"),
        ({"workers": 1, "worker_shifts": [(0, 0, 8)]}, "period"),
        ({"overtime": [(0, 5, 3)]}, "ends before it starts"),
        ({"max_waits": {0: 1}, "release_dates": [2**30]}, "coarser unit"),
    ],
)
def test_bad_rows_are_refused(given, message):
    with pytest.raises(js.InputError, match=message):
        CHAIN.with_constraints(**given)


def test_rows_follow_the_ticks():
    shop = STAFFED.with_constraints(max_waits={0: 0.5})
    assert shop.constraints.attendance.tolist() == [[0, js.INVALID], [1, 20]]
    assert shop.constraints.absences.tolist() == [[0, 100, 200]]
