import re
from pathlib import Path
from unittest import mock

import jax
import pytest
from llvmlite import binding as llvm

import jaxsched as js
from jaxsched_kernels.runtime.native import support
from tests import reference
from tests.kernels.cpu.test_builds import python
from tests.shops import population_of

HEADER = Path(jax.ffi.include_dir(), "xla/ffi/api/c_api.h").read_text()
LATER = re.sub(r"(define XLA_FFI_API_MINOR) \d+", r"\1 99", HEADER)
FUTURE = "  _XLA_FFI_API_STRUCT_FIELD(XLA_FFI_Future_Create);"


def test_a_later_header_is_trusted_only_if_its_layout_is_the_same():
    assert support.has_known_layout(HEADER)
    assert support.has_known_layout(LATER)
    assert not support.has_known_layout(
        LATER.replace(FUTURE, FUTURE.replace("Future", "New") + FUTURE)
    )
    assert not support.has_known_layout(
        LATER.replace("XLA_FFI_Args args;", "int more; XLA_FFI_Args args;")
    )
    assert not support.has_known_layout(LATER.replace("XLA_FFI_API_MAJOR 0", "XLA_FFI_API_MAJOR 1"))


def test_without_the_twins_auto_falls_back_with_a_note_and_cpu_is_refused(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    monkeypatch.setattr(support, "_obstacle", support._obstacle.__wrapped__)
    monkeypatch.setattr(
        "jaxsched_kernels.runtime.backends.can_use_twins", support.can_use_twins.__wrapped__
    )
    # A size that no other test has, so that it is traced now.
    shop = js.random_shop(2, 11, steps=1, seed=0)
    [row] = population = population_of(shop, 1)
    with pytest.warns(js.InputWarning, match='NUMBA_DISABLE_JIT is set; .* "xla" is used'):
        scores = js.evaluate(shop, population, "semi_active")
    assert (
        scores.makespan[0] == reference.build("semi_active", shop, row.sequence, row.choice)[1][0]
    )
    with pytest.raises(js.InputError, match="cannot run, as NUMBA_DISABLE_JIT is set"):
        js.evaluate(shop, population, "semi_active", "cpu")


@pytest.mark.slow
def test_with_a_changed_numba_and_an_empty_cache_a_search_takes_the_definitions(tmp_path):
    program = """
import numba.core.codegen
del numba.core.codegen.JITCodeLibrary
import jaxsched as js
result = js.solve(js.load("example2x5"), js.Memetic(population_size=2, steps=20), generations=2)
print(result.schedule.makespan, result.device)
"""
    ended = python(program, JAXSCHED_CACHE=str(tmp_path))
    assert re.fullmatch(r"12 CPU, .*XLA\n", ended.stdout), ended.stderr
    assert "this release of Numba cannot compile them (ImportError" in ended.stderr


def test_where_executable_memory_is_forbidden_no_twin_is_loaded(monkeypatch):
    monkeypatch.setattr(llvm, "check_jit_execution", mock.Mock(side_effect=OSError))
    monkeypatch.setattr(support, "_fault_of_numba", support._fault_of_numba.__wrapped__)
    assert support.lacks_twins()
    with pytest.raises(js.InputError, match="as this system forbids executable memory"):
        js.warm_up()
