"""The rules of `bounds.edge_finding`, on one changed machine after another.

Windows are [2, N]: the heads on side 0, and the tails on side 1. A vector's lanes are sixteen sets
of one machine's operations.
"""

from typing import NamedTuple

from jaxsched_kernels.cpu.calls.shaving import NO_LINK, Agenda, Disjunctions, Pass
from jaxsched_kernels.runtime.native.compiler import inline, never_inline, outlined, rarely
from jaxsched_kernels.runtime.native.pointers import copy, fill, offset, widen
from jaxsched_kernels.runtime.native.twin import Pointer
from jaxsched_kernels.runtime.native.vectors import (
    LANES,
    any_lane,
    least,
    load,
    maximum,
    splat,
    store,
    where,
)

# The entries of `Agenda.counters`.
_FRONT, _WAITING, EFFORT = range(3)


class Narrower(NamedTuple):
    """A shop of N `operations` in Q `queues` of up to L, `width`; and the supposed makespan."""

    shop: Disjunctions
    agenda: Agenda
    lined_up: Pass
    operations: int
    queues: int
    width: int
    makespan: int


@inline
def prepare_agenda(narrower: Narrower) -> None:
    shop, agenda, lined_up, _, queues, width, _ = narrower
    for side in range(2):
        copy(offset(agenda.order, side * queues * width), shop.members, queues * width)
    for place in range(width + LANES):
        lined_up.place[place] = place
    fill(agenda.is_waiting, queues, 0)
    fill(agenda.counters, 3, 0)


@inline
def put_on_agenda(narrower: Narrower, queue: int) -> None:
    agenda = narrower.agenda
    if queue != NO_LINK and not agenda.is_waiting[queue]:
        agenda.is_waiting[queue] = 1
        place = agenda.counters[_FRONT] + agenda.counters[_WAITING]
        agenda.ring[place - narrower.queues * (place >= narrower.queues)] = queue
        agenda.counters[_WAITING] += 1


@inline
def slack_of(narrower: Narrower, windows: Pointer, operation: int) -> int:
    """Returns how far an operation can move in its window; less than 0 if that has closed."""
    around = widen(windows[operation]) + windows[narrower.operations + operation]
    return narrower.makespan - around - widen(narrower.shop.work[operation])


@outlined
def raise_to(narrower: Narrower, windows: Pointer, side: int, operation: int, time: int) -> bool:
    """Raises a head or a tail, and those beyond it in the job. False if a window closes."""
    never_inline()
    shop, own = narrower.shop, offset(windows, side * narrower.operations)
    while time > own[operation]:
        if time - own[operation] > slack_of(narrower, windows, operation):
            return False
        own[operation] = time
        put_on_agenda(narrower, widen(shop.queue[operation]))
        if operation < side or shop.wait[operation - side] == NO_LINK:
            break
        time += shop.work[operation] + shop.wait[operation - side]
        operation += 1 - 2 * side
    return True


@outlined
def narrow(narrower: Narrower, windows: Pointer, is_open: bool) -> bool:
    """Empties the agenda. Returns whether all windows are still open, if they were before."""
    never_inline()
    agenda = narrower.agenda
    while agenda.counters[_WAITING]:
        front = agenda.counters[_FRONT]
        queue = widen(agenda.ring[front])
        agenda.counters[_FRONT] = (front + 1) * (front + 1 < narrower.queues)
        agenda.counters[_WAITING] -= 1
        agenda.is_waiting[queue] = 0
        for side in range(2):
            is_open = is_open and _narrow_queue(narrower, windows, side, queue)
    return is_open


@inline
def _narrow_queue(narrower: Narrower, windows: Pointer, side: int, queue: int) -> bool:
    lined_up, size = narrower.lined_up, widen(narrower.shop.size[queue])
    order = offset(narrower.agenda.order, (side * narrower.queues + queue) * narrower.width)
    _line_up(narrower, windows, side, order, size)
    for first in range(0, size, LANES):
        narrower.agenda.counters[EFFORT] += size
        if not _apply_rules(lined_up, size, first):
            return False
    for place in range(size):
        raised = widen(lined_up.raised[place])
        if rarely(raised > lined_up.head[place]) and not raise_to(
            narrower, windows, side, widen(order[place]), raised
        ):
            return False
    return True


@inline
def _line_up(narrower: Narrower, windows: Pointer, side: int, order: Pointer, size: int) -> None:
    """Fills the `Pass`. The order is nearly right from the last time, so insertion sorts it."""
    lined_up = narrower.lined_up
    heads = offset(windows, side * narrower.operations)
    tails = offset(windows, (1 - side) * narrower.operations)
    for turn in range(1, size):
        operation, place = order[turn], turn
        while place > 0 and heads[order[place - 1]] > heads[operation]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = operation
    for place in range(size):
        lined_up.head[place] = lined_up.raised[place] = heads[order[place]]
        lined_up.work[place] = narrower.shop.work[order[place]]
        lined_up.due[place] = narrower.makespan - tails[order[place]]
    # The spare lanes hold operations of no length, which may be anywhere.
    for times in (lined_up.head, lined_up.work, lined_up.raised):
        store(offset(times, size), splat(0))
    store(offset(lined_up.due, size), splat(narrower.makespan))


@inline
def _apply_rules(lined_up: Pass, size: int, first: int) -> bool:
    """Takes the sets and the operations from `first` on. False if a set cannot end in time."""
    places, head, work, due, raised, end_lanes = lined_up
    set_due = load(offset(due, first))
    set_work = set_end = splat(0)
    for place in range(size - 1, -1, -1):
        is_inside = due[place] <= set_due
        set_work = set_work + where(is_inside, work[place], 0)
        store(offset(end_lanes, LANES * place), set_work + head[place])
        set_end = where(is_inside, maximum(set_end, set_work + head[place]), set_end)
    if any_lane(set_end > set_due):
        return False
    own_place = load(offset(places, first))
    own_end = load(offset(head, first)) + load(offset(work, first))
    reach = preceding_end = splat(0)
    for place in range(size):
        reach = maximum(reach, load(offset(end_lanes, LANES * place)))
        is_last = (reach + work[place] > set_due) & (set_due < due[place])
        if rarely(any_lane(is_last & (set_end > raised[place]))):
            raised[place] = -least(where(is_last, 0 - set_end, 0))
        precedes = (own_end > due[place] - work[place]) & ~(own_place == place)
        with_it = maximum(preceding_end, head[place]) + work[place]
        preceding_end = where(precedes, with_it, preceding_end)
    store(offset(raised, first), maximum(load(offset(raised, first)), preceding_end))
    return True
