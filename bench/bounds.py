"""How far the lower bounds lie below the best known values, and what they cost."""

import time
from collections.abc import Iterator, Sequence
from typing import Annotated

import numpy as np
import typer

import jaxsched as js
from bench import measure, records, shops

_SHOPS = "ft10", "ta01", "ta21", "abz8", "mk06", "mk10"
_DATED = "la16_f1.3", "la21_f1.3", "la28_f1.3", "la33_f1.3"
_HEADER = ["Instance", "Best known", "`js.lower_bound`", "Milliseconds"]


def main(
    instance: Annotated[list[str] | None, typer.Option(help="Names instead.")] = None,
    seconds: Annotated[float, typer.Option(min=0, help="For each search.")] = 10,
) -> None:
    """The lower bound at once, and at the end of a search."""
    measure.print_machine()
    header = [*_HEADER, f"After {seconds:g} s of search"]
    measure.print_table("The makespan.", header, _rows(instance or _SHOPS, seconds))
    if not instance:
        measure.print_table("The weighted tardiness.", _HEADER, _rows(_DATED, None))


def _rows(names: Sequence[str], seconds: float | None) -> Iterator[list[object]]:
    gaps = []
    for shop in map(shops.find, names):
        objective, times = records.objective_of(shop), []
        for _ in range(5):
            began = time.perf_counter()
            bound = js.lower_bound(shop, objective)
            times.append(time.perf_counter() - began)
        later = [] if seconds is None else [js.solve(shop, time_limit=seconds).lower_bound]
        best = js.best_known(shop, objective) or np.nan
        gaps.append(1 - np.array([bound, *later]) / best)
        yield [shop.name, best, bound, f"{1000 * np.median(times):.0f}", *later]
    first, *last = (f"{gap:.2%}" for gap in np.mean(gaps, axis=0))
    yield ["Mean share below", "", first, "", *last]
