"""The general builder's shops: a machine shop's workbook, and ten times that."""

import statistics
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

import jaxsched as js
from bench import commands, measure
from bench.machine_shop import machine_shop_sheets
from bench.workshops import SOLVE
from jaxsched_instances.io.grids.workbook_writer import workbook_bytes

_OBJECTIVE = "weighted_tardiness"


def _read(path: Path, seed: int, scale: int) -> js.Instance:
    path.write_bytes(workbook_bytes(machine_shop_sheets(seed, scale)))
    with warnings.catch_warnings(action="ignore", category=js.InputWarning):
        return js.read(path)


def _workbook_rows(path: Path, seconds: float) -> Iterator[list[object]]:
    for seed in range(1, 5):
        shop = _read(path, seed, 1)
        results = [
            js.solve(shop, objectives=_OBJECTIVE, time_limit=seconds, seed=run) for run in range(3)
        ]
        values = ", ".join(f"{result.schedule.weighted_tardiness:,}" for result in results)
        broken = sum(len(result.violations) for result in results)
        yield [seed, shop.num_operations, values, broken]


def _large_rows(path: Path, seconds: float) -> Iterator[list[object]]:
    shop, plan = _read(path, 1, 10), path.with_name("plan.csv")
    common = "-c", SOLVE, "solve", path, "--objectives", _OBJECTIVE, "--out", plan, "-q"
    for limit in ("--generations=0", f"--time-limit={seconds}"):
        runs = [commands.timed_python(*common, limit) for _ in range(3)]
        [schedule] = js.read_schedules(shop, plan)
        megabytes = max(int(text.split()[-1]) for _, text in runs) / 1e6
        took = statistics.median(time for time, _ in runs)
        found = f"{schedule.weighted_tardiness:,}", len(js.check(shop, schedule))
        yield [f"`{limit}`", shop.num_operations, f"{took:.1f}", f"{megabytes:.0f}", *found]


def main(
    parts: Annotated[list[str] | None, typer.Argument(help="workbooks or large.")] = None,
    seconds: Annotated[float, typer.Option(min=0, help="Of each search.")] = 10,
) -> None:
    """Shops with operators, fixtures, charges and hard limits."""
    parts = parts or ["workbooks", "large"]
    measure.print_machine()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "shop.xlsx")
        if "workbooks" in parts:
            header = ["Workbook", "Operations", "Weighted tardiness", "Broken rules"]
            measure.print_table("Three seeds each.", header, _workbook_rows(path, seconds))
        if "large" in parts:
            js.warm_up()
            header = ["Limit", "Operations", "Command (s)", "Peak MB", "Tardiness", "Broken rules"]
            measure.print_table("Ten times the size.", header, _large_rows(path, seconds))
