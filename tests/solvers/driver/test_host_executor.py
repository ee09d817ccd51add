"""The default solvers on NumPy arrays, against the same code under JAX."""

import dataclasses
import multiprocessing

import jax
import numpy as np
import pytest

import jaxsched as js
from jaxsched_kernels.cpu.ffi import host_call
from jaxsched_kernels.cpu.operators.bindings import Rebalancing
from jaxsched_kernels.execution import randomness
from jaxsched_kernels.model.problem import host_problem
from jaxsched_kernels.suites import kernels_for
from jaxsched_solvers.driver.executors.host import HostExecutor
from jaxsched_solvers.driver.placement import HOST, place_search
from tests.real_shops import real_shop
from tests.searches import assert_same_search
from tests.shops import assert_same, population_of, shop_of_size

FLEXIBLE = js.random_shop(8, 5, durations=(0, 30), seed=3)
# Beyond what float32 holds exactly, so that any difference in rounding shows.
LONG = range(1_000_003, 40_000_000, 1_299_709)
MEMETIC = js.Memetic(steps=20, patience=60)
CASES = {
    "tabu": (FLEXIBLE, MEMETIC, None),
    "classic": (js.load("ft06"), MEMETIC, None),
    "annealing": (real_shop(1), MEMETIC, "weighted_tardiness"),
    "due dates alone": (real_shop(2, ["due"], LONG), MEMETIC, "total_flow_time"),
    "front": (FLEXIBLE, js.Pareto(population_size=9, steps=3, archive_size=4), None),
    "constrained front": (real_shop(3), js.Pareto(steps=5), ["tardy_jobs", "total_setup"]),
}


def search(case, **arguments):
    shop, solver, objectives = CASES[case]
    return js.solve(shop, solver, objectives=objectives, **{"generations": 30} | arguments)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_jax_makes_the_same_search_and_each_resumes_the_others_checkpoint(case, tmp_path):
    whole = search(case)
    assert whole.generations == 30
    saving = {"checkpoint": tmp_path / "saved", "resume": True}
    search(case, generations=0, devices=1, **saving)
    search(case, generations=10, **saving)
    assert_same_search(search(case, devices=1, **saving), whole)


@pytest.mark.parametrize("case", CASES)
def test_exactly_the_twins_that_run_are_loaded_beforehand(case, monkeypatch):
    announced, called, kernel = set(), set(), host_call._kernel
    monkeypatch.setattr(
        HostExecutor,
        "compile",
        lambda self, _: announced.update(self._solver.twins_for(self._context)),
    )
    monkeypatch.setattr(host_call, "_kernel", lambda name: called.add(name) or kernel(name))
    search(case)
    assert called == announced


def test_jax_is_used_only_where_it_is_asked_for_or_needed():
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Own(js.Memetic):
        """It may well call JAX."""

    assert place_search(js.Memetic(), js.load("example2x5"), None, "auto") == place_search(
        js.Pareto(), js.load("example2x5"), None, "cpu"
    )
    assert place_search(js.Memetic(), js.load("example2x5"), None, "auto") == ([HOST], "cpu")
    for arguments in (
        (js.EGA(), None, "auto"),
        (Own(), None, "auto"),
        (js.Memetic(), None, "xla"),
        (js.Memetic(), 1, "auto"),
        (js.Memetic(), None, "auto", True),
    ):
        assert (
            place_search(arguments[0], js.load("example2x5"), *arguments[1:])[0]
            == jax.devices()[:1]
        )


def test_the_twins_that_choose_machines_agree_with_their_definitions():
    problem = host_problem(shop := shop_of_size(2, 5, 4, 20, 3, range(4)))
    seed = np.array([3, 4], np.uint32)
    rows = np.arange(24, dtype=np.int32)
    caps = np.where(rows % 4, rows, js.INVALID).astype(np.int32)
    given = Rebalancing(population_of(shop, 24).choice, randomness.streams(seed, 24), caps, rows)

    def choose(problem, seed, given, is_global):
        kernels = kernels_for(problem, "xla")
        choices = kernels.greedy_selection(randomness.key_of(seed), is_global)
        return choices, kernels.rebalance_workloads(given), kernels.workloads(choices)

    arguments = problem, seed, given, rows % 2 == 0
    assert_same(choose(*arguments), jax.device_get(jax.jit(choose)(*arguments)))


def makespan_of_ta01():
    return js.solve(js.load("ta01"), generations=2).schedule.makespan


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_searches_without_its_parents_threads():
    expected = makespan_of_ta01()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(makespan_of_ta01).get(120) == expected
