"""The builders, and the papers' solvers at their defaults, repeat the releases' results."""

import functools

import pytest

from tests.release import record
from tests.release.recordings import recorded

RUNS = recorded("runs.json")
BUILT = recorded("builders.json")
describe_run = functools.cache(record.describe_run)


@pytest.mark.slow
@pytest.mark.agreement
@pytest.mark.parametrize(("release", "run"), RUNS)
def test_a_papers_solver_gives_the_released_result(release, run):
    released, current = RUNS[release, run], dict(describe_run(*run.split()))
    for growing in ("parameters", "counts"):
        current[growing] = {name: current[growing][name] for name in released[growing]}
    assert current == released


@pytest.mark.slow
@pytest.mark.agreement
@pytest.mark.parametrize("backend", ["cpu", "xla"])
@pytest.mark.parametrize(("release", "shop"), BUILT)
def test_the_builders_give_the_released_integers(release, shop, backend):
    assert record.describe_builders(shop, backend) == BUILT[release, shop]
