import pickle
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given

import jaxsched as js
from tests.shops import small_shops


def test_from_jobs_sorts_machines_and_allows_odd_shops():
    shop = js.Instance.from_jobs([[{2: 6, 0: 2}, (2, 0), {2: 1}], [{0: 3}]], num_machines=5)
    assert (shop.num_jobs, shop.num_machines, shop.num_operations) == (2, 5, 4)
    assert shop.machines.tolist() == [[0, 2], [2, -1], [2, -1], [0, -1]]
    assert shop.durations.tolist() == [[2, 6], [0, 0], [1, 0], [3, 0]]
    assert shop.flexibility == 1.25


@given(small_shops())
def test_round_trips(shop):
    rebuilt = js.Instance.from_jobs(shop.to_jobs(), shop.num_machines, name="another")
    assert rebuilt == shop == pickle.loads(pickle.dumps(shop))
    assert hash(rebuilt) == hash(shop)
    assert js.Instance.from_jobs([*shop.to_jobs(), [(0, 1)]], shop.num_machines) != shop


def test_decimal_durations_become_exact_ticks():
    shop = js.Instance.from_jobs([[(0, 0.1), (0, Decimal("1.250")), (0, 3), (0, np.float32(0.7))]])
    assert (shop.decimals, shop.durations[:, 0].tolist()) == (2, [10, 125, 300, 70])
    assert js.Instance.from_jobs([[(0, 20.0)]]) == js.Instance.from_jobs([[(0, 20)]])


def test_an_instance_cannot_change():
    durations = np.array([[4]], np.int32)
    shop = js.Instance([1], [[0]], durations, 1)
    durations[0] = 5
    for copy in (shop, pickle.loads(pickle.dumps(shop))):
        assert copy.durations.tolist() == [[4]]
        with pytest.raises(ValueError, match="read-only"):
            copy.durations[0] = 5


@pytest.mark.parametrize(
    ("jobs", "message"),
    [
        ([], "at least one job"),
        ("ta01", "jobs must be a list of jobs, not str"),
        ([[(0, 1)], []], "job 1 has no operations"),
        ([{0: 1}], "job 0 must be a list of steps, not dict"),
        ([[(0, 1), {}]], "job 0, step 1: no machine can run this operation"),
        ([[(0, 1)], [{1: -4}]], "job 1, step 0: the duration -4 is negative"),
        ([[{-1: 4}]], "job 0, step 0: machine -1 is out of range"),
        ([[(0, 1), {3: 4}]], "job 0, step 1: machine 3 is out of range: the machines are 0 to 2"),
        ([[{"lathe": 4}]], "machine 'lathe' is out of range"),
        ([[{0: "4"}]], "the duration '4' is not a number"),
        ([[{0: True}]], "the duration True is not a number"),
        ([[{0: float("inf")}]], "the duration inf is not a number"),
        ([[{0: 0.1 + 0.2}]], "more than 9 decimal places"),
        ([[7]], "job 0, step 0: expected"),
        ([[(0, 2**30)], [(0, 1), (1, 2**30 - 2)]], "job 1, step 1: the total duration passes"),
        ([[(0, 10**30)]], "job 0, step 0: the total duration passes"),
        ([[(0, 0.001), (0, 3_000_000)]], "step 1: the total duration passes 2,147,483.646"),
    ],
)
def test_faults_name_their_place(jobs, message):
    with pytest.raises(js.InputError, match=message):
        js.Instance.from_jobs(jobs, 3)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (([2], [[0]], [[1]]), "a row for each of the 2 operations"),
        (([1, 0], [[0]], [[1]]), "job 1 has no operations"),
        (([1], [[1, 0]], [[1, 1]]), "must ascend"),
        (([1], [[-1, 0]], [[0, 1]]), "must ascend"),
        (([1], [[-1]], [[0]]), "no machine"),
        (([1], [[0]], [[-1]]), "negative"),
        (([1], [[0, -1]], [[1, 1]]), "must be 0 where"),
        (([1], [[0]], [[1.5]]), "whole numbers"),
        (([1], [[0]], [[2**32]]), r"4294967296 at \[0, 0\]"),
    ],
)
def test_tables_are_validated_too(tables, message):
    with pytest.raises(js.InputError, match=message):
        js.Instance(*tables, 2)


def test_names_are_tidied_kept_by_copies_and_no_part_of_the_problem():
    jobs = [[(0, 1), (0, 2)]]
    shop = js.Instance.from_jobs(jobs, job_names=[" A\n\x1bB "], machine_names=["Saw", "Spare"])
    assert (shop.job_names, shop.num_machines) == (("A \\x1bB",), 2)
    assert pickle.loads(pickle.dumps(shop)).machine_names == ("Saw", "Spare")
    assert shop == js.Instance.from_jobs(jobs, 2)
    for names, message in [
        ({"job_names": ["A", "B"]}, "job_names has 2 names, and the shop needs 1"),
        ({"job_names": "A"}, "must be a list of strings"),
        ({"machine_names": ["Saw", " "]}, r"machine_names\[1\] must be a string with some text"),
        ({"step_names": ["Cut", "cut"]}, "step_names, for job 0, holds 'cut' twice"),
    ]:
        with pytest.raises(js.InputError, match=message):
            js.Instance.from_jobs(jobs, **names)
