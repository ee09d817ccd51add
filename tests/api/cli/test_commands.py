"""The command line. A new process costs seconds, so most commands run in this one."""

import contextlib
import io
import json
import os
import pty
import signal
import subprocess
import sys
import warnings
from pathlib import Path
from unittest import mock

import pytest

import jaxsched as js
from jaxsched import cli
from jaxsched_solvers.registry import SOLVERS
from tests.conftest import ROOT

JAXSCHED = [sys.executable, "-m", "jaxsched"]
FJS = "2 3 1.5\n2 2 1 4 3 6 1 2 5\n2 1 3 7 2 2 1 1 9\n"


@pytest.fixture(autouse=True)
def in_a_folder_with_a_shop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("JAXSCHED_DATA", raising=False)
    (tmp_path / "shop.fjs").write_text(FJS)


def run(*arguments, stdin=""):
    given, out, err = (io.TextIOWrapper(io.BytesIO(text.encode())) for text in (stdin, "", ""))
    given.buffer.name = "<stdin>"
    with (
        mock.patch.multiple(sys, argv=["jaxsched", *arguments], stdin=given),
        mock.patch.object(cli.program_cache, "keep_compiled_programs"),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        warnings.catch_warnings(),
        pytest.raises(SystemExit) as ended,
    ):
        cli.main()
    printed = (stream.detach().getvalue().decode() for stream in (out, err))
    return subprocess.CompletedProcess(arguments, ended.value.code, *printed)


def test_solve_then_check_then_spoil(tmp_path):
    solved = run("solve", "shop.fjs", "--solver", "ega", "--time-limit", "1", "--out", "plan.json")
    assert solved.returncode == 0, solved.stderr
    assert "Makespan        10 " in solved.stdout
    assert "generation 0" in solved.stderr
    checked = run("check", "shop.fjs", "plan.json")
    assert (checked.returncode, checked.stdout.startswith("Feasible: makespan")) == (0, True)

    plan = json.loads((tmp_path / "plan.json").read_text())
    plan["schedules"][0]["operations"][1]["machine"] = 2
    (tmp_path / "plan.json").write_text(json.dumps(plan))
    checked = run("check", "shop.fjs", "plan.json")
    assert checked.returncode == 1
    assert "job 1 step 2 is on machine 3, but can run only on 2" in checked.stdout


