"""`builders.insertion` for one thread.

A machine's idle gaps form a list, from the latest back in time. A search stops at the first gap
that closes too early, so it seldom reads more than one or two. Each step makes at most one new gap,
which goes into that step's slot: all threads write side by side, and nothing is ever shifted.
"""

import warp as wp

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.model.population import NONE
from jaxsched_kernels.warp.model import (
    END,
    OWN,
    Individual,
    Shop,
    State,
    clear_clocks,
    option_of,
    record,
    rewind_jobs,
    take_operation,
)

_LATEST_GAP = OWN
_OPENS, _CLOSES, _EARLIER_GAP = range(3)
# The rows of its state: by job, by machine and by operation.
STATE_ROWS = OWN, OWN + 1, 3


@wp.func
def insertion(shop: Shop, individual: Individual, state: State) -> bool:
    shortest = shortest_duration(shop, individual)
    rewind_jobs(shop, state)
    clear_gaps(state)
    for position in range(shop.job.shape[0]):
        job = individual.sequence[position]
        operation = take_operation(shop, state, job)
        if operation == NONE:
            return False
        machine, duration = option_of(shop, individual, operation)
        end = insert(state, job, machine, duration, position, shortest)
        record(state, operation, job, machine, duration, end)
    return True


@wp.func
def shortest_duration(shop: Shop, individual: Individual) -> int:
    """A gap that is shorter than this holds nothing, and is not listed."""
    shortest = wp.int32(INVALID)
    for operation in range(shop.job.shape[0]):
        _machine, duration = option_of(shop, individual, operation)
        shortest = wp.min(shortest, duration)
    return shortest


@wp.func
def clear_gaps(state: State) -> None:
    clear_clocks(state)
    for machine in range(state.by_machine.shape[1]):
        state.by_machine[_LATEST_GAP, machine] = NONE


@wp.func
def insert(state: State, job: int, machine: int, duration: int, slot: int, shortest: int) -> int:
    """Takes the earliest time that the machine has free for the job, and returns its end."""
    gaps = state.by_operation
    ready = state.by_job[END, job]
    opens = state.by_machine[END, machine]
    gap = state.by_machine[_LATEST_GAP, machine]
    earlier = gap
    found = wp.int32(NONE)
    while gap != NONE:
        closes = gaps[_CLOSES, gap]
        if closes - ready < duration:
            break
        if closes - gaps[_OPENS, gap] >= duration:
            found = gap
        gap = gaps[_EARLIER_GAP, gap]

    if found != NONE:
        opens = gaps[_OPENS, found]
        earlier = gaps[_EARLIER_GAP, found]
    start = wp.max(opens, ready)
    if found != NONE:
        gaps[_OPENS, found] = start + duration
    if start - opens >= shortest:
        gaps[_OPENS, slot] = opens
        gaps[_CLOSES, slot] = start
        gaps[_EARLIER_GAP, slot] = earlier
        if found == NONE:
            state.by_machine[_LATEST_GAP, machine] = slot
        else:
            gaps[_EARLIER_GAP, found] = slot
    return start + duration
