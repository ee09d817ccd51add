"""What one thread sees: the shop, one individual, and its own state.

The state of all threads lies in three tables, with the thread as their last axis. So neighbouring
threads touch neighbouring words, and one compiled kernel takes a shop of any size.
"""

import warp as wp

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.model.population import NONE

# The rows of `State.by_job` and `State.by_machine` that every builder has. Its own come after them.
END = 0
UPCOMING = 1
WORKLOAD = 1
OWN = 2


@wp.struct
class Shop:
    """The arrays of a `Problem`."""

    first_operation: wp.array[int]
    job: wp.array[int]
    num_options: wp.array[int]
    machine: wp.array2d[int]
    duration: wp.array2d[int]


@wp.struct
class Individual:
    """A chromosome, perhaps with one operation that has another choice."""

    sequence: wp.array[int]
    choice: wp.array[int]
    moved_operation: int
    moved_choice: int


@wp.struct
class State:
    """A thread's own words, [rows, entries] each. `end` is empty unless a plan is wanted."""

    by_job: wp.array2d[int]
    by_machine: wp.array2d[int]
    by_operation: wp.array2d[int]
    end: wp.array[int]


@wp.func
def choice_of(individual: Individual, operation: int) -> int:
    if operation == individual.moved_operation:
        return individual.moved_choice
    return individual.choice[operation]


@wp.func
def option_of(shop: Shop, individual: Individual, operation: int) -> tuple[int, int]:
    """Returns an operation's machine and duration. `has_valid_choices` must have passed."""
    choice = choice_of(individual, operation)
    return shop.machine[operation, choice], shop.duration[operation, choice]


@wp.func
def has_valid_choices(shop: Shop, individual: Individual) -> bool:
    for operation in range(shop.job.shape[0]):
        choice = choice_of(individual, operation)
        if choice < 0 or choice >= shop.num_options[operation]:
            return False
    return True


@wp.func
def rewind_jobs(shop: Shop, state: State) -> None:
    """Makes each job's first operation its upcoming one."""
    for job in range(state.by_job.shape[1]):
        state.by_job[UPCOMING, job] = shop.first_operation[job]


@wp.func
def take_operation(shop: Shop, state: State, job: int) -> int:
    """Returns what a gene stands for, or -1 if it is no job or its job has no operation left."""
    if job < 0 or job >= state.by_job.shape[1]:
        return NONE
    operation = state.by_job[UPCOMING, job]
    if operation == shop.first_operation[job + 1]:
        return NONE
    state.by_job[UPCOMING, job] = operation + 1
    return operation


@wp.func
def locate_operations(
    shop: Shop, individual: Individual, state: State, position_of: wp.array[int]
) -> bool:
    """Finds each operation's place in the sequence, and returns whether that is valid."""
    rewind_jobs(shop, state)
    for position in range(shop.job.shape[0]):
        operation = take_operation(shop, state, individual.sequence[position])
        if operation == NONE:
            return False
        position_of[operation] = position
    return True


@wp.func
def clear_clocks(state: State) -> None:
    for job in range(state.by_job.shape[1]):
        state.by_job[END, job] = 0
    for machine in range(state.by_machine.shape[1]):
        state.by_machine[END, machine] = 0
        state.by_machine[WORKLOAD, machine] = 0


@wp.func
def record(state: State, operation: int, job: int, machine: int, duration: int, end: int) -> None:
    """Notes that an operation has been placed."""
    state.by_job[END, job] = end
    state.by_machine[END, machine] = wp.max(state.by_machine[END, machine], end)
    state.by_machine[WORKLOAD, machine] = state.by_machine[WORKLOAD, machine] + duration
    if state.end.shape[0] > 0:
        state.end[operation] = end


@wp.func
def scores_of(state: State, is_valid: bool) -> tuple[int, int, int]:
    """Returns the makespan, the total workload and the largest workload."""
    if not is_valid:
        return INVALID, INVALID, INVALID
    makespan = wp.int32(0)
    total = wp.int32(0)
    busiest = wp.int32(0)
    for machine in range(state.by_machine.shape[1]):
        makespan = wp.max(makespan, state.by_machine[END, machine])
        total += state.by_machine[WORKLOAD, machine]
        busiest = wp.max(busiest, state.by_machine[WORKLOAD, machine])
    return makespan, total, busiest
