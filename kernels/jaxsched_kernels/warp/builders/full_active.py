"""`builders.full_active` for one thread. A merge sort orders the operations between the passes."""

import warp as wp

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.model.population import NONE
from jaxsched_kernels.warp.builders import insertion
from jaxsched_kernels.warp.builders.insertion import clear_gaps, insert, shortest_duration
from jaxsched_kernels.warp.model import (
    Individual,
    Shop,
    State,
    option_of,
    record,
    rewind_jobs,
    take_operation,
)

# By operation, after the gaps: the sort keys, and two orders that the sort moves between.
_KEY, _ORDER, _SPARE = range(insertion.STATE_ROWS[2], insertion.STATE_ROWS[2] + 3)
STATE_ROWS = *insertion.STATE_ROWS[:2], _SPARE + 1
# Counted back from here, twice any time fits into an int32.
_MIDDLE_OF_TIME = INVALID // 2


@wp.func
def full_active(shop: Shop, individual: Individual, state: State) -> bool:
    count = shop.job.shape[0]
    key = state.by_operation[_KEY]
    order = state.by_operation[_ORDER]
    rewind_jobs(shop, state)
    for position in range(count):
        order[position] = take_operation(shop, state, individual.sequence[position])
        if order[position] == NONE:
            return False
    shortest = shortest_duration(shop, individual)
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
