"""`builders.giffler_thompson` for one thread. All threads go through the jobs in step."""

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
)

# Each job's upcoming operation. A finished job's never starts.
_MACHINE, _DURATION, _START, _POSITION = range(OWN, OWN + 4)
# The rows of its state: by job, by machine and by operation.
STATE_ROWS = OWN + 4, OWN, 1


@wp.func
def giffler_thompson(shop: Shop, individual: Individual, state: State) -> bool:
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
