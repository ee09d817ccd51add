"""Dates, times of day and days of the week, as people write them."""

import contextlib
import datetime
import re
from collections.abc import Iterable
from typing import NamedTuple

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.grid import DateCell, Exact
from jaxsched_instances.io.grids.headers import key_of
from jaxsched_instances.model.names import quoted
from jaxsched_instances.model.wall_clock import DAY, SECONDS
from jaxsched_instances.validation import spell_choices

DATE_ORDERS = "dmy", "mdy"

_MONTH_NAMES = (
    "jan january januar|feb february februar|mar march marz mrz|apr april|may mai|jun june juni|"
    "jul july juli|aug august|sep sept september|oct october okt oktober|nov november|"
    "dec december dez dezember"
)
_DAY_NAMES = (
    "mo mon monday montag lundi lunes|tu tue tues tuesday di dienstag mardi martes|"
    "we wed wednesday mi mittwoch mercredi miercoles|"
    "th thu thur thurs thursday do donnerstag jeudi jueves|fr fri friday freitag vendredi viernes|"
    "sa sat saturday samstag samedi sabado|su sun sunday so sonntag dimanche domingo"
)
_MONTHS = {name: at for at, own in enumerate(_MONTH_NAMES.split("|"), 1) for name in own.split()}
_DAYS = {name: [at] for at, own in enumerate(_DAY_NAMES.split("|")) for name in own.split()}
_DAYS |= {str(at + 1): [at] for at in range(7)}
_DAYS |= {name: [*range(5)] for name in ("weekday", "weekdays", "workdays", "werktags")}
_DAYS |= {name: [*range(7)] for name in ("all", "daily", "everyday", "alldays", "taglich")}
_DAYS |= {"weekend": [5, 6], "weekends": [5, 6]}
_TO = re.compile(r" ?(?:-|\u2013|\.\.) ?| (?:to|through|until|bis) ", re.IGNORECASE)
_CLOCK = re.compile(
    r"(\d\d?)(?:[:.h]([0-5]\d)|h)?(?::([0-5]\d)(?:[.,]\d+)?)? ?(?:([ap])\.?m\.?|uhr)?"
)
_ZONED = re.compile(r"(.*:\d\d(?:[.,]\d+)?) ?(?:z|[a-z]{3,4}|(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?)")
_DATE = re.compile(
    r"(?:(?P<weekday>[^\W\d]+)[.,]* )??"
    r"(?P<one>\d{1,4}|[^\W\d]+)(?:st|nd|rd|th)?(?P<mark>[-/ ]|\. ?)"
    r"(?P<two>\d\d?|[^\W\d]+)(?:st|nd|rd|th)?(?:[-/ ]|[.,] ?)(?P<three>\d{4}|\d\d?)"
    r"(?:(?:t|,? )(?P<time>.+))?"
)


class Dated(NamedTuple):
    """A moment, and whether its cell gives a time of day."""

    moment: datetime.datetime
    has_time: bool

    @property
    def end(self) -> datetime.datetime:
        """The moment; or for a day without a time, that day's end."""
        return self.moment if self.has_time else self.moment + DAY


def date_readings(cell: str) -> dict[str, Dated]:
    """Returns what a cell could mean: by one of `DATE_ORDERS`, or by "" if that plays no part."""
    if not (match := _DATE.fullmatch(cell.lower())):
        return {}
    one, two, three = match["one"], match["two"], match["three"]
    seconds = time_of_day(match["time"]) if match["time"] else 0
    if seconds is None or (match["weekday"] and key_of(match["weekday"]) not in _DAYS):
        return {}
    if len(one) == 4 and one.isdigit():
        layouts = {"": (one, two, three)}
    elif not one.isdigit():
        layouts = {"": (three, one, two)}
    elif not two.isdigit() or match["mark"].startswith("."):
        layouts = {"": (three, two, one)}
    else:
        layouts = {"dmy": (three, two, one), "mdy": (three, one, two)}
    has_time = bool(seconds if type(cell) is DateCell else match["time"])
    found = {}
    for order, (year, month, day) in layouts.items():
        with contextlib.suppress(ValueError, OverflowError):
            number = _MONTHS.get(key_of(month)) or int(month)
            date = datetime.datetime(int(year) + 2000 * (len(year) == 2), number, int(day))
            if date.year in range(1970, datetime.MAXYEAR):
                found[order] = Dated(date + datetime.timedelta(seconds=seconds), has_time)
    return found


