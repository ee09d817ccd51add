"""Lower bounds on each objective, from the instance alone."""

import dataclasses
import functools
import heapq
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxsched_instances.model.assemblies import in_order
from jaxsched_instances.model.constraints import (
    after_lead_time,
    calendar_of,
    column_of,
    has_calendars,
    has_no_setups,
    is_unlimited,
    rows_of,
)
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.objectives import BASIC_OBJECTIVES, SCORES, Term, job_terms
from jaxsched_instances.model.staffing import attended_work
from jaxsched_instances.model.steps import NO_MACHINE
from jaxsched_instances.validation import one_of

Ticks = NDArray[np.int64]
Marks = NDArray[np.bool_]

# Each machine set costs a pass over the [N, K] table; this caps the entries read in all.
_POOL_BUDGET = 20_000_000


def lower_bound(shop: Instance, objective: str = "makespan") -> int:
    """Does the work of the public `lower_bound`, whose docstring gives the method."""
    row = SCORES[one_of("objective", objective, SCORES)]
    work = shortest_durations(shop)
    needs_machine = ~is_unlimited(shop.constraints, shop.machines).any(axis=1)
    if row.term is Term.WORKLOAD and not row.is_maximum:
        return int(work[needs_machine].sum())
    if row.term is Term.SETUP:
        return 0
    if row.term is Term.WORKLOAD:
        return _machine_bound(shop, needs_machine, 0 * work, work, 0 * work)
    given = shop.constraints
    if given.transfers is not None:
        return lower_bound(_without_transfers(shop), objective)
    needs_machine = ~has_no_setups(given, shop.machines).any(axis=1)
    head, completion = earliest_times(shop, work)
    bound = row.combine(job_terms(shop, completion)[row.term])
    if objective not in BASIC_OBJECTIVES:
        return bound
    waits = column_of(given, "lead_times", len(work), 0) + (
        0 if given.waits is None else given.waits
    )
    tail = tails(shop, work + waits) + waits
    bounds = bound, _machine_bound(shop, needs_machine, head, work, tail)
    in_working_time = _bounds_in_working_time(shop, needs_machine, head, work)
    return max(*bounds, *in_working_time, *_resource_bounds(shop, head, work, tail))


def _without_transfers(shop: Instance) -> Instance:
    """Relaxes each operation that hands on lots to an instant: the next may overlap all of it."""
    given, count = shop.constraints, shop.num_operations
    overlaps = np.isin(np.arange(count), rows_of(given, "transfers")[:, 0])
    overlaps[shop.job_lengths.cumsum() - 1] = False
    leads = rows_of(given, "lead_times")
    leads = leads[~overlaps[leads[:, 0]]]
    changes: dict[str, Any] = dict.fromkeys(("transfers", "worker_durations", "pins"))
    changes["waits"] = None if given.waits is None else given.waits * ~overlaps
    changes["lead_times"] = leads if len(leads) else None
    if given.worker_durations is not None:
        changes["attendance"] = None
    relaxed = dataclasses.replace(given, **changes)
    durations = shop.durations * ~overlaps[:, None]
    return dataclasses.replace(shop, durations=durations, constraints=relaxed)


def _resource_bounds(shop: Instance, head: Ticks, work: Ticks, tail: Ticks) -> Iterator[int]:
    """The bounds from the capacity of all workers, and of each kind of tool."""
    given = shop.constraints
    if given.worker_names and (attended := np.minimum(attended_work(shop), work)).any():
        own = attended > 0
        after = (tail + work - attended)[own]
        yield _spread(head[own], attended[own], after, len(given.worker_names))
    uses = rows_of(given, "tool_uses")
    for tool, count in rows_of(given, "tool_counts").tolist():
        if len(users := uses[uses[:, 1] == tool, 0]):
            yield _spread(head[users], work[users], tail[users], count)


def _machine_bound(shop: Instance, counts: Marks, head: Ticks, work: Ticks, tail: Ticks) -> int:
    """The bound from the machines' capacity, for the operations that `counts` marks."""
    if not counts.any():
        return 0
    machines, head, work, tail = shop.machines[counts], head[counts], work[counts], tail[counts]
    bounds = [int((head + work + tail).max())]
    bounds += [_jackson(head[own], work[own], tail[own]) for own in _unavoidable(machines)]
    pools = _pools(machines, shop.num_machines)
    return max(bounds + [_spread(head[own], work[own], tail[own], size) for own, size in pools])


