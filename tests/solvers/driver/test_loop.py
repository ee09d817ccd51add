import dataclasses
import os
import signal
import subprocess
import sys

import jax
import numpy as np
import pytest

import jaxsched as js
from jaxsched.results import outcome
from jaxsched_solvers.driver import loop, tracker
from tests.searches import assert_same_search

SHOP = js.random_shop(8, 5, seed=3)
FOREVER = 10**9


@pytest.fixture(scope="module")
def baseline():
    return js.solve(SHOP, "ega", generations=60)


def test_history_has_every_generation(baseline):
    history = baseline.history
    assert (baseline.stop_reason, baseline.generations, len(history)) == ("generations", 60, 61)
    assert history.generation.tolist() == list(range(61))
    assert history.best[0] > history.best[-1] == baseline.schedule.makespan > baseline.lower_bound
    assert (np.diff(history.best) <= 0).all()
    assert (history.mean >= history.best).all()
    assert (np.diff(history.seconds) > 0).all()
    assert history.seconds[-1] == baseline.search_seconds
    assert baseline.front == (baseline.schedule,)


def test_with_no_limit_it_runs_the_solvers_default():
    assert js.solve(SHOP, "ega").generations == js.solve(SHOP, "ega", target=0).generations == 100


def test_zero_budget_gives_the_first_population(baseline):
    for limit, reason in (("generations", "generations"), ("time_limit", "time_limit")):
        result = js.solve(SHOP, "ega", **{limit: 0})
        assert (result.stop_reason, result.generations) == (reason, 0)
        assert result.schedule.makespan == baseline.history.best[0]


def test_stops_in_the_very_generation_that_reaches_the_target(baseline):
    best = baseline.history.best
    result = js.solve(SHOP, "ega", target=best[-1], generations=FOREVER)
    assert (result.stop_reason, result.generations) == ("target", np.argmin(best))


def test_stops_after_generations_without_a_gain():
    result = js.solve(SHOP, "ega", stall_generations=25)
    assert result.stop_reason == "stalled"
    assert result.generations == np.argmin(result.history.best) + 25


def test_a_time_limit_lifts_the_default_generations(monkeypatch):
    """On a clock that advances a second with every reading."""
    ticks = iter(range(FOREVER))
    monkeypatch.setattr(loop, "time", type("Clock", (), {"perf_counter": lambda: next(ticks)}))
    result = js.solve(SHOP, "ega", time_limit=150)
    assert (result.stop_reason, result.generations) == ("time_limit", 149)
    assert (result.search_seconds, result.compile_seconds) == (150, 1)


@pytest.mark.parametrize(("objective", "optimum"), [("makespan", 12), ("total_workload", 18)])
def test_stops_as_optimal_at_the_lower_bound(objective, optimum):
    result = js.solve(js.load("example2x5"), "ega", generations=FOREVER, objectives=[objective])
    assert result.stop_reason == js.StopReason.OPTIMAL == "optimal"
    assert result.schedule.objectives[objective] == result.lower_bound == optimum
    assert "optimal" in str(result)


def test_the_callback_sees_progress_and_can_stop(baseline):
    seen = []
    assert_same_search(js.solve(SHOP, "ega", generations=60, callback=seen.append), baseline)
    assert [one.best for one in seen] == [baseline.history.best[one.generation] for one in seen]
    assert (seen[0].generation, seen[0].fraction, seen[-1].fraction) == (0, 0, 1)
    result = js.solve(
        SHOP, "ega", generations=FOREVER, callback=lambda progress: progress.generation > 3
    )
    assert result.stop_reason == "callback"


def test_ctrl_c_returns_the_best_so_far_and_a_second_one_raises():
    def press(times):
        return lambda _: [signal.raise_signal(signal.SIGINT) for _ in range(times)]

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert (
            js.solve(SHOP, "ega", generations=FOREVER, callback=press(1)).stop_reason
            == "interrupted"
        )
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
        with pytest.raises(KeyboardInterrupt):
            js.solve(SHOP, "ega", generations=FOREVER, callback=press(2))
    finally:
        signal.signal(signal.SIGINT, previous)


