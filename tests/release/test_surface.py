"""Every released name, argument, member and flag is still there, and means the same."""

import dataclasses
import operator

import jax
import pytest

import jaxsched as js
from jaxsched.cli import exit_codes
from tests.conftest import ROOT
from tests.release import record
from tests.release.recordings import recorded
from tests.shops import assert_same, population_of

API = recorded("api.json")
CURRENT_API = record.describe_api()
# The docstring of Solver has always listed what is public, and never these.
NEVER_PUBLIC = "is_portable", "twins_for"
COMMANDS = recorded("commands.json")


def assert_accepts_released_calls(released, current):
    def positional(parameters):
        return [one for one in parameters if one[1].startswith("POSITIONAL")]

    assert positional(current)[: len(positional(released))] == positional(released)
    by_name = {name: default for name, _, default in current}
    for name, _, default in released:
        assert by_name.pop(name) == default
    assert None not in by_name.values(), "a new argument needs a default"


@pytest.mark.parametrize(("release", "name"), API)
def test_a_released_name_keeps_its_arguments_and_members(release, name):
    released, current = API[release, name], CURRENT_API[name]
    assert current.get("value") == released.get("value")
    assert {*current.get("bases", ())} >= {*released.get("bases", ())}
    if "parameters" in released:
        assert_accepts_released_calls(released["parameters"], current["parameters"])
    for member, described in released.get("members", {}).items():
        if member in NEVER_PUBLIC:
            continue
        if isinstance(described, list):
            assert_accepts_released_calls(described, current["members"][member])
        else:
            assert current["members"][member] == described


@pytest.mark.parametrize(
    "changed", [lambda b, a=1: 0, lambda a, b=2: 0, lambda a, *, b=1: 0, lambda a, b=1, *, c: 0]
)
def test_the_comparison_notices_a_break(changed):
    released = record.describe_parameters(lambda a, b=1: 0)
    with pytest.raises(AssertionError):
        assert_accepts_released_calls(released, record.describe_parameters(changed))


@pytest.mark.parametrize(("release", "command"), COMMANDS)
def test_a_released_command_keeps_its_flags(release, command):
    released, current = COMMANDS[release, command], record.describe_commands()[command]
    assert {key: current.pop(key, None) for key in released} == released
    assert not any(is_required for is_required, *_ in current.values())


def test_the_exit_codes():
    """The command line's own tests bring each of them about."""
    codes = "VIOLATIONS", "BAD_INPUT", "LOST_CONTACT", "INTERRUPTED"
    assert [getattr(exit_codes, name) for name in codes] == [1, 2, 3, 130]


def test_a_shops_constraints_keep_their_members():
    members = {"release_dates", "due_dates", "weights", "weight_decimals", "families", "setups"}
    members |= {"family_names", "first_setups", "downtime", "kinds", "delays", "content"}
    assert members <= {*dir(js.load("ft06").constraints)}


def test_a_problem_takes_its_constraints_under_their_first_name():
    problem = jax.tree.map(operator.itemgetter(0), js.stack([record.CONSTRAINED]))
    names = "first_operation", "job", "num_options", "machine", "duration", "num_machines"
    fields = {name: getattr(problem, name) for name in (*names, "max_gaps")}
    population = population_of(record.CONSTRAINED, 3)
    expected = js.evaluate(record.CONSTRAINED, population)
    assert_same(js.evaluate(js.Problem(**fields, extras=problem.extras), population), expected)
    assert_same(js.evaluate(js.Problem(*fields.values(), problem.extras), population), expected)
    assert js.Problem(**fields, extras=None).constraints is None
    assert dataclasses.replace(problem, extras=None).constraints is None
    assert dataclasses.replace(problem, constraints=None).extras is None
    assert dataclasses.replace(problem, max_gaps=64).extras is problem.constraints


def test_the_version_is_a_new_one_and_is_cited():
    assert js.__version__ != "0.1.0"
    assert f"\nversion: {js.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_members_that_a_release_called_not_public_still_answer():
    shop = record.WORKSHOP
    assert (shop.constraints.has_calendars, shop.constraints.is_unlimited(4)) == (True, True)
    result = js.solve(shop, generations=0)
    assert shop.horizon >= result.schedule.makespan
    assert (result.values_of("makespan"), result.decimals_of("makespan")) == (
        [result.schedule.makespan],
        0,
    )
    assert "horizon" not in dir(shop)
    assert not hasattr(shop, "horizons")
