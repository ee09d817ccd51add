"""The choice of a backend, with CPU devices that play accelerators, and made-up times."""

import math
import types

import jax
import numpy as np
import pytest
from jax.experimental import multihost_utils
from jax.sharding import NamedSharding, PartitionSpec

import jaxsched as js
from jaxsched_kernels.functions import evaluation
from jaxsched_kernels.model.problem import host_problem
from jaxsched_kernels.runtime import backends, platforms, resources, trials, warp_startup
from jaxsched_kernels.runtime.trials import Trial, Workload, sample_workload
from jaxsched_kernels.warp import calls
from jaxsched_solvers.base.solver import Resources
from jaxsched_solvers.driver import placement
from jaxsched_solvers.driver.placement import HOST, place_search
from tests.real_shops import real_shop
from tests.shops import assert_same, population_of

SHOP = js.random_shop(6, 4, seed=1)
POPULATION = population_of(SHOP, 16)


def workload(rows=100, shop=SHOP, builder="semi_active"):
    settings = {"builder": builder, "plans": False}
    return Workload(evaluation.build_population, settings, host_problem(shop), rows)


@pytest.fixture
def card(monkeypatch, tmp_path):
    """The default device, which like all but the first counts as an accelerator."""
    host, card = jax.devices()[:2]
    monkeypatch.setattr(platforms, "is_accelerator", lambda device: device != host)
    monkeypatch.setattr(warp_startup, "resident_blocks", lambda *_: 256)
    monkeypatch.setattr(platforms, "warp_obstacle", lambda device: None)
    monkeypatch.setattr(trials, "_known", {})
    monkeypatch.setattr(trials, "cache_folder", lambda name: tmp_path)
    with jax.default_device(card):
        yield card


@pytest.fixture
def made_up(monkeypatch):
    """The host has no delay, and the card is quick once it has begun. Lists what is tried."""
    costs = {"cpu": (0, 1e-6), "xla": (3e-3, 1e-7), "warp": (1e-3, 1e-8)}
    tried = []

    def run_trials(workload, device, backends):
        tried.append((workload.rows, *backends))
        return [Trial(one, costs[one][0] + costs[one][1] * workload.rows) for one in backends]

    monkeypatch.setattr(trials, "run_trials", run_trials)
    return tried


def test_the_fastest_at_about_the_size_is_chosen_and_remembered(card, made_up):
    def choose(*sizes):
        return [trials.fastest_backend(workload(rows), card, True) for rows in sizes]

    assert choose(100, 70, 5000, 10**7, 10**8) == ["cpu", "cpu", "warp", "warp", "warp"]
    assert made_up == [(rows, "cpu", "xla", "warp") for rows in (64, 4096, 4**10)]
    trials._known.clear()
    assert choose(100, 5000) == ["cpu", "warp"]
    assert len(made_up) == 3


def test_another_device_builder_or_size_of_shop_is_timed_anew(card, made_up):
    other = types.SimpleNamespace(device_kind="another card", platform="gpu")
    large = js.random_shop(20, 15)
    for case in [(workload(), card), (workload(), other), (workload(builder="insertion"), card)]:
        trials.fastest_backend(*case, True)
    trials.fastest_backend(workload(shop=large), card, True)
    assert len(made_up) == 4


def test_the_neighbours_of_a_large_shop_are_tried_on_a_small_one_with_as_much_work():
    large = host_problem(js.random_shop(80, 20, steps=20, options=2))
    asked = Workload(js.neighbors, {"neighborhood": "dls"}, large, rows=4)
    _, _, small, rows, *_ = sample_workload(asked)
    assert (small.num_jobs, small.num_operations, small.max_options, rows) == (20, 400, 2, 64)
    assert sample_workload(asked._replace(settings={})).problem is large


@pytest.mark.parametrize("text", ["", "nan", "-1", "\0\xff"])
def test_a_damaged_time_is_measured_again(card, made_up, tmp_path, text):
    trials.fastest_backend(workload(), card, True)
    trials._known.clear()
    for file in tmp_path.iterdir():
        file.write_text(text, "latin-1")
    assert trials.fastest_backend(workload(), card, True) == "cpu"
    assert len(made_up) == 2


def test_results_come_back_to_the_accelerator_whoever_computes_them(card, made_up):
    scores = js.evaluate(SHOP, POPULATION, "semi_active")
    assert made_up == [(16, "cpu", "xla", "warp")]
    assert scores.makespan.devices() == {card}
    assert_same(
        jax.device_get(scores), jax.device_get(js.evaluate(SHOP, POPULATION, "semi_active", "xla"))
    )


