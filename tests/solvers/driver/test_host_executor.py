"""The default solvers, which are NumPy loops, on every backend and in every setting."""

import dataclasses
import multiprocessing

import jax
import numpy as np
import pytest

import jaxsched as js
from jaxsched_kernels.functions.operators import initialization
from jaxsched_kernels.model.problem import as_problem
from jaxsched_kernels.runtime.native import host_call
from jaxsched_kernels.xla import randomness
from jaxsched_kernels.xla.evaluation import choice_workloads
from jaxsched_solvers import local_search
from jaxsched_solvers.driver.executors.host import HostExecutor
from jaxsched_solvers.driver.placement import HOST, place_search
from tests.real_shops import real_shop
from tests.searches import assert_same_search, host_context
from tests.shops import BEYOND_THE_BOUND, shop_of_size

FLEXIBLE = js.random_shop(8, 5, durations=(0, 30), seed=3)
# Beyond what float32 holds exactly, so that any difference in rounding shows.
LONG = range(1_000_003, 40_000_000, 1_299_709)
MEMETIC = js.Memetic(steps=20, patience=60)
CASES = {
    "tabu": (FLEXIBLE, MEMETIC, None),
    "classic": (BEYOND_THE_BOUND, MEMETIC, None),
    "annealing": (real_shop(1), MEMETIC, "weighted_tardiness"),
    "due dates alone": (real_shop(2, ["due"], LONG), MEMETIC, "total_flow_time"),
    "front": (FLEXIBLE, js.Pareto(population_size=9, steps=3, archive_size=4), None),
    "constrained front": (real_shop(3), js.Pareto(steps=5), ["tardy_jobs", "total_setup"]),
}


def search(case, **arguments):
    shop, solver, objectives = CASES[case]
    return js.solve(shop, solver, objectives=objectives, **{"generations": 30} | arguments)


@pytest.mark.slow
@pytest.mark.strict
@pytest.mark.parametrize("case", CASES)
def test_xla_makes_the_same_search_and_each_backend_resumes_the_others_checkpoint(case, tmp_path):
    whole = search(case)
    assert whole.generations == 30
    saving = {"checkpoint": tmp_path / "saved", "resume": True}
    search(case, generations=0, backend="xla", **saving)
    search(case, generations=10, **saving)
    assert_same_search(search(case, backend="xla", **saving), whole)


@pytest.mark.parametrize("case", CASES)
def test_exactly_the_twins_that_run_are_loaded_beforehand(case, monkeypatch):
    announced, called, kernel = set(), set(), host_call._kernel
    monkeypatch.setattr(
        HostExecutor,
        "compile",
        lambda self, _: announced.update(self._searches[0].twins()),
    )
    monkeypatch.setattr(host_call, "_kernel", lambda name: called.add(name) or kernel(name))
    search(case)
    assert called == announced


@pytest.mark.parametrize("case", CASES)
def test_a_solver_sizes_itself_for_the_local_search_that_then_runs(case, monkeypatch):
    chosen, choose = [], local_search._for_size

    def spy(*arguments):
        chosen.append(choose(*arguments))
        return chosen[-1]

    monkeypatch.setattr(local_search, "_for_size", spy)
    search(case, generations=0)
    assert len(chosen) > 1
    assert len({(type(one), *one.twins) for one in chosen}) == 1


def test_jax_is_used_only_where_it_is_asked_for_or_needed():
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Own(js.Memetic):
        def step(self, *arguments):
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
    ):
        assert (
            place_search(arguments[0], js.load("example2x5"), *arguments[1:])[0]
            == jax.devices()[:1]
        )


def test_the_kernels_that_choose_machines_agree_with_their_definitions():
    shop, key = shop_of_size(2, 5, 4, 20, 3, range(4)), jax.random.key(3)
    context, is_global = host_context(shop), np.arange(24) % 2 == 0
    choices = context.greedy_selection(np.asarray(randomness.streams(key, 24)), is_global)
    assert choices.tolist() == initialization.greedy_selection(key, shop, is_global).tolist()
    assert (
        context.workloads(choices).tolist() == choice_workloads(as_problem(shop), choices).tolist()
    )


