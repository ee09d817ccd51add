"""Dates that look like numbers: 20270304, 28.01, or a spreadsheet's count of days."""

import datetime
import re
from collections.abc import Iterable

from jaxsched_instances.io.grids.dates import Dated
from jaxsched_instances.io.grids.headers import words_of
from jaxsched_instances.model.wall_clock import DAY

_DAY_AND_MONTH = re.compile(r"(0[1-9]|[12]\d|3[01]|[1-9])[.,](0[1-9]|[12]\d|3[01])")
# The years 2017 to 2036, as spreadsheets count days and as Unix counts seconds.
_SERIAL_DAYS = range(42_736, 50_041)
_UNIX_SECONDS = range(1_483_228_800, 2_114_380_800)
# A number is only suspected of being a date if it is this many times all the work in the shop.
_FAR_BEYOND = 4


def coded_date(cell: str) -> Dated | None:
    """Reads 20270304, or a spreadsheet's count of days."""
    if re.fullmatch(r"20[0-4]\d{5}", cell) and any(_years(cell, ["%Y%m%d"])):
        return Dated(datetime.datetime.strptime(cell, "%Y%m%d"), False)
    if re.fullmatch(r"\d{5}(\.\d+)?", cell) and int(float(cell)) in _SERIAL_DAYS:
        minutes = datetime.timedelta(
            minutes=round(float(cell) * (DAY // datetime.timedelta(minutes=1)))
        )
        return Dated(datetime.datetime(1899, 12, 30) + minutes, "." in cell)
    return None


def lie_near(cells: list[str], start: datetime.datetime | None) -> bool:
    """Whether several different numbers, read as dates, all fall within a year of the start."""
    dates = [*map(coded_date, {*cells})]
    is_near = (dated and start and abs(dated.moment - start) <= 365 * DAY for dated in dates)
    return len(dates) > 1 and all(is_near)


def look_like_dates(cells: list[str], header: str, work: float) -> bool:
    """Whether all are like 28.01, or are numbers like 20270304 that lie far beyond any plan."""
    days = [_DAY_AND_MONTH.fullmatch(cell) for cell in cells]
    if all(day and min(int(day[1]), int(day[2])) <= 12 for day in days):
        says_date = not {"date", "datum", "termin", "liefertermin"}.isdisjoint(words_of(header))
        return says_date or any(cell.startswith("0") for cell in cells)
    wholes = [re.split("[.,]", cell)[0] for cell in cells]
    return all(
        whole.isdecimal()
        and len(whole) < 15
        and int(whole) > _FAR_BEYOND * work
        and _is_date(whole)
        for whole in wholes
    )


def _is_date(digits: str) -> bool:
    """A round number is rather a due date that is meant never to matter."""
    if (int(digits) in _SERIAL_DAYS and int(digits) % 500) or int(digits) in _UNIX_SECONDS:
        return True
    layouts = {6: ["%y%m%d", "%d%m%y"], 7: ["%d%m%Y"], 8: ["%Y%m%d", "%d%m%Y", "%m%d%Y"]}
    layouts |= {12: ["%Y%m%d%H%M"], 14: ["%Y%m%d%H%M%S"]}
    return any(_years(digits.zfill(len(digits) + len(digits) % 2), layouts.get(len(digits), ())))


def _years(digits: str, layouts: Iterable[str]) -> Iterable[bool]:
    """Yields, for each layout that fits, whether its year is one that a plan could be for."""
    for layout in layouts:
        try:
            yield 2000 <= datetime.datetime.strptime(digits, layout).year < 2050
        except ValueError:
            continue
