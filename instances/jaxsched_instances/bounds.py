"""Lower bounds on each objective, from the instance alone."""

import heapq
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from jaxsched_instances.instance import Instance
from jaxsched_instances.objectives import BASIC_OBJECTIVES, OBJECTIVES, Term, job_terms
from jaxsched_instances.steps import NO_MACHINE
from jaxsched_instances.validation import one_of

Ticks = NDArray[np.int64]

# Each machine set costs a pass over the [N, K] table; this caps the entries read in all.
_POOL_BUDGET = 20_000_000


def lower_bound(shop: Instance, objective: str = "makespan") -> int:
    """Computes a value that no schedule of `shop` can beat.

    Every operation is given its shortest duration. For the makespan, the bound is the largest of
    the longest job, Jackson's preemptive schedule of each machine's unavoidable operations, and
    the work that is confined to a set of machines, spread evenly over them. For the objectives on
    dates, each job has the shop to itself. Setups and downtime only add to the true optimum.

    Args:
        shop: An `Instance`.
        objective: The name of an objective.

    Returns:
        The bound, in the objective's ticks.

    Raises:
        InputError: If the objective is unknown.

    Example:
        >>> import jaxsched as js
        >>> js.lower_bound(js.load("ft06"))
        52
    """
    row = OBJECTIVES[one_of("objective", objective, OBJECTIVES)]
    work = shortest_durations(shop)
    if row.term is Term.WORKLOAD and not row.is_maximum:
        return int(work.sum())
    if row.term is Term.SETUP:
        return 0
    if row.term is Term.WORKLOAD:
        head = tail = np.zeros_like(work)
    else:
        head, tail = job_heads_and_tails(shop, work)
    if objective not in BASIC_OBJECTIVES:
        completion = (head + work)[shop.job_lengths.cumsum() - 1]
        return row.combine(job_terms(shop, completion)[row.term])
    bounds = [int((head + work + tail).max())]
    bounds += [_jackson(head[own], work[own], tail[own]) for own in _unavoidable(shop)]
    bounds += [_spread(head[own], work[own], tail[own], size) for own, size in _pools(shop)]
    return max(bounds)


def shortest_durations(shop: Instance) -> Ticks:
    """Each operation's duration on its fastest machine."""
    eligible = shop.machines != NO_MACHINE
    shortest = np.where(eligible, shop.durations, shop.durations.max()).min(axis=1)
    return np.asarray(shortest, np.int64)


def job_heads_and_tails(shop: Instance, work: Ticks) -> tuple[Ticks, Ticks]:
    """The release date and the work before each operation in its job, and the work after it."""
    done = np.concatenate([[0], work.cumsum()])
    job_end = np.repeat(shop.job_lengths.cumsum(), shop.job_lengths)
    job_start = np.repeat(shop.first_operations, shop.job_lengths)
    released = shop.constraints.release_dates
    head = done[:-1] - done[job_start]
    head += 0 if released is None else released.repeat(shop.job_lengths)
    return head, done[job_end] - done[1:]


def _unavoidable(shop: Instance) -> list[NDArray[np.intp]]:
    """For each machine, the operations that can run nowhere else."""
    fixed = np.flatnonzero((shop.machines[:, 1:] == NO_MACHINE).all(axis=1))
    fixed = fixed[np.argsort(shop.machines[fixed, 0])]
    return np.split(fixed, np.flatnonzero(np.diff(shop.machines[fixed, 0])) + 1)


def _pools(shop: Instance) -> Iterator[tuple[NDArray[np.bool_], int]]:
    """For all machines and the commonest eligible sets: the operations confined, and the size."""
    yield np.ones(shop.num_operations, bool), len(np.setdiff1d(shop.machines, NO_MACHINE))
    flexible = shop.machines[(shop.machines[:, 1:] != NO_MACHINE).any(axis=1)]
    sets, counts = np.unique(flexible, axis=0, return_counts=True)
    for pool in sets[np.argsort(-counts, kind="stable")][: _POOL_BUDGET // shop.machines.size]:
        # The padding, -1, reads the extra last entry.
        inside = np.zeros(shop.num_machines + 1, bool)
        inside[pool] = inside[NO_MACHINE] = True
        yield np.asarray(inside[shop.machines].all(axis=1)), int((pool != NO_MACHINE).sum())


def _spread(head: Ticks, work: Ticks, tail: Ticks, machines: int) -> int:
    """One of the machines gets at least an even share of the work."""
    return int(head.min() - (-work.sum() // machines) + tail.min())


def _jackson(head: Ticks, work: Ticks, tail: Ticks) -> int:
    """The makespan of one machine that always runs the ready operation with the longest tail."""
    waiting = sorted(zip(head.tolist(), work.tolist(), tail.tolist(), strict=True), reverse=True)
    ready: list[tuple[int, int]] = []
    now = makespan = 0
    while waiting or ready:
        if not ready:
            now = max(now, waiting[-1][0])
        while waiting and waiting[-1][0] <= now:
            _, left, after = waiting.pop()
            heapq.heappush(ready, (-after, left))
        priority, left = heapq.heappop(ready)
        ran = min(left, waiting[-1][0] - now) if waiting else left
        now += ran
        if ran < left:
            heapq.heappush(ready, (priority, left - ran))
        else:
            makespan = max(makespan, now - priority)
    return makespan
