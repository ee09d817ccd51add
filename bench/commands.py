"""Runs the command line as a user would, and times it from outside."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import jaxsched as js

HERE = Path(__file__).parents[1]
_PACKAGE_FOLDERS = ".", "solvers", "kernels", "instances"


def environment(checkout: Path = HERE, cache: Path | None = None) -> dict[str, str]:
    """Returns the variables under which Python runs this checkout, with this cache."""
    path = os.pathsep.join(str(checkout.resolve() / folder) for folder in _PACKAGE_FOLDERS)
    return os.environ | {"PYTHONPATH": path} | ({"JAXSCHED_CACHE": str(cache)} if cache else {})


def timed_python(*arguments: object, variables: dict[str, str] | None = None) -> tuple[float, str]:
    """Returns the wall time of a fresh Python process, and what it printed."""
    began = time.perf_counter()
    command = [sys.executable, "-P", *map(str, arguments)]
    ended = subprocess.run(command, env=variables, text=True, capture_output=True)
    if ended.returncode:
        raise RuntimeError(f"{command} failed: {ended.stderr}")
    return time.perf_counter() - began, ended.stdout


class Run(NamedTuple):
    """One command: its wall time, and its JSON result."""

    seconds: float
    result: dict[str, Any]

    @property
    def wait(self) -> float:
        """The wall time less the search."""
        return float(self.seconds - self.result["search_seconds"])

    @property
    def makespan(self) -> int:
        return int(self.result["schedules"][0]["objectives"]["makespan"])

    @property
    def is_optimal(self) -> bool:
        return bool(self.result["stop_reason"] == "optimal")

    def __str__(self) -> str:
        return f"{self.makespan}{', proved' * self.is_optimal}"


def solve(
    shop: js.Instance,
    *flags: object,
    variables: dict[str, str] | None = None,
    replans: bool = False,
) -> Run:
    """Runs `jaxsched solve` on the shop. With `replans`, it times `reschedule` after that."""
    with tempfile.TemporaryDirectory() as folder:
        file, plan, new = (Path(folder, f"{name}.json") for name in ("shop", "plan", "new"))
        js.write(shop, file)

        def run(out: Path, *command: object) -> Run:
            arguments = "-m", "jaxsched", *command, *flags, "--out", out
            seconds, _ = timed_python(*arguments, variables=variables or environment())
            return Run(seconds, json.loads(out.read_text()))

        first = run(plan, "solve", file)
        return (
            run(new, "reschedule", file, plan, "--now", first.makespan // 3) if replans else first
        )
