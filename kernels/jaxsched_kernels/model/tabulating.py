"""From a user's data or function, or a built-in name, to the `Costs` for one shop."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from jaxsched_instances.bounds import lower_bound
from jaxsched_instances.bounds.chains import earliest_times, shortest_durations
from jaxsched_instances.errors import InputError
from jaxsched_instances.model.calendars import Calendar
from jaxsched_instances.model.constraints import (
    business_calendar,
    calendar_of,
    column_of,
    is_unlimited,
    last_date,
    rows_of,
    target_dates,
)
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.instance_checks import horizon_of
from jaxsched_instances.model.objectives import DATED_OBJECTIVES
from jaxsched_instances.model.ticks import MAX_TICKS
from jaxsched_kernels.model.arrays import Array
from jaxsched_kernels.model.costs import Costs, Subject
from jaxsched_kernels.model.curves import BEGINS, SLOPE, Bends, Curves
from jaxsched_kernels.model.user_objectives import Table, Tariff

MOST_ENTRIES, MOST_PIECES = 2**28, 2**23
_ENTRIES_AT_ONCE = 2**20
# Floats get as many decimals as keep the total of a usual plan below this, and at most so many.
_USUAL_TOTAL, _MOST_DECIMALS = 2**27, 15
# How many of a float's last places may be noise.
_NOISE = 16


def dated_costs(name: str, shop: Instance) -> Costs:
    """Returns the table of one of the `DATED_OBJECTIVES`."""
    row = DATED_OBJECTIVES[name]
    due, weight, _ = row.dates(shop)
    subject = Subject.JOBS if row.is_by_job else Subject.OPERATIONS
    costs = Costs(subject=subject, curves=Bends.of_hinges(due, weight, row.side).curves())
    return _by_end(costs, shop)


def tabulate(name: str, table: Table, shop: Instance) -> Costs:
    """Returns a user's table. Raises `InputError` if it does not suit the shop."""
    if table.subject == Subject.PRICES:
        return _prices(name, table.costs, shop)
    if table.subject == Subject.CHOICES:
        return _choices(name, table, shop)
    costs = _Tabulator(name, table, shop).costs()
    if table.subject != Subject.MACHINES:
        return _by_end(costs, shop)
    clocks = _paid_by_machine(name, shop, np.zeros(1, int), np.ones(1, int), _latest(shop))
    no_work = np.zeros(shop.num_machines, np.int32)
    return dataclasses.replace(
        costs, clocks=clocks, wait=no_work, least=_least(costs, no_work), known_until=_latest(shop)
    )


def _by_end(costs: Costs, shop: Instance) -> Costs:
    """Adds to the curves of jobs or of operations all else that their table holds."""
    given, count = shop.constraints, shop.num_operations
    operation = np.arange(count, dtype=np.int32)
    wait, lead_time = np.zeros((2, count), np.int32)
    work = shortest_durations(shop)
    head, completion = earliest_times(shop, work)
    earliest = head + work
    if costs.subject == Subject.JOBS:
        operation, earliest = shop.job_lengths.cumsum(dtype=np.int32) - 1, completion
        wait = wait if given.waits is None else given.waits
        lead_time = column_of(given, "lead_times", count, 0).astype(np.int32)
    pieces = costs.curves.pieces
    falls = np.flatnonzero(pieces[:, SLOPE] < 0)
    last_fall = int(pieces[(falls + 1).clip(max=len(pieces) - 1), BEGINS].max(initial=0))
    reach = min(last_fall + horizon_of(shop), MAX_TICKS)
    costs = dataclasses.replace(
        costs,
        operation=operation,
        wait=wait[operation],
        waits=bool(len(falls)),
        reach=reach,
        # With lots, an operation need not wait for the end of the one before.
        least=_least(costs, earliest * (given.transfers is None)),
    )
    if not lead_time[operation].any():
        return costs
    clocks = _business_clocks(business_calendar(given), max(reach, _latest(shop)))
    return dataclasses.replace(costs, lead_time=lead_time[operation], clocks=clocks)


def _least(costs: Costs, earliest: Array) -> int:
    each = costs.curves.least_from(earliest).tolist()
    return int(max(each) if costs.is_maximum else sum(each)) + costs.offset


def _latest(shop: Instance) -> int:
    """Returns until when to list what repeats: for all work, begun after the shop's last date."""
    given = shop.constraints
    dates = np.concatenate([rows_of(given, "operation_due_dates")[:, 1], *target_dates(given)])
    last = max(last_date(given), int(dates[dates < MAX_TICKS].max(initial=0)))
    return min(last + 2 * horizon_of(shop), MAX_TICKS)