def _bounds_in_working_time(
    shop: Instance, counts: Marks, head: Ticks, work: Ticks
) -> Iterator[int]:
    """For each calendar, the bound on the operations whose machines all follow it."""
    if not has_calendars(shop.constraints):
        return
    calendars = [*map(functools.partial(calendar_of, shop.constraints), range(shop.num_machines))]
    for calendar in (calendar for calendar in dict.fromkeys(calendars) if calendar.has_pauses):
        # The padding, -1, reads the extra last entry.
        follows = np.array([*(other is calendar for other in calendars), True])
        own = counts & follows[shop.machines].all(axis=1)
        worked = np.zeros_like(head)
        worked[own] = [*map(calendar.working_time, head[own].tolist())]
        yield calendar.end_of(_machine_bound(shop, own, worked, work, tails(shop, work * own)))


def shortest_durations(shop: Instance) -> Ticks:
    """Each operation's duration on its fastest machine."""
    eligible = shop.machines != NO_MACHINE
    shortest = np.where(eligible, shop.durations, shop.durations.max()).min(axis=1)
    return np.asarray(shortest, np.int64)


def earliest_times(shop: Instance, work: Ticks) -> tuple[Ticks, Ticks]:
    """When each operation is ready [N], and each job done [J], if no job is in another's way."""
    given = shop.constraints
    released = 0 * shop.job_lengths if given.release_dates is None else given.release_dates
    lags = given.waits, given.needs, given.lead_times, given.pins
    if not has_calendars(given) and all(lag is None for lag in lags):
        done = np.concatenate([[0], work.cumsum()])
        head = done[:-1] + (released - done[shop.first_operations]).repeat(shop.job_lengths)
        return head, (head + work)[shop.job_lengths.cumsum() - 1]
    head, completion = np.zeros_like(work), released.astype(np.int64)
    firsts, jobs = shop.first_operations, shop.to_jobs()
    pinned = column_of(given, "pins", len(work), 0, column=2).tolist()
    lead_times = column_of(given, "lead_times", len(work), 0).tolist()
    for job, needed in _with_needs(shop):
        ready = int(completion[[job, *needed]].max())
        for operation, options in enumerate(jobs[job], firsts[job]):
            head[operation] = ready = max(ready, pinned[operation])
            ready = min(calendar_of(given, m).end_after(ready, time) for m, time in options.items())
            ready = after_lead_time(given, ready, lead_times[operation])
            ready += 0 if given.waits is None else int(given.waits[operation])
        completion[job] = ready
    return head, completion


def tails(shop: Instance, lengths: Ticks) -> Ticks:
    """[N]. The `lengths` along the longest chain of operations that wait for each."""
    done = np.concatenate([[0], lengths.cumsum()])
    stops = shop.job_lengths.cumsum()
    whole = done[stops] - done[shop.first_operations]
    after_job = np.zeros_like(whole)
    for job, needed in reversed(_with_needs(shop)) if shop.constraints.needs is not None else ():
        after_job[needed] = np.maximum(after_job[needed], whole[job] + after_job[job])
    return np.asarray((done[stops] + after_job).repeat(shop.job_lengths) - done[1:])


def _with_needs(shop: Instance) -> list[tuple[int, list[int]]]:
    """Each job with those that it waits for, which come before it."""
    needs = [] if shop.constraints.needs is None else shop.constraints.needs.tolist()
    needed: dict[int, list[int]] = {job: [] for job in in_order(shop.num_jobs, needs)}
    for job, other in needs:
        needed[job].append(other)
    return [*needed.items()]


def _unavoidable(machines: NDArray[np.int32]) -> list[NDArray[np.intp]]:
    """For each machine, the operations that can run nowhere else."""
    fixed = np.flatnonzero((machines[:, 1:] == NO_MACHINE).all(axis=1))
    fixed = fixed[np.argsort(machines[fixed, 0])]
    return np.split(fixed, np.flatnonzero(np.diff(machines[fixed, 0])) + 1)


def _pools(machines: NDArray[np.int32], count: int) -> Iterator[tuple[Marks, int]]:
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
