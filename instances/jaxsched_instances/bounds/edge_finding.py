"""Refutes makespans by edge finding (Carlier and Pinson, 1994) and detectable precedences.

Suppose that a makespan is possible. Each operation then has a window, from its head to that
makespan less its tail, and the others on its machine narrow it. If a window closes, no schedule is
that short. Every rule raises heads. With time running backwards, the same rule raises tails.
"""

import numpy as np

from jaxsched_instances.bounds.capacity import unavoidable
from jaxsched_instances.bounds.chains import Chains, Marks, Ticks

# The pairs of operations that one bound may compare, which takes about 30 ms.
_BUDGET = 3_000_000
# What a pass costs besides its pairs, and how many passes make it worth beginning.
_OVERHEAD, _FEWEST_PASSES = 6000, 16
# The first makespan to try lies this far above the known bound: one part in so many.
_FIRST_STRIDE = 32
# Beyond all times, and yet far from overflow in a sum over the jobs.
_NEVER = 2**40


def queues_of(chains: Chains) -> Ticks:
    """[Q, L], padded with N. The operations that can run on one machine only, and take time there.

    Each machine with two or more has a row. None has, if a pass would take too long.
    """
    counted = np.flatnonzero(chains.holds_machine & (chains.work > 0))
    queues = [own for own in unavoidable(chains.shop.machines[counted]) if len(own) > 1]
    width = max(map(len, queues), default=0)
    if len(queues) * width**2 * _FEWEST_PASSES > _BUDGET:
        queues = []
    operations = np.full((len(queues), width), len(chains.work))
    for row, own in zip(operations, queues, strict=True):
        row[: len(own)] = counted[own]
    return operations


def first_unrefuted(chains: Chains, known: int) -> int:
    """Bisects for the least makespan from `known` on that stands. Its effort has a fixed limit."""
    if not len(queues := queues_of(chains)):
        return known
    narrower = Narrower(chains, queues, _BUDGET)
    windows, stands = narrower.widest, _NEVER
    stride = known // _FIRST_STRIDE + 1
    while known < stands and narrower.budget > 0:
        makespan = min(known + stride, (known + stands) // 2)
        # What holds for one makespan holds for all shorter ones.
        if (narrowed := narrower.narrow(windows, makespan)) is None:
            known = makespan + 1
        else:
            windows, stands = narrowed, makespan
    return known


class Narrower:
    """Narrows windows: [2, N + 1], the heads and the tails. `budget` counts down pairs."""

    def __init__(self, chains: Chains, queues: Ticks, budget: int) -> None:
        self.budget = budget
        self.widest = np.pad([chains.head, chains.tail], ((0, 0), (0, 1)))
        self._queues = queues
        self._work = np.append(chains.work, 0)
        # Along a job, a head less its offset never falls. Each job lies far above the one before.
        ends = (chains.work + chains.wait).cumsum() - chains.wait - chains.job * _NEVER
        self._head_offset, self._tail_offset = ends - chains.work, -ends[::-1]

    def narrow(self, windows: Ticks, makespan: int) -> Ticks | None:
        """Applies the rules until nothing changes. Returns None if the makespan is refuted."""
        windows, queues = windows.copy(), self._queues
        heads, tails = windows[0, :-1], windows[1, -2::-1]
        while len(queues) and self.budget > 0:
            self.budget -= _OVERHEAD + 2 * queues.size * queues.shape[1]
            before = windows.copy()
            # Both directions of time make one batch of machines.
            times, work = windows[:, queues], self._work[queues]
            head, due = np.concatenate(times), makespan - np.concatenate(times[::-1])
            raised = _raise_heads(head, due, np.concatenate([work, work]))
            windows[:, queues] = raised.reshape(times.shape)
            for own, offset in ((heads, self._head_offset), (tails, self._tail_offset)):
                own[:] = np.maximum.accumulate(own - offset) + offset
            if (windows.sum(axis=0) + self._work).max() > makespan:
                return None
            queues = self._queues[(windows != before).any(axis=0)[self._queues].any(axis=1)]
        return windows


def _raise_heads(head: Ticks, due: Ticks, work: Ticks) -> Ticks:
    """Returns the heads [Q, L] that follow on each machine. `due` is the latest end."""
    rows, order = np.arange(len(head))[:, None], head.argsort(axis=1)
    # The first axis goes through a machine's operations by their heads, and the last through sets.
    head, due, work = (times[rows, order].T[:, :, None] for times in (head, due, work))
    # A set holds those that are due no later than one of them.
    is_inside = due <= due.T
    ends = _earliest_ends(head, work, is_inside)
    set_ends = (ends * is_inside).max(axis=0)
    # An operation with which a set would be late comes after all of it.
    is_last = (np.maximum.accumulate(ends) + work > due.T) & ~is_inside
    by_edges = (is_last * set_ends).max(axis=2)
    by_edges[0] += _NEVER * (set_ends > due.T[0]).any(axis=1)
    # And so does one that cannot end before the latest starts of the others.
    precedes = (due - work < (head + work).T) & ~np.eye(len(head), dtype=bool)[:, None]
    by_precedences = (_earliest_ends(head, work, precedes) * precedes).max(axis=0)
    raised = np.empty_like(order)
    raised[rows, order] = np.maximum(np.maximum(head[..., 0], by_edges).T, by_precedences)
    return raised


def _earliest_ends(head: Ticks, work: Ticks, is_member: Marks) -> Ticks:
    """[L, Q, S]. Each head, plus the work of a set's members from that operation on."""
    return np.asarray(head + (work * is_member)[::-1].cumsum(axis=0)[::-1])
