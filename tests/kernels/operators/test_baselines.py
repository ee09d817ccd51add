"""Dispatching rules, random keys and the hypervolume, each against plain Python."""

import itertools
from collections import Counter

import jax
import numpy as np
import pytest

import jaxsched as js
from jaxsched_kernels.functions.operators.dispatching import RULES
from tests.real_shops import Rules, real_shop
from tests.reference import Task
from tests.shops import assert_same, population_of, shop_of_size

KEY = jax.random.key(0)


def dispatched_starts(shop, rule):
    rules, jobs = Rules(shop), shop.to_jobs()
    ready = [rules.of_job("release_dates", job, 0) for job in range(len(jobs))]
    done, last, free, starts = Counter(), {}, Counter(), {}

    def route(job):
        def start(task):
            after = free[task.machine] + rules.gap(last.get(task.machine), task)
            return rules.start(task, max(ready[job], after))

        tasks = [Task(job, done[job], *option) for option in sorted(jobs[job][done[job]].items())]
        task = min(tasks, key=lambda task: start(task) + task.duration)
        return start(task), task

    def priority(task):
        later = jobs[task.job][task.step + 1 :]
        work = task.duration + sum(min(step.values()) for step in later)
        due, weight = (rules.of_job(name, task.job, 1) for name in ("due_dates", "weights"))
        return {
            "spt": task.duration,
            "lpt": -task.duration,
            "mwr": -work,
            "lwr": work,
            "mor": -len(later),
            "lor": len(later),
            "fifo": ready[task.job],
            "edd": due,
            "slack": due - work,
            "wspt": task.duration / weight,
        }[rule]

    while waiting := [route(job) for job, steps in enumerate(jobs) if done[job] < len(steps)]:
        start, task = min(waiting, key=lambda one: (one[0], priority(one[1])))
        starts[task], last[task.machine] = start, task
        ready[task.job] = free[task.machine] = start + task.duration
        done[task.job] += 1
    return [starts[task] for task in sorted(starts)]


@pytest.mark.parametrize("rule", RULES)
def test_a_greedy_rule_builds_the_schedule_of_plain_python(rule):
    for seed in range(8):
        random = np.random.default_rng(seed)
        shop = real_shop(seed, ("release", "setups", "downtime"), range(1, 9)).with_constraints(
            due_dates=random.integers(10, 50, 5), weights=random.integers(1, 5, 5)
        )
        plans = js.decode(shop, js.dispatch(shop, rule), "semi_active")
        assert plans.start[0].tolist() == dispatched_starts(shop, rule)


def test_a_greedy_rule_on_a_shop_without_constraints():
    shop = js.load("ta01")
    plans = js.decode(shop, js.dispatch(shop, "mwr"), "semi_active")
    assert plans.start[0].tolist() == dispatched_starts(shop, "mwr")


def test_samples_follow_a_softmax_over_the_priorities():
    shop = js.Instance.from_jobs([[(0, 10)], [(0, 20)], [(0, 50)]])
    first = js.dispatch(shop, "spt", key=KEY, size=20_000, temperature=0.5).sequence[:, 0]
    odds = np.exp(-np.array([0, 0.25, 1]) / 0.5)
    np.testing.assert_allclose(np.bincount(first) / 20_000, odds / odds.sum(), atol=0.01)
    cold = js.dispatch(shop, "spt", key=KEY, size=20_000, temperature=0)
    assert (cold.sequence == np.arange(3)).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rule": "mwkr"}, "did you mean 'mwr'"),
        ({"rule": "edd"}, "needs due dates"),
        ({"size": 5}, "pass key="),
        ({"key": KEY, "temperature": -1}, "temperature must be"),
    ],
)
def test_wrong_arguments_to_dispatch_raise(arguments, message):
    with pytest.raises(js.InputError, match=message):
        js.dispatch(js.load("ft06"), **arguments)


@pytest.mark.strict
@pytest.mark.parametrize("backend", ["xla", "cpu"])
def test_random_keys_sort_the_operations_and_pick_the_machines(backend):
    shop = shop_of_size(0, 4, 5, 14, 3, range(9))
    keys = np.random.default_rng(0).normal(0.5, 1, (30, 28)).round(1).astype(np.float32)
    keys[0, ::3] = np.nan, np.inf, -np.inf, np.nan, np.inf, -np.inf, np.nan, np.inf, -np.inf, 0
    jobs = np.repeat(np.arange(4), shop.job_lengths)
    options = (shop.machines >= 0).sum(axis=1)
    population = js.from_random_keys(shop, keys, backend)
    assert js.evaluate(shop, population).valid.all()
    np.testing.assert_array_equal(
        population.sequence, jobs[np.argsort(keys[:, :14], kind="stable")]
    )
    parts = np.floor(keys[1:, 14:] * options.astype(np.float32)).clip(0, options - 1)
    np.testing.assert_array_equal(population.choice[1:], parts)
    assert_same(js.from_random_keys(shop, keys[3], backend), population[3])
    with pytest.raises(js.InputError, match=r"\[individuals, 28\], not float32 \[30, 14\]"):
        js.from_random_keys(shop, keys[:, :14])


@pytest.mark.parametrize("objectives", [1, 2, 3, 4])
def test_the_hypervolume_counts_the_dominated_cells(objectives):
    points = np.random.default_rng(objectives).integers(0, 8, (12, objectives))
    cells = itertools.product(range(6), repeat=objectives)
    expected = sum((points <= cell).all(axis=1).any() for cell in cells)
    assert js.hypervolume(points, objectives * [6]) == expected > 0
    assert js.hypervolume(points + 6, objectives * [6]) == 0


def test_the_hypervolume_of_scores():
    shop = real_shop(0)
    scores = js.evaluate(shop, population_of(shop, 20))
    points = np.stack([scores.makespan, scores.tardy_jobs], axis=1)
    volume = js.hypervolume(scores, [200, 9], objectives=["makespan", "tardy_jobs"])
    assert volume == js.hypervolume(points, [200, 9]) > 0
    with pytest.raises(js.InputError, match="reference must be 2 numbers"):
        js.hypervolume(points, [200])
