"""Bounds on the makespan from how much work the machines, the workers and the tools can do."""

import functools
import heapq
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from jaxsched_instances.bounds.chains import Chains, Marks, Ticks, tails
from jaxsched_instances.model.constraints import calendar_of, has_calendars, rows_of
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.staffing import attended_work
from jaxsched_instances.model.steps import NO_MACHINE

# Each machine set costs a pass over the [N, K] table; this caps the entries read in all.
_POOL_BUDGET = 20_000_000


def resource_bounds(chains: Chains) -> Iterator[int]:
    """The bounds from the capacity of all workers, and of each kind of tool."""
    shop, head, work, tail = chains.shop, chains.head, chains.work, chains.tail
    given = shop.constraints
    if given.worker_names and (attended := np.minimum(attended_work(shop), work)).any():
        own = attended > 0
        after = (tail + work - attended)[own]
        yield _spread(head[own], attended[own], after, len(given.worker_names))
    uses = rows_of(given, "tool_uses")
    for tool, count in rows_of(given, "tool_counts").tolist():
        if len(users := uses[uses[:, 1] == tool, 0]):
            yield _spread(head[users], work[users], tail[users], count)


def machine_bound(shop: Instance, counts: Marks, head: Ticks, work: Ticks, tail: Ticks) -> int:
    """The bound from the machines' capacity, for the operations that `counts` marks."""
    if not counts.any():
        return 0
    machines, head, work, tail = shop.machines[counts], head[counts], work[counts], tail[counts]
    bounds = [int((head + work + tail).max())]
    bounds += [_jackson(head[own], work[own], tail[own]) for own in unavoidable(machines)]
    shared = pools(machines, shop.num_machines)
    return max(bounds + [_spread(head[own], work[own], tail[own], size) for own, size in shared])


def bounds_in_working_time(chains: Chains) -> Iterator[int]:
    """For each calendar, the bound on the operations whose machines all follow it."""
    shop, head, work = chains.shop, chains.head, chains.work
    if not has_calendars(shop.constraints):
        return
    calendars = [*map(functools.partial(calendar_of, shop.constraints), range(shop.num_machines))]
    for calendar in (calendar for calendar in dict.fromkeys(calendars) if calendar.has_pauses):
        # The padding, -1, reads the extra last entry.
        follows = np.array([*(other is calendar for other in calendars), True])
        own = chains.holds_machine & follows[shop.machines].all(axis=1)
        worked = np.zeros_like(head)
        worked[own] = [*map(calendar.working_time, head[own].tolist())]
        yield calendar.end_of(machine_bound(shop, own, worked, work, tails(shop, work * own)))


def unavoidable(machines: NDArray[np.int32]) -> list[NDArray[np.intp]]:
    """For each machine, the operations that can run nowhere else."""
    fixed = np.flatnonzero((machines[:, 1:] == NO_MACHINE).all(axis=1))
    fixed = fixed[np.argsort(machines[fixed, 0])]
    return np.split(fixed, np.flatnonzero(np.diff(machines[fixed, 0])) + 1)


def pools(machines: NDArray[np.int32], count: int) -> Iterator[tuple[Marks, int]]:
    """For all machines and the commonest eligible sets: the operations confined, and the size."""
    yield np.ones(len(machines), bool), len(np.setdiff1d(machines, NO_MACHINE))
    flexible = machines[(machines[:, 1:] != NO_MACHINE).any(axis=1)]
    sets, counts = np.unique(flexible, axis=0, return_counts=True)
    for pool in sets[np.argsort(-counts, kind="stable")][: _POOL_BUDGET // machines.size]:
        # The padding, -1, reads the extra last entry.
        inside = np.zeros(count + 1, bool)
        inside[pool] = inside[NO_MACHINE] = True
        yield np.asarray(inside[machines].all(axis=1)), int((pool != NO_MACHINE).sum())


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
