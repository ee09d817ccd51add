import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxsched as js
from bench import (
    bounds,
    card,
    manual,
    moves,
    neighbors,
    objectives,
    quality,
    records,
    replanning,
    rules,
    scenarios,
    throughput,
    tuning,
    variants,
    wall_time,
)
from bench.baselines import c_loops, cp_sat
from bench.baselines.fewest_moves import fewest_moves
from bench.gpu.programs import count_launches
from bench.gpu.registers import Usage, resident_blocks
from bench.papers.journal import Journal
from docs import generate
from jaxsched.planning.holding import held_at
from tests.shops import assert_same, shop_of_size

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("builder", c_loops.BUILDERS)
def test_the_baselines_do_the_same_work(builder):
    calls = throughput.contenders(shop_of_size(1, 4, 5, 14, 3, range(5)), builder, 12)
    assert ("C loop" in calls) == bool(c_loops.compiler())
    for call in calls.values():
        assert_same(jax.device_get(call()), jax.device_get(calls["cpu"]()))


def test_the_commands_load_without_the_peers():
    program = "import sys; sys.modules.update(ortools=None, pyjobshop=None); import bench.__main__"
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=Path(__file__).parents[2], capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()


def test_throughput_prints_a_row_for_each_contender(capsys):
    throughput.main(["ft06"], [12], ["semi_active"], rounds=1)
    rows = [line.split(" | ") for line in capsys.readouterr().out.splitlines() if "ft06" in line]
    assert {"cpu", "xla", "naive scan"} <= {row[3] for row in rows}


def test_a_record_must_beat_the_catalogue_and_the_schedule_that_is_kept(tmp_path, capsys):
    shop, path = js.load("ft06"), tmp_path / "records" / "ft06.csv"
    first, best = js.solve(shop, generations=0), js.solve(shop, generations=20)
    assert records.keep(best, 55, path) is None
    assert not path.exists()
    assert records.keep(first, 999, path) == first.schedule.makespan > 55
    assert records.keep(best, 999, path) == records.keep(first, 999, path) == 55
    records.kept(path.parent)
    assert capsys.readouterr().out.endswith(" | 1 | 0.0% |\n")


def test_launches_multiply_through_loops_and_skip_what_fusions_hold():
    program = """
%inner (p: s32[4]) -> s32[4] {
  ROOT %a = s32[4]{0} add(%p, %p)
}
%body (t: (s32[], s32[4])) -> (s32[], s32[4]) {
  %g = s32[4]{0} get-tuple-element(%t), index=1
  %f = (s32[4]{0}, s32[]) fusion(%g), kind=kLoop, calls=%inner
  ROOT %c = s32[4]{0} copy(%f)
}
ENTRY %main (x: s32[4]) -> s32[4] {
  %x = s32[4]{0} parameter(0)
  %s = s32[4]{0} sort(%x), to_apply=%inner
  %w = s32[4]{0} while(%s), body=%body, backend_config={"known_trip_count":{"n":"10"}}
  %v = (s32[], s32[4]{0}) while(%w), condition=%c, body=%body
  ROOT %k = s32[4]{0} conditional(%v), branch_computations={%inner, %body}
}
"""
    assert count_launches(program) == (1 + 20 + 2 + 2, 1)


def test_registers_or_shared_memory_limit_the_blocks_on_a_multiprocessor():
    uses = [(72, 13568), (157, 13568), (72, 6272), (24, 0)]
    blocks = [resident_blocks(Usage(registers, 0, 0, shared), 32) for registers, shared in uses]
    assert blocks == [16, 12, 28, 32]


def test_a_cards_budget_is_played_in_steps(capsys):
    card.main(["ta01"], walkers=64, steps=2000)
    name, known, ours = capsys.readouterr().out.splitlines()[-2].split(" | ")[:3]
    assert (name, known) == ("| ta01", "1231")
    assert 1231 <= int(ours) < 1280


def test_neighbors_are_raced_against_the_same_scores(capsys):
    neighbors.main("example2x5", [4], ["semi_active"], rounds=1)
    assert "| semi_active | dls | 4 | 20 |" in capsys.readouterr().out


def test_moves_are_raced_against_a_checkout(capsys, monkeypatch):
    monkeypatch.setattr(moves, "GRAPH_NEIGHBORHOODS", ["n5"])
    moves.main(["ft06"], size=4, other=Path(__file__).parents[2], rounds=1)
    rows = [line.split(" | ") for line in capsys.readouterr().out.splitlines()]
    counts = {row[0]: row[1] for row in reversed(rows) if len(row) > 1}  # Of the first table.
    assert counts["| n5"] == counts["| The other n5"]
    assert counts["| n7, estimates alone"] == counts["| The same, as one's own"]


def test_quality_is_a_study_that_a_folder_keeps(capsys, tmp_path):
    for _ in range(2):
        quality.main(seconds=0.3, seeds=2, instance=["ft06", "example2x5"], folder=tmp_path)
        shops, _, totals = capsys.readouterr().out.split("\n\n")[-3:]
        *_, known, unknown = shops.splitlines()
        assert known.startswith("| ft06 | 55 | 55, 55 | 0.00% | ")
        assert unknown.startswith("| example2x5 |  | 12, 12 |  | ")
        assert "| 2 of 0.3 s | 1 | 1 | 0.00% |  | 0.00% | 1 |" in totals
        assert totals.endswith("| 0 |\n")
    assert len(js.Study.read(tmp_path).runs) == 4


