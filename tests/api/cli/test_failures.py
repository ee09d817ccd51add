"""No damaged cache, full disk or locked file ends a run or loses its schedule."""

import errno
import os
import resource
import subprocess
import sys
from pathlib import Path

import pytest

import jaxsched as js
from tests.api.cli.test_commands import run

JAXSCHED = [sys.executable, "-m", "jaxsched"]
SOLVE = "solve", "ft06", "--solver", "ega", "--generations", "2", "-q"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def solve_with(cache, *flags, **options):
    environment = os.environ | {"JAXSCHED_CACHE": str(cache)}
    command = [*JAXSCHED, *SOLVE, *flags]
    return subprocess.run(command, env=environment, text=True, capture_output=True, **options)


@pytest.fixture(scope="module")
def warm(tmp_path_factory):
    """A cache with just what the command needs, and what the command prints."""
    cache = tmp_path_factory.mktemp("cache")
    return cache, solve_with(cache).stdout.splitlines()[:4]


def sizes(cache):
    return {
        file.relative_to(cache): file.stat().st_size for file in cache.rglob("*") if file.is_file()
    }


@pytest.mark.slow
@pytest.mark.parametrize("share", [0, 0.5])
def test_a_damaged_cache_is_repaired(warm, share):
    cache = warm[0]
    whole = sizes(cache)
    assert {file.parts[0] for file in whole} == {"compilers", "digests", "twins", "xla"}
    for file, size in whole.items():
        os.truncate(cache / file, int(size * share))
    solved = solve_with(cache)
    assert (solved.returncode, solved.stderr, solved.stdout.splitlines()[:4]) == (0, "", warm[1])
    assert sizes(cache).keys() == whole.keys()
    assert all(size > 0.8 * whole[file] for file, size in sizes(cache).items())


@pytest.mark.slow
@pytest.mark.parametrize("room", [0, 600, 3000])
def test_with_a_full_disk_the_schedule_is_printed(warm, room):
    def no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    solved = solve_with("cache", "--out", "plan.xlsx", preexec_fn=no_room)
    summary, _, plan = solved.stdout.partition("\n\n")
    assert (solved.returncode, summary.splitlines()[:4]) == (2, warm[1])
    assert solved.stderr.splitlines()[-1].startswith("error: plan.xlsx: cannot be written")
    assert "Traceback" not in solved.stderr
    Path("plan.csv").write_text(plan)
    assert js.check_file(js.load("ft06"), "plan.csv") == []


@pytest.mark.parametrize("room", [0, 600, 9000, 20_000])
def test_a_workbook_that_finds_no_room_gives_one_message(room):
    def no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    command = [*JAXSCHED, "convert", "ta41", "shop.xlsx"]
    ran = subprocess.run(command, text=True, capture_output=True, preexec_fn=no_room)
    [message] = ran.stderr.splitlines()
    assert (ran.returncode, [*Path().iterdir()]) == (2, [])
    assert message.startswith("error: shop.xlsx: cannot be written")


def test_a_result_survives_a_locked_file(monkeypatch):
    def replace(draft, target):
        if target.name == "plan.xlsx":
            raise PermissionError(errno.EACCES, "Access is denied")
        os.replace(draft, target)  # noqa: PTH105

    Path("plan.xlsx").write_text("open in a spreadsheet")
    monkeypatch.setattr(Path, "replace", replace)
    solved = run(*SOLVE, "--out", "plan.xlsx", "--out", "plan.json")
    assert (solved.returncode, "Makespan" in solved.stdout) == (2, True)
    assert solved.stderr.endswith("so this went to plan-2.xlsx\n")
    assert Path("plan.xlsx").read_text() == "open in a spreadsheet"
    shop = js.load("ft06")
    assert js.read_schedules(shop, "plan-2.xlsx") == js.read_schedules(shop, "plan.json")


def test_a_write_protected_file_is_refused_before_the_search():
    Path("plan.json").write_text("kept")
    Path("plan.json").chmod(0o444)
    refused = run(*SOLVE, "--out", "plan.json")
    assert (refused.stdout, Path("plan.json").read_text()) == ("", "kept")
    assert "plan.json: cannot be written: it is write-protected" in refused.stderr


@pytest.mark.parametrize("mode", ["a", "w"])
def test_standard_output_by_its_name_does_not_replace_a_log(mode):
    with Path("log").open(mode) as log:
        print("before", file=log, flush=True)
        subprocess.run(
            [*JAXSCHED, "convert", "ft06", "/dev/stdout", "--to", "fjs"], stdout=log, check=True
        )
        print("after", file=log)
    lines = Path("log").read_text().splitlines()
    assert (lines[:2], len(lines), lines[-1]) == (["before", "6 6 1"], 9, "after")