def test_the_host_is_no_candidate_for_gpu_nor_in_a_jit_nor_for_sharded_rows(card, made_up):
    mesh = jax.sharding.Mesh(np.array(jax.devices()[2:]), ("rows",))
    sharded = jax.device_put(population_of(SHOP, 128), NamedSharding(mesh, PartitionSpec("rows")))
    js.evaluate(SHOP, POPULATION, "semi_active", "gpu")
    traced = jax.jit(lambda: js.decode(SHOP, POPULATION, "semi_active")).lower().as_text()
    js.evaluate(SHOP, sharded, "semi_active")
    assert made_up == [(rows, "xla", "warp") for rows in (16, 16, 64)]
    assert "build_semi_active" in traced


def test_rows_on_the_host_stay_there_untimed(card, made_up):
    host = jax.devices()[0]
    assert js.evaluate(SHOP, jax.device_put(POPULATION, host)).makespan.devices() == {host}
    assert made_up == []


def test_warp_is_a_candidate_with_constraints_too_but_not_on_a_tpu(card, made_up):
    tpu = types.SimpleNamespace(device_kind="TPU v5", platform="tpu")
    assert trials.fastest_backend(workload(10**5, real_shop(0)), card, True) == "warp"
    assert trials.fastest_backend(workload(10**5), tpu, False) == "xla"
    assert [names for _, *names in made_up] == [["cpu", "xla", "warp"]]
    with pytest.raises(js.InputError, match='on a TPU, use "xla"'):
        platforms.device_for("warp", tpu)


@pytest.mark.parametrize(("theirs", "choice"), [([1, 9, 9], "warp"), ([math.inf, 9, 9], "xla")])
def test_processes_choose_by_the_slowest_of_them(card, made_up, monkeypatch, theirs, choice):
    monkeypatch.setattr(multihost_utils, "process_allgather", lambda own: np.stack([own, theirs]))
    assert trials.fastest_backend(workload(), card, False, is_shared=True) == choice


def test_a_search_goes_where_its_population_is_scored_soonest(card, made_up, monkeypatch):
    def place(solver, backend="auto", islands=None, runs=1):
        return place_search(solver, SHOP, islands, backend, runs)

    host = jax.devices()[0]
    assert place(js.EGA()) == ([host], "cpu")
    assert place(js.EGA(), runs=100) == place(js.EGA(population_size=10**5)) == ([card], "warp")
    assert place(js.EGA(), "gpu") == place(js.EGA(), islands=[card]) == ([card], "warp")
    assert place(js.Memetic()) == ([HOST], "cpu")
    assert place(js.Memetic(), "xla") == ([card], "xla")
    assert place_search(js.Memetic(), SHOP, None, "auto", needs_jax=True) == ([host], "cpu")
    monkeypatch.setattr(platforms, "host_device", lambda: None)
    assert place_search(js.Memetic(), SHOP, None, "auto", needs_jax=True) == ([card], "warp")


@pytest.mark.parametrize(
    ("times_as_fast", "timed", "untimed"), [(0.5, 0, 0), (2, 0, 1), (50, 1, 1)]
)
def test_the_default_solvers_go_where_their_steps_are_worth_most(
    card, monkeypatch, times_as_fast, timed, untimed
):
    tried = []

    def run_trials(workload, device, backends):
        tried.append((workload.kernel.__name__, workload.rows, *backends))
        return [Trial(one, 1.0 if one == "cpu" else 1 / times_as_fast) for one in backends]

    def place(solver, seconds, objective="makespan", backend="auto"):
        resources = Resources(seconds, 2, js.Context.of(SHOP, objective).goals)
        return place_search(solver, SHOP, None, backend, resources=resources)

    monkeypatch.setattr(trials, "run_trials", run_trials)
    monkeypatch.setattr(placement, "may_have_gpu", lambda: True)
    places = ([jax.devices()[0]], "cpu"), ([card], "warp")
    assert place(js.Memetic(), 10) == place(js.Pareto(), 10) == places[timed]
    assert place(js.Memetic(walkers=256), None) == places[untimed]
    assert place(js.Memetic(), 10, backend="gpu") == places[1]
    assert (
        place(js.Memetic(), None) == place(js.Memetic(), 10, "total_flow_time") == ([HOST], "cpu")
    )
    assert tried == [("_trial_walks", 256, "cpu", "warp")]


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["memetic", "pareto"])
def test_on_a_card_a_default_solver_makes_as_many_walks_as_that_holds(card, solver):
    shop = js.random_shop(8, 5, seed=3, options=2)
    result = js.solve(shop, solver, time_limit=0.5, backend="gpu")
    assert result.device.startswith("CPU, ")
    assert "Warp" in result.device
    assert result.parameters.get("walkers", result.parameters["population_size"]) == 256
    assert result.counts["tabu_steps"] == 256 * result.parameters["steps"] * result.generations > 0


