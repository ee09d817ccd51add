"""Twins as they are built for other processors and with bounds checks, and calls of any size."""

import collections
import io
import os
import platform
import subprocess
import sys

import jax.numpy as jnp
import lief
import numpy as np
import pytest
from llvmlite import binding as llvm

from jaxsched.warming import ALL_TWINS
from jaxsched_kernels.cpu.calls import operators, searches
from jaxsched_kernels.cpu.calls.shop import Values
from jaxsched_kernels.model.features import Features
from jaxsched_kernels.runtime.native import loader, object_code, target
from jaxsched_kernels.runtime.native.twin import Settings
from tests.conftest import ROOT
from tests.release import record

lief.disable_leak_warning()
SYSTEM_FUNCTIONS = {"memset", "memcpy", "memmove", "bzero", "memset_pattern16"}
Many = collections.namedtuple("Many", [f"array{number}" for number in range(200)])
# The keeper is twice as long as the donor, which the kernel reads as far.
OVERRUN = """
import numpy as np
from jaxsched_kernels.cpu.calls import operators
genes = np.zeros((1, 8), np.int32)
print(operators.combine("interleave", genes, genes, genes).shape, flush=True)
operators.combine("interleave", genes, genes, genes[:, :4].copy())
"""


def python(program, **variables):
    command = [sys.executable, "-c", program]
    return subprocess.run(
        command, env=os.environ | variables, cwd=ROOT, text=True, capture_output=True
    )


@pytest.mark.slow
def test_with_bounds_checks_a_read_past_a_row_ends_the_process():
    ended = python(OVERRUN, JAXSCHED_CHECK_BOUNDS="1")
    assert (ended.stdout, ended.returncode != 0) == ("(1, 8)\n", True)
    assert "jaxsched: out of bounds in" in ended.stderr


@pytest.mark.slow
def test_twins_for_a_processor_without_wide_vectors_give_the_same_integers():
    oldest = "x86-64" if platform.machine() in ("x86_64", "AMD64") else "generic"
    program = "from tests.release import record; print(record.describe_builders('flexible', 'cpu'))"
    ended = python(program, NUMBA_CPU_NAME=oldest)
    assert ended.stdout == f"{record.describe_builders('flexible', 'cpu')}\n", ended.stderr


@pytest.mark.skipif("+avx" not in target.processor()[1], reason="this processor has no AVX")
def test_numbas_switch_for_avx_holds_for_twins_too(monkeypatch):
    def assembly():
        module = llvm.parse_assembly(
            "define float @add(float %x) { %y = fadd float %x, %x ret float %y }"
        )
        return target.target_machine().emit_assembly(module)

    monkeypatch.setattr(target, "processor", target.processor.__wrapped__)
    assert "vaddss" in assembly()
    monkeypatch.setenv("NUMBA_ENABLE_AVX", "0")
    assert "vaddss" not in assembly()


def needed_symbols(code):
    """Returns what object code leaves to be found, by its name in C."""
    binary = lief.parse(io.BytesIO(code))
    if isinstance(binary, lief.ELF.Binary):
        return {one.name for one in binary.symbols if one.shndx == 0} - {""}
    if isinstance(binary, lief.MachO.Binary):
        undefined = lief.MachO.Symbol.TYPE.UNDEFINED
        return {one.name[1:] for one in binary.symbols if one.type == undefined}
    return {one.name for one in binary.symbols if one.is_undefined}


@pytest.mark.slow
def test_every_twin_needs_only_what_the_c_library_has():
    """Code generation adds calls of its own, and a symbol that is not found ends the process."""
    for twin, code in loader.fetch(ALL_TWINS).items():
        assert needed_symbols(code) <= SYSTEM_FUNCTIONS, twin.name


@pytest.mark.slow
@pytest.mark.parametrize(
    "triple", ["aarch64-unknown-linux-gnu", "arm64-apple-macosx11.0", "x86_64-pc-windows-msvc"]
)
def test_so_does_a_search_on_other_systems(monkeypatch, triple):
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    machine = llvm.Target.from_triple(triple).create_target_machine(opt=3, jit=True)
    monkeypatch.setattr(object_code, "target_machine", lambda **_: machine)
    needed = needed_symbols(object_code.compile_twin(searches.tabu_twin(Features())))
    assert set() < needed <= SYSTEM_FUNCTIONS


@pytest.mark.parametrize("xp", [np, jnp])
def test_a_call_may_have_any_number_of_arrays(xp):
    twin = operators.CROSSOVERS["interleave"]._replace(shared=(Many,), features=("many",))
    kept, keeper, donor = (xp.int32([row]) for row in ([1, 0, 0], [0, 1, 2], [2, 1, 0]))
    groups = Many(*len(Many._fields) * [kept]), operators.Parents(kept, keeper, donor)
    [child] = twin(Settings(3), *groups, shapes={Values: (3,)})[Values]
    assert child.tolist() == [[0, 2, 1]]
