"""A shop pays nothing for a constraint that it lacks. These read the programs themselves."""

import re

import jax
import pytest

import jaxsched as js
from tests.shops import population_of
from tests.workshops import workshop


def program_of(mix, backend):
    shop = workshop(4, mix)
    decode = jax.jit(lambda shop, rows: js.decode(shop, rows, "insertion", backend))
    return decode.lower(shop, population_of(shop, 8)).as_text()


def instructions(*mix):
    return program_of(mix, "xla").count("stablehlo.")


def twin(*mix):
    [name] = re.findall(r"custom_call @(jaxsched_\w+)", program_of(mix, "cpu"))
    return name


def test_due_dates_leave_the_builder_of_a_plain_shop_as_it_is():
    assert (instructions("due"), twin("due")) == (instructions(), twin())


@pytest.mark.parametrize(
    ("present", "absent"),
    [
        (["release"], "setups"),
        (["release"], "downtime"),
        (["setups"], "downtime"),
        (["waits"], "shifts"),
        (["waits"], "needs"),
        (["needs"], "setups"),
        (["shifts"], "unbroken"),
        (["shifts"], "downtime"),
    ],
)
def test_the_definition_has_no_instructions_for_an_absent_kind(present, absent):
    assert instructions(*present) < instructions(*present, absent)


def test_only_a_shop_with_calendars_waits_or_assemblies_gets_the_twin_that_knows_them():
    assert twin("shifts") == twin("needs") != twin("release", "setups", "downtime") != twin()
