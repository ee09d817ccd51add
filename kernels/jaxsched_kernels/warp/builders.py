"""The four builders, for one thread. Each returns whether the sequence was valid."""

import warp as wp

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.model.population import NONE
from jaxsched_kernels.warp.model import (
    END,
    OWN,
    UPCOMING,
    Individual,
    Shop,
    State,
    clear_clocks,
    locate_operations,
    option_of,
    record,
    rewind_jobs,
    take_operation,
)

_SEMI_ACTIVE_ROWS = OWN, OWN, 0


@wp.func
def semi_active(shop: Shop, individual: Individual, state: State) -> bool:
    rewind_jobs(shop, state)
    clear_clocks(state)
    for position in range(shop.job.shape[0]):
        job = individual.sequence[position]
        operation = take_operation(shop, state, job)
        if operation == NONE:
            return False
        machine, duration = option_of(shop, individual, operation)
        start = wp.max(state.by_job[END, job], state.by_machine[END, machine])
        record(state, operation, job, machine, duration, start + duration)
    return True


_LATEST_GAP = OWN
_OPENS, _CLOSES, _EARLIER_GAP = range(3)
_INSERTION_ROWS = OWN, OWN + 1, 3


@wp.func
def insertion(shop: Shop, individual: Individual, state: State) -> bool:
    """A machine's idle gaps form a list, from the latest back in time.

    A search stops at the first gap that closes too early, so it seldom reads more than one or two.
    Each step makes at most one new gap, which goes into that step's slot: all threads write side by
    side, and nothing is ever shifted.
    """
    shortest = _shortest_duration(shop, individual)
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
def _shortest_duration(shop: Shop, individual: Individual) -> int:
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


# Each job's upcoming operation. A finished job's never starts.
_MACHINE, _DURATION, _START, _POSITION = range(OWN, OWN + 4)
_GIFFLER_THOMPSON_ROWS = OWN + 4, OWN, 1


@wp.func
def giffler_thompson(shop: Shop, individual: Individual, state: State) -> bool:
    """All threads go through the jobs in step."""
    if not locate_operations(shop, individual, state, state.by_operation[0]):
        return False
    waiting = state.by_job
    clear_clocks(state)
    for job in range(waiting.shape[1]):
        _offer(shop, individual, state, job, shop.first_operation[job])
    for _step in range(shop.job.shape[0]):
        chosen = _choose(waiting, shop.job.shape[0])
        operation = waiting[UPCOMING, chosen]
        machine = waiting[_MACHINE, chosen]
        end = waiting[_START, chosen] + waiting[_DURATION, chosen]
        record(state, operation, chosen, machine, waiting[_DURATION, chosen], end)
        for job in range(waiting.shape[1]):
            if waiting[_MACHINE, job] == machine:
                waiting[_START, job] = wp.max(waiting[_START, job], end)
        _offer(shop, individual, state, chosen, operation + 1)
    return True


@wp.func
def _offer(shop: Shop, individual: Individual, state: State, job: int, operation: int) -> None:
    waiting = state.by_job
    if operation == shop.first_operation[job + 1]:
        waiting[_MACHINE, job] = NONE
        waiting[_DURATION, job] = 0
        waiting[_START, job] = INVALID
        return
    machine, duration = option_of(shop, individual, operation)
    waiting[UPCOMING, job] = operation
    waiting[_MACHINE, job] = machine
    waiting[_DURATION, job] = duration
    waiting[_START, job] = wp.max(waiting[END, job], state.by_machine[END, machine])
    waiting[_POSITION, job] = state.by_operation[0, operation]


@wp.func
def _choose(waiting: wp.array2d[int], operations: int) -> int:
    """Returns the job whose operation is placed next."""
    soonest = wp.int32(INVALID)
    least_tie_break = wp.int32(INVALID)
    chosen = wp.int32(0)
    for job in range(waiting.shape[1]):
        end = waiting[_START, job] + waiting[_DURATION, job]
        tie_break = waiting[_POSITION, job] + wp.where(waiting[_DURATION, job] == 0, operations, 0)
        if end < soonest or (end == soonest and tie_break < least_tie_break):
            soonest = end
            least_tie_break = tie_break
            chosen = job
    machine = waiting[_MACHINE, chosen]
    first = waiting[_POSITION, chosen]
    for job in range(waiting.shape[1]):
        in_conflict = waiting[_MACHINE, job] == machine and waiting[_START, job] < soonest
        if in_conflict and waiting[_POSITION, job] < first:
            first = waiting[_POSITION, job]
            chosen = job
    return chosen


# By operation, after the gaps: the sort keys, and two orders that the sort moves between.
_KEY, _ORDER, _SPARE = range(_INSERTION_ROWS[2], _INSERTION_ROWS[2] + 3)
_FULL_ACTIVE_ROWS = *_INSERTION_ROWS[:2], _SPARE + 1
# Counted back from here, twice any time fits into an int32.
_MIDDLE_OF_TIME = INVALID // 2


@wp.func
def full_active(shop: Shop, individual: Individual, state: State) -> bool:
    """A merge sort orders the operations between the passes."""
    count = shop.job.shape[0]
    key = state.by_operation[_KEY]
    order = state.by_operation[_ORDER]
    rewind_jobs(shop, state)
    for position in range(count):
        order[position] = take_operation(shop, state, individual.sequence[position])
        if order[position] == NONE:
            return False
    shortest = _shortest_duration(shop, individual)
    # A loop that Warp leaves rolled, so that its body is compiled once.
    done = wp.int32(0)
    while done < 3:
        if done > 0:
            _reverse_and_sort(key, order, state.by_operation[_SPARE])
        clear_gaps(state)
        for position in range(count):
            operation = order[position]
            job = shop.job[operation]
            machine, duration = option_of(shop, individual, operation)
            end = insert(state, job, machine, duration, position, shortest)
            record(state, operation, job, machine, duration, end)
            key[operation] = 2 * (_MIDDLE_OF_TIME - end) + wp.min(duration, 1)
        done += 1
    return True


@wp.func
def _reverse_and_sort(key: wp.array[int], order: wp.array[int], spare: wp.array[int]) -> None:
    """Reverses `order`, and then sorts it stably by `key[operation]`."""
    count = order.shape[0]
    for position in range(count):
        spare[position] = order[count - 1 - position]
    _merge_runs(key, spare, order, 1)
    run = wp.int32(2)
    while run < count:
        _merge_runs(key, order, spare, run)
        _merge_runs(key, spare, order, 2 * run)
        run *= 4


@wp.func
def _merge_runs(key: wp.array[int], source: wp.array[int], target: wp.array[int], run: int) -> None:
    count = source.shape[0]
    for first in range(0, count, 2 * run):
        middle = wp.min(first + run, count)
        stop = wp.min(middle + run, count)
        left = wp.int32(first)
        right = wp.int32(middle)
        for position in range(first, stop):
            if right == stop or (left < middle and key[source[left]] <= key[source[right]]):
                target[position] = source[left]
                left += 1
            else:
                target[position] = source[right]
                right += 1


# Each builder, and the rows of its state: by job, by machine and by operation.
BUILDERS = {
    "semi_active": (semi_active, _SEMI_ACTIVE_ROWS),
    "insertion": (insertion, _INSERTION_ROWS),
    "giffler_thompson": (giffler_thompson, _GIFFLER_THOMPSON_ROWS),
    "full_active": (full_active, _FULL_ACTIVE_ROWS),
}
