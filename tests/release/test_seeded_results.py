"""The builders, and the papers' solvers at their defaults, repeat the releases' results."""

import functools

import pytest

from tests.release import record
from tests.release.recordings import recorded

RUNS = recorded("runs.json")
BUILT = recorded("builders.json")
describe_run = functools.cache(record.describe_run)


def cases(recordings, *strict):
    """XLA's optimiser takes too long for all of them."""
    marks = {"b2f3b7d": dict.fromkeys(strict, pytest.mark.strict), "88272f7": {}}
    return [pytest.param(*key, marks=marks[key[0]].get(key[1], ())) for key in recordings]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("release", "run"), cases(RUNS, *(f"{paper} flexible" for paper in record.PAPERS))
)
def test_a_papers_solver_gives_the_released_result(release, run):
    released, current = RUNS[release, run], dict(describe_run(*run.split()))
    for growing in ("parameters", "counts"):
        current[growing] = {name: current[growing][name] for name in released[growing]}
    assert current == released


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["cpu", "xla"])
@pytest.mark.parametrize(("release", "shop"), cases(BUILT, "flexible", "waits and assemblies"))
def test_the_builders_give_the_released_integers(release, shop, backend):
    assert record.describe_builders(shop, backend) == BUILT[release, shop]
