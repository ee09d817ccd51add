"""The examples in the manual run as written."""

import re
import runpy

import pytest

import jaxsched as js
from tests.conftest import ROOT


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.M)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_python_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {})
    assert "Makespan" in capsys.readouterr().out


def test_file_examples(tmp_path):
    path, sizes = tmp_path / "example", []
    for text in blocks("docs/formats.md", "text"):
        path.write_text(text)
        sizes.append(js.read(path).num_operations)
    assert sizes == [5, 4]
    path.write_text(*blocks("docs/formats.md", "json"))
    assert js.check_file(js.Instance.from_jobs([[(2, 3)]]), path) == []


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
