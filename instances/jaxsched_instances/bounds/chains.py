"""What the jobs alone say about each operation: its least duration, its head and its tail."""

import dataclasses
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from jaxsched_instances.model.assemblies import in_order
from jaxsched_instances.model.constraints import (
    after_lead_time,
    calendar_of,
    column_of,
    has_calendars,
    has_no_setups,
    rows_of,
)
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.steps import NO_MACHINE

Ticks = NDArray[np.int64]
Marks = NDArray[np.bool_]


class Chains(NamedTuple):
    """A shop in which no job is in another's way. All arrays but `completion` [J] are [N].

    Attributes:
        shop: The shop, relaxed so that no two operations of a job overlap.
        head: The earliest start.
        work: The shortest duration.
        wait: The least time from the end until the job can go on.
        tail: The least time from the end until all is done that waits for it.
        holds_machine: Whether it has a machine to itself, wherever it runs.
        completion: The earliest time at which a job is done.
    """

    shop: Instance
    head: Ticks
    work: Ticks
    wait: Ticks
    tail: Ticks
    holds_machine: Marks
    completion: Ticks

    @classmethod
    def of(cls, shop: Instance) -> Self:
        if shop.constraints.transfers is not None:
            shop = _without_transfers(shop)
        given, work = shop.constraints, shortest_durations(shop)
        head, completion = earliest_times(shop, work)
        wait = column_of(given, "lead_times", len(work), 0).astype(np.int64)
        wait += 0 if given.waits is None else given.waits
        holds_machine = ~has_no_setups(given, shop.machines).any(axis=1)
        tail = tails(shop, work + wait) + wait
        return cls(shop, head, work, wait, tail, holds_machine, completion)

    @property
    def job(self) -> Ticks:
        """[N]. The job of each operation."""
        return np.arange(self.shop.num_jobs).repeat(self.shop.job_lengths)

    @property
    def tail_in_job(self) -> Ticks:
        """[N]. The least time from an operation's end until its own job is done."""
        done = (self.work + self.wait).cumsum()
        return np.asarray(done[self.shop.job_lengths.cumsum() - 1][self.job] - done + self.wait)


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
