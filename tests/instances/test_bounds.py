import csv
import itertools

from hypothesis import given, settings

import jaxsched as js
from tests import reference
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
