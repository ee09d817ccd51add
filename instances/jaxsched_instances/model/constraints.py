"""What a real shop has beyond its routes: dates, setups, shifts, waits and assemblies."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxsched_instances.errors import InputError
from jaxsched_instances.model.calendars import ALWAYS, LISTED_PERIODS, Calendar, Span, without
from jaxsched_instances.model.ticks import INVALID
from jaxsched_instances.released import keep_released_members

Integers = NDArray[np.int32]

NO_DUE_DATE = INVALID


class Kind(NamedTuple):
    """What one array of `Constraints` is.

    Attributes:
        entry: What it has an entry for: "job", "operation" or "window"; or else nothing.
        is_time: Whether it counts in ticks.
        words: What people call it; or nothing, if it only goes along with another.
        delays: Whether it can delay an operation.
        is_limit: Whether a schedule must keep it, though no builder can see to that.
        usual: For an entry by job, the value that stands for none.
        key: For an entry by job, what files call it.
        json_version: The first version of our JSON format that holds it.
    """

    entry: str
    is_time: bool
    words: str = ""
    delays: bool = True
    is_limit: bool = False
    usual: int = 0
    key: str = ""
    json_version: int = 1


KINDS = {
    "release_dates": Kind("job", True, "release dates", key="release"),
    "due_dates": Kind("job", True, "due dates", delays=False, usual=NO_DUE_DATE, key="due"),
    "weights": Kind("job", False, "weights", delays=False, usual=1, key="weight"),
    "families": Kind("operation", False),
    "setups": Kind("", True, "setups"),
    "first_setups": Kind("", True),
    "downtime": Kind("window", True, "downtime"),
    "shifts": Kind("window", True, "shifts", json_version=2),
    "holidays": Kind("window", True, "holidays", json_version=2),
    "uninterruptible": Kind("operation", False, "steps that cannot pause", json_version=2),
    "waits": Kind("operation", True, "waiting times", json_version=2),
    "unlimited": Kind("", False, "steps without a machine", json_version=2),
    "needs": Kind("", False, "assemblies", json_version=2),
    "deadlines": Kind(
        "job",
        True,
        "deadlines",
        delays=False,
        is_limit=True,
        usual=NO_DUE_DATE,
        key="deadline",
        json_version=3,
    ),
}
TIMES = tuple(name for name, kind in KINDS.items() if kind.is_time)
BY_JOB, BY_OPERATION, WINDOWS = (
    tuple(name for name, kind in KINDS.items() if kind.entry == entry)
    for entry in ("job", "operation", "window")
)
# Dates by which a job should end. Such a date may be absent, and may lie before 0.
TARGET_DATES = tuple(name for name, kind in KINDS.items() if kind.usual == NO_DUE_DATE)
_MOST_STRETCHES = 1_000_000


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Constraints:
    """A shop's read-only arrays of ticks, each None if absent. `with_constraints` makes them.

    Attributes:
        release_dates: [J]. No operation of the job starts sooner.
        due_dates: [J]. `INVALID` for a job that has none.
        weights: [J]. What a unit of each job's tardiness costs, scaled to whole numbers.
        weight_decimals: A weight is in units of `10**-weight_decimals`.
        families: [N]. Each operation's setup family, numbered in the order in which they appear.
        family_names: F different names, or none.
        setups: [M, F, F]. The time that a machine needs between two families.
        first_setups: [M, F]. The time that it needs before its first operation.
        downtime: [windows, 3]. Machine, start and end: in order, and not overlapping.
        shifts: [windows, 3]. The same for when a machine works within the first `period`. One
            that has none works around the clock.
        period: After how many ticks the shifts repeat; or 0.
        holidays: [windows, 3]. When a machine rests, whatever its shifts.
        uninterruptible: [N]. 1 for an operation that cannot pause between two shifts.
        waits: [N]. The time that elapses after an operation, before its job goes on or is done.
        unlimited: The numbers that stand for no machine: any number of operations can run there.
        needs: [pairs, 2]. A job, and one that must be done before it starts.
        deadlines: [J]. When each job must be done; `INVALID` for a job that has none.
    """

    release_dates: Integers | None = None
    due_dates: Integers | None = None
    weights: Integers | None = None
    weight_decimals: int = 0
    families: Integers | None = None
    family_names: tuple[str, ...] = ()
    setups: Integers | None = None
    first_setups: Integers | None = None
    downtime: Integers | None = None
    shifts: Integers | None = None
    period: int = 0
    holidays: Integers | None = None
    uninterruptible: Integers | None = None
    waits: Integers | None = None
    unlimited: Integers | None = None
    needs: Integers | None = None
    deadlines: Integers | None = None

    def __post_init__(self) -> None:
        for name, array in self._stored().items():
            frozen = np.array(array, np.int32, order="C")
            frozen.flags.writeable = False
            object.__setattr__(self, name, frozen)
        if self.setups is not None and self.first_setups is not None and self.setups.ndim == 3:
            # A matrix that all machines share is kept once, and only looks like one for each.
            matrices = self.setups
            if (matrices == matrices[0]).all():
                shape = len(self.first_setups), *matrices.shape[1:]
                matrices = np.broadcast_to(matrices[0].copy(), shape)
            object.__setattr__(self, "setups", matrices)

    def __bool__(self) -> bool:
        return bool(self._present())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Constraints) and self.content == other.content

    def __hash__(self) -> int:
        return hash(self.content)

    def __reduce__(self) -> tuple[object, ...]:
        arguments = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        arguments.update(self._stored())
        return functools.partial(Constraints, **arguments), ()

    @functools.cached_property
    def content(self) -> tuple[object, ...]:
        """All that plays a part in `==`."""
        arrays = ((name, array.astype("<i4").tobytes()) for name, array in self._stored().items())
        return self.weight_decimals, *arrays, *([self.period] if self.period else [])

    @property
    def delays(self) -> list[str]:
        """The kinds that can delay an operation, in words."""
        return [
            KINDS[name].words
            for name in self._present()
            if KINDS[name].words and KINDS[name].delays
        ]

    @property
    def kinds(self) -> list[str]:
        """The kinds that are present, in words."""
        return [KINDS[name].words for name in self._present() if KINDS[name].words]

    def _time_in_shifts(self, work: int, operations: int) -> int:
        """Work goes on while all machines work. If they never do, each step may wait a period."""
        weeks = {*map(tuple, _by_machine(self.shifts).values())}
        periods = (
            work // min(sum(end - start for start, end in week) for week in weeks) + operations
        )
        common = [(0, self.period)]
        for week in weeks:
            common = without(common, without([(0, self.period)], week))
        if common:
            periods = min(periods, work // sum(end - start for start, end in common))
        periods += 0 if self.uninterruptible is None else int(self.uninterruptible.sum())
        return (periods + 1 + LISTED_PERIODS) * self.period

    @functools.cached_property
    def _calendars(self) -> dict[int, Calendar]:
        shifts, holidays = _by_machine(self.shifts), _by_machine(self.holidays)
        make = functools.cache(Calendar)
        calendars = {
            machine: make((*shifts.get(machine, ()),), self.period, (*holidays.get(machine, ()),))
            for machine in sorted({*shifts, *holidays})
        }
        return {machine: one for machine, one in calendars.items() if one.has_pauses}

    def _present(self) -> dict[str, Integers]:
        return {name: array for name in KINDS if (array := getattr(self, name)) is not None}

    def _stored(self) -> dict[str, Integers]:
        shared = {} if self.setups is None else {"setups": distinct_setups(self.setups)}
        return self._present() | shared


def distinct_setups(setups: NDArray[Any]) -> NDArray[Any]:
    """Returns [M, F, F] as [1, F, F] if the machines share their matrix, and else as it is."""
    return setups[:1] if isinstance(setups, np.ndarray) and setups.strides[0] == 0 else setups


def _by_machine(windows: Integers | None) -> dict[int, list[Span]]:
    spans: dict[int, list[Span]] = {}
    for machine, start, end in () if windows is None else windows.tolist():
        spans.setdefault(machine, []).append((start, end))
    return spans


def hard_limits(given: Constraints) -> list[str]:
    """Returns the kinds that a builder may break, in words. Passing them is the violation."""
    return [KINDS[name].words for name in given._present() if KINDS[name].is_limit]


def target_dates(given: Constraints) -> list[Integers]:
    """Returns those of the `TARGET_DATES` that are present."""
    return [dates for name, dates in given._present().items() if name in TARGET_DATES]


def has_calendars(given: Constraints) -> bool:
    """Says whether there are shifts or holidays."""
    return given.shifts is not None or given.holidays is not None


def calendar_of(given: Constraints, machine: int) -> Calendar:
    """Returns when a machine works. Machines that work alike share one object."""
    return given._calendars.get(machine, ALWAYS)


def is_unlimited(given: Constraints, machine: Any) -> Any:
    """Marks the entries of an array of machines that stand for none."""
    return np.isin(machine, () if given.unlimited is None else given.unlimited)


def after_waits(given: Constraints, end: NDArray[Any]) -> NDArray[Any]:
    """Returns when each job can go on, from its operations' ends [N]."""
    return end if given.waits is None else end + given.waits