def test_the_journal_resumes_after_a_cut_line_and_tells_parameters_apart(tmp_path, monkeypatch):
    path, solver = tmp_path / "runs.jsonl", js.EGA()
    first = Journal(path, 2, None).runs("example2x5", solver, 5)
    path.write_text(path.read_text()[:-9])
    solved, solve = [], js.solve
    monkeypatch.setattr(js, "solve", lambda *a, **k: solved.append(k["seed"]) or solve(*a, **k))
    again = Journal(path, 3, None).runs("example2x5", solver, 5)
    assert (solved, again[0], again[1].front) == ([1, 2], first[0], first[1].front)
    Journal(path, 3, None).runs("example2x5", solver, 5)
    Journal(path, 1, None).runs("example2x5", js.EGA(mutation_rate=0.5), 5)
    assert solved == [1, 2, 0]


def test_cp_sat_solves_the_same_problem():
    answers = cp_sat.solve(js.load("example2x5"), 60)
    assert [(one.value, one.is_optimal) for one in answers] == 4 * [(12, True)]


def test_a_peer_that_finds_nothing_alone_gets_a_hint():
    shop = js.load("ta01")
    for answer in cp_sat.solve(shop, 0):
        assert answer.setup.is_hinted
        assert answer.value == cp_sat.dispatched(shop, "makespan").makespan


def test_the_proofs_are_timed_as_whole_commands(capsys):
    wall_time.report_proofs(["ft06"])
    assert "| ft06 | 55, proved |" in capsys.readouterr().out


def test_the_rules_are_measured_against_the_best_known(capsys):
    rules.main(samples=2, last=1)
    # 1491 over 1231.
    assert "| `mwr` | 19.5% | 21.1% |" in capsys.readouterr().out


def test_a_users_objective_and_a_plan_for_the_mean_get_a_row(capsys):
    objectives.main(["ft06"], seconds=0.5, runs=1)
    scenarios.main(["ft06"], seconds=0.5, runs=1)
    printed = capsys.readouterr().out
    assert all(f"| ft06 | {form} | 55 | 0.0% |" in printed for form in ("A table", "A function"))
    assert "| ft06 | 55 | 5" in printed.splitlines()[-1]


def test_cp_sat_and_steadying_agree_on_the_fewest_moves():
    shop = js.random_shop(4, 3, options=2, durations=(1, 5), seed=1)
    shop = shop.with_constraints(due_dates=4 * [12], shifts=[(None, 0, 8)], period=10)
    old = js.solve(shop, objectives="weighted_tardiness", generations=9)
    shop = shop.with_constraints(downtime=[(old.schedule.machine[0], 0, 4)])
    ours = js.reschedule(shop, old, now=0, generations=30)
    remainder = held_at(shop, old, None, 0, None, False).remainder
    hint = replanning.solver_alone(remainder, 0.2).schedule
    found = fewest_moves(remainder, hint, ours.schedule.weighted_tardiness, 20, 2)
    assert found == 2 * (len(ours.moved),) != (0, 0)


def test_cp_sat_and_the_search_on_times_agree():
    shop = js.load("ft06")
    shop = shop.with_constraints(operation_due_dates=[(5, 99, 2, 1), (11, 9, 1, 3), (17, 30, 1, 1)])
    ours = js.solve(shop, objectives="operation_earliness + operation_tardiness", generations=20)
    assert variants.peer(shop, 60)[1] == f"{ours.points[0, 0]}, proved"


def test_a_run_is_measured_once_for_each_stamp_and_its_table_reaches_a_page(tmp_path, monkeypatch):
    runs, path = {"tiny": "bounds --instance ft06 --seconds 0.1"}, tmp_path / "tiny.txt"
    manual.measure_missing(runs, "a machine; commit 1", tmp_path)
    monkeypatch.setattr(generate, "RUNS", tmp_path)
    parts = (f"<!-- generated: {kind} --><!-- end -->" for kind in ("stamp", "measured tiny:0"))
    page = generate.regenerate("".join(parts))
    assert ("a machine; commit 1" in page, "| ft06 | 55 | 55 | " in page) == (True, True)
    monkeypatch.setattr(subprocess, "check_output", lambda *_, **__: "again")
    manual.measure_missing(runs, "a machine; commit 1", tmp_path)
    assert "again" not in path.read_text()
    manual.measure_missing(runs, "a machine; commit 2", tmp_path)
    assert path.read_text().endswith("commit 2\nagain")


def test_the_bounds_are_shares_of_the_best_known(capsys):
    bounds.main(["ta01"], seconds=0.1)
    assert f"| Mean share below |  | {1 - 1190 / 1231:.2%} |" in capsys.readouterr().out


def test_the_tuner_finds_the_setting_that_matters(capsys):
    vary = ["steps=1,2000", "memetic.pool._SPLICED_SHARE=0.2,0.3"]
    tuning.main(["ta21"], vary, seconds=0.1, minutes=0.03)
    steps, share = (row.split(" | ")[3] for row in capsys.readouterr().out.splitlines()[-2:])
    assert float(steps) < -abs(float(share))
    design = np.array([[0, 1], [0, 1], [1, 1], [1, 1]])
    effects, errors = tuning.effects(design, np.array([1, 3, 6, 8]))
    assert (effects[0], errors[0]) == pytest.approx((5, 2**0.5))
