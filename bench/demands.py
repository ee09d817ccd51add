"""The general builder's shops: a machine shop's workbook, ten times that, and FJSSP-W."""

import csv
import statistics
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

import jaxsched as js
from bench import commands, measure, records
from bench.machine_shop import machine_shop_sheets
from bench.workshops import SOLVE
from jaxsched_instances.io.grids.workbook_writer import workbook_bytes

_OBJECTIVE = "weighted_tardiness"
_THREADS = 2, 8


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
        found = schedule.weighted_tardiness, len(js.check(shop, schedule))
        yield [limit, shop.num_operations, f"{took:.1f}", f"{megabytes:.0f}", *found]


def _worker_rows(folder: Path, seconds: float) -> Iterator[list[object]]:
    # The other parts run without OR-Tools.
    from bench.baselines import workers_cp_sat

    with (folder / "best_known.csv").open() as lines:
        best_known = {row["instance"]: int(row["upper"]) for row in csv.DictReader(lines)}
    gaps = []
    for name, best in best_known.items():
        shop = js.read(folder / f"{name}.fjs")
        result = js.solve(shop, time_limit=seconds)
        gaps.append(result.schedule.makespan / best - 1)
        records.keep(result, best, records.FOLDER / "workers" / f"{name}.csv")
        peers = [workers_cp_sat.makespan(shop, seconds, threads) or "none" for threads in _THREADS]
        yield [name, shop.num_operations, best, result.schedule.makespan, f"{gaps[-1]:.1%}", *peers]
    yield ["Mean", "", "", "", f"{statistics.mean(gaps):.1%}", *len(_THREADS) * [""]]


def main(
    parts: Annotated[list[str] | None, typer.Argument(help="workbooks, large or workers.")] = None,
    workers: Annotated[Path, typer.Option(help="FJSSP-W files, beside best_known.csv.")] = Path(
        "../shared/more-benchmarks/variants/workers"
    ),
    seconds: Annotated[float, typer.Option(min=0, help="Of each search.")] = 10,
) -> None:
    """Shops with operators, fixtures, charges and hard limits; and FJSSP-W beside CP-SAT."""
    parts = parts or ["workbooks", "large", "workers"]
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
    if "workers" in parts:
        peers = [f"CP-SAT, {threads} threads" for threads in _THREADS]
        header = ["Shop", "Operations", "Best known", "Ours", "Gap", *peers]
        measure.print_table("FJSSP-W.", header, _worker_rows(workers, seconds))