def _business_clocks(calendar: Calendar, until: int) -> Curves:
    opens, closes = np.array([*calendar.stretches(0, until), (until, until)]).T
    passed = (closes - opens).cumsum() - (closes - opens)
    edges, changes = np.append(opens, closes[:-1]), np.repeat([1, -1], len(opens))[:-1]
    forwards = Bends(np.zeros(1, np.int64), 0 * edges, edges, changes).wrapping_curves()
    backwards = Curves.of(1, 0 * opens, np.column_stack([passed, opens, 0 * opens + 1]))
    return Curves.joined([forwards, backwards])


def _numbers(subject: str, given: Any, may_be_infinite: bool = False) -> Array:
    try:
        numbers = np.asarray(given)
    except ValueError:
        raise InputError(f"{subject} must have rows of one length") from None
    if numbers.dtype.kind not in "biuf":
        raise InputError(f"{subject} must be integers or floats, not {numbers.dtype}")
    is_usable = np.isfinite(numbers) | (may_be_infinite & (numbers > 0))
    if not is_usable.all():
        raise InputError(f"{subject} include {numbers[~is_usable][0]}")
    return numbers


def _shaped(subject: str, numbers: Array, shape: tuple[int, ...], axes: str) -> Array:
    try:
        return np.broadcast_to(numbers, shape)
    except ValueError:
        raise InputError(
            f"{subject} have the shape {list(numbers.shape)}, and need {list(shape)}: {axes}"
        ) from None


def _affordable_decimals(total: float) -> int:
    """Returns the most with which this total fits."""
    return min(math.floor(math.log10(_USUAL_TOTAL / total)), _MOST_DECIMALS) if total else 0


