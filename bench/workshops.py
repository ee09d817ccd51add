"""Shifts, waits and assemblies: small shops beside CP-SAT, precedence graphs, and a whole year."""

import csv
import datetime
import itertools
import statistics
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import jaxsched as js
from bench import commands, measure
from bench.gaps import Outcome, print_totals
from jaxsched.experiments.study import gap_of
from jaxsched_instances.io.grids.workbook_writer import workbook_bytes
from jaxsched_instances.model.ticks import from_ticks

OBJECTIVES = "makespan", "weighted_tardiness", "total_flow_time"
# In hours of the day: one shift with a break, two shifts, and a night shift.
_DAYS = [(6, 10), (11, 15)], [(6, 22)], [(22, 30)]
_PROOF_SECONDS = 300
SOLVE = """
import sys, jaxsched.cli, bench.peak_memory
sys.argv[0] = "jaxsched"
try:
    jaxsched.cli.main()
finally:
    print(bench.peak_memory.peak_bytes())
"""


def small_workshop(seed: int, jobs: int = 6, steps: int = 4) -> js.Instance:
    """A shop in hours, with four machines and outside work. Every second one has setups."""
    random = np.random.default_rng(seed)

    def step() -> dict[int, int]:
        machines = [4] if random.random() < 0.1 else random.permutation(4)[: random.integers(1, 3)]
        return {int(machine): int(random.integers(1, 9)) for machine in machines}

    shop = js.Instance.from_jobs([[step() for _ in range(steps)] for _ in range(jobs)], 5)
    count = shop.num_operations
    shifts = [
        (machine, 24 * day + start, 24 * day + end)
        for machine in range(4)
        for (start, end), day in itertools.product(_DAYS[random.choice([0, 0, 1, 2])], range(5))
    ]
    order = random.permutation(jobs).tolist()
    broken = int(random.integers(0, 60))
    setups = {
        "families": random.integers(0, 3, jobs),
        "setups": random.integers(1, 4, (3, 3)) * (1 - np.eye(3, dtype=int)),
    }
    return shop.with_constraints(
        release_dates=random.choice([0, 0, 24], jobs),
        due_dates=24 * random.integers(2, 6, jobs),
        weights=random.integers(1, 4, jobs),
        downtime=[(int(random.integers(4)), broken, broken + 6)],
        shifts=shifts,
        period=168,
        holidays=[(None, 48, 72)],
        uninterruptible=(shop.durations.max(axis=1) <= 4) & (random.random(count) < 0.5),
        waits=random.choice([0, 0, 0, 2, 12], count),
        unlimited=[4],
        needs=[(order[0], order[1]), (order[0], order[2])],
        **(setups if seed % 2 else {}),
    )


def year_sheets(seed: int, orders: int = 500) -> dict[str, list[list[Any]]]:
    """A year's orders of ten steps for 50 machines in three shifts, as a planner's workbook."""
    random = np.random.default_rng(seed)
    monday = datetime.date(2027, 1, 4)

    def day(number: int) -> datetime.date:
        return monday + datetime.timedelta(days=int(number))

    centres = iter(random.permutation(np.arange(1000) % 25))
    routings = [
        [
            f"P{part}",
            10 * step,
            f"Centre {next(centres)}",
            int(random.integers(20, 120)),
            int(random.integers(10, 80)) / 2,
            int(random.choice([0, 0, 0, 12])),
        ]
        for part in range(100)
        for step in range(1, 11)
    ]
    released = random.integers(0, 300, orders)
    listed = [
        [
            f"O{at}",
            f"P{at % 100}",
            int(random.integers(20, 120)),
            day(ready),
            day(ready + random.integers(35, 75)),
            int(random.integers(1, 4)),
        ]
        for at, ready in enumerate(np.sort(released))
    ]
    shifts = [
        [
            f"Centre {centre}",
            "Mon-Fri" if centre % 5 else "Mon-Sat",
            f"{start}:00",
            f"{(start + 8) % 24}:00",
            f"{(start + 4) % 24}:{centre:02}",
            f"{(start + 4) % 24}:{centre + 30}",
        ]
        for centre in range(25)
        for start in (6, 14, 22)
    ]
    return {
        "Orders": [["Order", "Part", "Qty", "Release", "Due", "Priority"], *listed],
        "Routings": [
            ["Part", "Op", "Work centre", "Setup (min)", "Min per piece", "Wait (h)"],
            *routings,
        ],
        "Machines": [["Work centre", "Count"], *([f"Centre {at}", 2] for at in range(25))],
        "Shifts": [["Machine", "Day", "From", "To", "Break from", "Break to"], *shifts],
        "Holidays": [["Date"], *([day(at)] for at in sorted(random.choice(360, 14, False)))],
        "BOM": [["Order", "Needs"], *([f"O{at}", f"O{at - 3}"] for at in range(5, orders, 10))],
    }


