"""What happens before Warp's first launch: its cache, its driver, and when it starts."""

import os
import subprocess
import sys
import types

import pytest

import jaxsched as js
from jaxsched_kernels.runtime import platforms, warp_startup
from tests.conftest import ROOT

CARD = types.SimpleNamespace(platform="gpu", device_kind="a card", local_hardware_id=0)


@pytest.mark.parametrize(
    ("driver", "cards", "architecture", "obstacle"),
    [
        (None, 0, 90, "has found no NVIDIA driver"),
        ((12, 8), 0, 90, "needs a driver for CUDA 13, and this one is for CUDA 12"),
        ((13, 0), 0, 90, "has not found that card"),
        ((13, 0), 1, 70, "needs sm_75 or newer, and the card is sm_70"),
        ((13, 0), 1, 90, None),
    ],
)
def test_a_gpu_that_warp_cannot_use_gets_the_definitions_and_the_reason(
    monkeypatch, driver, cards, architecture, obstacle
):
    answers = {
        "get_cuda_toolkit_version": (13, 4),
        "get_cuda_supported_archs": [75, 90],
        "get_cuda_driver_version": driver,
        "get_cuda_device_count": cards,
        "get_cuda_device": types.SimpleNamespace(arch=architecture),
    }
    for name, answer in answers.items():
        monkeypatch.setattr(warp_startup.wp, name, lambda *_, answer=answer: answer)
    if obstacle is None:
        assert platforms.backends_on(CARD) == ["xla", "warp"]
        assert platforms.device_for("warp", CARD) is CARD
        return
    with pytest.warns(js.InputWarning, match=f'"warp" is not used on a card, as Warp {obstacle}'):
        assert platforms.backends_on(CARD) == ["xla"]
    with pytest.raises(js.InputError, match=f'"warp" cannot run on a card, as Warp {obstacle}'):
        platforms.device_for("warp", CARD)


def test_a_card_holds_as_many_blocks_as_its_shared_memory_and_its_registers_allow(monkeypatch):
    h100 = types.SimpleNamespace(sm_count=132, max_shared_memory_per_block=227 * 1024)
    monkeypatch.setattr(warp_startup.wp, "device_from_jax", lambda _: h100)
    held = [warp_startup.resident_blocks(CARD, size, 16) for size in (6272, 13568, 49152)]
    assert held == [132 * 16, 132 * 16, 132 * 4]


@pytest.mark.slow
def test_tracing_loads_the_kernel_although_no_cache_can_be_written():
    program = """
import jax, jaxsched as js
from jaxsched_kernels.warp import crowding
from jaxsched_kernels.functions.pareto import crowding_of_points
points = jax.numpy.arange(6).reshape(3, 2)
traced = jax.jit(lambda: crowding_of_points(points, 0 * points[:, 0], "warp")).lower()
print(len(crowding.crowding_kernel().module.execs), traced.compile()())
"""
    variables = os.environ | {"XDG_CACHE_HOME": "/dev/null/x", "JAXSCHED_CACHE": "/dev/null/y"}
    del variables["WARP_CACHE_PATH"]
    ended = subprocess.run(
        [sys.executable, "-c", program], cwd=ROOT, env=variables, capture_output=True, text=True
    )
    assert ended.stdout == "1 [inf  2. inf]\n", ended.stderr
