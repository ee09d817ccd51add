"""One schedule, on the host."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jaxsched_instances.errors import InputError

OBJECTIVES = ("makespan", "total_workload", "max_workload")
_FIELDS = ("start", "end", "machine")


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """When and where each operation runs. Times are ticks, and machines count from 0.

    Attributes:
        start: [N]
        end: [N]
        machine: [N]
    """

    start: NDArray[np.int64]
    end: NDArray[np.int64]
    machine: NDArray[np.int64]

    def __post_init__(self) -> None:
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
    def objectives(self) -> dict[str, int]:
        return {name: getattr(self, name) for name in OBJECTIVES}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Schedule) and all(
            np.array_equal(getattr(self, field), getattr(other, field)) for field in _FIELDS
        )

    def __repr__(self) -> str:
        return f"Schedule(operations={len(self.start)}, makespan={self.makespan})"
