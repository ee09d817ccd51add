"""From schedules back to chromosomes."""

import numpy as np

from jaxsched_instances.schedule import Schedule
from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.model.arrays import Array, namespace, sort_by
from jaxsched_kernels.model.population import NONE, Plans, Population
from jaxsched_kernels.model.problem import Problem, machine_labels


def plans_of(schedule: Schedule) -> Plans:
    """Returns one schedule as `Plans` of NumPy arrays, int32 [1, N] each."""
    fields: tuple[Array, ...] = schedule.start, schedule.end, schedule.machine
    return Plans(*(field.clip(-1, INVALID).astype(np.int32)[None] for field in fields))


def encode_plans(problem: Problem, plans: Plans) -> Population:
    """Defines `encode`."""
    xp = namespace(problem.job, plans.start)
    machine = machine_labels(problem, problem.machine)
    matches = problem.eligible[None] & (machine[None] == plans.machine[:, :, None])
    option = xp.arange(problem.max_options, dtype=np.int32)[None, None, :]
    return Population(
        sequence=sort_by_start(plans.start, plans.end - plans.start, problem.job[None]),
        choice=xp.where(matches, option, -1).max(axis=2),
    )


def sort_by_start(start: Array, duration: Array, values: Array) -> Array:
    """Sorts `values` by start time along the last axis, stably, and zero durations first."""
    return sort_by(start_key(start, duration), values)


def start_key(start: Array, duration: Array) -> Array:
    """Returns what `sort_by_start` sorts by, as uint32."""
    return 2 * start.astype(np.uint32) + (duration > 0).astype(np.uint32)


def operations_by_start(plans: Plans) -> Array:
    """Lists the operations by start time, and ties by number: int32 [P, N], or -1 if invalid."""
    xp = namespace(plans.start)
    numbers = xp.arange(plans.start.shape[1], dtype=np.int32)[None]
    order = sort_by_start(plans.start, plans.end - plans.start, numbers)
    return xp.where(plans.start == INVALID, NONE, order)


def with_operation_order(problem: Problem, population: Population, order: Array) -> Population:
    """Rewrites the sequences to list operations in `order`. An invalid row stays as it is."""
    sequence = namespace(order).where(order == NONE, population.sequence, problem.job[order])
    return Population(sequence=sequence, choice=population.choice)
