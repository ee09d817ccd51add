"""Sums up the gaps of a set of shops in one row, alike for all sets."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bench import measure

_HEADER = [
    *("Suite", "Runs", "Shops", "Tuned on", "Mean gap", "On the untuned", "Worst"),
    *("At the best known", "CP-SAT's mean gap", "It finds none", "It wins"),
]


class Outcome(NamedTuple):
    """Gaps in per cent. CP-SAT's is NaN if it did not run, and infinite if it found nothing."""

    ours: float
    theirs: float
    is_tuned: bool


def print_totals(runs: str, suites: Mapping[str, Sequence[Outcome]]) -> None:
    rows = ([f"`{name}`", runs, *_totals(outcomes)] for name, outcomes in suites.items())
    measure.print_table("In all.", _HEADER, rows)


def mean_percent(gaps: Any) -> str:
    """Leaves out those that are not finite."""
    finite = [gap for gap in gaps if np.isfinite(gap)]
    return f"{np.mean(finite):.2f}%" if finite else ""


def _totals(outcomes: Sequence[Outcome]) -> list[object]:
    ours, theirs, is_tuned = np.array(outcomes).reshape(-1, 3).T
    gaps = map(mean_percent, (ours, ours[is_tuned == 0], np.sort(ours)[-1:]))
    peer = [mean_percent(theirs), np.isinf(theirs).sum(), (theirs < ours).sum()]
    if np.isnan(theirs).all():
        peer = len(peer) * [""]
    return [len(ours), int(is_tuned.sum()), *gaps, (ours <= 0).sum(), *peer]
