"""Tables 3 to 5 of Zhang, Gao and Shi, and Table 3 again with a large population."""

import jaxsched as js
from bench.papers import makespans
from bench.papers.journal import Journal

_SETS: dict[str, str | tuple[str, ...]] = {
    "Brandimarte": "mk",
    "Barnes and Chambers": ("mt", "set"),
    "Dauzère-Pérès and Paulli": "dpp",
}
_RUNS, _LARGE = 5, 16384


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
