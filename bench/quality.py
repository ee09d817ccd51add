"""The default solvers at a time limit: beside CP-SAT, the papers and the true fronts."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import jaxsched as js
from bench import measure, peak_memory, real_quality, shops
from bench.baselines import cp_sat
from bench.gaps import Outcome, mean_percent, print_totals
from bench.papers import makespans
from bench.papers.dls import TRUE_FRONTS
from jaxsched.experiments.study import gap_of
from jaxsched_instances.benchmarks.catalogue import records
from jaxsched_instances.validation import one_of
from jaxsched_kernels.runtime.resources import usable_cores

_TEST_SET = "ft10 la29 la40 abz8 ta21 ta41 ta61 mk06 mk10 mk15 dpp07a dpp18a seti5xx behnke56"
_LARGE_SET = "tai_100_100_1 tai_100_100_3 dct-long-100-10000-1 dct-long-1000-10000-1"
_FLEXIBLE_SET = [
    *(f"la{number}_rdata" for number in range(21, 40, 2)),
    *(f"{name}_vdata" for name in ("car1", "car3", "car5", "car7", "abz7", "abz9")),
]
# No choice of a method or a parameter has looked at these. Keep it so.
_UNSEEN_SET = [
    *("dmu02", "dmu06", "dmu12", "swv02", "swv06", "swv12", "yn2"),
    *("la22_rdata", "la38_rdata", "abz8_rdata", "la26_vdata", "abz8_vdata"),
]
# The others that no tuning has used. All the rest count as tuned on.
_ALSO_UNTUNED = "ft10 la29 la40 abz8 ta21 ta61 mk15 seti5xx tai_100_100_3 dct-long-1000-10000-1"
_UNTUNED = {*_UNSEEN_SET, *_ALSO_UNTUNED.split()}
# The suites that are run beside CP-SAT: their objective and their shops.
SETS = {
    "unseen": ("makespan", _UNSEEN_SET),
    "peer": ("makespan", _TEST_SET.split()),
    "tardiness": ("weighted_tardiness", [f"la{number:02}_f1.3" for number in range(1, 41)]),
    "setups": ("makespan", [f"oddla{number:02}" for number in range(1, 21)]),
    "hard": ("makespan", [f"dmu{number}" for number in range(41, 80, 2)]),
    "flexible": ("makespan", _FLEXIBLE_SET),
    "long": ("makespan", [f"ta{number}" for number in range(41, 51)]),
    "large": ("makespan", _LARGE_SET.split()),
}
_SUITES = *SETS, "papers", "fronts", "real", "optima"
_VERDICTS = "Ours is better", "Equal", "Ours is worse", "Theirs is below the lower bound"


def main(
    suite: Annotated[str, typer.Argument(help=f"One of {', '.join(_SUITES)}.")] = "peer",
    seconds: Annotated[float, typer.Option(min=0, help="For each run.")] = 10,
    seeds: Annotated[int | None, typer.Option(min=1, help="Default: 3, or 10 for fronts.")] = None,
    instance: Annotated[list[str] | None, typer.Option(help="Names or files instead.")] = None,
    peer: Annotated[bool, typer.Option(help="Run CP-SAT too.")] = True,
    first: Annotated[int | None, typer.Option(min=1, help="For real: only so many shops.")] = None,
    folder: Annotated[Path | None, typer.Option(help="Keep our runs here, to restart.")] = None,
) -> None:
    """Schedule quality at equal time. Every schedule is checked."""
    one_of("suite", suite, _SUITES)
    measure.print_machine()
    count = 1 if suite in ("real", "optima") else seeds or (10 if suite == "fronts" else 3)
    title = f"{seconds:g} s on {usable_cores()} cores, {count} seed(s)."
    if suite in SETS:
        objective, names = SETS[suite]
        outcomes: list[Outcome] = []
        header = "Instance|Best known|Ours|Mean gap|CP-SAT|Its gap|Its best set-up"
        header += "|Tuned on|Steps a second|Overrun, s|Peak MB"
        rows = _beside_peer(instance or names, objective, seconds, count, peer, folder, outcomes)
        measure.print_table(title, header.split("|"), rows)
        print_totals(f"{count} of {seconds:g} s", {suite: outcomes})
        return
    if suite == "papers":
        verdicts = dict.fromkeys(_VERDICTS, 0)
        header = "Instance|Best known|Papers' best|Our best|Runs"
        rows = _beside_papers(instance, seconds, count, verdicts)
        measure.print_table(title, header.split("|"), rows)
        totals = sum(verdicts.values()), *verdicts.values()
        measure.print_table("In all.", ["Shops", *verdicts], [totals])
        return
    if suite == "real":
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
    names: Sequence[str],
    objective: str,
    seconds: float,
    seeds: int,
    peer: bool,
    folder: Path | None,
    outcomes: list[Outcome],
) -> Iterator[list[object]]:
    """The study grows by a shop at a time, so that CP-SAT meets the same spells of the machine."""
    found = []
    with tempfile.TemporaryDirectory() as scratch:
        for shop in map(shops.find, names):
            found.append(shop)
            limits: Any = {"seeds": range(seeds), "time_limit": seconds, "objective": objective}
            study = js.compare(found, ["memetic"], folder=folder or scratch, **limits)
            if not study.is_complete:
                raise KeyboardInterrupt
            runs, reference = study.runs[-seeds:], study.references[study.shops[-1]]
            answer = cp_sat.best_of(cp_sat.solve(shop, seconds, objective)) if peer else None
            gaps = study.gaps[-1, 0], gap_of(answer.value, reference) if answer else np.nan
            if is_known := study.best_known[study.shops[-1]] is not None:
                outcomes.append(Outcome(*gaps, is_tuned=shop.name not in _UNTUNED))
            steps = sum(
                n for run in runs for name, n in run.counts.items() if name.endswith("_steps")
            )
            yield [
                shop.name,
                reference if is_known else "",
                ", ".join(str(run.value) for run in runs),
                mean_percent(gaps[:1] if is_known else []),
                answer or "",
                mean_percent(gaps[1:] if is_known else []),
                answer.setup if answer else "",
                "yes" * (shop.name not in _UNTUNED),
                f"{steps / sum(run.seconds for run in runs):,.0f}",
                f"{max(0, *(run.seconds - seconds for run in runs)):.2f}",
                peak_memory.peak_bytes() // 10**6,
            ]


def _beside_papers(
    only: list[str] | None, seconds: float, seeds: int, verdicts: dict[str, int]
) -> Iterator[list[object]]:
    """A seed is run only if those before it fell short of a figure that is possible."""
    published = makespans.best_published()
    for name in [one_of("instance", name, published) for name in only or published]:
        shop, found, record = shops.find(name), [], records()[name]
        is_impossible = published[name] < record.lower_bound
        for seed in range(1 if is_impossible else seeds):
            found.append(js.solve(shop, time_limit=seconds, seed=seed).schedule.makespan)
            if found[-1] <= published[name]:
                break
        verdicts[_VERDICTS[-1 if is_impossible else 1 + np.sign(min(found) - published[name])]] += 1
        theirs = f"{published[name]}{' (below the lower bound)' * is_impossible}"
        yield [name, record.best_known, theirs, min(found), len(found)]


def _fronts(names: Sequence[str], seconds: float, seeds: int) -> Iterator[list[object]]:
    complete = np.ones(seeds, bool)
    for name in names:
        shop, true = shops.find(name), set(TRUE_FRONTS[name])
        fronts = (js.solve(shop, "pareto", time_limit=seconds, seed=s).front for s in range(seeds))
        found = np.array([len(true & {tuple(s.objectives.values()) for s in f}) for f in fronts])
        complete &= found == len(true)
        yield [name, len(true), (found == len(true)).sum(), found.min()]
    yield ["All", sum(len(TRUE_FRONTS[name]) for name in names), complete.sum(), ""]
