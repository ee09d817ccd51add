"""Real processes on loopback: together, and killed."""

import contextlib
import ipaddress
import json
import os
import random
import signal
import socket
import subprocess
import sys
import time
import zipfile
from pathlib import Path
from unittest import mock

import jax
import numpy as np
import pytest

import jaxsched as js
from jaxsched.cli import searching
from jaxsched.cli.cluster import Cluster
from jaxsched_solvers.driver.checkpoints import zip_format

SOLVE = [sys.executable, "-m", "jaxsched", "solve", "ta01", "--solver", "ega"]
FOREVER = "--generations 1000000000"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@contextlib.contextmanager
def pair(*flags, command=SOLVE):
    """Two processes, with the same flags or with one string each."""
    # The CPU's collectives connect to the address of the host's own name.
    if not ipaddress.ip_address(socket.gethostbyname(socket.gethostname())).is_loopback:
        pytest.skip("this host's name does not stand for a loopback address")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        team = f"--coordinator 127.0.0.1:{probe.getsockname()[1]} --num-processes 2 --process-id"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    processes = [
        subprocess.Popen([*command, *f"{own} {team} {index}".split()], **pipes)
        for index, own in enumerate((2 * flags)[:2])
    ]
    try:
        yield processes
    finally:
        for process in processes:
            process.kill()
            process.communicate()


def saved_generation():
    if not Path("saved").exists():
        return -1
    with zipfile.ZipFile("saved") as archive:
        return json.loads(archive.read("header.json"))["generation"]


def wait_until(condition, *processes):
    deadline = time.monotonic() + 300
    while not condition():
        assert all(process.poll() is None for process in processes)
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.slow
def test_two_processes_outlive_a_kill_and_finish_as_two_devices_would():
    saving = "--checkpoint saved --resume --checkpoint-interval 0"
    with pair(f"{FOREVER} {saving}") as (first, second):
        wait_until(lambda: saved_generation() > 20, first, second)
        second.kill()
        _, errors = first.communicate(timeout=100)
    assert first.returncode == 3, errors
    assert errors.splitlines()[-1].endswith("--resume goes on from saved")

    reached = saved_generation()
    with pair(f"{FOREVER} {saving} --out 0.json", f"{FOREVER} {saving} --out 1.json") as both:
        wait_until(lambda: saved_generation() > reached, *both)
        both[1].send_signal(signal.SIGTERM)
        summary, nothing = (process.communicate(timeout=100)[0] for process in both)
    assert [process.returncode for process in both] == [130, 130]
    assert ("2 islands in 2 processes" in summary, nothing) == (True, "")
    assert not Path("1.json").exists()

    last = saved_generation() + 15
    with pair(f"--generations {last} {saving} --out plan.json") as both:
        assert [process.wait(timeout=300) for process in both] == [0, 0]
    shop = js.load("ta01")
    assert js.check_file(shop, "plan.json") == []
    in_one_process = js.solve(shop, "ega", generations=last, devices=2)
    assert js.read_schedules(shop, "plan.json") == [in_one_process.schedule]


@pytest.mark.slow
def test_processes_with_different_arguments_refuse_to_run():
    with pair("--seed 1", "--seed 2") as both:
        errors = [process.communicate(timeout=300)[1] for process in both]
    assert all(process.returncode for process in both)
    assert any("error: the processes differ" in text for text in errors)


@pytest.mark.slow
def test_processes_agree_on_a_backend_that_each_of_them_has():
    """Their CPUs play accelerators. Warp looks fastest, and only the first process has it."""
    program = """
import itertools, sys, jaxsched.cli
from jaxsched_kernels.runtime import platforms, trials
platforms.is_accelerator = lambda device: True
platforms.has_warp = lambda: sys.argv[-1] == "0"
trials.cache_folder = lambda name: None
falling = itertools.count(9.0, -1)
trials.least_seconds = lambda call: next(falling)
jaxsched.cli.main()
"""
    with pair("--generations 2", command=[sys.executable, "-c", program, *SOLVE[3:]]) as both:
        (summary, errors), _ = (process.communicate(timeout=300) for process in both)
    assert [process.returncode for process in both] == [0, 0], errors
    assert "XLA, 2 islands in 2 processes" in summary


def test_a_cluster_is_looked_for_only_when_asked(monkeypatch):
    calls = []
    monkeypatch.setattr(jax.config, "update", lambda *_: None)
    monkeypatch.setattr(jax.distributed, "initialize", lambda *_, **given: calls.append(given))
    for cluster in (Cluster("127.0.0.1:1", 2, 0, None), Cluster(None, None, None, "slurm")):
        with cluster.join(""):
            pass
    assert [
        (one["cluster_detection_method"], one["coordinator_bind_address"]) for one in calls
    ] == [("deactivate", "127.0.0.1:1"), ("slurm", None)]