def test_flags_reach_the_search():
    flags = "--generations 7 --seed 3 --population-size 30 --backend cpu --out plan.json -q"
    flags += " --out plan.xlsx --out plan.csv --plot plan.html --plot plan.png"
    solved = run("solve", "ft06", *flags.split())
    assert (solved.returncode, solved.stderr) == (0, "")
    expected = js.solve(js.load("ft06"), generations=7, seed=3, population_size=30)
    for file in ("plan.json", "plan.xlsx", "plan.csv"):
        assert js.read_schedules(expected.instance, file) == [expected.schedule]
    assert Path("plan.html").read_text().startswith("<!doctype html>")
    assert Path("plan.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_several_objectives_print_a_table_and_write_the_front(tmp_path):
    flags = "--objectives makespan,total_workload --set mutation-rate=0.5 --set archive_size=8"
    (tmp_path / "trade.fjs").write_text("2 2 2\n1 2 1 1.5 2 2\n1 2 1 1.5 2 2.5\n")
    solved = run("solve", "trade.fjs", "--solver", "dls", *flags.split(), "--out", "plan.json")
    table = [line.split() for line in solved.stdout.splitlines()[-2:]]
    assert table == [["1", "2", "3.5"], ["2", "3", "3"]], solved.stderr
    assert json.loads((tmp_path / "plan.json").read_text())["parameters"]["mutation_rate"] == 0.5
    assert run("check", "trade.fjs", "plan.json").stdout.count("Feasible") == 2


def test_several_shops_and_runs_give_a_table_and_a_csv(tmp_path):
    (tmp_path / "=Süd.fjs").write_text(FJS)
    flags = "--runs 2 --generations 7 --population-size 30 --summary runs.csv"
    solved = run("solve", "ft06", "=Süd.fjs", *flags.split())
    assert solved.stdout.splitlines()[1].split() == [
        "ft06",
        "2",
        "55",
        "55.0",
        "55",
        "0.00",
        "0.00",
    ]
    assert "ft06, seed 1: " in solved.stderr
    rows = (tmp_path / "runs.csv").read_text("utf-8-sig").splitlines()
    assert rows[1:] == ["ft06,2,55,55.0,55,0.00,0.00", "'=Süd,2,10,10.0,,,"]


def test_a_result_file_can_start_the_next_search_and_be_replaced_by_it():
    js.write_result(js.solve(js.load("ft06"), generations=7, population_size=30), "plan.json")
    flags = "--solver ega --generations 0 --population-size 2 --initial plan.json --out plan.json"
    assert "Makespan        55 " in run("solve", "ft06", *flags.split()).stdout


def test_solvers_lists_each_solver_and_its_parameters():
    assert [line.split()[0] for line in run("solvers").stdout.split("\n\n")[0].splitlines()] == [
        *SOLVERS
    ]
    assert ["tournament_size", "3"] in [
        line.split()[:2] for line in run("solvers", "ega").stdout.splitlines()
    ]


@pytest.mark.slow
def test_ctrl_c_on_a_terminal_writes_the_best_so_far():
    # A shell ignores Ctrl-C for what it starts in the background, and tests may run there.
    program = "from signal import *; signal(SIGINT, default_int_handler); import jaxsched.__main__"
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [
            sys.executable,
            "-c",
            program,
            "solve",
            "ta21",
            "--time-limit",
            "200",
            "--out",
            "plan.json",
        ],
        stdout=subprocess.PIPE,
        stderr=terminal,
        text=True,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "100"},
    ) as process:
        os.close(terminal)
        shown = b""
        while b"makespan" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        summary, _ = process.communicate(timeout=100)
    os.close(screen)
    assert "━".encode() in shown
    assert (process.returncode, "interrupted" in summary) == (130, True)
    assert js.check_file(js.load("ta21"), "plan.json") == []


@pytest.mark.slow
def test_ctrl_c_is_not_lost_in_a_library_that_swallows_it():
    program = """
import contextlib, signal
from jaxsched import cli
from jaxsched.cli import program_cache

def careless_import():
    with contextlib.suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
program_cache.keep_compiled_programs = careless_import
cli.main()
"""
    command = [sys.executable, "-c", program, "solve", "ft06", "--solver", "ega", "--quiet"]
    ended = subprocess.run(command, capture_output=True)
    assert (ended.returncode, ended.stdout, ended.stderr) == (130, b"", b"")


def test_check_reads_its_file_once_so_a_pipe_will_do():
    plan = (ROOT / "tests/fixtures/result_v1.json").read_text()
    command = [*JAXSCHED, "check", "example2x5", "/dev/stdin"]
    checked = subprocess.run(command, input=plan, text=True, capture_output=True)
    assert (checked.returncode, checked.stdout.startswith("Feasible: makespan 12,")) == (0, True)


def test_info():
    facts = json.loads(run("info", "shop.fjs", "--json").stdout)
    assert (facts["jobs"], facts["machines"], facts["operations"]) == (2, 3, 4)
    assert "Operations      225" in run("info", "ta01").stdout


def test_standard_input_with_the_users_own_headers():
    table = "Was;Wo;Dauer;[red]\x1b[2J\nWelle;Säge;1,5;x\n"
    shown = run("info", "-", "--columns", "job=Was,machine=Wo", stdin=table)
    assert "Lower bound     1.5" in shown.stdout
    assert "semicolons; a long table with job = 'Was', machine = 'Wo'" in shown.stdout
    assert shown.stderr.startswith("note: <stdin>: column(s) not used: '[red]")
    assert "\x1b" not in shown.stderr


