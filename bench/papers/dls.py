"""The five Kacem instances, as in Tables 1 to 5 of the "Hybrid GA with Discrete Local Search"."""

from collections.abc import Iterable, Sequence

import numpy as np

import jaxsched as js
from bench import measure
from bench.papers.journal import Journal, Run

Point = tuple[int, ...]

# The complete fronts, proved with CP-SAT: makespan, total workload, max workload.
TRUE_FRONTS: dict[str, list[Point]] = {
    "kacem4x5": [(11, 32, 10), (11, 34, 9), (12, 32, 8), (13, 33, 7)],
    "kacem8x8": [(14, 77, 12), (15, 75, 12), (16, 73, 13), (16, 77, 11)],
    "kacem10x7": [(11, 61, 11), (11, 62, 10), (12, 60, 12)],
    "kacem10x10": [(7, 42, 6), (7, 43, 5), (8, 41, 7), (8, 42, 5)],
    "kacem15x10": [(11, 91, 11), (11, 93, 10)],
}
# The paper's points, and its count of evaluations.
PUBLISHED_FRONTS: dict[str, tuple[list[Point], int]] = {
    "kacem4x5": (TRUE_FRONTS["kacem4x5"], 18000),
    "kacem8x8": ([(14, 77, 12), (15, 75, 12)], 30258),
    "kacem10x7": ([(11, 61, 11), (11, 62, 10)], 35505),
    "kacem10x10": ([(7, 42, 6), (8, 41, 7), (8, 43, 5)], 31307),
    "kacem15x10": ([(11, 91, 11), (12, 95, 11)], 84000),
}
_SEEDS = 10
_HEADER = (
    "Instance|True points|Found by the paper|Found by all our runs|Found by our median run"
    "|Paper's volume|Our median volume"
    "|Paper's evaluations|Our sequential evaluations|Our evaluations|Seconds"
)


def report(journal: Journal) -> None:
    names = journal.chosen(TRUE_FRONTS)
    for size in (50, 4096) if names else ():
        solver = js.DLS(population_size=size)
        runs = {name: journal.runs(name, solver, _SEEDS) for name in names}
        measure.print_table(
            f"`dls`, {size:,} individuals, 30 generations, {journal.count(_SEEDS)} runs. Volume is "
            "hypervolume over the true front's. Evaluations and seconds are means for one run.",
            _HEADER.split("|"),
            [*(_row(name, own) for name, own in runs.items()), _total(runs)],
        )


def _row(name: str, runs: list[Run]) -> list[object]:
    points, evaluations = PUBLISHED_FRONTS[name]
    counts = (
        [run.counts[key] for run in runs] for key in ("sequential_evaluations", "evaluations")
    )
    return [
        name,
        *_found({name: runs}),
        f"{_volume(name, points):.3f}",
        f"{np.median([_volume(name, run.front) for run in runs]):.3f}",
        *(f"{np.mean(values):,.0f}" for values in ([evaluations], *counts)),
        f"{np.mean([run.seconds for run in runs]):.1f}",
    ]


def _total(runs: dict[str, list[Run]]) -> list[object]:
    return ["All", *_found(runs), *6 * [""]]


def _found(runs: dict[str, list[Run]]) -> list[object]:
    """True points: in all, in the paper, in any run, and for the median seed."""
    by_seed = np.sum(
        [[_true(name, run.front) for run in own] for name, own in runs.items()], axis=0
    )
    return [
        sum(len(TRUE_FRONTS[name]) for name in runs),
        sum(_true(name, PUBLISHED_FRONTS[name][0]) for name in runs),
        sum(_true(name, (p for run in own for p in run.front)) for name, own in runs.items()),
        f"{np.median(by_seed):g}",
    ]


def _true(name: str, points: Iterable[Sequence[int]]) -> int:
    return len(set(map(tuple, points)) & set(TRUE_FRONTS[name]))


def _volume(name: str, points: Sequence[Sequence[int]]) -> float:
    """Up to a corner 10% beyond the true front's worst values."""
    corner = 1.1 * np.max(TRUE_FRONTS[name], axis=0)
    ours, whole = (js.hypervolume(np.array(front), corner) for front in (points, TRUE_FRONTS[name]))
    return float(ours / whole)
