"""The default solvers at a time limit: beside CP-SAT, the papers and the true fronts."""

from collections.abc import Iterator, Sequence
from typing import Annotated

import numpy as np
import typer

import jaxsched as js
from bench import measure, peak_memory, real_quality, shops
from bench.baselines import cp_sat
from bench.papers import makespans
from bench.papers.dls import TRUE_FRONTS
from jaxsched_instances.benchmarks.catalogue import records
from jaxsched_instances.benchmarks.variants import best_known
from jaxsched_instances.validation import one_of
from jaxsched_kernels.runtime.resources import usable_cores

_TEST_SET = "ft10 la29 la40 abz8 ta21 ta41 ta61 mk06 mk10 mk15 dpp07a dpp18a seti5xx behnke56"
_LARGE_SET = "tai_100_100_1 tai_100_100_3 dct-long-100-10000-1 dct-long-1000-10000-1"
_FLEXIBLE_SET = [
    *(f"la{number}_rdata" for number in range(21, 40, 2)),
    *(f"{name}_vdata" for name in ("car1", "car3", "car5", "car7", "abz7", "abz9")),
]
# The suites that are run beside CP-SAT: their objective and their shops.
SETS = {
    "peer": ("makespan", _TEST_SET.split()),
    "tardiness": ("weighted_tardiness", [f"la{number:02}_f1.3" for number in range(1, 41)]),
    "setups": ("makespan", [f"oddla{number:02}" for number in range(1, 21)]),
    "hard": ("makespan", [f"dmu{number}" for number in range(41, 80, 2)]),
    "flexible": ("makespan", _FLEXIBLE_SET),
    "long": ("makespan", [f"ta{number}" for number in range(41, 51)]),
    "large": ("makespan", _LARGE_SET.split()),
}
_SUITES = *SETS, "papers", "fronts", "real", "optima"


def main(
    suite: Annotated[str, typer.Argument(help=f"One of {', '.join(_SUITES)}.")] = "peer",
    seconds: Annotated[float, typer.Option(min=0, help="For each run.")] = 10,
    seeds: Annotated[int | None, typer.Option(min=1, help="Default: 3, or 10 for fronts.")] = None,
    instance: Annotated[list[str] | None, typer.Option(help="Names or files instead.")] = None,
    peer: Annotated[bool, typer.Option(help="Run CP-SAT too.")] = True,
    first: Annotated[int | None, typer.Option(min=1, help="For real: only so many shops.")] = None,
) -> None:
    """Schedule quality at equal time. Every schedule is checked."""
    one_of("suite", suite, _SUITES)
    measure.print_machine()
    count = 1 if suite in ("real", "optima") else seeds or (10 if suite == "fronts" else 3)
    title = f"{seconds:g} s on {usable_cores()} cores, {count} seed(s)."
    if suite in SETS:
        objective, names = SETS[suite]
        header = "Instance|Best known|Ours|Mean gap|CP-SAT|Its gap|Its best set-up"
        header += "|Steps a second|Overrun, s|Peak MB"
        rows = _beside_peer(instance or names, objective, seconds, count, peer)
    elif suite == "papers":
        header, rows = (
            "Instance|Best known|Papers' best|Our best|Runs",
            _beside_papers(instance, seconds, count),
        )
    elif suite == "real":
        header = "Shop|Operations|Machines for an operation"
        header += "|Makespan|CP-SAT's|Weighted tardiness|CP-SAT's"
        rows = real_quality.beside_peer(seconds, first)
    elif suite == "optima":
        header = "Objective|Shops|At the optimum|Seconds to reach it, at most"
        header += "|Skipped, as CP-SAT had no proof"
        rows = real_quality.beside_optima(seconds)
    else:
        header = "Instance|True points|Runs that found all|Fewest found"
        rows = _fronts(
            [one_of("instance", n, TRUE_FRONTS) for n in instance or TRUE_FRONTS], seconds, count
        )
    measure.print_table(title, header.split("|"), rows)


def _beside_peer(
    names: Sequence[str], objective: str, seconds: float, seeds: int, peer: bool
) -> Iterator[list[object]]:
    gaps, wins = [], 0
    for shop in map(shops.find, names):
        results = [
            *js.solve_runs(shop, seeds=range(seeds), time_limit=seconds, objectives=objective)
        ]
        ours = [getattr(result.schedule, objective) for result in results]
        known = best_known(shop, objective)
        answer = cp_sat.best_of(cp_sat.solve(shop, seconds, objective)) if peer else None
        theirs = answer.value if answer else np.nan
        gaps.append(np.array([np.mean(ours), theirs]) / (known or np.nan) - 1)
        wins += bool(np.mean(ours) <= theirs)
        steps = sum(
            n for one in results for name, n in one.counts.items() if name.endswith("_steps")
        )
        times = [result.search_seconds for result in results]
        yield [
            shop.name,
            known or "",
            ", ".join(map(str, ours)),
            _percent(gaps[-1][0]),
            answer or "",
            _percent(gaps[-1][1]),
            answer.setup if answer else "",
            f"{steps / sum(times):,.0f}",
            f"{max(0, max(times) - seconds):.2f}",
            peak_memory.peak_bytes() // 10**6,
        ]
    ours_gap, their_gap = (_percent(np.ma.masked_invalid(one).mean()) for one in np.transpose(gaps))
    verdict = f"no better on {wins} of {len(gaps)}" if peer else ""
    reached = f"at the best known on {sum(own <= 0 for own, _ in gaps)} of {len(gaps)}"
    yield ["Mean", "", reached, ours_gap, verdict, their_gap, "", "", "", ""]


def _percent(gap: float) -> str:
    return f"{gap:.2%}" if np.isfinite(gap) else ""


def _beside_papers(only: list[str] | None, seconds: float, seeds: int) -> Iterator[list[object]]:
    """A seed is run only if those before it fell short of a figure that is possible."""
    published, matched = makespans.best_published(), 0
    names = [one_of("instance", name, published) for name in only or published]
    for name in names:
        shop, found, record = shops.find(name), [], records()[name]
        is_impossible = published[name] < record.lower_bound
        for seed in range(1 if is_impossible else seeds):
            found.append(js.solve(shop, time_limit=seconds, seed=seed).schedule.makespan)
            if found[-1] <= published[name]:
                matched += 1
                break
        theirs = f"{published[name]}{' (below the lower bound)' * is_impossible}"
        yield [name, record.best_known, theirs, min(found), len(found)]
    yield ["Equal or better", "", len(names), matched, ""]


def _fronts(names: Sequence[str], seconds: float, seeds: int) -> Iterator[list[object]]:
    complete = np.ones(seeds, bool)
    for name in names:
        shop, true = shops.find(name), set(TRUE_FRONTS[name])
        fronts = (js.solve(shop, "pareto", time_limit=seconds, seed=s).front for s in range(seeds))
        found = np.array([len(true & {tuple(s.objectives.values()) for s in f}) for f in fronts])
        complete &= found == len(true)
        yield [name, len(true), (found == len(true)).sum(), found.min()]
    yield ["All", sum(len(TRUE_FRONTS[name]) for name in names), complete.sum(), ""]