def test_generate_and_convert():
    flags = "generate --jobs 4 --machines 3 --seed 2"
    assert run("convert", "-", "shop.xlsx", stdin=run(*flags.split()).stdout).returncode == 0
    routes = js.read("shop.xlsx").machines.reshape(4, 3).tolist()
    assert [sorted(route) for route in routes] == 4 * [[0, 1, 2]]
    run(*flags.split(), "--options", "1-2", "--steps", "2", "--out", "made.json")
    assert js.read("made.json") == js.random_shop(4, 3, seed=2, steps=2, options=(1, 2))
    converted = run("convert", str(ROOT / "examples/workshop.csv"), "workshop.fjs")
    assert converted.stderr.startswith("note: workshop.fjs: fjs has no place for the job and")


def test_instances():
    assert len(json.loads(run("instances", "--json").stdout)) == 670
    assert run("instances", "mk1?").stdout.splitlines()[1].split() == (
        [
            "mk10",
            "20",
            "15",
            "240",
            "189",
            "193",
            "Brandimarte1993",
            *["ScheduleOpt", "of", "August", "2026"],
        ]
    )


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("info absent.txt", "absent.txt: cannot be read"),
        ("info mk99", "no benchmark is called 'mk99'"),
        ("info shop.fjs --format classic", "shop.fjs, line 2"),
        ("check ft06 shop.fjs", "shop.fjs: this is no result file"),
        ("solve ft06 --time-limit 900 --out absent/plan.json", "the folder absent does not exist"),
        ("solve ft06 --out .", "this is a folder"),
        ("solve shop.fjs --out shop.fjs", "would overwrite the instance"),
        ("solve ft06 --solver tabu", "unknown solver 'tabu'"),
        ("solve ft06 --solver ega --set mutation_rat=1", "did you mean 'mutation_rate'"),
        ("solve ft06 --solver ega --set mutation_rate=1,5", "from 0 to 1, not '1,5'"),
        ("solve ft06 shop.fjs --out plan.json", "need a single shop"),
        ("solve ft06 shop.fjs --summary shop.fjs", "--summary would overwrite the instance"),
        ("solve ft06 --plot plan.gif", "a chart's name must end in"),
        ("solve ft06 --out plan.png", "--plot draws charts"),
        ("solve mk10", "Download http://127.0.0.1:9/"),
        ("convert shop.fjs shop.fjs", "would overwrite the instance"),
        ("convert shop.fjs - --to classic", "cannot hold this shop"),
        ("info shop.fjs --columns job", "--columns takes ROLE=HEADER"),
        ("generate --jobs 5000 --machines 5000", "more than 1,000,000 operations"),
        ("generate --jobs 2 --machines 2 --steps many", "--steps takes a number or a range"),
        ("instances nothing", "no benchmark's name or source matches"),
        ("reschedule ft06 plan.json --now 2h", "--now takes a number in the durations' own unit"),
        ("reschedule ft06 plan.json --now -1", "--now must be from 0 to"),
        ("solve ft06 --with shop.fjs", "shop.fjs: no table of constraints"),
        ("solve ft06 --resume", "--resume needs --checkpoint"),
        ("solve ft06 --runs 2 --checkpoint saved", "one run on one shop"),
        ("solve ft06 --out saved --checkpoint saved", "name the same file"),
        ("solve ft06 --devices some", "--devices takes all, or 1 to"),
        ("solve ft06 --coordinator 127.0.0.1:1", "give --coordinator, --num-processes and"),
        ("solve ft06 --runs 0", "--runs must be a whole number of at least 1"),
        ("solve ft06 --target nan", "--target must be a number"),
    ],
)
def test_bad_input_exits_2_with_one_message(command, message):
    failed = run(*command.split())
    assert (failed.returncode, failed.stdout) == (2, "")
    [line] = failed.stderr.splitlines()
    assert line.startswith("error: ")
    assert message in line


@pytest.mark.parametrize("command", ["--help", "solve --help", "--version", "info ta01"])
def test_light_commands_import_no_heavy_library(command):
    arguments = [sys.executable, "-X", "importtime", "-m", "jaxsched", *command.split()]
    log = subprocess.run(arguments, text=True, capture_output=True, check=True).stderr
    imported = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "jaxsched.cli" in imported
    assert not {"jax", "numba", "matplotlib", "openpyxl", "pooch"} & imported
