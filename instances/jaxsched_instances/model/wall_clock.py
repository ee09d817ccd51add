"""Ticks as dates. The clock is the local one on the wall, and a day always has 24 hours."""

import datetime
from decimal import Decimal
from fractions import Fraction

from jaxsched_instances.errors import InputError
from jaxsched_instances.model.ticks import Time

SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
WEEKDAYS = "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"
DAY = datetime.timedelta(days=1)


def as_moment(name: str, given: object) -> datetime.datetime:
    """Takes a date, a date with a time, or either in ISO text."""
    try:
        moment = datetime.datetime.fromisoformat(str(given).strip())
    except ValueError:
        raise InputError(
            f"{name} must be a date such as 2027-01-04 or 2027-01-04T06:00, not {given!r}"
        ) from None
    if moment.tzinfo:
        raise InputError(f"{name} is a time on the local clock; leave the zone out of {given}")
    return moment


def time_between(start: datetime.datetime, moment: datetime.datetime, unit: str) -> Time:
    """Returns the time from `start` to `moment`, in `unit`. It may need rounding."""
    time = Decimal((moment - start) // datetime.timedelta(microseconds=1)) / (SECONDS[unit] * 10**6)
    return int(time) if time == int(time) else time


def moment_after(
    start: datetime.datetime, ticks: int, decimals: int, unit: str
) -> datetime.datetime:
    """Returns the moment so many ticks after `start`, to the second."""
    seconds = round(Fraction(int(ticks) * SECONDS[unit], 10**decimals))
    try:
        return start + datetime.timedelta(seconds=seconds)
    except OverflowError:
        raise InputError(f"{seconds:,} seconds from {iso_text(start)} is no date") from None


def second_of_week(moment: datetime.datetime) -> int:
    """Returns the seconds since the Monday before began."""
    return ((moment.weekday() * 24 + moment.hour) * 60 + moment.minute) * 60 + moment.second


def iso_text(moment: datetime.datetime, separator: str = "T") -> str:
    """Returns 2027-01-04T06:00, with seconds only if there are any."""
    return moment.isoformat(separator, "seconds" if moment.second else "minutes")


def spoken(moment: datetime.datetime) -> str:
    """Returns Mon 2027-01-04 06:00, for messages."""
    return f"{WEEKDAYS[moment.weekday()]} {iso_text(moment, ' ')}"
