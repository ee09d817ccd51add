"""The manual is up to date, builds, and has no broken link."""

import re
import subprocess
import sys

import pytest

from docs import generate
from jaxsched_solvers.registry import SOLVERS
from tests.conftest import ROOT


@pytest.mark.parametrize("page", generate.PAGES, ids=lambda page: page.stem)
def test_generated_parts_are_up_to_date(page):
    text = page.read_text("utf-8")
    assert generate.regenerate(text) == text, "run `make docs`"


@pytest.mark.parametrize("name", SOLVERS)
def test_each_solvers_page_has_its_parameters(name):
    assert generate.parameters(name) in (ROOT / f"docs/solvers/{name}.md").read_text("utf-8")


def test_the_readmes_links_lead_to_files():
    """The README is no part of the site, so Sphinx does not check it."""
    targets = re.findall(r"\]\((?!http)([^)#]+)", (ROOT / "README.md").read_text("utf-8"))
    assert len(targets) > 20
    assert [target for target in targets if not (ROOT / target).exists()] == []


@pytest.mark.parametrize("page", ["architecture", "contributing", "twins", "warp"])
def test_the_paths_that_developers_are_given_exist(page):
    text = (ROOT / f"docs/development/{page}.md").read_text("utf-8")
    paths = re.findall(r"[` ]((?:jaxsched|solvers|kernels|instances|tests)/[\w/]*(?:\.py)?)", text)
    inner = r"^(solvers|kernels|instances)/(?!jaxsched_)"
    assert paths
    assert [p for p in paths if not (ROOT / re.sub(inner, r"\1/jaxsched_\1/", p)).exists()] == []


def build(source, target):
    command = [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning", "--conf-dir"]
    return subprocess.run([*command, ROOT / "docs", source, target], text=True, capture_output=True)


@pytest.mark.slow
def test_the_site_builds(tmp_path):
    built = build(ROOT / "docs", tmp_path / "site")
    assert built.returncode == 0, built.stderr
    assert "stall_generations" in (tmp_path / "site/reference/api.html").read_text("utf-8")
    assert "--cannot-run" in (tmp_path / "site/reference/command-line.html").read_text("utf-8")


@pytest.mark.slow
def test_a_broken_link_fails_the_build(tmp_path):
    (tmp_path / "index.md").write_text("# Title\n\n[a page](gone.md) and [a heading](#lost)\n")
    built = build(tmp_path, tmp_path / "site")
    assert built.returncode != 0
    assert "gone" in built.stderr
    assert "lost" in built.stderr


def test_a_page_picks_the_rows_and_columns_of_a_run(tmp_path, monkeypatch):
    rows = [["a", "cpu", "1"], ["a", "xla", ""], ["b", "xla", "3"]]
    (tmp_path / "run.txt").write_text(generate.table(["Shop", "Its backend", "Time"], rows))
    monkeypatch.setattr(generate, "RUNS", tmp_path)
    picked = generate.measured("run:0", "rows=a|c", "rows=xla", "without=Its backend")
    assert picked == "| Shop | Time |\n| --- | --- |\n| a |  |\n"
    with pytest.raises(ValueError, match="no row"):
        generate.measured("run:0", "rows=warp")


def test_every_measured_table_is_from_one_machine_and_commit():
    stamps = {path.read_text("utf-8").splitlines()[1] for path in generate.RUNS.glob("*.txt")}
    assert len(stamps) == 1, "run `make benchmarks`"
