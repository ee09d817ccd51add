"""`compare`: its runs, its folder, its tables and its tests."""

import dataclasses
import json
import math
import shutil
import signal
import warnings

import numpy as np
import pytest
from scipy import stats

import jaxsched as js
from jaxsched.experiments import comparing
from jaxsched.results.files.searches import Gain
from jaxsched_solvers.driver import tracker
from tests.conftest import FIXTURES
from tests.shops import BEYOND_THE_BOUND

SHOPS = ["ft06", js.random_shop(8, 5, seed=1)]
SOLVERS = [js.Memetic(steps=50), js.Pareto(population_size=8, steps=20)]
LIMITS = {"seeds": range(2), "evaluations": 3000}


@pytest.fixture
def solved(monkeypatch):
    """Lists the shop and the seed of each run that is made."""
    runs, search = [], comparing.search

    def note(request, seeds, callback):
        runs.append((request.shop.name, *seeds))
        return search(request, seeds, callback)

    monkeypatch.setattr(comparing, "search", note)
    return runs


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def study_of(values, best_known=None, solvers="abc"):
    """`values` is [shops, solvers, seeds]."""
    shops = [f"shop{at}" for at in range(len(values))]
    work = {
        "seconds": 1.0,
        "compile_seconds": 0,
        "counts": {},
        "stop_reason": js.StopReason.TIME_LIMIT,
    }
    runs = [
        js.typing.Run(
            shop=shops[at],
            solver=solvers[own],
            seed=seed,
            value=value,
            **work,
            gains=(Gain(0, 0.1, 10, 2 * value), Gain(5, 0.5 + seed / 10, 60, value)),
        )
        for (at, own, seed), value in np.ndenumerate(values)
    ]
    return js.Study(
        runs=tuple(runs),
        shops=tuple(shops),
        solvers=tuple(solvers[: len(values[0])]),
        seeds=tuple(range(len(values[0][0]))),
        objective="makespan",
        time_limit=1,
        evaluations=None,
        best_known=dict(zip(shops, best_known or len(shops) * [None], strict=True)),
    )


def test_each_run_is_that_of_solve_and_its_file_is_a_result(tmp_path, capsys):
    study = js.compare(SHOPS, SOLVERS, folder=tmp_path, progress=True, **LIMITS)
    assert study.solvers == ("memetic steps=50", "pareto population_size=8 steps=20")
    assert study.best_known == {"ft06": 55, "random8x5-1": None}
    assert (
        "Run 8 of 8: pareto population_size=8 steps=20 on random8x5-1, seed 1"
        in capsys.readouterr().err
    )
    for run in study.runs:
        shop = js.load("ft06") if run.shop == "ft06" else SHOPS[1]
        solver, generations = SOLVERS[study.solvers.index(run.solver)], run.gains[-1].generation
        alone = js.solve(
            shop, solver, objectives="makespan", seed=run.seed, generations=generations
        )
        assert (run.value, run.counts) == (alone.schedule.makespan, alone.counts)
        [path] = tmp_path.glob(f"runs/{run.shop[:4]}*-{solver.name}*-{run.seed}-*.json")
        assert js.read_result(shop, path).schedule == alone.schedule
    frame = study.to_frame()
    assert frame.pivot_table("gap", "shop", "solver").to_numpy() == pytest.approx(study.gaps)
    assert js.Study.read(tmp_path).runs == study.runs


@pytest.mark.parametrize("solver", [js.EGA(population_size=10), *SOLVERS])
def test_a_run_ends_with_the_generation_that_reaches_its_evaluations(solver, monkeypatch, tmp_path):
    shop, runs = SHOPS[1], []
    for seconds in (0, 100):
        monkeypatch.setattr(tracker, "REPORT_SECONDS", seconds)
        runs += js.compare([shop], [solver], seeds=[0], evaluations=4321).runs
    assert runs[0].counts == runs[1].counts
    assert runs[0].stop_reason == js.StopReason.EVALUATIONS
    generations = runs[0].gains[-1].generation
    spent = js.solve(
        shop, solver, objectives="makespan", generations=generations
    ).history.evaluations
    assert spent[-2] < 4321 <= spent[-1] == runs[0].evaluations


