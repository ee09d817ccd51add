"""Each check passes with its mechanism, and fails without it."""

import importlib

import pytest

from tests.solvers.mechanisms.harness import MECHANISMS, Bench

for solver in ("ega", "hga", "jsfma", "alpine", "dls"):
    pytest.register_assert_rewrite(f"{__package__}.{solver}")
    importlib.import_module(f"{__package__}.{solver}")


@pytest.fixture(scope="module")
def bench():
    return Bench()


@pytest.mark.parametrize("name", MECHANISMS)
def test_the_solver_has_the_mechanism(name, bench):
    MECHANISMS[name].check(bench)


@pytest.mark.slow
@pytest.mark.parametrize("name", MECHANISMS)
def test_the_check_fails_without_the_mechanism(name, monkeypatch):
    check, removal = MECHANISMS[name]
    monkeypatch.setattr(*removal)
    with pytest.raises(AssertionError) as failure:
        check(Bench())
    assert failure.traceback[-1].name == check.__name__
