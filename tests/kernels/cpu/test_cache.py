import ast
import errno
import importlib
import logging
import os
import re
import shutil
import sys
import time
from pathlib import Path

import pytest

import jaxsched as js
import jaxsched_kernels.cpu
from jaxsched_instances.cache import drop_least_used
from jaxsched_kernels.cpu.calls.operators import CROSSOVERS
from jaxsched_kernels.runtime.native import cache, loader, object_code, workers
from jaxsched_kernels.runtime.native.cache import twin_sources
from jaxsched_kernels.runtime.native.target import ENTRY


def test_the_caches_digest_covers_every_constant_that_a_twin_reads():
    """Otherwise a changed constant would leave a stale twin in the cache."""
    covered, read = {*twin_sources()}, set()
    for path in covered & {*Path(jaxsched_kernels.__file__).parent.rglob("*.py")}:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("jaxsched"):
                is_kernel = "cpu" in path.parts and "calls" not in path.parts
                if is_kernel or any(one.name.isupper() for one in node.names):
                    read.add(node.module)
    assert "jaxsched_instances.model.objectives" in read
    # The tables read these as data, for no twin's code.
    read -= {
        "jaxsched_instances.model.calendars",
        "jaxsched_instances.model.constraints",
        "jaxsched_instances.model.kinds",
        "jaxsched_instances.model.steps",
    }
    assert {Path(importlib.import_module(name).__file__) for name in read} <= covered


@pytest.mark.parametrize("is_writable", [True, False])
def test_only_a_change_of_code_changes_the_digest(is_writable, tmp_path, monkeypatch):
    monkeypatch.setenv("JAXSCHED_CACHE", str(tmp_path))
    if not is_writable:
        refuse(monkeypatch, errno.EROFS, "replace", "mkdir")
    source = b'"""Module."""\nclass A:\n """Class."""\n def f():\n  """Doc."""\n  return "x"\n'
    digest = cache.code_digest([source])
    for old, new in [
        (b"Module", b"M"),
        (b"Class", b"C"),
        (b"Doc.", b"More\n"),
        (b'"x"', b"('x')  # Why"),
    ]:
        assert cache.code_digest([source.replace(old, new)]) == digest
    assert cache.code_digest([source.replace(b'"x"', b'"y"')]) != digest
    if is_writable:
        monkeypatch.setattr(cache, "_without_docstrings", None)
    assert cache.code_digest([source]) == digest


SMALL, OTHER = CROSSOVERS["interleave"], CROSSOVERS["keep_and_fill"]


@pytest.fixture
def compiled(tmp_path, monkeypatch):
    """An empty cache, and the list of what gets compiled. The code is a stand-in."""
    monkeypatch.setenv("JAXSCHED_CACHE", str(tmp_path))
    names = []

    def compile_all(kernels, deliver):
        for kernel in kernels:
            names.append(kernel)
            deliver(kernel, 100 * kernel.name.encode())

    monkeypatch.setattr(workers, "compile_all", compile_all)
    return names


def test_only_what_is_missing_is_compiled_and_progress_is_logged(compiled, caplog):
    loader.fetch([SMALL])
    with caplog.at_level(logging.INFO, "jaxsched.compilation"):
        assert loader.fetch([OTHER, SMALL, OTHER]) == {
            k: 100 * k.name.encode() for k in (SMALL, OTHER)
        }
    assert compiled == [SMALL, OTHER]
    assert [line.partition(": ")[2] for line in caplog.messages] == [
        "0 of 1 kernels done",
        "1 of 1 kernels done",
    ]


@pytest.mark.parametrize("share", [0, 0.005, 0.02, 0.5, 0.99])
def test_an_entry_that_is_cut_short_is_made_again(compiled, share):
    code = loader.fetch([SMALL])
    file = cache.twins_folder() / SMALL.name
    os.truncate(file, int(share * file.stat().st_size))
    assert loader.fetch([SMALL]) == loader.fetch([SMALL]) == code
    assert compiled == [SMALL, SMALL]


