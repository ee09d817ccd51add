"""Tells the tables of constraints apart: jobs, setups, downtime, calendars, assemblies, centres."""

import dataclasses
import functools
import re
from pathlib import PurePath

from jaxsched_instances.io.grids.columns import Vocabulary, best_header
from jaxsched_instances.io.grids.dates import hours_in, is_date, time_of_day, weekdays_in
from jaxsched_instances.io.grids.grid import Grid, Row
from jaxsched_instances.io.grids.headers import key_of, names_role
from jaxsched_instances.io.grids.rules import READABLE_RULES, rule_named
from jaxsched_instances.io.grids.times import is_time
from jaxsched_instances.io.numerals import is_number
from jaxsched_instances.io.readers.tables.detect.resource_tables import resource_kind
from jaxsched_instances.io.readers.tables.layout import SHOPS, Table
from jaxsched_instances.io.readers.tables.parse.centres import is_count
from jaxsched_instances.model.names import folded
from jaxsched_instances.validation import spell_option

_SETUPS = re.compile("setup|changeover|rust")
_DOWNTIME = re.compile("down|maintenance|break|outage|unavailab|repair|wartung|ausfall")
_UPTIME = re.compile("shift|schicht|availab|working|uptime|calendar|opening")
_HOLIDAYS = re.compile("holiday|feiertag|closed|closure|daysoff|nonworking|betriebsferien")
_BREAKS = re.compile("breaks|lunch|pausen")
_PEOPLE = re.compile("operator|worker|staff|crew|employee")


def with_kind(table: Table, is_given: bool) -> Table:
    """Gives a table that is no shop its kind, or none.

    A companion file `is_given` as constraints. A sheet beside a shop may be about anything.
    """
    grid, words = table.grid, table.words
    if not grid.head or table.kind in (*SHOPS, "machines by job", "times by job"):
        table = dataclasses.replace(table, kind="", saved_as=None)
    if table.kind or not grid.head:
        return table
    title = key_of(PurePath(table.name).name)
    kind = resource_kind(table)
    kind = kind or (None if _PEOPLE.search(title) else _calendar_kind(grid, title, words))
    kind = kind or basic_kind(table, is_given) or _structure_kind(grid, words)
    return dataclasses.replace(table, kind=kind or "")


def basic_kind(table: Table, is_given: bool) -> str | None:
    """Returns "jobs", "setups", "downtime" or None."""
    grid, name, words = table.grid, table.name, table.words
    title = key_of(PurePath(name).name)
    is_down = bool(_DOWNTIME.search(title))
    is_named = bool(_SETUPS.search(title))
    rule = None if is_down or is_named else rule_named(PurePath(name).name)
    for row in grid.head:
        has = functools.partial(words.has, row)
        is_window = has("start") and has("end", "duration") and not has("job")
        if rule not in (None, "quantities", *READABLE_RULES) and not has("job", "setup"):
            # Shifts and travel times have columns such as from and to as well.
            continue
        if has("from") and has("to") and has("setup", "duration") and not is_down:
            return "setups"
        if is_window and (has("machine") or is_down):
            if not is_down and (_UPTIME.search(title) or not is_given):
                raise grid.fault(
                    row.number,
                    "these could be times when a machine works, or when it cannot; for the second, "
                    "the sheet or the file needs 'downtime' in its name; weekly shifts need days, "
                    f"times of day and {spell_option('start')}; "
                    f"{spell_option('ignore', name)} leaves them out",
                )
            return "downtime"
        is_about_jobs = has("job", "order") and has(
            "release", "due", "weight", "family", "quantity"
        )
        is_about_jobs |= has("order") and has("part") and (title == "orders" or has("due"))
        if is_about_jobs and len([*filter(None, row.cells)]) > 1:
            is_other = rule == "predecessors" and not has("release", "due")
            return None if is_other or (has("machine") and has("start")) else "jobs"
    may_be_setups = is_named or (is_given and rule is None)
    return "setups" if may_be_setups and _is_square(grid, is_named) else None


