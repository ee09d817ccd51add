"""The table of several runs on several shops, for the terminal and as CSV."""

import csv
import io
import statistics
from collections.abc import Sequence

from jaxsched_instances.best_known import best_known
from jaxsched_instances.ticks import from_ticks
from jaxsched_solvers.reports import Result

_HEADER = "instance", "runs", "best", "mean", "best_known", "best_gap_percent", "mean_gap_percent"
_TITLES = "Instance", "Runs", "Best", "Mean", "Best known", "Best gap %", "Mean gap %"
# A spreadsheet would run a cell that begins with one of these as a formula.
_FORMULA_STARTS = "=", "+", "-", "@", "\t", "\r"

Runs = Sequence[Sequence[Result]]


def first_objective(result: Result) -> int:
    return result.schedule.objectives[result.objectives[0]]


def as_text(runs: Runs) -> str:
    rows = [_TITLES, *map(_row, runs)]
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ("  ".join([name.ljust(first), *map(str.rjust, rest, others)]) for name, *rest in rows)
    return "\n".join(map(str.rstrip, lines))


def as_csv(runs: Runs) -> str:
    text = io.StringIO()
    rows = (
        ("'" * name.startswith(_FORMULA_STARTS) + name, *rest) for name, *rest in map(_row, runs)
    )
    csv.writer(text, lineterminator="\n").writerows([_HEADER, *rows])
    # Without a byte-order mark, Excel reads other scripts in the local code page.
    return "\ufeff" * (not text.getvalue().isascii()) + text.getvalue()


def _row(results: Sequence[Result]) -> tuple[str, ...]:
    shop, values = results[0].instance, [first_objective(result) for result in results]
    best, mean = min(values), statistics.fmean(values)
    known = best_known(shop) if results[0].objectives[0] == "makespan" else None
    gaps = (f"{100 * (value / known - 1):.2f}" if known else "" for value in (best, mean))
    return (
        shop.name,
        str(len(results)),
        str(from_ticks(best, shop.decimals)),
        f"{mean / 10**shop.decimals:.{shop.decimals + 1}f}",
        str(known or ""),
        *gaps,
    )
