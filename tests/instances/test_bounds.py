import collections
import contextlib
import csv
import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given, settings

import jaxsched as js
from jaxsched_instances.benchmarks.variants import studied_variants, usual_objective
from jaxsched_instances.bounds import lower_bound
from jaxsched_instances.model.objectives import SCORES
from jaxsched_kernels.goals.base import Batch
from jaxsched_kernels.model.problem import host_problem, with_tables
from tests import reference, workshops
from tests.demanding_shops import DEMANDS, demanding_shop, random_mix
from tests.searches import shaver_of
from tests.shops import small_shops

OBJECTIVES = "makespan", "total_workload", "max_workload"


@settings(max_examples=60)
@given(small_shops(max_jobs=3, max_steps=2, max_machines=2))
def test_no_schedule_beats_a_bound(shop):
    jobs = shop.to_jobs()
    sequences = set(itertools.permutations(job for job in range(len(jobs)) for _ in jobs[job]))
    choices = itertools.product(*(range(len(step)) for job in jobs for step in job))
    genes = itertools.product(sequences, choices)
    scores = [reference.build("semi_active", shop, *chromosome)[1] for chromosome in genes]
    makespan, total, busiest = map(min, zip(*scores, strict=True))
    bounds = [js.lower_bound(shop, objective) for objective in OBJECTIVES]
    assert bounds[0] <= makespan
    assert bounds[1] == total
    assert bounds[2] <= busiest


def test_each_part_of_the_bound():
    def bound(*jobs, machines=None):
        return js.lower_bound(js.Instance.from_jobs(jobs, machines))

    assert bound([(0, 3), (1, 4)], [(2, 1)]) == 7, "the longest job"
    late = [(1, 10), (0, 5)], [(2, 10), (0, 5)], [(0, 1)]
    assert bound(*late) == 20, "a machine that cannot start on most of its work"
    assert bound(*5 * [[{0: 3, 1: 3}]], [{2: 1, 3: 1}], machines=9) == 8, "a pool of two"


def test_bounds_lie_below_every_best_known_makespan(shared):
    with (shared / "benchmarks/catalog.csv").open() as file:
        best = {
            row["name"]: int(row["best_known"]) for row in csv.DictReader(file) if row["best_known"]
        }
    for path in shared.glob("benchmarks/*/*.txt"):
        assert js.lower_bound(js.read(path)) <= best[path.stem], path.stem


def every_chromosome(shop):
    sequences = {*itertools.permutations(np.arange(shop.num_jobs).repeat(shop.job_lengths))}
    choices = itertools.product(*map(range, (shop.machines >= 0).sum(axis=1)))
    return js.Population(*np.int32([*itertools.product(sequences, choices)]).swapaxes(0, 1))


def least_scores(shop):
    """By brute force, with the twins, which other tests hold to a plain simulation."""
    problem, genes = with_tables(host_problem(shop)), every_chromosome(shop)
    scores = [Batch(problem, genes, name, "cpu").scores for name in ("semi_active", "insertion")]
    return {name: min(getattr(one, name).min() for one in scores) for name in SCORES}


def tiny_shop(seed, mix):
    """Not every shop of six operations can take every mix."""
    for turn in range(seed, seed + 2000, 2):
        with contextlib.suppress(AssertionError):
            return demanding_shop(turn, mix, (0, 2, 3, 5, 9), (3, 2, 6, 1 + turn % 2), attempts=3)
    raise AssertionError(mix)


def subsets(kinds):
    return [mix for size in range(len(kinds) + 1) for mix in itertools.combinations(kinds, size)]


# Every mix of the rules on time; and every mix of demands, with some of those.
MIXES = [
    *subsets(workshops.KINDS),
    *(
        (*mix, *(kind for kind in random_mix(seed) if kind not in DEMANDS))
        for seed, mix in enumerate(subsets(DEMANDS))
    ),
]


@pytest.mark.parametrize("stride", [23, pytest.param(1, marks=pytest.mark.slow)])
def test_no_schedule_beats_a_bound_under_any_mix_of_constraints(stride):
    raised = collections.Counter()
    for seed, mix in [*enumerate(MIXES)][::stride]:
        shop = tiny_shop(seed, mix)
        if "due" in mix:
            shop = shop.with_constraints(due_dates=[5 + seed % 9, 8, 4 + seed % 13])
        least = least_scores(shop)
        for name in SCORES:
            bound = js.lower_bound(shop, name)
            assert bound <= least[name], (seed, mix, name)
            if name in ("makespan", "weighted_tardiness", "total_flow_time"):
                raised[name] += bound > lower_bound(shop, name, is_simple=True)
        shaver = shaver_of(shop)
        while shaver and shaver.step(10**4):
            pass
        assert not shaver or shaver.bound <= least["makespan"], (seed, mix)
    # The parts that iterate have had their say.
    assert min(raised["weighted_tardiness"], raised["total_flow_time"]) > 30 / stride
    if stride == 1:
        assert raised["makespan"] >= 10


def test_the_bounds_of_edge_finding_and_of_weights(shared):
    """The values are those of an independent implementation in C, and of the linear program."""
    expected = {"ft10": 868, "ta01": 1190, "ta21": 1508, "abz8": 608, "mk05": 172, "mk10": 186}
    paths = {name: next(shared.glob(f"benchmarks/*/{name}.txt")) for name in expected}
    assert {name: js.lower_bound(js.read(path)) for name, path in paths.items()} == expected


def test_weights_see_that_the_slow_machine_helps_little():
    shop = js.Instance.from_jobs(12 * [[{0: 1, 1: 5}]])
    assert lower_bound(shop, is_simple=True) == 6
    assert js.lower_bound(shop) == js.lower_bound(shop, "max_workload") == 10


def test_one_machine_makes_its_jobs_late():
    shop = js.Instance.from_jobs([[(0, 2)], [(0, 3)], [(0, 5)]])
    shop = shop.with_constraints(due_dates=[5, 5, 5], weights=[1, 1, 1], deadlines=[9, 9, 9])
    names = "total_flow_time", "weighted_tardiness", "tardy_jobs", "max_tardiness", "violation"
    assert [js.lower_bound(shop, name) for name in names] == [2 + 5 + 10, 5, 1, 5, 1]


def test_bounds_lie_below_the_best_known_values_of_the_variants(shared, monkeypatch):
    monkeypatch.setenv("JAXSCHED_DATA", str(shared / "benchmarks"))
    shares = []
    for name, best in studied_variants().items():
        bound = js.lower_bound(js.load(name), objective := usual_objective(name))
        assert bound <= best.value, name
        shares += [bound / best.value] * (objective == "weighted_tardiness")
    assert len(shares) == 40
    assert np.mean(shares) > 0.4


def test_times_near_the_limit_and_tiny_ones_scale_alike():
    shop = js.load("ft06")
    large = dataclasses.replace(shop, durations=shop.durations * 10**7)
    assert 54 * 10**7 < js.lower_bound(large) <= 55 * 10**7
    flow = js.lower_bound(shop, "total_flow_time")
    assert js.lower_bound(large, "total_flow_time") == pytest.approx(flow * 10**7, rel=0.03)
