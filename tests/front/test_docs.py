"""The examples in the manual run as written."""

import io
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import jaxsched as js
from tests.conftest import ROOT


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.M)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/real-shops.md"])
def test_python_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {})
    assert "Makespan" in capsys.readouterr().out


def test_file_examples(tmp_path):
    path, sizes = tmp_path / "example", []
    shop, result = blocks("docs/formats.md", "json")
    for text in (*blocks("docs/formats.md", "csv"), *blocks("docs/formats.md", "text"), shop):
        path.write_text(text)
        sizes.append(js.read(path).num_operations)
    assert sizes == [3, 2, 5, 4, 6, 2]
    path.write_text(result)
    assert js.check_file(js.Instance.from_jobs([[(2, 3)]]), path) == []


@pytest.mark.filterwarnings("error::jaxsched.InputWarning")
def test_constraint_examples():
    table = blocks("docs/formats.md", "csv")[0]
    shop, *others = (io.StringIO(text) for text in (table, *blocks("docs/real-shops.md", "csv")))
    assert len(js.read(shop, companions=others).constraints.kinds) == 5


def test_the_sharding_example(capsys):
    exec(*blocks("docs/large-runs.md", "python"), {})
    assert "P('rows',)" in capsys.readouterr().out


def test_the_chart_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(*blocks("docs/charts.md", "python"), {})
    assert (tmp_path / "search.png").stat().st_size > 10_000


def test_the_readmes_workshop(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.defpath}"}
    command = ["bash", "-ec", blocks("README.md", "sh")[1]]
    ran = subprocess.run(command, cwd=tmp_path, env=environment, text=True, capture_output=True)
    assert "Feasible: makespan 365," in ran.stdout, ran.stderr
    assert "note:" not in ran.stderr


def run_example(name, capsys):
    return runpy.run_path(str(ROOT / "examples" / name)), capsys.readouterr().out


def test_the_neighborhood_study(capsys):
    _, printed = run_example("neighborhood_study.py", capsys)
    start, *optima = (float(line.split()[-1]) for line in printed.splitlines())
    assert len(optima) == 3
    assert max(optima) < start


def test_the_own_ga(capsys):
    names, printed = run_example("own_ga.py", capsys)
    assert names["shortest"][-1] < 0.8 * names["shortest"][0]
    assert printed.splitlines()[2].startswith(f"{names['shortest'][-1]}, ")