def of_operations(given: Constraints, stays: NDArray[np.bool_]) -> dict[str, Any]:
    """Returns the fields that go by operation, for only these operations."""
    return {name: a[stays] for name in BY_OPERATION if (a := getattr(given, name)) is not None}


def check_sizes(given: Constraints, jobs: int, machines: int, operations: int) -> None:
    """Raises `InputError` unless the arrays suit a shop of this size."""
    count = 0 if given.setups is None else given.setups.shape[-1]
    shapes: dict[str, Any] = dict.fromkeys(BY_JOB, (jobs,))
    shapes |= dict.fromkeys(BY_OPERATION, (operations,)) | {"setups": (machines, count, count)}
    for name, array in given._present().items():
        if array.shape != shapes.get(name, array.shape):
            raise InputError(
                f"{name} has the shape {list(array.shape)}, and the shop needs "
                f"{list(shapes[name])}; give them anew with with_constraints"
            )
    for name, array in given._present().items():
        if name in (*WINDOWS, "unlimited"):
            if (last := array.reshape(len(array), -1)[:, 0].max()) >= machines:
                raise InputError(f"{name} names machine {last} of {machines}")
        elif name == "needs" and array.max() >= jobs:
            raise InputError(f"needs names job {array.max()} of {jobs}")
    if given.shifts is not None and given.holidays is not None:
        periods = int(given.holidays[:, 2].max()) // given.period
        if periods * np.bincount(given.shifts[:, 0]).max() > _MOST_STRETCHES:
            raise InputError(f"a holiday lies more than {_MOST_STRETCHES:,} shifts ahead")


def horizon_for(given: Constraints, work: int, operations: int) -> int:
    """Returns a limit on any builder's makespan, and on any lateness, for so much work."""
    ends = (None if rows is None else rows[:, 2] for rows in (given.downtime, given.holidays))
    dates = [given.release_dates, *ends]
    latest = max((int(array.max()) for array in dates if array is not None), default=0)
    latest -= min([0, *(int(dates.min()) for dates in target_dates(given))])
    if given.setups is not None and given.first_setups is not None:
        longest = np.maximum(
            distinct_setups(given.setups).max(axis=(0, 1)), given.first_setups.max(axis=0)
        )
        # Two operations of zero duration may have to stand a tick apart.
        work += int(longest.clip(1)[given.families].sum(dtype=np.int64))
    if given.waits is not None:
        work += int(given.waits.sum(dtype=np.int64))
    return latest + (work if given.shifts is None else given._time_in_shifts(work, operations))


UNCONSTRAINED = Constraints()
keep_released_members(
    Constraints,
    has_calendars=property(has_calendars),
    calendar_of=calendar_of,
    is_unlimited=is_unlimited,
    after_waits=after_waits,
    of_operations=of_operations,
    check_shapes=check_sizes,
    horizon=horizon_for,
)