def _decimals(numbers: Array, least: int, most: int) -> int:
    """Returns the fewest decimals in this range that hold all the numbers, or else the most."""
    if numbers.dtype.kind == "f":
        finite = numbers[np.isfinite(numbers)].astype(float)
        usual = np.abs(finite[:: len(finite) // 256 + 1]).mean() if len(finite) else 0
        noise = _NOISE * np.finfo(numbers.dtype).eps * (np.abs(finite) + usual)
        while least < most and (np.abs(finite - finite.round(least)) > noise).any():
            least += 1
    return min(least, most)


def _in_units(numbers: Array, decimals: int) -> Array:
    scaled = numbers.astype(float) * 10.0**decimals
    return np.rint(scaled.clip(-(2.0**52), 2.0**52)).astype(np.int64)


class _Tabulator:
    """Turns costs by the tick into curves, a stretch of ticks at a time."""

    def __init__(self, name: str, table: Table, shop: Instance) -> None:
        self._table, self._shop = table, shop
        self._subject = f"the costs of {name}"
        self._noun, self._count = {
            Subject.JOBS: ("job", shop.num_jobs),
            Subject.OPERATIONS: ("operation", shop.num_operations),
            Subject.MACHINES: ("machine", shop.num_machines),
        }[table.subject]
        self._function: Callable[[Array], Any] = table.costs
        self._is_open = callable(table.costs) and table.subject != Subject.MACHINES
        self._horizon = self._until = horizon_of(shop)
        if not callable(table.costs):
            data = np.atleast_2d(_numbers(self._subject, table.costs, may_be_infinite=True))
            shape = self._count, max(data.shape[-1], 1)
            data = _shaped(self._subject, data, shape, f"a row for each {self._noun}")
            self._function = lambda ticks: data[:, ticks[:, 0]].T
            self._until = data.shape[1] - 1

    def costs(self) -> Costs:
        """Returns the curves, in the coarsest unit that holds them."""
        lowest, decimals = self._survey()
        lowest = _in_units(lowest, decimals)
        if self._table.is_maximum:
            # No maximum is below that, so nothing that is below it matters.
            lowest[:] = lowest.max()
        owners, times, changes = [], [], []
        last = slope = at_zero = np.zeros((1, self._count), np.int64)
        for first, numbers in self._stretches():
            values = (_in_units(numbers, decimals) - lowest).clip(0, MAX_TICKS)
            if first == 0:
                last = at_zero = values[:1]
            slopes = np.diff(values, axis=0, prepend=last)
            change = np.diff(slopes, axis=0, prepend=slope)
            last, slope = values[-1:], slopes[-1:]
            tick, owner = np.nonzero(change)
            owners.append(owner)
            times.append(first + tick - 1)
            changes.append(change[tick, owner])
            if sum(map(len, owners)) > MOST_PIECES:
                raise self._too_large(f"more than {MOST_PIECES:,} changes of slope")
        # A cost that is still falling stays where it is.
        owners.append(np.arange(self._count))
        times.append(np.full(self._count, self._until))
        changes.append(-slope[0].clip(max=0))
        return Costs(
            subject=self._table.subject,
            is_maximum=self._table.is_maximum,
            unit=Fraction(10) ** -decimals,
            offset=int(lowest[0] if self._table.is_maximum else lowest.sum()),
            known_until=self._until if self._is_open else MAX_TICKS,
            curves=Bends(at_zero[0], *map(np.concatenate, (owners, times, changes))).curves(),
        )

    def _survey(self) -> tuple[Array, int]:
        """Returns each one's least cost, and the decimals. While costs fall, it looks further."""
        usual_end = 2 * lower_bound(self._shop, is_simple=True)
        lowest, highest = np.full(self._count, np.inf), np.zeros(self._count)
        decimals = 0
        for first, numbers in self._stretches(looks_ahead=self._is_open):
            own = numbers.min(axis=0)
            if self._is_open:
                last_gain = first + numbers.argmin(axis=0)[own < lowest]
                self._until = int(max([self._until, *(last_gain + self._horizon)]))
            lowest = np.minimum(lowest, own)
            usual = np.abs(numbers[: max(usual_end + 1 - first, 0)].astype(float))
            highest = np.maximum(highest, usual.max(axis=0, initial=0, where=np.isfinite(usual)))
            decimals = _decimals(numbers, decimals, _MOST_DECIMALS)
        if not np.isfinite(lowest).all():
            raise InputError(
                f"{self._subject} are always infinite for {self._noun} {lowest.argmax()}"
            )
        total = highest.max() if self._table.is_maximum else highest.sum()
        return lowest, decimals and min(decimals, _affordable_decimals(total))

    def _stretches(self, looks_ahead: bool = False) -> Iterator[tuple[int, Array]]:
        """Yields a first tick, and the costs from there on: [T, S]."""
        first = 0
        while first <= self._until:
            if (self._until + 1) * self._count > MOST_ENTRIES:
                raise self._too_large(
                    f"{self._until + 1:,} ticks for each {self._noun}, and the limit is "
                    f"{MOST_ENTRIES:,} entries in all"
                )
            # While costs fall, the end moves on. Doubling finds it in few calls.
            end = max(self._until + 1, 2 * first * looks_ahead)
            stop = min(first + max(_ENTRIES_AT_ONCE // self._count, 1), end)
            ticks = np.arange(first, stop)[:, None].repeat(self._count, axis=1)
            numbers = _numbers(self._subject, self._function(ticks), may_be_infinite=True)
            if numbers.ndim != 2:
                numbers = numbers[None, None, None]
            yield first, _shaped(self._subject, numbers, ticks.shape, "one for each tick given")
            first = stop

    def _too_large(self, need: str) -> InputError:
        why = "fall for so long that they " if self._until > 4 * self._horizon else ""
        return InputError(
            f"{self._subject} {why}need {need}; give them as data for fewer ticks, or as a plain "
            "Objective"
        )


def _by_choice(subject: str, given: Any, shop: Instance) -> Array:
    """Returns numbers [N, K], with 0 where there is no machine."""
    numbers = _numbers(subject, given)
    return _shaped(subject, numbers, shop.machines.shape, "as shop.machines") * (shop.machines >= 0)


def _least_of_choices(costs: Array, shop: Instance) -> list[int]:
    least: list[int] = costs.min(axis=1, where=shop.machines >= 0, initial=MAX_TICKS).tolist()
    return least


def _choices(name: str, table: Table, shop: Instance) -> Costs:
    if np.ndim(table.costs) != 2:
        raise InputError(f"the costs of {name} need the shape {list(shop.machines.shape)}")
    numbers = _by_choice(f"the costs of {name}", table.costs, shop)
    decimals = _decimals(
        numbers, 0, _affordable_decimals(np.abs(numbers * 1.0).max(axis=1).sum() / 8)
    )
    rate = _in_units(numbers, decimals)
    return Costs(
        subject=Subject.CHOICES,
        is_maximum=table.is_maximum,
        unit=Fraction(10) ** -decimals,
        least=(max if table.is_maximum else sum)(_least_of_choices(rate, shop)),
        machines=shop.machines,
        rate=rate.astype(np.int32),
    )


def _prices(name: str, tariff: Tariff, shop: Instance) -> Costs:
    times, prices = _price_list(f"the prices of {name}", tariff)
    power = _numbers(f"the powers of {name}", tariff.power)
    if power.ndim == 1:
        by_machine = _shaped(
            f"the powers of {name}", power, (shop.num_machines,), "one for each machine"
        )
        power = by_machine[shop.machines]
    power = _by_choice(f"the powers of {name}", power, shop)
    power = power * ~is_unlimited(shop.constraints, shop.machines)
    work = _longest_durations(shop)
    most = np.abs(prices * 1.0).max() * (np.abs(power * 1.0) * work.clip(1)).max(axis=1).sum()
    decimals = [_decimals(numbers, 0, _MOST_DECIMALS) for numbers in (prices, power)]
    while most and sum(decimals) > _affordable_decimals(most / 8):
        # The one with more digits gives one up.
        sizes = [
            np.abs(own).max() * 10.0**at for own, at in zip((prices, power), decimals, strict=True)
        ]
        decimals[int(np.argmax(sizes))] -= 1
    prices, power = _in_units(prices, decimals[0]), _in_units(power, decimals[1])
    reach = min(_latest(shop) + (tariff.period or int(times[-1])), MAX_TICKS)
    if tariff.period:
        if (periods := reach // tariff.period + 1) * len(times) > MOST_PIECES:
            raise InputError(
                f"the prices of {name} change more than {MOST_PIECES:,} times in a plan"
            )
        times = (np.arange(periods)[:, None] * tariff.period + times).ravel()
        prices, times = np.tile(prices, periods)[times <= reach], times[times <= reach]
    extremes = [
        price * power * own
        for price in (prices.min(), prices.max())
        for own in (work, shop.durations)
    ]
    return Costs(
        subject=Subject.PRICES,
        unit=Fraction(10) ** -sum(decimals) / tariff.per,
        least=sum(_least_of_choices(np.min(extremes, axis=0), shop)),
        waits=bool(np.ptp(prices)),
        reach=reach,
        known_until=reach,
        curves=_paid_by_machine(name, shop, times, prices, reach),
        machines=shop.machines,
        rate=power.astype(np.int32),
    )


def _longest_durations(shop: Instance) -> Array:
    """Returns [N, K], with the slowest worker."""
    rows, slowest = (
        rows_of(shop.constraints, "worker_durations"),
        np.zeros(shop.num_operations, int),
    )
    np.maximum.at(slowest, rows[:, 0], rows[:, 3])
    return np.maximum(shop.durations, slowest[:, None])


def _price_list(subject: str, tariff: Tariff) -> tuple[Array, Array]:
    """Returns the ticks in order, and their prices."""
    given = tariff.prices
    rows = _numbers(subject, [*given.items()] if isinstance(given, Mapping) else given)
    if rows.ndim != 2 or rows.shape[1] != 2 or not len(rows):
        raise InputError(f"{subject} must be a dict or a list of (tick, price)")
    times, prices = rows[np.argsort(rows[:, 0])].T
    if times[0] != 0 or (times % 1).any() or not np.diff(times).all():
        raise InputError(f"{subject} need different whole ticks, of which the first is 0")
    if times[-1] >= (limit := tariff.period or MAX_TICKS):
        raise InputError(f"{subject} change at {times[-1]:.0f}, and must do so before {limit}")
    return times.astype(np.int64), prices


def _paid_by_machine(name: str, shop: Instance, times: Array, prices: Array, until: int) -> Curves:
    """Returns what each machine pays up to each time, if it works whenever it can."""
    known: dict[Calendar, Curves] = {}
    curves = []
    for machine in range(shop.num_machines):
        calendar = calendar_of(shop.constraints, machine)
        if calendar not in known:
            edges = np.ravel([*calendar.stretches(0, until), (until, MAX_TICKS)])[:-1]
            changes = np.union1d(times, edges)
            is_working = np.searchsorted(edges, changes, side="right") % 2
            slope = is_working * prices[np.searchsorted(times, changes, side="right") - 1]
            bends = Bends(np.zeros(1, np.int64), 0 * changes, changes, np.diff(slope, prepend=0))
            known[calendar] = bends.wrapping_curves()
        curves.append(_NOTHING if is_unlimited(shop.constraints, machine) else known[calendar])
    if sum(len(own.pieces) for own in curves) > MOST_PIECES:
        raise InputError(f"{name} needs more than {MOST_PIECES:,} shifts and prices of machines")
    return Curves.joined(curves)


_NOTHING = Curves.of(1, np.zeros(1, int), np.zeros((1, 3), int))
