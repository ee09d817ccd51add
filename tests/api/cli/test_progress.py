"""What the command line shows before and during a search."""

import dataclasses

import pytest

import jaxsched as js
from jaxsched.cli.progress_bar import describe
from jaxsched_kernels.runtime.native import workers
from tests.api.cli.test_commands import run
from tests.shops import BEYOND_THE_BOUND


def test_a_line_has_the_bound_and_the_gap_in_the_users_unit():
    progress = js.Progress(
        generation=1200, best=55, lower_bound=50, seconds=2, fraction=None, decimals=1
    )
    assert describe(progress) == "  2.0 s  generation 1,200  makespan 5.5  bound 5  gap 10.0%"
    proving = dataclasses.replace(progress, lower_bound=0, is_proving=True)
    assert describe(proving) == "  2.0 s  proving  makespan 5.5  bound 0"
    assert (progress.gap, proving.gap) == (pytest.approx(0.1), None)
    assert dataclasses.replace(proving, best=0).gap == 0


def test_the_summary_names_the_flag_that_then_proves(tmp_path):
    js.write(BEYOND_THE_BOUND, shop := str(tmp_path / "shop.txt"))
    assert "--prove often proves the optimum" in run("solve", shop, "--generations", "2").stdout
    summary = run("solve", shop, "--prove").stdout
    assert ("649 (lower bound 649)" in summary, "--prove" in summary) == (True, False)


def test_warm_up_counts_the_kernels_and_then_has_nothing_to_do(tmp_path, monkeypatch):
    monkeypatch.setenv("JAXSCHED_CACHE", str(tmp_path))
    monkeypatch.setattr(
        workers, "compile_all", lambda names, keep: [keep(n, b"code") for n in names]
    )
    first, again = run("warm-up"), run("warm-up")
    count = len([*tmp_path.glob("twins/*/*")])
    assert (first.returncode, str(tmp_path) in first.stdout) == (0, True)
    assert first.stderr.endswith(f"{count} of {count} kernels done\n")
    assert (again.stdout, again.stderr) == (first.stdout, "")
