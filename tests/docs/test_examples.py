"""The examples in the manual run as written."""

import csv
import doctest
import io
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest

import jaxsched as js
from tests.conftest import ROOT
from tests.files import workbook
from tests.searches import assert_same_search

GUIDES = {
    "solving": "Makespan",
    "populations": "(4096,)",
    "resources": "Duty(operation=0",
    "policies": "Mean makespan",
    "experiments": "Friedman",
    "constraints": "Makespan",
    "workshop": "Makespan",
    "rescheduling": "Makespan",
    "answers": "Finished now",
    "objectives": "(4096,) (8, 32)",
    "variants": "maximum waits",
    "own-solver": "MutateAndSelect, 128 individuals",
    "uncertainty": "P90 makespan",
}
SHOP_FILES = "docs/reference/shop-files.md"
TABLES = "docs/reference/tables.md"
SHEETS = "docs/reference/workshop-sheets.md"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.M)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["README", *GUIDES])
def test_python_examples(name, tmp_path, monkeypatch, capsys):
    page = f"docs/guides/{name}.md" if name in GUIDES else "README.md"
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {})
    assert GUIDES.get(name, "Makespan") in capsys.readouterr().out


def test_file_examples(tmp_path):
    path, sizes = tmp_path / "example", []
    [shop] = blocks(SHOP_FILES, "json")
    [result] = blocks("docs/reference/result-files.md", "json")
    for text in (*blocks(TABLES, "csv"), *blocks(SHOP_FILES, "text"), shop):
        path.write_text(text)
        sizes.append(js.read(path).num_operations)
    assert sizes == [3, 2, 5, 4, 3, 6, 6, 2]
    path.write_text(result)
    assert js.check_file(js.Instance.from_jobs([[(2, 3)]]), path) == []


@pytest.mark.filterwarnings("error::jaxsched.InputWarning")
def test_constraint_examples():
    table = blocks(TABLES, "csv")[0]
    tables = blocks(SHEETS, "csv")[:3]
    shop, *others = (io.StringIO(text) for text in (table, *tables))
    assert len(js.read(shop, companions=others).constraints.kinds) == 5


def test_workshop_examples():
    names = [
        "Routings",
        "Orders",
        "Shifts",
        "Overtime",
        "Centres",
        "Machines",
        "Operators",
        "Progress",
        "Assemblies",
    ]
    texts = dict(zip(names, blocks(SHEETS, "csv")[3:], strict=True))

    def read(*left_out):
        sheets = {k: csv.reader(io.StringIO(v)) for k, v in texts.items() if k not in left_out}
        with pytest.warns(js.InputWarning):
            return js.read(io.BytesIO(workbook(**sheets)), start="2027-01-04T06:00")

    whole = read("Centres")
    assert (whole.constraints.worker_names, whole.num_operations) == (("OP-1", "OP-2"), 4)
    assert {"overtime", "workers", "charges", "pins"} <= {*whole.constraints.kinds}
    shop = read("Overtime", "Machines", "Progress")
    assert whole.cautions == shop.cautions == ()
    assert shop.to_jobs()[0][0] == {2: 30 + 20 * 4, 3: 30 + 20 * 4}
    assert shop.constraints.needs.tolist() == [[2, 0], [2, 1]]
    assert shop.constraints.weights.tolist() == [1, 1, 2]
    assert shop.constraints.waits.tolist() == [0, 48 * 60, 0, 6 * 60, 0]


@pytest.mark.slow
def test_the_sharding_example(capsys):
    exec(*blocks("docs/guides/large-runs.md", "python"), {})
    assert "P('rows',)" in capsys.readouterr().out


@pytest.mark.slow
def test_the_chart_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(*blocks("docs/guides/charts.md", "python"), {})
    assert (tmp_path / "search.png").stat().st_size > 10_000


def run_shell(commands, folder):
    if not (folder / "examples").exists():
        (folder / "examples").symlink_to(ROOT / "examples")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.defpath}"}
    command = ["bash", "-ec", commands]
    ran = subprocess.run(command, cwd=folder, env=environment, text=True, capture_output=True)
    assert ran.returncode == 0, ran.stderr
    return ran


@pytest.mark.slow
@pytest.mark.parametrize(("page", "first"), [("README.md", 1), ("docs/guides/workshop.md", 0)])
def test_the_workshop_and_its_breakdown(page, first, tmp_path):
    check = "jaxsched check shop.xlsx new.xlsx --with examples/breakdown.csv"
    ran = run_shell("".join(blocks(page, "sh")[first:]) + check, tmp_path)
    assert "operations kept" in ran.stdout
    assert ran.stdout.splitlines()[-1].startswith("Feasible")
    assert "caution" not in (ran.stdout + ran.stderr).lower()
    shop = js.read(tmp_path / "shop.xlsx", priority="lowest-first")
    [old], [new] = (js.read_schedules(shop, tmp_path / name) for name in ("plan.xlsx", "new.xlsx"))
    assert (old.start == new.start)[old.end <= shop.ticks_at("2027-01-05T10:00")].all()
    assert (old.start != new.start).any()
    assert page != "README.md" or "Downtime" in (tmp_path / "new.svg").read_text()


@pytest.mark.slow
def test_the_saturday_helps(tmp_path):
    printed = run_shell(*blocks("docs/guides/answers.md", "sh"), tmp_path).stdout
    before, now = re.findall(r"^Weighted tardiness +([\d,]+) +([\d,]+)$", printed, re.M)[-1]
    assert int(now.replace(",", "")) < int(before.replace(",", ""))


