"""Twins as they are built for other processors and with bounds checks, and calls of any size."""

import collections
import os
import platform
import subprocess
import sys

import jax.numpy as jnp
import numpy as np
import pytest

from jaxsched_kernels.cpu.calls import operators
from jaxsched_kernels.cpu.calls.shop import Values
from jaxsched_kernels.runtime.native.twin import Settings
from tests.conftest import ROOT
from tests.release import record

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


@pytest.mark.parametrize("xp", [np, jnp])
def test_a_call_may_have_any_number_of_arrays(xp):
    twin = operators.CROSSOVERS["interleave"]._replace(shared=(Many,), features=("many",))
    kept, keeper, donor = (xp.int32([row]) for row in ([1, 0, 0], [0, 1, 2], [2, 1, 0]))
    groups = Many(*len(Many._fields) * [kept]), operators.Parents(kept, keeper, donor)
    [child] = twin(Settings(3), *groups, shapes={Values: (3,)})[Values]
    assert child.tolist() == [[0, 2, 1]]
