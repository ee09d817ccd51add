"""What the arrays of an `Instance` must satisfy."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from jaxsched_instances.errors import InputError, OperationError
from jaxsched_instances.model.assemblies import in_order
from jaxsched_instances.model.constraints import Constraints, calendar_of, check_sizes, horizon_for
from jaxsched_instances.model.steps import NO_MACHINE
from jaxsched_instances.model.ticks import MAX_TICKS, from_ticks

if TYPE_CHECKING:
    from jaxsched_instances.model.instance import Instance


def check_shapes(shop: Instance) -> None:
    """Refuses an empty job, and tables without a row for each operation."""
    if shop.job_lengths.min() < 1:
        job = int(np.argmax(shop.job_lengths < 1))
        raise InputError(f"job {job + shop.numbered_from} has no operations")
    total = int(shop.job_lengths.sum(dtype=np.int64))
    if shop.machines.shape != shop.durations.shape or len(shop.machines) != total:
        raise InputError(
            f"machines {shop.machines.shape} and durations {shop.durations.shape} need one "
            f"shape, with a row for each of the {total} operations"
        )


def check_operations(shop: Instance) -> None:
    """Refuses the first operation whose machines or durations cannot be."""
    machines = shop.machines
    first = shop.numbered_from
    eligible = machines != NO_MACHINE
    if place := _first(~eligible.any(axis=1)):
        raise _fault(shop, place[0], "no machine can run this operation")
    if place := _first((machines < NO_MACHINE) | (machines >= shop.num_machines)):
        raise _fault(
            shop,
            place[0],
            f"machine {machines[place] + first} is out of range: the machines are "
            f"{first} to {shop.num_machines - 1 + first}",
        )
    ascending = eligible[:, :-1] & (machines[:, :-1] < machines[:, 1:])
    if place := _first(eligible[:, 1:] & ~ascending):
        raise _fault(shop, place[0], "its machines must ascend, with any -1 after them")
    if place := _first(eligible & (shop.durations < 0)):
        duration = from_ticks(shop.durations[place], shop.decimals)
        raise _fault(shop, place[0], f"the duration {duration} is negative")
    if place := _first(~eligible & (shop.durations != 0)):
        raise _fault(shop, place[0], "its duration must be 0 where its machine is -1")
    # No builder ends a schedule later than the sum of the longest durations.
    if place := _first(shop.durations.max(axis=1).cumsum(dtype=np.int64) > MAX_TICKS):
        raise _fault(
            shop,
            place[0],
            f"the total duration passes {from_ticks(MAX_TICKS, shop.decimals):,} here, the "
            "most that int32 time holds; use a coarser unit of time",
        )


def check_constraints(shop: Instance) -> None:
    """Refuses constraints that do not fit the shop, or that no schedule could keep."""
    if not isinstance(shop.constraints, Constraints):
        raise InputError("constraints must come from with_constraints")
    check_sizes(shop.constraints, shop.num_jobs, shop.num_machines, shop.num_operations)
    if horizon_of(shop) > MAX_TICKS:
        raise InputError(
            "the latest date, the durations, the setups and any pauses add up to more than "
            f"{from_ticks(MAX_TICKS, shop.decimals):,}, the most that int32 time holds; "
            "count time from the plan's start, or use a coarser unit or fewer decimals"
        )
    if (needs := shop.constraints.needs) is not None:
        names = shop.job_names or range(shop.numbered_from, shop.num_jobs + shop.numbered_from)
        in_order(shop.num_jobs, needs.tolist(), lambda job: f"job {names[job]}")
    if shop.constraints.uninterruptible is not None:
        _check_unbroken(shop, np.flatnonzero(shop.constraints.uninterruptible))


def _check_unbroken(shop: Instance, operations: NDArray[np.intp]) -> None:
    machines = range(shop.num_machines)
    longest = np.array([calendar_of(shop.constraints, machine).longest for machine in machines])
    if place := _first(shop.durations[operations] > longest[shop.machines[operations]]):
        option = operations[place[0]], place[1]
        machine = shop.machines[option]
        name = shop.machine_names[machine] if shop.machine_names else machine + shop.numbered_from
        takes, most = (
            from_ticks(ticks, shop.decimals) for ticks in (shop.durations[option], longest[machine])
        )
        raise _fault(
            shop,
            option[0],
            f"it takes {takes} and cannot pause, but machine {name} never works for more than "
            f"{most} on end",
        )


def _fault(shop: Instance, operation: int, cause: str) -> OperationError:
    job = int(np.searchsorted(shop.job_lengths.cumsum(), operation, side="right"))
    step = operation - int(shop.job_lengths[:job].sum())
    return OperationError(job, step, cause, shop.numbered_from)


def _first(faults: NDArray[np.bool_]) -> tuple[int, ...]:
    """The index of the first true entry, or () if there is none."""
    return tuple(np.argwhere(faults)[0].tolist()) if faults.any() else ()


def frozen_int32(name: str, values: object, rank: int) -> NDArray[np.int32]:
    """Returns a read-only int32 copy, and refuses what that would change."""
    wanted = f"{name} must be a non-empty {rank}-D array of whole numbers that fit int32"
    try:
        given = np.asarray(values)
    except ValueError:
        raise InputError(f"{wanted}; its rows differ in length") from None
    if given.ndim != rank or given.size == 0 or given.dtype.kind not in "iu":
        raise InputError(f"{wanted}, not {given.dtype} of shape {given.shape}")
    copy = given.astype(np.int32, order="C")
    if place := _first(copy != given):
        raise InputError(f"{wanted}; it holds {given[place]} at {list(place)}")
    copy.flags.writeable = False
    return copy


def horizon_of(shop: Instance) -> int:
    """Returns a limit on the makespan of any builder's schedule, and on any lateness."""
    work = int(shop.durations.max(axis=1).sum(dtype=np.int64))
    return horizon_for(shop.constraints, work, shop.num_operations)