def _is_square(grid: Grid, is_named: bool) -> bool:
    """Whether the labels along a row come back down the side. Numbers alone are too little."""
    for at, row in enumerate(grid.head):
        across = {
            folded(cell) for cell in row.cells[1:] if cell and (is_named or not is_number(cell))
        }
        down = {folded(cell) for below in grid.head[at + 1 :] for cell in below.cells[:2]}
        if len(across & down) > 1 - is_named:
            return True
    return False


def _calendar_kind(grid: Grid, title: str, words: Vocabulary) -> str | None:
    header = best_header(grid, ("start", "end", "day", "date", "period"), words)
    rows = [row for row in grid.head if row.number > header.number]

    def cells(role: str) -> list[str]:
        return [
            cell for at in words.candidates(header, role) for row in rows if (cell := row.cell(at))
        ]

    has_ends = words.has(header, "start") and words.has(header, "end")
    if _HOLIDAYS.search(title):
        has_dates = words.knows_dates and (
            words.has(header, "date") or any(map(is_date, cells("start")))
        )
        is_ours = header.cells == ["machine", "start", "end"] and all(map(is_time, cells("start")))
        is_leave = any(_PEOPLE.search(key_of(cell)) for cell in header.cells)
        return "holidays" if (has_dates or is_ours) and not is_leave else None
    if has_ends and words.has(header, "period") and _UPTIME.search(title):
        return "shifts" if all(map(is_time, cells("period"))) else None
    # Among weekly rows, one with a date is overtime.
    is_dated = any(map(is_date, cells("date"))) and not any(map(weekdays_in, cells("day")))
    if not words.knows_dates or words.has(header, "job") or is_dated:
        return None
    has_hours = any(map(hours_in, cells("hours")))
    has_hours |= has_ends and any(time_of_day(cell) is not None for cell in cells("start"))
    if _BREAKS.search(title):
        return "breaks" if has_hours else None
    is_by_day = any(map(day_columns, grid.head)) and any(
        hours_in(cell) for row in grid.head for cell in row.cells
    )
    is_named = _UPTIME.search(title) or (words.has(header, "day") and not _DOWNTIME.search(title))
    is_cleared = has_ends and not rows
    return "shifts" if is_named and (has_hours or is_by_day or is_cleared) else None


def _structure_kind(grid: Grid, words: Vocabulary) -> str | None:
    header = best_header(grid, ("job", "needs", "feeds"), words)
    if link_columns(header, words) and not words.has(header, "operation", "setup", "duration"):
        return "needs"
    header = best_header(grid, ("machine", "count", "quantity"), words)
    if (columns := count_columns(header, words)) and not words.has(header, "start", "from"):
        counts = (row.cell(columns[1]) for row in grid.below(header))
        return "centres" if all(map(is_count, counts)) else None
    return None


def link_columns(header: Row, words: Vocabulary) -> tuple[int, int] | None:
    """Returns the columns of the job that waits and of the one that it needs, if there are both."""
    job, needs, feeds = (
        sorted(ranks := words.candidates(header, role), key=ranks.__getitem__)
        for role in ("job", "needs", "feeds")
    )
    for waiting, needed in ((job, needs), (feeds, needs), (feeds, job)):
        if waiting and needed and waiting[0] != needed[0]:
            return waiting[0], needed[0]
    return None


def count_columns(header: Row, words: Vocabulary) -> tuple[int, int] | None:
    """Returns the columns of the work centre and of its count, in a table that is about those."""
    counts = [
        at
        for at, cell in enumerate(header.cells)
        if names_role(cell, "count", "quantity") or key_of(cell) in ("number", "machines")
    ]
    names = {
        at: rank for at, rank in words.candidates(header, "machine").items() if at not in counts
    }
    if not counts or not names or words.has(header, "job"):
        return None
    return min(names, key=names.__getitem__), counts[0]


def day_columns(header: Row) -> list[int]:
    """Returns those of a table that has a column for each day."""
    found = [at for at, cell in enumerate(header.cells) if cell[:1].isalpha() and weekdays_in(cell)]
    has_times = any(cell[:1].isdigit() for cell in header.cells)
    return found if len(found) > 1 and not has_times else []
