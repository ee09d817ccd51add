"""What is left of a shop once some of its operations have started, as a shop of its own."""

import dataclasses
import functools
import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxsched_instances.bounds import lower_bound
from jaxsched_instances.model.constraints import (
    after_lead_time,
    after_waits,
    calendar_of,
    column_of,
    is_unlimited,
    of_jobs,
    of_operations,
    rows_of,
)
from jaxsched_instances.model.duties import Bookings
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.objectives import LATENESS_TERMS, SCORES, Term, job_terms
from jaxsched_instances.model.schedule import (
    Schedule,
    queue_order,
    schedule_from,
    start_excess,
    worker_lists,
)
from jaxsched_instances.model.ticks import INVALID, MAX_TICKS

Ticks = NDArray[np.int64]


@dataclasses.dataclass(frozen=True)
class Remainder:
    """A shop of which a part has started. Nothing else may start before `now`.

    Attributes:
        shop: The whole shop.
        plan: The old schedule. An operation that is not in it has the machine -1.
        is_kept: bool [N]. The operations that stay as in `plan`: the first ones of their jobs.
        now: In ticks.
        has_actuals: Whether some kept operation went otherwise than the shop says.
        staff: The workers that pinned operations ask for first.
    """

    shop: Instance
    plan: Schedule
    is_kept: NDArray[np.bool_]
    now: int
    has_actuals: bool = False
    staff: Mapping[int, tuple[int, ...]] = dataclasses.field(default_factory=dict)

    def with_pins(self, plan: Schedule, is_pinned: NDArray[np.bool_]) -> "Remainder":
        """Pins further operations where a whole schedule has them. The shop's own pins stay."""
        given = self.shop.constraints
        added = np.setdiff1d(
            np.flatnonzero(is_pinned & ~self.is_kept), rows_of(given, "pins")[:, 0]
        )
        if not len(added):
            return self
        rows = np.column_stack([added, plan.machine[added], plan.start[added]])
        rows = np.vstack([rows_of(given, "pins"), rows])
        constraints = dataclasses.replace(given, pins=rows[rows[:, 0].argsort()])
        workers = worker_lists(plan)
        return dataclasses.replace(
            self,
            shop=dataclasses.replace(self.shop, constraints=constraints),
            staff={**self.staff, **{one: workers[one] for one in rows[:, 0].tolist()}},
        )

    def of_part(self, shop: Instance, stays: NDArray[np.bool_]) -> "Remainder":
        """Returns the same for a shop that has only these operations."""
        plan, number = self.plan, (stays.cumsum() - 1).tolist()
        workers = None if plan.workers is None else plan.workers[stays]
        return dataclasses.replace(
            self,
            shop=shop,
            plan=Schedule(plan.start[stays], plan.end[stays], plan.machine[stays], workers=workers),
            is_kept=self.is_kept[stays],
            staff={number[one]: own for one, own in self.staff.items() if stays[one]},
        )

    @functools.cached_property
    def rest(self) -> Instance:
        """The other operations. Each machine is down until its last kept one has ended."""
        shop = self.shop
        old = self.shop.constraints
        is_open = self._left > 0
        limited = dataclasses.replace(old, latest_starts=self._latest_starts)
        changes = of_jobs(old, is_open) | of_operations(limited, ~self.is_kept)
        if old.families is not None:
            changes["first_setups"] = self._next_setups
        ends = self._machine_ends.tolist()
        windows = [[machine, 0, end] for machine, end in enumerate(ends) if end]
        if old.downtime is not None:
            # Not merged with those: an operation of zero duration may stand where two touch.
            windows += [window for window in old.downtime.tolist() if window[1] >= ends[window[0]]]
        changes |= {
            "release_dates": self._ready[is_open],
            "downtime": np.array(sorted(windows)) if windows else None,
        }
        return Instance(
            self._left[is_open].astype(np.int32),
            shop.machines[~self.is_kept],
            shop.durations[~self.is_kept],
            shop.num_machines,
            decimals=shop.decimals,
            constraints=dataclasses.replace(old, **changes),
        )

    @functools.cached_property
    def bookings(self) -> Bookings:
        """The workers and tools that kept operations still hold, and that pinned ones have."""
        plan = dataclasses.replace(self.plan, shop=self.shop)
        holds = self.is_kept & (plan.end > self.now)
        duties = [duty[1:] for duty in plan.duties if holds[duty.operation] and duty.end > self.now]
        uses = rows_of(self.shop.constraints, "tool_uses").tolist()
        tools = [(tool, 0, int(plan.end[k])) for k, tool in uses if holds[k]]
        pinned = rows_of(self.shop.constraints, "pins")[:, 0].tolist()
        number, planned = ((~self.is_kept).cumsum() - 1).tolist(), worker_lists(plan)
        staff = {number[k]: self.staff.get(k, planned[k]) for k in pinned if not self.is_kept[k]}
        return Bookings(duties, tools, staff)

    @functools.cached_property
    def first_starts(self) -> Ticks | None:
        """[M, F] how soon each machine can start each family, in its working time; with setups.

        No setup begins before `now`, but one that the old plan has under way goes on.
        """
        if (families := self.shop.constraints.families) is None:
            return None
        calendars = map(
            functools.partial(calendar_of, self.shop.constraints), range(self.shop.num_machines)
        )
        clocks = [calendar.working_time for calendar in calendars]
        ends = [
            worked(end) for worked, end in zip(clocks, self._machine_ends.tolist(), strict=True)
        ]
        free = np.maximum(ends, [worked(self.now) for worked in clocks])
        starts: Ticks = free[:, None] + self._next_setups
        waiting = (
            operation
            for operation in queue_order(self.plan).tolist()
            if self.plan.start[operation] >= self.now
        )
        upcoming = {
            int(self.plan.machine[operation]): operation for operation in reversed([*waiting])
        }
        for machine, one in upcoming.items():
            if machine >= 0:
                entry = machine, families[one]
                soonest = ends[machine] + self._next_setups[entry]
                planned = clocks[machine](int(self.plan.start[one]))
                starts[entry] = min(starts[entry], max(soonest, planned))
        return starts

    @functools.cached_property
    def workloads(self) -> Ticks:
        """[M] of the kept operations."""
        plan = dataclasses.replace(self.plan, shop=self.shop)
        workloads = np.zeros(self.shop.num_machines, np.int64)
        np.add.at(workloads, plan.machine[self.is_kept], plan.work[self.is_kept])
        return workloads

    @functools.cached_property
    def frozen_objectives(self) -> dict[str, int]:
        """What the kept operations alone give each objective."""
        # An open job counts as ending at its new release date, and as not tardy so far.
        is_open = self._left > 0
        terms = job_terms(self.shop, np.where(is_open, self._ready, self._job_ends))
        terms |= {term: terms[term] * ~is_open for term in LATENESS_TERMS}
        terms |= {Term.WORKLOAD: self.workloads, Term.SETUP: self._setups_before[self.is_kept]}
        excess = start_excess(dataclasses.replace(self.plan, shop=self.shop))
        # What has happened counts only while the plan records no actual times.
        passed = excess[self.is_kept] * (not self.has_actuals)
        terms[Term.VIOLATION] = np.concatenate([terms[Term.VIOLATION], passed])
        return {name: min(row.combine(terms[row.term]), MAX_TICKS) for name, row in SCORES.items()}

    def lower_bound(self, objective: str, is_simple: bool = False) -> int:
        """Returns a bound for the whole shop, given the kept operations."""
        parts = self.frozen_objectives[objective], lower_bound(self.rest, objective, is_simple)
        return SCORES[objective].combine(parts)

    def old_order(self) -> Schedule:
        """Returns a warm start for `rest`: the plan's order, then new jobs on fast machines."""
        rest = self.rest
        plan = self.plan
        machine, start, end = (
            field[~self.is_kept] for field in (plan.machine, plan.start, plan.end)
        )
        eligible = rest.machines >= 0
        fastest = np.where(eligible, rest.durations, MAX_TICKS + 1).argmin(axis=1)
        stays = (eligible & (rest.machines == machine[:, None])).any(axis=1)
        start, end = (np.where(machine < 0, MAX_TICKS, times) for times in (start, end))
        machine = np.where(stays, machine, rest.machines[np.arange(len(machine)), fastest])
        return Schedule(start, end, machine)

    def rest_of(self, whole: Schedule) -> Schedule:
        """Returns the part of a whole schedule that is one of `self.rest`."""
        fields = (field[~self.is_kept] for field in (whole.start, whole.end, whole.machine))
        workers = None if whole.workers is None else whole.workers[~self.is_kept]
        return Schedule(*fields, shop=self.rest, workers=workers)

    def join(self, rest: Schedule) -> Schedule:
        """Returns the whole schedule, given one of `self.rest`."""
        fields = [getattr(self.plan, name).copy() for name in ("start", "end", "machine")]
        for whole, part in zip(fields, (rest.start, rest.end, rest.machine), strict=True):
            whole[~self.is_kept] = part
        planned = iter(worker_lists(schedule_from(rest)))
        old = zip(worker_lists(self.plan), self.is_kept, strict=True)
        workers: Any = [own if is_kept else next(planned) for own, is_kept in old]
        until = self.now if self.has_actuals else None
        return Schedule(*fields, shop=self.shop, actual_until=until, workers=workers)

    @functools.cached_property
    def _last_kept(self) -> NDArray[np.bool_]:
        """[N] the kept operations whose job goes on with one that is not."""
        is_last = self.is_kept & ~np.roll(self.is_kept, -1)
        is_last[self.shop.job_lengths.cumsum() - 1] = False
        return np.asarray(is_last)

    @functools.cached_property
    def _latest_starts(self) -> Any:
        """The shop's own, with those that the maximum waits after kept operations set."""
        given, count = self.shop.constraints, self.shop.num_operations
        latest = column_of(given, "latest_starts", count, INVALID)
        for operation, most in rows_of(given, "max_waits").tolist():
            if self._last_kept[operation]:
                until = max(self.plan.end[operation] + most, 0)
                latest[operation + 1] = min(latest[operation + 1], until)
        limited = np.flatnonzero(latest != INVALID)
        return np.column_stack([limited, latest[limited]]) if len(limited) else None

    @functools.cached_property
    def _left(self) -> Ticks:
        """[J] how many operations are not kept."""
        return np.add.reduceat((~self.is_kept).astype(np.int64), self.shop.first_operations)

    @functools.cached_property
    def _job_ends(self) -> Ticks:
        """[J] when the last kept operation and its wait are over."""
        done = after_waits(self.shop.constraints, self.plan.end)
        return np.maximum.reduceat(done * self.is_kept, self.shop.first_operations)

    @functools.cached_property
    def _ready(self) -> Ticks:
        released = self.shop.constraints.release_dates
        ready = self._job_ends.copy()
        for operation in np.unique(rows_of(self.shop.constraints, "transfers")[:, 0]).tolist():
            if self._last_kept[operation]:
                ready[self.shop.job[operation]] = self._after_lots(operation)
        ready = ready.clip(self.now).clip(0 if released is None else released)
        if (needs := self.shop.constraints.needs) is not None:
            np.maximum.at(ready, needs[:, 0], self._job_ends[needs[:, 1]])
        return ready

    def _after_lots(self, operation: int) -> int:
        """Returns when the next operation may start on any of its machines, by this one's lots."""
        given = self.shop.constraints
        source = calendar_of(given, int(self.plan.machine[operation]))
        start, end = (int(times[operation]) for times in (self.plan.start, self.plan.end))
        lead_time = int(column_of(given, "lead_times", self.shop.num_operations, 0)[operation])
        wait = 0 if given.waits is None else int(given.waits[operation])
        lots, ready = rows_of(given, "transfers"), start
        options = zip(
            self.shop.machines[operation + 1], self.shop.durations[operation + 1], strict=True
        )
        for (machine, ticks), (_, left, used) in itertools.product(
            options, lots[lots[:, 0] == operation]
        ):
            leaves = max(source.end_of(source.working_time(end) - left), start)
            arrives, own = (
                after_lead_time(given, leaves, lead_time) + wait,
                calendar_of(given, machine),
            )
            begins = own.working_time(arrives) - min(used, max(ticks - 1, 0))
            ready = max(ready, own.end_of(begins) * (machine >= 0))
        return int(ready)

    @functools.cached_property
    def _last(self) -> Ticks:
        """[M] the last kept operation, or -1."""
        last = np.full(self.shop.num_machines, -1)
        order = queue_order(self.plan)
        occupies = self.is_kept & ~is_unlimited(self.shop.constraints, self.plan.machine)
        for operation in order[occupies[order]].tolist():
            last[self.plan.machine[operation]] = operation
        return last

    @functools.cached_property
    def _machine_ends(self) -> Ticks:
        return np.where(self._last < 0, 0, self.plan.end[self._last].clip(0))

    @functools.cached_property
    def _next_setups(self) -> Ticks:
        """[M, F] after the last kept operation."""
        old = self.shop.constraints
        assert old.setups is not None
        assert old.families is not None
        assert old.first_setups is not None
        after = old.setups[np.arange(self.shop.num_machines), old.families[self._last]]
        return np.where(self._last[:, None] < 0, old.first_setups, after).astype(np.int64)

    @functools.cached_property
    def _setups_before(self) -> Ticks:
        machine = np.where(self.is_kept, self.plan.machine, -1)
        return Schedule(self.plan.start, self.plan.end, machine, shop=self.shop).setups
