"""What holds for each solver in the registry."""

import dataclasses
import re

import numpy as np
import pytest

import jaxsched as js
from jaxsched_solvers.registry import SOLVERS
from tests.conftest import ROOT
from tests.shops import shop_of_size

every_solver = pytest.mark.parametrize("name", SOLVERS)


@every_solver
def test_flexible_shops_with_zero_and_huge_durations_on_both_backends(name):
    for seed, durations in enumerate([range(9), [0, 0, 3], [10**8, 10**8 + 1]]):
        shop = shop_of_size(seed, 5, 4, 20, 3, durations)
        cpu, xla = (
            js.solve(shop, name, generations=10, population_size=13, backend=backend)
            for backend in ("cpu", "xla")
        )
        assert js.check(shop, cpu.schedule) == []
        assert (cpu.front, cpu.counts) == (xla.front, xla.counts)
        np.testing.assert_array_equal(cpu.history.mean, xla.history.mean)


@every_solver
def test_its_page_lists_every_parameter_with_its_default(name):
    page = (ROOT / "docs" / f"{name}.md").read_text()
    listed = dict(re.findall(r"^\| `(\w+)` \| `?([\w.]+)`? \|", page, re.MULTILINE))
    for field in dataclasses.fields(SOLVERS[name]):
        assert listed[field.name] == ("auto" if field.default is None else str(field.default))


@every_solver
def test_every_parameter_refuses_nonsense(name):
    for field in dataclasses.fields(SOLVERS[name]):
        for value in (-1, "many", float("nan")):
            with pytest.raises(js.InputError, match=field.name):
                SOLVERS[name](**{field.name: value})


def test_a_solver_that_cannot_take_an_objective_names_one_that_can():
    with pytest.raises(js.InputError, match="hga cannot minimise max_workload; use ega or dls"):
        js.solve(js.load("ft06"), "hga", objectives="max_workload")