@pytest.mark.parametrize(
    ("shop", "objectives", "backend", "ending"),
    [
        (FLEXIBLE, None, "xla", "XLA"),
        (real_shop(1), "tardy_jobs", "xla", "XLA; annealing on the CPU, in Numba"),
        (real_shop(1), "tardy_jobs", "auto", "Numba twins"),
        pytest.param(
            js.load("ta01"), None, "xla", "XLA; sweeps on the CPU, in Numba", marks=pytest.mark.slow
        ),
    ],
)
def test_the_result_says_what_ran_on_the_cpu_whatever_the_backend(
    shop, objectives, backend, ending
):
    result = js.solve(shop, MEMETIC, objectives=objectives, backend=backend, generations=1)
    assert result.device.endswith(ending)


@pytest.mark.parametrize("case", ["tabu", "annealing", "front"])
def test_islands_repeat_resume_exactly_and_share_their_best(case, tmp_path):
    islands = {"devices": 3, "migration_interval": 4}
    whole, saving = search(case, **islands), {"checkpoint": tmp_path / "saved", "resume": True}
    assert (whole.generations, whole.device[-9:]) == (30, "3 islands")
    search(case, generations=10, **islands, **saving)
    assert_same_search(search(case, **islands, **saving), whole)
    alone = search(case, **islands | {"migration_interval": 31})
    assert (alone.history.mean[:4] == whole.history.mean[:4]).all()
    assert (alone.history.mean != whole.history.mean).any()


def test_runs_that_are_asked_to_share_a_program_take_turns():
    together = js.solve_runs(FLEXIBLE, MEMETIC, seeds=[0, 2**40], generations=5, batch=True)
    for result in together:
        assert_same_search(result, js.solve(FLEXIBLE, MEMETIC, seed=result.seed, generations=5))


@pytest.mark.parametrize("case", ["tabu", "annealing", "front"])
def test_init_and_step_work_in_a_callers_program(case):
    shop, solver, objectives = CASES[case]
    solver = type(solver)(**search(case, generations=0).parameters)
    context = js.Context.of(shop, objectives or solver.default_objectives)

    @jax.jit
    def run(key, context):
        first = solver.init(key, context)
        return first, jax.lax.fori_loop(
            1,
            20,
            lambda at, state: solver.step(jax.random.fold_in(key, at), context, state, at),
            first,
        )

    first, last = run(jax.random.key(0), context)
    assert last.best.cost < first.best.cost
    assert (last.cost == context.points(last.population)[:, 0]).all()


@pytest.mark.parametrize(
    "options", [{}, {"devices": 2, "migration_interval": 2}], ids=["alone", "islands"]
)
def test_a_subclass_can_extend_a_step_in_jax(options):
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Counting(js.Memetic):
        def step(self, key, context, state, generation):
            state = super().step(key, context, state, generation)
            return dataclasses.replace(state, counts=state.counts | {"walks": generation})

    result = js.solve(FLEXIBLE, Counting(steps=20, patience=60), generations=9, **options)
    assert result.counts["walks"] == options.get("devices", 1) * sum(range(10))
    assert result.history.best[-1] < result.history.best[0]


@pytest.mark.slow
@pytest.mark.parametrize("case", ["annealing", "front"])
def test_with_numba_turned_off_no_twin_is_called(case, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    monkeypatch.setattr(host_call, "_kernel", None)
    result = search(case, backend="xla", generations=9)
    assert result.history.mean[-1] < result.history.mean[0]
    assert result.device.endswith("XLA")


def makespan_of_ta01():
    return js.solve(js.load("ta01"), generations=2).schedule.makespan


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_searches_without_its_parents_threads():
    expected = makespan_of_ta01()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(makespan_of_ta01).get(120) == expected
