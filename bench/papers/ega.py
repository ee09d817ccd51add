"""Tables 3 to 5 and Figure 12 of Zhang, Gao and Shi, a large population, and other readings."""

from typing import Any

import numpy as np

import jaxsched as js
from bench import measure, shops
from bench.papers import makespans
from bench.papers.journal import Journal

_SETS: dict[str, str | tuple[str, ...]] = {
    "Brandimarte": "mk",
    "Barnes and Chambers": ("mt", "set"),
    "Dauzère-Pérès and Paulli": "dpp",
}
_RUNS, _LARGE = 5, 16384
# Table 3 gives mk04 a population of 100.
_STARTS = {
    "60% global, 30% local": js.EGA(population_size=100),
    "Random": js.EGA(population_size=100, global_share=0, local_share=0),
}
_SHOWN_GENERATIONS = [0, 5, 10, 20, 40, 84, 100]
_READINGS: list[dict[str, Any]] = [
    {},
    {"mutates": "individuals"},
    {"equally_fast": "own"},
    {"elites": 2},
    {"elites": 200},
    {"inherits": "schedule"},
]


def report(journal: Journal) -> None:
    for authors, prefixes in _SETS.items():
        makespans.print_table(
            journal,
            f"`ega` on the shops of {authors}, at the paper's population sizes",
            makespans.published(journal, "ega", prefixes),
            lambda row: js.EGA(population_size=row.population),
            _RUNS,
        )
    makespans.print_table(
        journal,
        f"`ega` on the shops of Brandimarte, {_LARGE:,} individuals",
        makespans.published(journal, "ega", "mk"),
        lambda _: js.EGA(population_size=_LARGE),
        _RUNS,
    )
    for name in journal.chosen(["mk04"]):
        runs = journal.count(_RUNS)
        measure.print_table(
            f"Figure 12: the best makespan on {name} by generation, as the mean of {runs} runs.",
            ["First machines", *map(str, _SHOWN_GENERATIONS)],
            ([start, *_curve(name, solver, runs)] for start, solver in _STARTS.items()),
        )
    if names := journal.chosen(["mk04", "mk10", "dpp09a", "dpp14a"]):
        measure.print_table(
            f"Other readings: the mean makespan of {journal.count(_RUNS)} runs.",
            ["Reading", *names],
            (_reading(journal, names, reading) for reading in _READINGS),
        )


def _curve(name: str, solver: js.EGA, runs: int) -> list[str]:
    results = js.solve_runs(shops.find(name), solver, seeds=range(runs))
    # A run that meets the lower bound ends early.
    curves = [one.history.best.take(_SHOWN_GENERATIONS, mode="clip") for one in results]
    return [f"{mean:.1f}" for mean in np.mean(curves, axis=0)]


def _reading(journal: Journal, names: list[str], reading: dict[str, Any]) -> list[str]:
    label = ", ".join(f"`{name}={value}`" for name, value in reading.items()) or "The defaults"
    runs = (journal.runs(name, js.EGA(**reading), _RUNS) for name in names)
    return [label, *(f"{np.mean([run.makespan for run in own]):.1f}" for own in runs)]