def test_the_tabu_search_and_ranks_of_many_points_are_tried_too(card, made_up):
    key, points = jax.random.key(0), np.random.default_rng(0).integers(99, size=(5000, 2))
    walked = jax.jit(lambda: js.tabu_search(key, SHOP, POPULATION)).lower().as_text()
    ranked = jax.jit(lambda: js.pareto_rank(points)).lower().as_text()
    assert ("tabu_walk_" in walked, "pareto_rank_" in ranked) == (True, True)
    assert js.tabu_search(key, SHOP, POPULATION, 5).choice.devices() == {card}
    assert made_up == [(16, "warp"), (4096, "xla", "warp"), (16, "cpu")]


def test_a_gpu_is_looked_for_only_if_jax_has_its_plugin_and_may_use_it(monkeypatch):
    assert not resources.may_have_gpu()
    monkeypatch.setattr(resources.importlib.util, "find_spec", lambda name: "13" in name)
    assert not resources.may_have_gpu()
    monkeypatch.delenv("JAX_PLATFORMS")
    assert resources.may_have_gpu()


def test_gpu_without_one_is_a_clear_error():
    for call in (js.evaluate, js.neighbors):
        with pytest.raises(js.InputError, match='"gpu" needs an accelerator'):
            call(SHOP, POPULATION, backend="gpu")
    with pytest.raises(js.InputError, match='"gpu" needs an accelerator'):
        js.solve(SHOP, backend="gpu")
    with pytest.raises(js.InputError, match='"gpu" needs an accelerator'):
        js.pareto_rank(np.eye(2), "gpu")


def test_if_every_candidate_fails_the_error_says_why(card, monkeypatch):
    monkeypatch.setattr(
        trials, "run_trials", lambda *how: [Trial(one, math.inf, "full") for one in how[2]]
    )
    with pytest.warns(js.InputWarning), pytest.raises(js.InputError, match="xla: full; warp: full"):
        js.evaluate(SHOP, POPULATION, backend="gpu")


def ignores_invalid_rows(build, problem, population, *how):
    valid = js.Population(population.sequence, population.choice.clip(0))
    return build(problem, valid, *how)


def has_no_driver(*_):
    raise RuntimeError("no driver\nand a long trace")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kernel", "note"),
    [(ignores_invalid_rows, "its results differ"), (has_no_driver, "RuntimeError: no driver$")],
)
def test_a_wrong_kernel_is_dropped_however_fast(card, monkeypatch, tmp_path, kernel, note):
    build = calls.build
    monkeypatch.setattr(calls, "build", lambda *arguments: kernel(build, *arguments))
    times = iter([2.0, 1.0])
    monkeypatch.setattr(trials, "least_seconds", lambda call: next(times))
    # A size of its own, so that no other test meets the wrong kernel in JAX's caches.
    shop = js.random_shop(len(note), 2, seed=1)
    population = population_of(shop, 16)
    with pytest.warns(js.InputWarning, match=f'"warp" is not used on cpu: {note}'):
        scores = js.evaluate(shop, population, "semi_active", "gpu")
    assert_same(scores, js.evaluate(shop, population, "semi_active", "xla"))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["2.0"]


@pytest.mark.slow
def test_real_trials_pass_even_while_the_shop_is_traced(card, tmp_path):
    shops = js.stack([js.random_shop(6, 4, seed=seed, options=2) for seed in range(2)])
    population = population_of(js.random_shop(6, 4, options=2), 16)

    def around(backend):
        return jax.jit(jax.vmap(lambda shop: js.neighbors(shop, population, backend=backend)))(
            shops
        )

    assert_same(around("auto"), around("xla"))
    assert [(one.backend, one.fault) for one in trials._known.values()] == [
        ("xla", None),
        ("warp", None),
    ]
    assert len([*tmp_path.iterdir()]) == 2


@pytest.mark.slow
def test_a_program_too_large_for_the_card_is_refused_with_a_size_that_fits(card, monkeypatch):
    monkeypatch.setattr("jaxsched_kernels.runtime.resources.capacity", lambda device: 3_000_000)
    with pytest.raises(js.InputError, match=r"at most ([\d,]+) would fit") as refusal:
        js.solve(
            SHOP,
            "ega",
            population_size=3_000_000 // (24 * SHOP.num_operations),
            generations=1,
            backend="xla",
        )
    assert "_check_memory" in [entry.name for entry in refusal.traceback]
    fitting = int(str(refusal.value).split("at most ")[1].split()[0].replace(",", ""))
    assert js.solve(SHOP, "ega", population_size=fitting, generations=1, backend="xla").schedule


@pytest.mark.slow
def test_a_search_takes_the_default_device(monkeypatch):
    used = []
    options = backends.usual_jax_options
    monkeypatch.setattr(backends, "usual_jax_options", lambda one: used.append(one) or options(one))
    with jax.default_device(jax.devices()[2]):
        js.solve(SHOP, "ega", generations=1)
    assert used == [jax.devices()[2]]