@pytest.mark.slow
def test_the_result_depends_on_the_seed_and_not_on_chunks_or_backend(baseline, monkeypatch):
    assert_same_search(js.solve(SHOP, "ega", generations=60, backend="xla"), baseline)
    monkeypatch.setattr(tracker, "REPORT_SECONDS", 0)
    assert_same_search(js.solve(SHOP, "ega", generations=60), baseline)
    for seed in (1, 2**32):
        assert js.solve(SHOP, "ega", generations=60, seed=seed).schedule != baseline.schedule


def test_the_result_does_not_depend_on_64_bit_mode(baseline):
    with jax.enable_x64():
        assert_same_search(js.solve(SHOP, "ega", generations=60), baseline)


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="cores cannot be chosen here")
def test_the_result_does_not_depend_on_the_number_of_cores():
    program = (
        "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]); import jaxsched as js;"
        "result = js.solve(js.load('ta01'), 'ega', generations=9);"
        "print(result.device, result.schedule.start.tolist())"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    starts = js.solve(js.load("ta01"), "ega", generations=9).schedule.start.tolist()
    assert printed.strip() == f"CPU, 1 core, Numba twins {starts}"


def test_new_rates_limits_and_shops_of_one_shape_compile_nothing(baseline, caplog):
    other = dataclasses.replace(SHOP, durations=2 * SHOP.durations)
    with jax.log_compiles():
        js.solve(other, js.EGA(mutation_rate=0.3, global_share=0), generations=3, seed=9, target=1)
        assert "XLA compilation" not in caplog.text
        js.solve(other, "ega", population_size=3, generations=1)
    assert "XLA compilation" in caplog.text


def test_the_library_prints_nothing(capfd):
    js.solve(SHOP, "ega", generations=2)
    assert capfd.readouterr() == ("", "")


def test_a_wrong_schedule_is_never_returned(baseline, monkeypatch):
    schedule = baseline.schedule
    early = js.Schedule(
        0 * schedule.start, schedule.end - schedule.start, schedule.machine, shop=SHOP
    )
    monkeypatch.setattr(outcome, "_front", lambda *_: [early])
    with pytest.raises(RuntimeError, match="precedence"):
        js.solve(SHOP, "ega")


def test_a_schedule_that_was_scored_wrongly_is_never_returned(monkeypatch):
    monkeypatch.setattr(js.Schedule, "makespan", 10**6)
    with pytest.raises(RuntimeError, match="but it has 1000000"):
        js.solve(SHOP, "ega", generations=1)


def test_counts_add_up_over_the_chunks(baseline):
    assert baseline.counts == {"evaluations": 61 * 200}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"solver": "eag"}, "unknown solver 'eag'"),
        ({"time_limit": -1}, "time_limit must be a number of at least 0"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"generations": 2.5}, "generations must be a whole number"),
        ({"stall_generations": 0}, "stall_generations"),
        ({"population_size": 0}, "population_size"),
        ({"population_size": 2_000_000_000}, "memory"),
        ({"seed": -1}, "seed"),
        ({"backend": "tpu"}, "unknown backend"),
        ({"objectives": ["makespan", "max_workload"]}, "ega minimises one objective"),
        ({"objectives": "tardiness"}, "unknown objective"),
        ({"objectives": []}, "objectives is empty"),
        (
            {"initial": "plan.json"},
            "initial takes a Schedule, a list of those or a Population, not str",
        ),
        ({"initial": js.Schedule([0], [1], [0])}, "operations"),
        ({"callback": 3}, "callback must be a function"),
    ],
)
def test_wrong_arguments_raise(arguments, message):
    with pytest.raises(js.InputError, match=message):
        js.solve(SHOP, **{"solver": "ega"} | arguments)