def test_with_deadlines_both_searches_share_the_evaluations_and_a_late_plan_has_no_gap():
    shop = BEYOND_THE_BOUND
    shops = {
        "easy": shop.with_constraints(deadlines=8 * [800]),
        "late": shop.with_constraints(deadlines=8 * [648]),
    }
    study = js.compare(shops, SOLVERS[:1], seeds=[0], evaluations=20_000)
    assert all(20_000 <= run.evaluations < 21_000 for run in study.runs)
    assert study.gaps.tolist() == [[0], [math.inf]]
    assert study.runs[0].gains[-1].evaluations == study.runs[0].evaluations


def test_a_restart_repeats_no_run_and_a_study_can_grow(tmp_path, solved):
    first = js.compare(SHOPS[:1], SOLVERS[:1], folder=tmp_path, **LIMITS)
    assert js.compare(SHOPS[:1], SOLVERS[:1], folder=tmp_path, **LIMITS).runs == first.runs
    assert len(solved) == 2
    whole = js.compare(SHOPS, SOLVERS, folder=tmp_path, seeds=range(3), evaluations=3000)
    assert len(solved) == len(whole.runs) == 12
    assert js.compare(SHOPS[:1], SOLVERS[:1], folder=tmp_path, **LIMITS).runs == first.runs
    assert (len(solved), js.Study.read(tmp_path).runs) == (12, whole.runs)


@pytest.mark.parametrize("ending", ["within a run", "between runs", "by an error"])
def test_however_it_ends_no_finished_run_is_lost(ending, tmp_path, solved, monkeypatch):
    search = comparing.search

    def stop_the_third(request, seeds, _):
        if len(solved) == 2 and ending != "within a run":
            raise KeyboardInterrupt if ending == "between runs" else MemoryError
        return search(
            request, seeds, lambda _: len(solved) == 3 and signal.raise_signal(signal.SIGINT)
        )

    monkeypatch.setattr(comparing, "search", stop_the_third)
    with (
        pytest.raises(MemoryError)
        if "error" in ending
        else pytest.warns(js.InputWarning, match="2 of 8")
    ):
        js.compare(SHOPS, SOLVERS, folder=tmp_path, **LIMITS)
    part = js.Study.read(tmp_path)
    assert (len(part.runs), part.is_complete) == (2, False)
    assert "Only 2 of 8 runs have ended" in str(part)
    assert part.tests().shops == 1
    monkeypatch.setattr(comparing, "search", search)
    solved.clear()
    assert js.compare(SHOPS, SOLVERS, folder=tmp_path, **LIMITS).runs[:2] == part.runs
    assert len(solved) == 6


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"evaluations": 4000}, "holds a study with evaluations 3000, not 4000"),
        ({"time_limit": 1}, "with time_limit None, not 1.0"),
        ({"objective": "total_flow_time"}, "with objective makespan, not total_flow_time"),
        ({"shops": SHOPS[1:]}, "holds a study of other shops: ft06"),
        ({"solvers": ["memetic"]}, "holds a study of other solvers: ours"),
        ({"shops": {"ft06": SHOPS[1]}}, "another shop that is also called 'ft06'"),
        ({"solvers": {"ours": js.Memetic(steps=60)}}, "runs of 'ours' with steps 50, not 60"),
        ({"solvers": {"ours": "ega"}}, "with name memetic, not ega"),
    ],
)
def test_the_folder_of_another_study_is_refused_and_left_as_it_is(change, message, tmp_path):
    arguments = {"shops": SHOPS[:1], "solvers": {"ours": SOLVERS[0]}, "folder": tmp_path, **LIMITS}
    js.compare(**arguments)
    before = files_in(tmp_path)
    with pytest.raises(js.InputError, match=f"{message}; it has been left as it is"):
        js.compare(**arguments | change)
    assert files_in(tmp_path) == before