@pytest.mark.slow
def test_after_a_kill_at_any_moment_the_checkpoint_is_absent_or_whole():
    """The writer alone, so that nearly every kill lands within a write, and none waits for JAX."""
    program = (
        f"import itertools, numpy as np; from {zip_format.__name__} import write\n"
        "print()\n"
        "for n in itertools.count(): write('saved', {'n': n}, [('rows', np.full(500_000, n))])"
    )
    chance, found = random.Random(0), 0
    for _ in range(20):
        with subprocess.Popen([sys.executable, "-uc", program], stdout=subprocess.PIPE) as process:
            process.stdout.readline()
            time.sleep(chance.uniform(0, 0.1))
            os.kill(process.pid, signal.SIGKILL)
        if Path("saved").exists():
            saved = zip_format.Reader("saved")
            assert (saved.array("rows", (500_000,), np.int64) == saved.header["n"]).all()
            saved.close()
            Path("saved").unlink()
            found += 1
    assert found
    js.solve(js.load("ta01"), "ega", generations=1, checkpoint="saved")
    assert [path.name for path in Path().iterdir()] == ["saved"]


@pytest.mark.parametrize(
    ("error", "advice"),
    [
        (KeyError("SLURM_JOB_ID"), "needs the variable 'SLURM_JOB_ID', which its launcher sets"),
        (ModuleNotFoundError(name="mpi4py"), "run `pip install mpi4py`"),
    ],
)
def test_a_cluster_that_is_not_there_gets_advice(monkeypatch, error, advice):
    monkeypatch.setattr(jax.config, "update", lambda *_: None)
    monkeypatch.setattr(jax.distributed, "initialize", mock.Mock(side_effect=error))
    with pytest.raises(js.InputError, match=advice), Cluster(detect="slurm").join(""):
        pass


@pytest.mark.parametrize(
    ("flags", "islands", "platforms", "preallocates"),
    [
        ({}, None, "cpu", None),
        ({"solver": "ega", "backend": "cpu"}, 2, "cpu", None),
        ({"solver": "ega"}, None, None, "false"),
        ({}, "all", None, None),
        ({"backend": "gpu"}, None, None, None),
    ],
)
def test_a_gpu_is_held_only_for_a_search_that_may_use_it(
    monkeypatch, flags, islands, platforms, preallocates
):
    """With many hosts and no `--devices`, `islands` is None: the default solver stays on CPUs."""
    updates = {}
    monkeypatch.setattr(jax.config, "update", updates.__setitem__)
    with mock.patch.dict(os.environ):
        os.environ.pop("XLA_PYTHON_CLIENT_PREALLOCATE", None)
        searching.set_up_jax(searching.SearchFlags(**flags), islands)
        assert os.environ.get("XLA_PYTHON_CLIENT_PREALLOCATE") == preallocates
    assert updates.get("jax_platforms") == platforms


@pytest.mark.parametrize(("is_cluster", "platforms"), [(False, None), (True, "cpu")])
def test_the_default_solver_may_try_a_gpu_that_is_installed(monkeypatch, is_cluster, platforms):
    updates = {}
    monkeypatch.setattr(jax.config, "update", updates.__setitem__)
    monkeypatch.setattr(searching, "may_have_gpu", lambda: True)
    with mock.patch.dict(os.environ):
        searching.set_up_jax(searching.SearchFlags(), is_cluster=is_cluster)
    assert updates.get("jax_platforms") == platforms


@pytest.mark.parametrize(
    "command", ["solve ta01", "solve ta01 --checkpoint saved", "reschedule ta01 old.json --now 99"]
)
def test_neither_sigterm_nor_a_second_one_costs_the_result(command):
    program = """
import os, signal, jaxsched as js, jaxsched.cli
def terminate(*_):
    os.kill(os.getpid(), signal.SIGTERM)
def terminated(search):
    return lambda *args, **kwargs: search(*args, **kwargs | {"callback": terminate})
js.solve, js.reschedule, write = terminated(js.solve), terminated(js.reschedule), js.write_result
js.write_result = lambda *args: (terminate(), write(*args))
jaxsched.cli.main()
"""
    js.write_result(js.solve(js.load("ta01"), generations=0), "old.json")
    flags = f"{command} --time-limit 60 --out plan.json".split()
    ended = subprocess.run([sys.executable, "-c", program, *flags], capture_output=True)
    assert ended.returncode == 130, ended.stderr
    assert js.check_file(js.load("ta01"), "plan.json") == []
