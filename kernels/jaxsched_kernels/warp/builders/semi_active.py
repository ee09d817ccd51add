"""`builders.semi_active` for one thread."""

import warp as wp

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

# The rows of its state: by job, by machine and by operation.
STATE_ROWS = OWN, OWN, 0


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
