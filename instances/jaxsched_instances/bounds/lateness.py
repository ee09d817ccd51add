"""Bounds on the objectives of dates that know the machines.

A sum of weighted lateness is the weight of the jobs that are overdue, summed over time. By any one
time a machine can have finished only so much, and the heaviest jobs that fit are a knapsack, whose
fractional form is solved by sorting.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from jaxsched_instances.bounds.capacity import machine_bound, pools, unavoidable
from jaxsched_instances.bounds.chains import Chains, Ticks
from jaxsched_instances.model.objectives import ObjectiveRow, Term

# Time is cut into so many spans; and a machine's work is counted from so many different heads.
_SPANS, _STARTS = 128, 4
# The spans times the jobs that one bound may look at. The busiest machines come first.
_BUDGET = 3_000_000
# What a machine costs besides, counted in jobs.
_OVERHEAD = 40


def added_by_machines(chains: Chains, row: ObjectiveRow, alone: int) -> int:
    """Returns how much the machines add to the value `alone`, at which no job is in the way."""
    if (dates := _dates_of(chains, row.term)) is None:
        return 0
    if row.is_maximum:
        # With the latest date as its origin, lateness is a makespan.
        tail = chains.tail_in_job + dates.max() - dates[chains.job]
        end = machine_bound(chains.shop, chains.holds_machine, chains.head, chains.work, tail)
        return max(end - int(dates.max()) - alone, 0)
    weights, given = np.ones_like(dates), chains.shop.constraints
    if row.term is Term.IS_TARDY:
        weights *= chains.completion <= dates
    elif row.term is Term.WEIGHTED_TARDINESS and given.weights is not None:
        weights *= given.weights
    # If an operation ends later than this, its job costs more than it does alone.
    due = np.maximum(dates, chains.completion)[chains.job] - chains.tail_in_job
    bounds = [0]
    for operations, size in _bottlenecks(chains, weights):
        overdue, width = _overdue(chains, operations, size, due, weights)
        bounds.append(max(overdue) if row.term is Term.IS_TARDY else width * sum(overdue))
    return max(bounds)


def _dates_of(chains: Chains, term: Term) -> Ticks | None:
    """[J]. From when on a job adds to the term; None if none ever does."""
    given = chains.shop.constraints
    if term is Term.FLOW_TIME:
        return chains.completion
    dates = given.deadlines if term is Term.VIOLATION else given.due_dates
    return None if dates is None else dates.astype(np.int64)


def _bottlenecks(chains: Chains, weights: Ticks) -> Iterator[tuple[Ticks, int]]:
    """The operations that are confined to a machine or to a set of them, with the set's size."""
    counted = np.flatnonzero(chains.holds_machine & (chains.work * weights[chains.job] > 0))
    if len(counted) < 2:
        return
    shop, machines = chains.shop, chains.shop.machines[counted]
    most = _BUDGET // (_SPANS * _STARTS * (shop.num_jobs + _OVERHEAD))
    sets = [(counted[np.sort(own)], 1) for own in unavoidable(machines) if len(own) > 1]
    shared = itertools.islice(pools(machines, shop.num_machines), most)
    sets += [(counted[own], size) for own, size in shared]
    yield from sorted(sets, key=lambda one: -chains.work[one[0]].sum() / one[1])[:most]


def _overdue(
    chains: Chains, operations: Ticks, size: int, due: Ticks, weights: Ticks
) -> tuple[list[int], int]:
    """Returns the least weight that is overdue throughout each span of time, and their width."""
    jobs, first = np.unique(chains.job[operations], return_index=True)
    head, due = chains.head[operations[first]], np.maximum.reduceat(due[operations], first)
    work, weight = np.add.reduceat(chains.work[operations], first), weights[jobs]
    # Python's integers order the ratios exactly.
    order = np.argsort(-(weight.astype(object) * 2**64 // work))
    head, due, work, weight = head[order], due[order], work[order], weight[order]
    width = max(int(head.max() + work.sum() // size - due.min()) // _SPANS + 1, 1)
    begins = due.min() + width * np.arange(_SPANS)[:, None]
    starts = np.sort(head)[np.arange(_STARTS) * len(head) // _STARTS, None, None]
    owed = work * ((due <= begins) & (head >= starts))
    room = size * np.maximum(begins + width - 1 - starts, 0)
    undone = np.minimum(np.maximum(owed.cumsum(axis=2) - room, 0), owed)
    overdue = -(-undone * weight // work).sum(axis=2)
    return overdue.max(axis=0).tolist(), width
