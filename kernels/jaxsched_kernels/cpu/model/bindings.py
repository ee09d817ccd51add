"""The buffers that hold the shop, its constraints and chromosomes."""

from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from jaxsched_kernels.model.arrays import namespace
from jaxsched_kernels.model.problem import Problem, once_on_host

T = TypeVar("T")
# Vector loads may read this far before and after the entries in use.
MARGIN = 32


class ShopBuffers(NamedTuple, Generic[T]):
    """A `Problem` without its constraints."""

    first_operation: T
    num_options: T
    options: T  # [N, 2 K]: a (machine, duration) pair for each option
    settings: T


class Settings(NamedTuple):
    """The words of `ShopBuffers.settings`."""

    machines: int
    gap_stride: int
    wants_plans: int
    fills_gaps: int


class ConstraintBuffers(NamedTuple, Generic[T]):
    """The arrays of `ConstraintTables`, by the same names."""

    release: T
    due: T
    weight: T
    family: T
    setup: T
    uptime: T
    zero_duration_gap: T
    frozen_objectives: T
    frozen_workload: T


class WorkshopBuffers(NamedTuple, Generic[T]):
    """The arrays of `WorkshopTables`, by the same names."""

    calendar: T
    stretches: T
    cycle: T
    bucket: T
    wait: T
    unbroken: T
    needs: T
    feeds: T
    order: T
    label: T


class WorkshopScratch(NamedTuple, Generic[T]):
    """What a twin needs for them."""

    done: T  # by operation: when its job can go on
    kept_done: T  # the same, before a move
    sequence: T  # with what is listed too soon deferred
    finished: T  # by job, the lanes in which it is placed; then those that break an assembly


class Chromosomes(NamedTuple, Generic[T]):
    """A `Population`."""

    sequence: T
    choice: T


class PlanBuffers(NamedTuple, Generic[T]):
    """`Plans`."""

    start: T
    end: T
    machine: T


class ScoreBuffers(NamedTuple, Generic[T]):
    """`Scores`."""

    makespan: T
    total_workload: T
    max_workload: T


class Row(NamedTuple, Generic[T]):
    """What every builder needs for the row at hand."""

    first_option: T  # by operation: where its options begin in the shop's
    option: T  # by operation: the chosen one
    upcoming: T  # by job: its next operation
    pairs: T  # by position in the sequence: a (machine, duration) pair
    end: T  # by position in the sequence
    job_end: T
    machine_end: T
    workload: T  # by machine


def shop_buffers(problem: Problem, plans: bool = False, fills_gaps: bool = False) -> Any:
    """Returns the `ShopBuffers` that `problem.prepare` reads."""
    settings = Settings(problem.num_machines, problem.max_gaps + MARGIN, plans, fills_gaps)
    return ShopBuffers(
        first_operation=problem.first_operation,
        num_options=problem.num_options,
        options=_option_pairs(problem),
        settings=np.array(settings, np.int32),
    )


@once_on_host
def _option_pairs(problem: Problem) -> Any:
    pairs = namespace(problem.job).stack([problem.machine, problem.duration], axis=-1)
    return pairs.reshape(problem.num_operations, -1)


def constraint_buffers(problem: Problem) -> Any:
    """Returns the `ConstraintBuffers` that `constraints.read_tables` reads."""
    arrays: Any = ConstraintBuffers._make(
        getattr(problem.constraints, n) for n in ConstraintBuffers._fields
    )
    return arrays._replace(uptime=arrays.uptime.reshape(problem.num_machines, -1))


def workshop_groups(problem: Problem) -> tuple[list[Any], list[Any]]:
    """Returns the buffers and the scratch arrays for `constraints.read_workshop`, or none."""
    if problem.workshop is None:
        return [], []
    buffers: Any = WorkshopBuffers._make(
        getattr(problem.workshop, n) for n in WorkshopBuffers._fields
    )
    nodes = problem.num_operations + 1
    return [buffers], [WorkshopScratch(nodes, nodes, nodes, finished=problem.num_jobs + 1)]


def variant_for(kernel: str, is_workshop: bool) -> str:
    """Returns the name of this twin, or of the one from its source that has a `Workshop`."""
    return f"{kernel}_in_workshop" if is_workshop else kernel


def row_scratch(problem: Problem) -> Row[int]:
    """Sizes the scratch arrays that `problem.prepare` takes."""
    jobs = problem.num_jobs
    machines = problem.num_machines
    operations = problem.num_operations
    return Row(
        first_option=operations,
        option=2 * operations,
        upcoming=jobs,
        pairs=2 * operations,
        end=operations,
        job_end=jobs,
        machine_end=machines,
        workload=machines,
    )