@pytest.mark.slow
def test_the_commands_for_uncertain_durations(tmp_path):
    printed = run_shell(*blocks("docs/guides/uncertainty.md", "sh"), tmp_path).stdout
    assert ("Mean makespan" in printed, "P90 makespan" in printed) == (True, True)
    assert (tmp_path / "risk.png").stat().st_size > 10_000


@pytest.mark.slow
def test_the_tutorial_shows_what_its_commands_print(tmp_path):
    def without_times(text):
        return re.sub(r"[\d.]+ s\b|\d+ cores?", "", text)

    session = "".join(blocks("docs/guides/tutorial.md", "console"))
    steps = re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", session, re.M)
    assert len(steps) > 4
    for command, shown in steps:
        assert without_times(run_shell(command, tmp_path).stdout) == without_times(shown)


@pytest.mark.slow
def test_the_tutorial_shows_what_its_python_prints():
    session = "".join(blocks("docs/guides/tutorial.md", "pycon"))
    example = doctest.DocTestParser().get_doctest(session, {}, "tutorial", None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > 0 == failed


@pytest.mark.slow
def test_the_notebook_prints_what_it_has_stored():
    def printed(notebook):
        outputs = (one for cell in notebook.cells for one in cell.get("outputs", ()))
        return "".join(one.text for one in outputs if one.get("name") == "stdout")

    notebook = nbformat.read(ROOT / "docs/guides/notebook.ipynb", as_version=4)
    stored = printed(notebook)
    assert printed(nbclient.NotebookClient(notebook).execute()) == stored != ""


def run_example(name, capsys):
    return runpy.run_path(str(ROOT / "examples" / name)), capsys.readouterr().out


@pytest.mark.slow
def test_the_neighborhood_study_prints_its_table(shared, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("JAXSCHED_DATA", str(shared / "benchmarks"))
    page = "docs/guides/neighborhoods.md"
    assert len(blocks(page, "python")[0].splitlines()) <= 20
    exec("\n".join(blocks(page, "python")), {})
    rows = [line.split() for line in capsys.readouterr().out.splitlines()[:16]]
    for flexible, classic in zip(rows[:8], rows[8:], strict=True):
        cells = " | ".join([f"`{classic[1]}`", *classic[2:], *flexible[2:]])
        assert f"| {cells} |" in (ROOT / page).read_text()
    assert (tmp_path / "ablation.png").stat().st_size > 10_000


@pytest.mark.slow
def test_the_command_that_compares(tmp_path):
    ran = run_shell(*blocks("docs/guides/experiments.md", "sh"), tmp_path)
    assert "Wilcoxon, memetic and pareto steps=50" in ran.stdout
    assert "Run 8 of 8" in ran.stderr
    assert len((tmp_path / "runs.csv").read_text().splitlines()) == 9
    assert "pareto steps=50" in (tmp_path / "anytime.svg").read_text()
    assert r"\toprule" in (tmp_path / "gaps.tex").read_text()


@pytest.mark.slow
def test_the_policy_learns_and_seeds_a_solver(capsys):
    """It gets a number of updates, and not a time."""
    text = (ROOT / "examples/train_policy.py").read_text()
    timed = "time.perf_counter() - began < SECONDS"
    assert timed in text
    exec(text.replace(timed, "updates < 60"), names := {})
    policy, mwr = names["gaps"]
    assert policy < mwr == pytest.approx(0.192, abs=0.001)
    assert names["result"].schedule.makespan <= names["states"].makespan.min()


@pytest.mark.slow
def test_the_own_ga(capsys, tmp_path):
    names, printed = run_example("own_ga.py", capsys)
    assert names["shortest"][-1] < 0.8 * names["shortest"][0]
    assert f"{names['shortest'][-1]} at last" in printed
    result = names["result"]
    assert (result.solver, len(result.front) > 3) == ("NSGA2", True)
    assert result.history.best[-1] < 0.8 * result.history.best[0]

    shop, solver = names["shop"], names["NSGA2"]()
    js.solve(shop, solver, generations=37, checkpoint=tmp_path / "run")
    resumed = js.solve(shop, solver, generations=100, checkpoint=tmp_path / "run", resume=True)
    assert_same_search(resumed, result)
    islands = js.solve(shop, solver, generations=100, devices=2)
    assert islands.history.best[-1] < 0.8 * islands.history.best[0]
    assert "2 " in islands.device


@pytest.mark.slow
def test_the_own_objective(capsys):
    names, _ = run_example("own_objective.py", capsys)
    usual = float(names["usual"].energy[0])
    assert names["weighed"].points[0, 0] < usual + 0.1 * names["fastest"].schedule.makespan
    assert names["front"].points[:, 1].min() < 0.9 * usual


@pytest.mark.slow
def test_the_uncertain_durations(capsys):
    means = run_example("uncertain_durations.py", capsys)[0]["means"]
    assert means["robust"] < means["nominal"]


@pytest.mark.slow
def test_the_random_keys(capsys):
    _, printed = run_example("random_keys.py", capsys)
    first, last = map(int, re.findall(r"\d+", printed))
    assert last < 0.85 * first
    assert printed.endswith("Violations: []\n")


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda one: one.name)
def test_an_example_uses_public_names_only(path):
    text = path.read_text()
    assert {*re.findall(r"^(?:from|import) (jaxsched\S*)", text, re.M)} == {"jaxsched"}
    assert {*re.findall(r"\bjs\.(\w+)", text)} <= {*js.__all__}
    assert {*re.findall(r"\boperators\.(\w+)", text)} <= {*js.operators.__all__}
    assert not re.search(r"\w\._\w|context\.(?!shop|points|values|first_state)", text)