def test_an_entry_with_a_changed_byte_is_never_run(compiled):
    loader.fetch([SMALL])
    file = cache.twins_folder() / SMALL.name
    file.write_bytes(file.read_bytes()[:-1] + b"?")
    assert cache.read(SMALL.name) is None


def refuse(monkeypatch, number, *functions):
    def fail(*_, **__):
        raise OSError(number, os.strerror(number))

    for function in functions:
        monkeypatch.setattr(os, function, fail)


def test_a_read_only_cache_is_used_and_left_alone(compiled, tmp_path, monkeypatch):
    """Permissions do not bind root, so this pretends."""
    loader.fetch([SMALL])
    before = sorted(tmp_path.rglob("*"))
    refuse(monkeypatch, errno.EROFS, "utime", "replace", "mkdir")
    assert {*loader.fetch([SMALL, OTHER])} == {SMALL, OTHER}
    assert (compiled, sorted(tmp_path.rglob("*"))) == ([SMALL, OTHER], before)


def test_a_full_disk_only_costs_the_compilation_and_fails_the_warm_up(compiled, monkeypatch):
    refuse(monkeypatch, errno.ENOSPC, "replace")
    assert loader.fetch([SMALL]) == loader.fetch([SMALL])
    assert compiled == [SMALL, SMALL]
    with pytest.raises(js.InputError, match="is full or read-only; name another"):
        js.warm_up()


def test_the_warm_up_compiles_every_entry_point_in_the_sources(compiled):
    root = Path(jaxsched_kernels.__file__).parent
    entry_points = {
        ".".join([*path.relative_to(root).with_suffix("").parts, name])
        for path in root.rglob("*.py")
        for name in re.findall(r"\n\ndef (\w+)\(\w+: Pointer\) -> None", path.read_text())
    }
    assert sorted(path.name for path in js.warm_up().iterdir()) == sorted(
        twin.name for twin in compiled
    )
    assert {twin.entry for twin in compiled} == entry_points


def test_the_least_used_entries_go_when_the_cache_is_full(compiled, tmp_path, monkeypatch):
    for age, name in enumerate(["recent", "older", "oldest"], start=1):
        (folder := tmp_path / "twins" / name).mkdir(parents=True)
        (folder / "twin").write_bytes(bytes(100_000))
        os.utime(folder, (1e9 - age, 1e9 - age))
    monkeypatch.setattr(cache, "_MOST_BYTES", 150_000)
    loader.fetch([SMALL])
    assert {*(tmp_path / "twins").iterdir()} == {tmp_path / "twins/recent", cache.twins_folder()}


def test_of_single_files_the_one_read_last_stays(tmp_path):
    for name, times in {"read": (3e9, 1e9), "written": (1e9, 2e9), "idle": (1e9, 1e9)}.items():
        (tmp_path / name).write_bytes(bytes(10))
        os.utime(tmp_path / name, times)
    drop_least_used(tmp_path, 20)
    assert {path.name for path in tmp_path.iterdir()} == {"read", "written"}
    drop_least_used(tmp_path, 0)
    assert [path.name for path in tmp_path.iterdir()] == ["read"]


@pytest.mark.parametrize(
    ("python", "own"), [(sys.executable, 1), (shutil.which("false"), 2), ("/no/such/python", 2)]
)
def test_a_helper_process_compiles_beside_this_one_and_may_fail(python, own, monkeypatch):
    found, here = {}, []

    def compile_here(kernel):
        here.append(kernel)
        # Long enough for a helper to take the other.
        time.sleep(0.5)
        return b"from here"

    monkeypatch.setattr(object_code, "compile_twin", compile_here)
    monkeypatch.setattr(workers, "usable_cores", lambda: 2)
    monkeypatch.setattr(sys, "executable", python)
    workers.compile_all([SMALL, OTHER], found.__setitem__)
    assert (here, {*found}) == ([SMALL, OTHER][:own], {SMALL, OTHER})
    assert (ENTRY.encode() in found[OTHER]) == (own == 1)
