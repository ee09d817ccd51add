"""A shop's dates, setups and downtime as arrays. `graph.timing` says what they mean."""

import dataclasses
from typing import Any

import numpy as np

from jaxsched_instances.constraints import NO_DUE_DATE, Constraints
from jaxsched_instances.instance import Instance
from jaxsched_instances.objectives import OBJECTIVES, Term
from jaxsched_instances.remainder import Remainder
from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.model.arrays import Array
from jaxsched_kernels.model.pytrees import STATIC, register
from jaxsched_kernels.model.workshop import WorkshopTables, build_workshop_tables


@register
@dataclasses.dataclass(frozen=True)
class ConstraintTables:
    """The constraints of one shop. A kind that it lacks is neutral, so one program serves any mix.

    F counts the setup families, U a machine's stretches of uptime, and O the objectives.
    Setups and uptime are in each machine's working time.

    Attributes:
        release: int32 [J]. Each job's release date.
        due: int32 [J]. Each job's due date, or `INVALID`.
        weight: int32 [J]. The cost of a tick of each job's tardiness.
        family: int32 [N + 1]. Each operation's family. The sentinel, N, has the family F.
        setup: int32 [M, F + 2, F + 1]. From one family to the next. Row F has how soon a machine's
            first operation may start, and row F + 1 its setup. They differ only in rescheduling.
        uptime: int32 [M, U, 2]. When each stretch between downtimes opens and closes. The last
            never closes, and the padding never opens.
        zero_duration_gap: int32 []. 1 if there are setups. Operations of zero duration then share
            an instant only in the order of their numbers, so the times show which setups are due.
        frozen_objectives: int32 [O]. What the operations that rescheduling keeps add to each.
        frozen_workload: int32 [M]. The work of those operations. Copies of no machine have none.
        affects_timing: Whether anything here can delay an operation.
        has_setups: Whether setups can.
        workshop: Calendars, waits and assemblies; or None, and then they cost nothing.
    """

    release: Array
    due: Array
    weight: Array
    family: Array
    setup: Array
    uptime: Array
    zero_duration_gap: Array
    frozen_objectives: Array
    frozen_workload: Array
    affects_timing: bool = dataclasses.field(metadata=STATIC)
    has_setups: bool = dataclasses.field(metadata=STATIC)
    workshop: WorkshopTables | None = None

    @property
    def has_downtime(self) -> bool:
        """Whether any machine may be down."""
        return bool(self.uptime.shape[-2] > 1)


def neutral_tables(jobs: int, machines: int, operations: int) -> ConstraintTables:
    """Returns tables that constrain nothing, so that any objective can be scored."""
    return ConstraintTables(
        **_neutral_arrays(jobs, machines, operations, 1, 1), affects_timing=False, has_setups=False
    )


def build_constraint_tables(shops: list[Instance], labels: list[Array]) -> list[ConstraintTables]:
    """Returns each shop's tables on the host, all padded to one shape. See `with_copies`."""
    given = [shop.constraints for shop in shops]
    families = max(1 if one.setups is None else one.setups.shape[1] for one in given)
    most = max(
        0 if one.downtime is None else np.bincount(one.downtime[:, 0]).max() for one in given
    )
    # Rounded, so that one more breakdown seldom needs another program.
    stretches = max(4, 1 << int(most).bit_length()) if most else 1
    workshops: list[Any] = len(shops) * [None]
    if any(one.is_workshop for one in given):
        workshops = build_workshop_tables(shops, labels)
    return [
        ConstraintTables(
            **_arrays(shop, label, families, stretches),
            workshop=workshop,
            affects_timing=any(one.delays for one in given),
            has_setups=any(one.setups is not None for one in given),
        )
        for shop, label, workshop in zip(shops, labels, workshops, strict=True)
    ]


def with_frozen(constraints: ConstraintTables, remainder: Remainder) -> ConstraintTables:
    """Returns the tables of `remainder.rest`, with what the kept operations leave behind."""
    setup = np.array(constraints.setup)
    if remainder.first_starts is not None:
        machines = np.arange(remainder.shop.num_machines)
        machines = machines[~remainder.shop.constraints.is_unlimited(machines)]
        setup[machines, -2, :-1] = remainder.first_starts[machines]
    # The workloads are carried machine by machine, and must not count twice.
    frozen = [
        0 if row.term is Term.WORKLOAD else remainder.frozen_objectives[name]
        for name, row in OBJECTIVES.items()
    ]
    changes: dict[str, Any] = {
        "setup": setup,
        "frozen_objectives": np.array(frozen, np.int32),
        "frozen_workload": remainder.workloads.astype(np.int32),
    }
    return dataclasses.replace(constraints, **changes)


def _neutral_arrays(
    jobs: int, machines: int, operations: int, families: int, stretches: int
) -> dict[str, Any]:
    uptime = np.full((machines, stretches, 2), INVALID, np.int32)
    uptime[:, 0, 0] = 0
    uptime[:, 1:, 1] = 0
    return {
        "release": np.zeros(jobs, np.int32),
        "due": np.full(jobs, NO_DUE_DATE, np.int32),
        "weight": np.ones(jobs, np.int32),
        "family": np.array([*operations * [0], families], np.int32),
        "setup": np.zeros((machines, families + 2, families + 1), np.int32),
        "uptime": uptime,
        "zero_duration_gap": np.int32(0),
        "frozen_objectives": np.zeros(len(OBJECTIVES), np.int32),
        "frozen_workload": np.zeros(machines, np.int32),
    }


def _arrays(shop: Instance, label: Array, families: int, stretches: int) -> dict[str, Any]:
    given = shop.constraints
    sizes = (shop.num_jobs, shop.num_machines, shop.num_operations)
    made = _neutral_arrays(*sizes, families, stretches)
    by_job = {"release": given.release_dates, "due": given.due_dates, "weight": given.weights}
    made |= {name: array for name, array in by_job.items() if array is not None}
    if given.setups is not None and given.first_setups is not None:
        count = given.setups.shape[1]
        made["family"][:-1] = given.families
        made["zero_duration_gap"] = np.int32(1)
        made["setup"][:, :count, :count] = given.setups
        made["setup"][:, -2:, :count] = given.first_setups[:, None]
    if given.downtime is not None:
        machine, start, end = (_in_working_time(given) if given.has_calendars else given.downtime).T
        turn = np.arange(len(machine)) - np.searchsorted(machine, machine)
        made["uptime"][machine, turn + 1] = np.stack([end, np.full_like(end, INVALID)], axis=1)
        made["uptime"][machine, turn, 1] = start
    if len(label) > shop.num_machines:
        made["setup"][given.is_unlimited(np.arange(shop.num_machines))] = 0
        made |= {name: made[name][label] for name in ("setup", "uptime")}
    return made


def _in_working_time(given: Constraints) -> Array:
    """Returns the downtime. One within a pause has no length, and still parts two stretches."""
    assert given.downtime is not None
    windows = given.downtime.tolist()
    return np.array([[m, *map(given.calendar_of(m).working_time, span)] for m, *span in windows])