def test_a_damaged_folder_is_named(tmp_path, solved):
    arguments = {"shops": SHOPS[:1], "solvers": SOLVERS[:1], "folder": tmp_path, **LIMITS}
    js.compare(**arguments)
    first, second = sorted((tmp_path / "runs").iterdir())
    for content, message in (second.read_text(), "with seed 1"), ("{", "not valid JSON"):
        first.write_text(content)
        with pytest.raises(js.InputError, match=f"{first.name}.*{message}.*remove this file"):
            js.compare(**arguments)
    design = tmp_path / "study.json"
    design.write_text(design.read_text().replace('"format_version": 1', '"format_version": 2'))
    with pytest.raises(js.InputError, match="format_version is 2"):
        js.Study.read(tmp_path)
    design.unlink()
    for folder, message in (tmp_path, "has runs, but no study.json"), (first, "is a file"):
        with pytest.raises(js.InputError, match=message):
            js.compare(**arguments | {"folder": folder})
    with pytest.raises(js.InputError, match="no study's folder"):
        js.Study.read(tmp_path)
    assert len(solved) == 2


def test_a_folder_of_version_1_opens_and_goes_on(tmp_path, solved):
    folder = shutil.copytree(FIXTURES / "study_v1", tmp_path / "study")
    assert [(run.solver, run.value) for run in js.Study.read(folder).runs] == [("memetic", 55)]
    study = js.compare(["ft06"], ["memetic"], seeds=range(2), evaluations=10**5, folder=folder)
    assert (solved, study.gaps.tolist()) == ([("ft06", 1)], [[0]])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"evaluations": None}, "needs a limit for each run"),
        ({"evaluations": 1e5}, "evaluations must be a whole number"),
        ({"solvers": ["memetic", "gea"]}, "unknown solver 'gea'"),
        ({"solvers": ["ega", js.EGA()]}, "two solvers are called 'ega'"),
        ({"solvers": [js.EGA]}, r"pass an instance of the solver: EGA\(\)"),
        ({"solvers": []}, "at least one solver"),
        ({"shops": ["ft06", "ft6"]}, "ft6"),
        ({"shops": ["missing.fjs"]}, "missing.fjs"),
        ({"seeds": [1, 1]}, "each only once"),
        ({"seeds": 5}, r"such as range\(5\)"),
        ({"objective": ["makespan", "max_workload"], "solvers": ["pareto"]}, "takes one objective"),
        (
            {"shops": [js.load("ft06").with_constraints(waits=36 * [1])], "solvers": ["hga"]},
            "hga on ft06: ",
        ),
    ],
)
def test_wrong_arguments_are_refused_before_any_run(change, message, tmp_path, solved):
    arguments = {"shops": SHOPS, "solvers": SOLVERS, "folder": tmp_path / "study", **LIMITS}
    with pytest.raises(js.InputError, match=message):
        js.compare(**arguments | change)
    assert (solved, [*tmp_path.iterdir()]) == ([], [])


def test_gaps_go_by_the_best_known_value_or_the_studys_best():
    study = study_of(
        [[[110, 120], [100, 105]], [[60, 50], [70, 80]], [[0, 0], [0, 3]]], [100, None, 0]
    )
    assert study.gaps.tolist() == [[15, 2.5], [10, 50], [0, math.inf]]
    assert study.to_markdown().splitlines()[:6] == [
        "| Shop | Reference | a | b |",
        "| --- | ---: | ---: | ---: |",
        "| shop0 | 100 | 15.00 | **2.50** |",
        r"| shop1 | 50\* | **10.00** | 50.00 |",
        "| shop2 | 0 | **0.00** | \u221e |",
        "| Mean |  | **8.33** | \u221e |",
    ]
    assert r"Mean &  & \textbf{8.33} & $\infty$ \\" in study.to_latex().splitlines()
    assert "over 2 seeds of 1 s" in str(study)


def test_labels_stay_text(tmp_path):
    odd = r"_a|b $\x$ & 5% <i>", "[../=1+1"
    study = js.compare({odd[1]: "ft06"}, dict.fromkeys(odd, SOLVERS[0]), folder=tmp_path, **LIMITS)
    assert len([*(tmp_path / "runs").iterdir()]) == 4
    assert r"| \_a\|b \$\\x\$ \& 5% \<i\> |" in study.to_markdown()
    assert r"\_a\textbar{}b \$\textbackslash{}x\$ \& 5\% \textless{}i" in study.to_latex()
    assert "\n{[}../=1+1 & 55" in study.to_latex()
    ax = js.plot_convergence(study)
    ax.figure.savefig(tmp_path / "curves.png")
    assert tuple(text.get_text() for text in ax.get_legend().get_texts()) == odd
    assert ax.get_xlabel() == "Evaluations"