def is_date(cell: str) -> bool:
    return bool(date_readings(cell))


def why_no_date(cell: str) -> str:
    """Returns what keeps a cell that is nearly a date from being one, or nothing."""
    if (zoned := _ZONED.fullmatch(cell.lower())) and is_date(zoned[1]):
        return f"{quoted(cell)} has a time zone, and plans go by the local clock, so leave that out"
    return f"{quoted(cell)} is too far away" if means_never(cell) else ""


def means_never(cell: str) -> bool:
    """Whether a cell is a day of the year 9999, with which many programs say "no date"."""
    return "9999" in cell and is_date(cell.replace("9999", "2028", 1))


def order_of(cells: Iterable[str]) -> str | None:
    """Returns the one of `DATE_ORDERS` that dates such as 13/01/2027 show, unless they differ."""
    found = map(date_readings, {cell for cell in cells if not cell.isdigit()})
    shown = {order for one in found if len(one) == 1 for order in one if order}
    return shown.pop() if len(shown) == 1 else None


def parse_date(cell: str, order: str | None, remedy: str = "") -> Dated:
    """Returns a cell's date, and raises `InputError` unless there is just one.

    `remedy` says how to give the `order`, if that is not by the usual option.
    """
    found = date_readings(cell)
    meanings = {dated for own, dated in found.items() if not order or own in ("", order)}
    if not meanings:
        raise InputError(f"{quoted(cell)} is no date{f' in the order {order}' if found else ''}")
    if len(meanings) > 1:
        both = " or ".join(f"{one.moment.day} {one.moment:%B}" for one in found.values())
        remedy = remedy or f"choose with {spell_choices('date_order', *DATE_ORDERS)}"
        raise InputError(f"{quoted(cell)} could be {both}; {remedy}")
    return meanings.pop()


def time_of_day(cell: str) -> int | None:
    """Returns the seconds since midnight, up to a whole day; or None if that is not what it is."""
    if isinstance(cell, Exact) and not cell.isdigit():
        # A spreadsheet's time without its format. 6.5 is a time in hours.
        number = float(cell)
        seconds = round(number * SECONDS["days" if number < 1 else "hours"])
        return seconds if 0 < seconds <= SECONDS["days"] and not seconds % 900 else None
    text = f"{cell[:-2]}:{cell[-2:]}" if cell.isdigit() and len(cell) in (3, 4) else cell.lower()
    if not (match := _CLOCK.fullmatch(text)) or (match[4] and int(match[1]) > 12):
        return None
    hours = int(match[1]) % 12 + 12 * (match[4] == "p") if match[4] else int(match[1])
    seconds = 3600 * hours + 60 * int(match[2] or 0) + int(match[3] or 0)
    return seconds if seconds <= SECONDS["days"] else None


def hours_in(cell: str) -> list[tuple[int, int]] | None:
    """Returns the times of day in a cell such as "6:00-12:00, 12:30-14:00", or None."""
    spans = [[*map(time_of_day, _TO.split(part.strip()))] for part in re.split("[,;/]", cell)]
    found = [
        (a, b)
        for a, b in (one for one in spans if len(one) == 2)
        if a is not None and b is not None
    ]
    return found if len(found) == len(spans) else None


def weekdays_in(cell: str) -> list[int] | None:
    """Returns the days, from Monday as 0, in a cell such as "Mon-Wed, Fri", or None."""
    days = []
    for part in re.split(r"[,;/&+]| and | und ", cell):
        ends = [_DAYS.get(key_of(end)) for end in _TO.split(part.strip())]
        first, last = ends[0], ends[-1]
        if len(ends) > 2 or first is None or last is None:
            return None
        days += [day % 7 for day in range(first[0], first[0] + (last[-1] - first[0]) % 7 + 1)]
    return days
