"""Timing on a noisy machine, and the tables that report it."""

import os
import platform
import re
import subprocess
import sys
import time
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

import jax
import numpy as np
from llvmlite import binding as llvm
from numpy.typing import NDArray

K = TypeVar("K", bound=Hashable)
Times = NDArray[np.float64]

# A turn repeats its call for this long, so that a short call is not all wake-up.
_TURN_SECONDS = 0.1


def race(calls: Mapping[K, Callable[[], object]], rounds: int) -> dict[K, Times]:
    """Seconds per call in each round. The calls take turns, so a slow spell hits them alike."""
    for call in calls.values():
        jax.block_until_ready(call())
    turns = [[_turn(call) for call in calls.values()] for _ in range(rounds)]
    return dict(zip(calls, np.array(turns).T, strict=True))


def _turn(call: Callable[[], object]) -> float:
    began, count = time.perf_counter(), 0
    while not count or time.perf_counter() - began < _TURN_SECONDS:
        jax.block_until_ready(call())
        count += 1
    return (time.perf_counter() - began) / count


def ratio(above: Times, below: Times) -> str:
    """The median of the rounds' ratios, and their quartiles."""
    low, middle, high = np.percentile(above / below, [25, 50, 75])
    return f"{middle:.2f} ({low:.2f} to {high:.2f})"


def python(*arguments: str) -> str:
    """What a fresh Python process prints."""
    command = [sys.executable, *arguments]
    return subprocess.run(command, text=True, capture_output=True, check=True).stdout


def machine() -> str:
    """The processor, any accelerator, and the versions that decide speeds."""
    about = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", about.read_text()) if about.exists() else []
    parts = [f"{os.cpu_count()} cores of {names[0] if names else platform.machine()}"]
    parts[0] += f" ({llvm.get_host_cpu_name()})"
    parts += [device.device_kind for device in jax.devices()[:1] if device.platform != "cpu"]
    return ", ".join([*parts, f"JAX {version('jax')}", f"Numba {version('numba')}"])


def print_machine() -> None:
    print(machine())


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table, a row at a time as they are measured."""
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header)):
        print("|", " | ".join(row), "|")
    for cells in rows:
        print("|", " | ".join(map(str, cells)), "|", flush=True)
