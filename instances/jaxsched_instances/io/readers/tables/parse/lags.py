"""Reads maximum waits, lead times in working days, and transfer batches."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

from jaxsched_instances.io.grids.units import convert
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.layout import NOT_GIVEN, Entry, Layout
from jaxsched_instances.io.readers.tables.parse.cells import Cells, number_in
from jaxsched_instances.io.readers.tables.parse.downtime import span_in
from jaxsched_instances.io.readers.tables.parse.names import EVERY
from jaxsched_instances.io.readers.tables.parse.routing import Steps
from jaxsched_instances.io.readers.tables.parse.steps import waits_in
from jaxsched_instances.io.readers.tables.parse.work import Progress, Work
from jaxsched_instances.model.calendars import Calendar, Span, merged, wrapped
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.ticks import Time
from jaxsched_instances.model.wall_clock import SECONDS, second_of_week

# More lots than this are put together, which can only make the next step start later.
_MOST_LOTS = 64
_WORKING_DAYS = 5


def numbers_in(layout: Layout, role: str, steps: Steps) -> dict[int, Time]:
    """Returns the greatest number that each step's rows have under this role, where it is not 0."""
    table, numbers = layout.shop, dict[int, Time]()
    for operation, entries in enumerate(steps if role in table else ()):
        for row, *_ in entries:
            if table.cell(row, role).lower() not in NOT_GIVEN:
                with table.grid.at(row):
                    numbers[operation] = max(number_in(row, table[role]), numbers.get(operation, 0))
    return {operation: number for operation, number in numbers.items() if number}


def read_lags(
    layout: Layout, shop: Instance, steps: Steps, progress: Progress, reading: Reading
) -> dict[str, Any]:
    """Returns arguments for `with_constraints`."""
    given: dict[str, Any] = {}
    for column in layout.shop.all("max_wait"):
        waits = enumerate(waits_in(layout, column, steps, reading))
        given["max_waits"] = {operation: min(own) for operation, own in waits if own}
    if days := numbers_in(layout, "lead_time", steps):
        start, unit = layout.clock()
        zero, week = second_of_week(start), SECONDS["weeks"]
        weekdays = wrapped([(-zero, _WORKING_DAYS * SECONDS["days"] - zero)], week)

        def in_unit(seconds: Time) -> Time:
            return reading.rounding.round(convert(seconds, "seconds", unit))

        given["lead_times"] = {k: in_unit(count * SECONDS["days"]) for k, count in days.items()}
        given["business_days"] = [(*map(in_unit, span),) for span in weekdays]
        given["business_holidays"] = [
            (max(a, 0), max(b, 0)) for a, b in shop_holidays(layout, reading)
        ]
        given["period"] = in_unit(week)
    work = Work(layout, reading)
    lasts = {*(shop.job_lengths.cumsum() - 1).tolist()}
    lots = [
        (operation, *lot)
        for operation, size in numbers_in(layout, "transfer", steps).items()
        if operation not in lasts
        for lot in _lots(shop, steps, operation, size, progress, work)
    ]
    return given | ({"transfers": lots} if lots else {})


def shop_holidays(layout: Layout, reading: Reading) -> list[tuple[Time, Time]]:
    """Returns those of the whole shop, also before the plan's start."""
    spans = []
    for table in layout.of_kind("holidays"):
        for row in (row for row in table.rows if table.cell(row, "machine").lower() in EVERY):
            with table.grid.at(row):
                spans.append(span_in(Cells(layout, table, reading), row))
    return spans


def back_from_supplier(layout: Layout, entries: list[Entry], sent: Time, reading: Reading) -> Time:
    """Returns when the lead time of a finished step is over. `sent` may lie before the start."""
    if not (days := numbers_in(layout, "lead_time", [entries]).get(0)):
        return sent
    start, unit = layout.clock()
    week = SECONDS["weeks"]
    # A calendar counts from 0, so count seconds from a Monday before the parts left.
    zero = second_of_week(start) + week * math.ceil(convert(max(-sent, 0), unit, "weeks"))

    def in_seconds(time: Time) -> int:
        return max(math.ceil(convert(time, unit, "seconds")) + zero, 0)

    holidays: list[Span] = merged(
        (in_seconds(a), in_seconds(b)) for a, b in shop_holidays(layout, reading)
    )
    business = Calendar([(0, _WORKING_DAYS * SECONDS["days"])], week, holidays)
    back = business.start_of(
        business.working_time(in_seconds(sent)) + math.ceil(days * SECONDS["days"])
    )
    return reading.rounding.round(convert(back - zero, "seconds", unit))


def _lots(
    shop: Instance, steps: Steps, operation: int, size: Time, progress: Progress, work: Work
) -> list[tuple[Decimal, Decimal]]:
    """Returns each lot's work left and used. They go by the quickest machine, rounded down."""
    quantity = Fraction(work.quantity(steps[operation]) or 0)
    if size >= quantity:
        return []

    def pace(step: int) -> tuple[Fraction, Fraction, Fraction]:
        """Returns the ticks before its first piece and for each, and the pieces that are done."""
        setup, cycle = (
            Fraction(work.part(steps[step], k)) * 10**shop.decimals for k in ("setup", "cycle")
        )
        done = Fraction(0)
        if step in progress.running:
            setup, done = Fraction(0), Fraction(progress.running[step].pieces_done)
        ticks = int(shop.durations[step][shop.machines[step] >= 0].min())
        # What rounding has added to a running step must not count for its pieces.
        for_pieces = max(ticks - setup - cycle - (step in progress.running), Fraction(0))
        return setup, for_pieces / (quantity - done), done

    (_, making, made), (setup, using, used) = pace(operation), pace(operation + 1)
    lot = Fraction(size) * math.ceil(quantity / Fraction(size) / _MOST_LOTS)
    tick = Decimal(1).scaleb(-shop.decimals)
    lots = []
    for before in (lot * count for count in range(math.ceil(quantity / lot))):
        if (last := min(before + lot, quantity)) > made:
            needed = setup + max(before - used, Fraction(0)) * using if before else 0
            lots.append((math.floor((quantity - last) * making) * tick, math.floor(needed) * tick))
    return lots