def _small_rows(first_seed: int, count: int, seconds: float) -> Iterator[list[object]]:
    # The other commands run without OR-Tools.
    from bench.baselines import workshop_cp_sat

    for seed in range(first_seed, first_seed + count):
        shop, objective = small_workshop(seed), OBJECTIVES[seed % len(OBJECTIVES)]
        # It gets the whole time, so that it could also beat a wrong optimum.
        result = js.solve(shop, objectives=objective, time_limit=seconds)
        best = workshop_cp_sat.optimum(
            shop, objective, getattr(result.schedule, objective), _PROOF_SECONDS
        )
        yield [seed, objective, best, *_outcome(result)]


def _outcome(result: js.Result) -> list[object]:
    history = result.history
    return [history.best[-1], f"{history.seconds[np.argmin(history.best)]:.2f}"]


def _graph_rows(
    folder: Path, seconds: float, seeds: int, outcomes: list[Outcome]
) -> Iterator[list[object]]:
    with (folder.parent / "bounds.csv").open() as lines:
        reported = {row[0]: row[3] for row in csv.reader(lines)}
    for path in sorted(folder.glob("*.txt")):
        shop, best = js.read(path), int(reported[path.stem])
        results = [
            js.solve(shop, time_limit=seconds, target=best, seed=seed) for seed in range(seeds)
        ]
        values, times = zip(*map(_outcome, results), strict=True)
        mean = statistics.mean(result.schedule.makespan for result in results)
        outcomes.append(Outcome(gap_of(mean, best), np.nan, is_tuned=True))
        yield [
            path.stem,
            shop.num_operations,
            best,
            ", ".join(map(str, values)),
            ", ".join(map(str, times)),
        ]


def _year_rows() -> Iterator[list[object]]:
    with tempfile.TemporaryDirectory() as folder:
        path, plan = Path(folder, "year.xlsx"), Path(folder, "plan.csv")
        path.write_bytes(workbook_bytes(year_sheets(0)))
        with warnings.catch_warnings(action="ignore", category=js.InputWarning):
            shop = js.read(path, start="2027-01-04T06:00")
        common = "-c", SOLVE, "solve", path, "--start", "2027-01-04T06:00", "--out", plan, "-q"
        js.warm_up()
        for objective, limit in itertools.product(
            OBJECTIVES[:2], ("--generations=0", "--time-limit=10")
        ):
            runs = [
                commands.timed_python(*common, "--objectives", objective, limit) for _ in range(3)
            ]
            [schedule] = js.read_schedules(shop, plan)
            megabytes = max(int(text.split()[-1]) for _, text in runs) / 1e6
            seconds = statistics.median(time for time, _ in runs)
            ends = shop.date_of(schedule.makespan).date()
            ticks = getattr(schedule, objective), js.lower_bound(shop, objective)
            value = (from_ticks(one, shop.decimals) for one in ticks)
            yield [
                f"`{objective}`",
                f"`{limit}`",
                f"{seconds:.1f}",
                f"{megabytes:.0f}",
                *value,
                ends,
            ]


def main(
    parts: Annotated[list[str] | None, typer.Argument(help="small, graphs or year.")] = None,
    graphs: Annotated[Path, typer.Option(help="A folder of arc files, beside bounds.csv.")] = Path(
        "../shared/more-benchmarks/graphs"
    ),
    first_seed: Annotated[int, typer.Option(min=0, help="Of the small shops.")] = 100,
    count: Annotated[int, typer.Option(min=1, help="How many small shops.")] = 30,
) -> None:
    """Workshops: proved optima, published precedence graphs, and the wait for a year's plan."""
    parts = parts or ["small", "graphs", "year"]
    measure.print_machine()
    if "small" in parts:
        header = ["Seed", "Objective", "CP-SAT's optimum", "Ours in 5 s", "Found after (s)"]
        measure.print_table("Small workshops.", header, _small_rows(first_seed, count, 5))
    if "graphs" in parts:
        header = ["Shop", "Operations", "Reported optimum", "Ours in 10 s", "Found after (s)"]
        outcomes: list[Outcome] = []
        rows = _graph_rows(graphs, 10, 3, outcomes)
        measure.print_table("Precedence graphs, three seeds.", header, rows)
        print_totals("3 of 10 s", {"graphs": outcomes})
    if "year" in parts:
        header = ["Objective", "Limit", "Whole command (s)", "Peak MB", "Minutes", "Bound", "Ends"]
        measure.print_table("A year of three shifts, three runs.", header, _year_rows())
