"""Tables of makespans: ours beside a paper's and the best known.

`published.csv` holds each paper's best makespan and, for `ega`, its population size.
"""

import csv
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bench import measure
from bench.papers.dls import PUBLISHED_FRONTS
from bench.papers.journal import Journal
from jaxsched_instances.benchmarks.catalogue import records
from jaxsched_solvers.base.solver import Solver


class Published(NamedTuple):
    instance: str
    population: int
    makespan: int
    lower_bound: int
    best_known: int


def published(
    journal: Journal, solver: str, prefixes: str | tuple[str, ...] = ""
) -> list[Published]:
    """A paper's results on the chosen instances whose names begin with one of `prefixes`."""
    rows = {
        row.instance: row
        for paper, row in _read()
        if paper == solver and row.instance.startswith(prefixes)
    }
    return [rows[name] for name in journal.chosen(rows)]


def best_published() -> dict[str, int]:
    """The best makespan of any paper's own algorithm, on each of their shops."""
    best = {name: front[0][0] for name, (front, _) in PUBLISHED_FRONTS.items()}
    for _, row in _read():
        best[row.instance] = min(row.makespan, best.get(row.instance, row.makespan))
    return best


def _read() -> Iterator[tuple[str, Published]]:
    _, *lines = Path(__file__).with_name("published.csv").read_text().splitlines()
    for paper, name, population, makespan in csv.reader(lines):
        record = records()[name]
        bounds = record.lower_bound, record.best_known
        yield paper, Published(name, int(population or 0), int(makespan), *bounds)


def print_table(
    journal: Journal,
    title: str,
    rows: Sequence[Published],
    solver_for: Callable[[Published], Solver],
    runs: int,
) -> None:
    if rows:
        measure.print_table(
            f"{title}, {journal.count(runs)} runs. Seconds are the mean for one run.",
            ["Instance", "Best known", "Paper's best", "Our best", "Our mean", "Seconds"],
            _rows(journal, rows, solver_for, runs),
        )


def _rows(
    journal: Journal,
    rows: Sequence[Published],
    solver_for: Callable[[Published], Solver],
    count: int,
) -> Iterator[list[object]]:
    found = []
    for row in rows:
        runs = journal.runs(row.instance, solver_for(row), count)
        makespans = [run.makespan for run in runs]
        found.append([row.makespan, min(makespans), np.mean(makespans)])
        impossible = " (below the lower bound)" * (row.makespan < row.lower_bound)
        yield [
            row.instance,
            row.best_known,
            f"{row.makespan}{impossible}",
            min(makespans),
            f"{np.mean(makespans):.1f}",
            f"{np.mean([run.seconds for run in runs]):.1f}",
        ]
    gaps = np.array(found) / [[row.best_known] for row in rows] - 1
    # Nobody has confirmed a figure below the best known, so it does not count.
    is_credible = gaps[:, 0] >= 0
    label = "" if is_credible.all() else f", without the paper's {(~is_credible).sum()} below it"
    gaps = gaps[is_credible]
    if len(gaps):
        yield [f"At the best known{label}", len(gaps), *(gaps[:, :2] <= 0).sum(axis=0), "", ""]
        yield [
            "Mean gap on those" if label else "Mean gap",
            "",
            *(f"{gap:.2%}" for gap in gaps.mean(axis=0)),
            "",
        ]
