"""The dates in a plan's table: which were edited, and what times they stand for."""

import datetime
from collections.abc import Sequence

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.dates import DATE_ORDERS, Dates, date_readings, is_date
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.ticks import Time, to_ticks
from jaxsched_instances.model.wall_clock import time_between
from jaxsched_instances.validation import spell_option


class DatedCells:
    """Reads dates for one shop. `pairs` are the cells that were written beside a number."""

    def __init__(self, shop: Instance, pairs: Sequence[tuple[str, Time | None]]) -> None:
        self._shop = shop
        # A spreadsheet saves a CSV file's dates in its own way. The numbers show which that is.
        orders = [
            order
            for cell, number in pairs
            if shop.start and number is not None
            for order, dated in date_readings(cell).items()
            if order and self._shows(dated.moment, number)
        ]
        votes = {order: orders.count(order) for order in DATE_ORDERS}
        order = max(votes, key=votes.__getitem__) if len({*votes.values()}) > 1 else None
        self._dates = Dates(order, "write it as 2027-01-04 06:00")
        self._dates.see(cell for cell, _ in pairs)

    def time_in(self, cell: str) -> Time | None:
        """Returns a date's time from the plan's start, and None for any other cell."""
        if not is_date(cell):
            return None
        if self._shop.start is None:
            raise InputError(f"{cell} is a date, which needs {spell_option('start')}")
        return time_between(self._shop.start, self._dates.parse(cell).moment, self._shop.unit)

    def is_edited(self, cell: str, number: Time) -> bool:
        """Says whether a date is no longer what was written for this number."""
        return not self._shows(self._dates.parse(cell).moment, number)

    def _shows(self, moment: datetime.datetime, number: Time) -> bool:
        """The seconds may have been lost in a spreadsheet."""
        try:
            written = self._shop.date_of(to_ticks(number, self._shop.decimals))
        except InputError:
            return False
        return moment in (written, written.replace(second=0))
