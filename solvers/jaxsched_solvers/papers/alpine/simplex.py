"""PB-ILPIA as the paper runs it: two linear programs for each individual, solved on the host."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, sparse

Integers = NDArray[np.int32]
Reals = NDArray[np.float64]

# Figure 4: H starts at 100 times the longest duration, and grows tenfold with each retry.
_FIRST_FACTOR = 100
_GROWTH = 10
_RETRIES = 3
# Durations are whole ticks, so this is far above the solver's error, and far below a real gap.
_TOLERANCE = 0.25


class Program(NamedTuple):
    """One individual's job shop. `one[c]` and `other[c]` share a machine; one's job is lower."""

    job: Integers
    duration: Reals
    one: NDArray[np.intp]
    other: NDArray[np.intp]


def sequences(job: Any, machine: Any, duration: Any, wanted: Any) -> Integers:
    """The jobs in order of start time, for each wanted row of `machine` and `duration` [P, N]."""
    job, machine, duration = map(np.asarray, (job, machine, duration))
    found = np.tile(job, (len(machine), 1))
    for row in np.flatnonzero(wanted):
        start = starts(program(job, machine[row], duration[row]))
        found[row] = job[np.lexsort((duration[row] > 0, start.round()))]
    return found


def program(job: Integers, machine: Integers, duration: Integers) -> Program:
    conflicts = (machine[:, None] == machine[None, :]) & (job[:, None] < job[None, :])
    return Program(job, duration.astype(np.float64), *conflicts.nonzero())


def starts(shop: Program) -> Reals:
    """The second LP's start times. If every retry ends in a cycle, the first LP's."""
    for retry in range(1 + _RETRIES):
        big = max(shop.duration.max(), 1) * _FIRST_FACTOR * _GROWTH**retry
        relaxed, scaled_y = first_pass(shop, big)
        if (start := _second_pass(shop, other_goes_first(shop, scaled_y))) is not None:
            return start
    return relaxed


def first_pass(shop: Program, big: float) -> tuple[Reals, Reals]:
    """Start times, and H times each y, from equations 1, 2, 5 and 6 with y between 0 and 1.

    The variables are H times y, since y itself would drown in the solver's tolerance.
    """
    count = len(shop.job)
    pairs = len(shop.one)
    chain, chain_gaps = _job_rows(shop)
    identity = sparse.eye_array(pairs)
    ahead = _differences(shop.one, shop.other, count)
    rows = sparse.block_array([[chain, None], [ahead, -identity], [-ahead, identity]])
    gaps = np.concatenate([chain_gaps, shop.duration[shop.one] - big, shop.duration[shop.other]])
    solution = _minimize(shop, rows, gaps, [(0, None)] * count + [(0, big)] * pairs)
    if solution is None:
        return np.zeros(count), np.full(pairs, big)
    return solution[:count], solution[count:]


def other_goes_first(shop: Program, scaled_y: Reals) -> NDArray[np.bool_]:
    """Figure 3."""
    return (scaled_y < _TOLERANCE) | (shop.duration[shop.other] - scaled_y > _TOLERANCE)


def _second_pass(shop: Program, reverse: NDArray[np.bool_]) -> Reals | None:
    """Start times from equations 1 to 4, or None if these precedences hold a cycle."""
    earlier, later = np.where(reverse, [shop.other, shop.one], [shop.one, shop.other])
    chain, chain_gaps = _job_rows(shop)
    rows = sparse.vstack([chain, _differences(earlier, later, len(shop.job))])
    return _minimize(shop, rows, np.concatenate([chain_gaps, shop.duration[earlier]]), (0, None))


def _job_rows(shop: Program) -> tuple[Any, Reals]:
    earlier = np.flatnonzero(np.diff(shop.job) == 0)
    return _differences(earlier, earlier + 1, len(shop.job)), shop.duration[earlier]


def _differences(earlier: Any, later: Any, count: int) -> Any:
    """Row c is `start[later[c]] - start[earlier[c]]`."""
    identity = sparse.eye_array(count, format="csr")
    return identity[later] - identity[earlier]


def _minimize(shop: Program, rows: Any, gaps: Reals, bounds: Any) -> Reals | None:
    """Minimises the sum of the starts of the jobs' last operations, with `rows @ x >= gaps`."""
    cost = np.zeros(rows.shape[1])
    cost[np.flatnonzero(np.diff(shop.job, append=-1))] = 1
    result = optimize.linprog(cost, A_ub=-rows, b_ub=-gaps, bounds=bounds, method="highs-ds")
    return np.asarray(result.x) if result.success else None