def test_the_tests_are_scipys_on_the_mean_gaps():
    values = (
        100 + np.random.default_rng(0).integers(9, size=(12, 3, 2)) + np.arange(3)[:, None] ** 2
    )
    gaps, found = values.mean(axis=2) - 100, study_of(values, 12 * [100]).tests()
    assert found.friedman == pytest.approx(stats.friedmanchisquare(*gaps.T).pvalue)
    pairs = {("a", "b"): (0, 1), ("a", "c"): (0, 2), ("b", "c"): (1, 2)}
    for pair, (one, other) in pairs.items():
        assert found.wilcoxon[pair] == pytest.approx(
            stats.wilcoxon(gaps[:, one], gaps[:, other]).pvalue
        )
    low, middle, high = sorted(found.wilcoxon.values())
    expected = np.maximum.accumulate([3 * low, 2 * middle, high]).clip(max=1)
    assert sorted(found.holm.values()) == pytest.approx(expected)
    assert [*found.ranks.values()] == pytest.approx(stats.rankdata(gaps, axis=1).mean(axis=0))
    assert "Wilcoxon, a and c" in str(found)


def test_solvers_that_all_tie_do_not_differ():
    with warnings.catch_warnings(action="error"):
        found = study_of(np.full((3, 3, 1), math.inf)).tests()
    assert (found.friedman, {*found.wilcoxon.values()}) == (1, {1})
    with pytest.raises(js.InputError, match="two solvers or more"):
        study_of([[[1]]]).tests()


def test_a_curve_is_the_mean_gap_of_the_best_so_far():
    study = study_of([[[110, 120]], [[50, 50]]], [100, 50])
    seconds, [gaps] = study.curves()
    at = np.searchsorted(seconds, [0.05, 0.3, 0.55, 0.9])
    np.testing.assert_allclose(gaps[at], [np.nan, (120 + 140 + 200) / 4, (10 + 140 + 100) / 4, 7.5])
    assert study.curves("evaluations")[1][0, -1] == 7.5


def test_best_known_values_by_name_and_by_shop():
    assert js.best_known("TA21") == js.best_known(js.load("ta21")) == 1642
    assert js.best_known("la38_f1.3") == js.best_known("la38_f1.3", "weighted_tardiness") > 0
    others = (
        ("la38_f1.3", "makespan"),
        ("example2x5",),
        (dataclasses.replace(SHOPS[1], name="ta21"),),
    )
    assert [js.best_known(*own) for own in others] == 3 * [None]
    for wrong in (["ta99"], [3], ["ft06", "cost"]):
        with pytest.raises(js.InputError):
            js.best_known(*wrong)


@pytest.mark.parametrize(
    "objectives",
    [
        "makespan",
        ["makespan", "total_workload"],
        {"makespan": 2, "max_workload": 1},
        js.Lexicographic(["total_workload", "makespan"]),
    ],
)
def test_a_stored_result_reads_back(objectives, tmp_path):
    shop = SHOPS[1].with_decimals(1)
    result = js.solve(shop, objectives=objectives, generations=6, seed=4)
    js.write_result(result, tmp_path / "run.json")
    stored = js.read_result(shop, tmp_path / "run.json")
    same = (
        "front objectives tie_breakers solver parameters seed counts stop_reason generations device"
    )
    assert [getattr(stored, name) for name in same.split()] == [
        getattr(result, name) for name in same.split()
    ]
    assert stored.to_frame().equals(result.to_frame())
    js.write_result(stored, tmp_path / "again.json")
    first, again = (
        json.loads((tmp_path / name).read_text()) for name in ("run.json", "again.json")
    )
    assert again == first
    if not isinstance(objectives, dict):
        assert stored.history.best.tolist() == result.history.best.tolist()


def test_a_table_and_a_broken_plan_read_back_too(tmp_path):
    shop = js.load("ft06")
    result = js.solve(shop, generations=1)
    js.write_result(result, tmp_path / "run.xlsx")
    stored = js.read_result(shop, tmp_path / "run.xlsx")
    assert (stored.schedule, stored.solver, stored.cautions) == (result.schedule, "", ())
    js.write_result(result, tmp_path / "run.json")
    longer = dataclasses.replace(shop, durations=shop.durations + 1)
    assert js.read_result(longer, tmp_path / "run.json").cautions[0].startswith("not feasible")
