"""Where a Gantt chart has its pauses, its folds and its lanes. Pictures and reports share it."""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxsched_instances.model.calendars import Calendar, Span, merged, without
from jaxsched_instances.model.constraints import (
    after_waits,
    calendar_of,
    has_calendars,
    has_no_setups,
    is_unlimited,
)
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.schedule import Schedule

# Of the time that is shown: the most for one fold, and for all together.
_FOLD_SHARE, _ALL_FOLDS_SHARE = 0.012, 0.12
# Beyond so many periods, a pause would be thinner than a line.
_MOST_PERIODS = 1000


class Folds(NamedTuple):
    """A time axis that is linear between these points: `ticks`, and where each is `shown`."""

    ticks: list[int]
    shown: list[float]

    @property
    def spans(self) -> list[Span]:
        """The spans that are folded."""
        return [*zip(self.ticks[1:-1:2], self.ticks[2::2], strict=True)]


def calendars_of(shop: Instance, until: int) -> list[Calendar]:
    """Returns each machine's calendar, as far as a chart that ends then can show it."""
    given = shop.constraints
    is_too_long = given.shifts is not None and until > _MOST_PERIODS * given.period
    return [
        calendar_of(given, -1 if is_too_long else machine) for machine in range(shop.num_machines)
    ]


def rests(calendar: Calendar, until: int) -> list[Span]:
    """Returns when a machine does not work."""
    return without([(0, until)], [*calendar.stretches(0, until)])


def folds_of(shop: Instance, schedule: Schedule, until: int) -> Folds:
    """Folds the times at which no machine is in a shift or at work."""
    calendars = calendars_of(shop, until)
    pausing = {calendar for calendar in calendars if calendar.has_pauses}
    busy = (
        [span for calendar in pausing for span in calendar.stretches(0, until)]
        if pausing
        else [(0, until)]
    )
    steady = [at for at, one in enumerate(calendars) if not one.has_pauses]
    runs = np.isin(schedule.machine, steady) & ~is_unlimited(shop.constraints, schedule.machine)
    busy += zip(schedule.start[runs].tolist(), schedule.end[runs].tolist(), strict=True)
    idle = without([(0, until)], merged(busy))
    worked = until - sum(end - start for start, end in idle)
    width = worked * min(_FOLD_SHARE, _ALL_FOLDS_SHARE / max(len(idle), 1))
    # A lunch break stays as long as it is.
    idle = [(start, end) for start, end in idle if end - start > 4 * width > 0]
    ticks = [0, *itertools.chain(*idle), until]
    lengths = (width if at % 2 else b - a for at, (a, b) in enumerate(itertools.pairwise(ticks)))
    return Folds(ticks, [*itertools.accumulate(lengths, initial=0.0)])


def worked_parts(calendar: Calendar, start: int, end: int) -> list[Span]:
    """Returns the parts of a bar. One that lies in no shift at all is drawn as it is."""
    return [*calendar.stretches(start, end)] or [(start, end)]


def setup_starts(shop: Instance, schedule: Schedule) -> NDArray[np.int64]:
    """Returns when the setup before each operation begins at the latest: [N]."""
    starts = schedule.start - (lengths := schedule.setups)
    for operation in np.flatnonzero(lengths) if has_calendars(shop.constraints) else ():
        calendar = calendar_of(shop.constraints, int(schedule.machine[operation]))
        worked = calendar.working_time(int(schedule.start[operation])) - int(lengths[operation])
        starts[operation] = calendar.start_of(max(worked, 0))
    return starts


def lanes_of(shop: Instance, schedule: Schedule) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Returns each bar's middle and its share of a row, [N]. Charges and outside steps overlap."""
    middle, share = schedule.machine.astype(float), np.ones(shop.num_operations)
    given = shop.constraints
    done = np.where(
        is_unlimited(given, schedule.machine), after_waits(given, schedule.end), schedule.end
    )
    for machine in np.flatnonzero(has_no_setups(given, np.arange(shop.num_machines))):
        own = np.flatnonzero(schedule.machine == machine)
        ends: list[int] = []
        for operation in own[np.argsort(schedule.start[own], kind="stable")]:
            lane = next(
                (at for at, end in enumerate(ends) if end <= schedule.start[operation]), len(ends)
            )
            ends[lane : lane + 1] = [done[operation]]
            middle[operation] = lane
        share[own] = 1 / max(len(ends), 1)
        if not is_unlimited(given, machine):
            # Each charge fills the row.
            _, charge, size = np.unique(
                schedule.start[own], return_inverse=True, return_counts=True
            )
            share[own] = 1 / size[charge].clip(middle[own] + 1)
        middle[own] = machine + 0.8 * ((middle[own] + 0.5) * share[own] - 0.5)
    return middle, share


def links_of(shop: Instance) -> list[list[int]]:
    """Returns the last operation of each job that is needed, with the first that needs it."""
    if (needs := shop.constraints.needs) is None:
        return []
    lasts = shop.job_lengths.cumsum() - 1
    return [[int(lasts[needed]), int(shop.first_operations[job])] for job, needed in needs]
