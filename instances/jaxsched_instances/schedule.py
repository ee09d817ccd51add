"""One schedule, on the host."""

from __future__ import annotations

from dataclasses import KW_ONLY, InitVar, dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from jaxsched_instances.errors import InputError
from jaxsched_instances.instance import Instance
from jaxsched_instances.objectives import PLAIN_OBJECTIVES, objectives_of

_FIELDS = ("start", "end", "machine")


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """When and where each operation runs. Times are ticks, and machines count from 0.

    Attributes:
        start: [N]
        end: [N]
        machine: [N]
        shop: what it is for, if known. The objectives on dates and setups need it.
    """

    start: NDArray[np.int64]
    end: NDArray[np.int64]
    machine: NDArray[np.int64]
    _: KW_ONLY
    if TYPE_CHECKING:
        shop: Instance | None = None
    else:
        # No field, so that a schedule unpacks into its three arrays.
        shop: InitVar[Instance | None] = None

    def __post_init__(self, shop: Instance | None = None) -> None:  # noqa: RUF033
        object.__setattr__(self, "shop", shop)
        for field in _FIELDS:
            values = np.asarray(getattr(self, field))
            if values.ndim != 1 or values.dtype.kind not in "iu":
                raise InputError(
                    f"a schedule's {field} must hold one whole number per operation, not "
                    f"{values.dtype} of shape {values.shape}"
                )
            object.__setattr__(self, field, values.astype(np.int64))
        if not len(self.start) == len(self.end) == len(self.machine):
            raise InputError("a schedule's start, end and machine must have the same length")
        if shop is not None and len(self.start) != shop.num_operations:
            raise InputError(
                f"the schedule has {len(self.start)} operations, and the shop {shop.num_operations}"
            )

    @property
    def makespan(self) -> int:
        return int(self.end.max(initial=0))

    @property
    def total_workload(self) -> int:
        return int((self.end - self.start).sum())

    @property
    def max_workload(self) -> int:
        _, machine = np.unique(self.machine, return_inverse=True)
        return int(np.bincount(machine, weights=self.end - self.start).max(initial=0))

    @property
    def weighted_tardiness(self) -> int:
        return self._by_jobs()["weighted_tardiness"]

    @property
    def tardy_jobs(self) -> int:
        return self._by_jobs()["tardy_jobs"]

    @property
    def total_flow_time(self) -> int:
        return self._by_jobs()["total_flow_time"]

    @property
    def total_setup(self) -> int:
        return int(self.setups.sum())

    @property
    def setups(self) -> NDArray[np.int64]:
        """[N] the setup that each operation needs, after the one before it on its machine."""
        shop, setups = self._known_shop(), np.zeros_like(self.start)
        given = shop.constraints
        if given.setups is not None and given.first_setups is not None:
            assert given.families is not None
            order = queue_order(self)
            order = order[np.isin(self.machine[order], range(shop.num_machines))]
            machine, family = self.machine[order], given.families[order]
            setups[order] = np.where(
                np.diff(machine, prepend=-1) == 0,
                given.setups[machine, np.roll(family, 1), family],
                given.first_setups[machine, family],
            )
        return setups

    @property
    def objectives(self) -> dict[str, int]:
        """The makespan and the workloads, and those on the dates and setups that `shop` has."""
        names = PLAIN_OBJECTIVES if self.shop is None else objectives_of(self.shop)
        return {name: getattr(self, name) for name in names}

    def _by_jobs(self) -> dict[str, int]:
        shop = self._known_shop()
        completion = self.end[shop.job_lengths.cumsum() - 1]
        return job_objectives(shop, completion, np.ones(shop.num_jobs, bool))

    def _known_shop(self) -> Instance:
        if self.shop is None:
            raise InputError("this needs the shop: Schedule(start, end, machine, shop=shop)")
        return self.shop

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Schedule) and all(
            np.array_equal(getattr(self, field), getattr(other, field)) for field in _FIELDS
        )

    def __repr__(self) -> str:
        return f"Schedule(operations={len(self.start)}, makespan={self.makespan})"


def queue_order(schedule: Schedule) -> NDArray[np.intp]:
    """The operations machine by machine, in their turn. At one instant, that is by number."""
    return np.lexsort((schedule.end, schedule.start, schedule.machine))


def job_objectives(
    shop: Instance, completion: NDArray[np.int64], counted: NDArray[np.bool_]
) -> dict[str, int]:
    """The objectives that follow from when the `counted` jobs end, both [J]."""
    given = shop.constraints
    flow = completion - (0 if given.release_dates is None else given.release_dates)
    late = 0 * completion if given.due_dates is None else (completion - given.due_dates).clip(0)
    # As Python's integers, which cannot overflow.
    weighted = late.astype(object) * (1 if given.weights is None else given.weights.astype(object))
    return {
        "weighted_tardiness": int(weighted[counted].sum()),
        "tardy_jobs": int(np.count_nonzero(late[counted])),
        "total_flow_time": int(flow[counted].sum()),
    }
