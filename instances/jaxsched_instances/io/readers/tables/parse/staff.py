"""Reads the operators: their skills, shifts, absences and overtime, and which steps need them."""

import collections
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.grid import Row
from jaxsched_instances.io.grids.headers import key_of
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.layout import NOT_GIVEN, Layout, Table
from jaxsched_instances.io.readers.tables.parse.calendars import Overtime, less
from jaxsched_instances.io.readers.tables.parse.cells import NO, YES, Cells, says_yes
from jaxsched_instances.io.readers.tables.parse.downtime import span_in
from jaxsched_instances.io.readers.tables.parse.lags import shop_holidays
from jaxsched_instances.io.readers.tables.parse.names import Machines, names_in
from jaxsched_instances.io.readers.tables.parse.routing import Steps
from jaxsched_instances.io.readers.tables.parse.shifts import named_shifts, weekly_rows
from jaxsched_instances.io.readers.tables.parse.work import Progress, Work
from jaxsched_instances.model.calendars import wrapped
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.labels import Finder
from jaxsched_instances.model.names import folded, listed, quoted
from jaxsched_instances.model.ticks import Time
from jaxsched_instances.model.wall_clock import SECONDS

_FOR_SETUP = "setuponly", "setup", "forsetup", "duringsetup", "rusten"
_THROUGHOUT = "throughout", "always", "full", "fulltime", "constant", "all", "setupandrun", *YES
ATTENDANCES = *_FOR_SETUP, *_THROUGHOUT, *NO, "unattended"


def read_staff(
    layout: Layout,
    shop: Instance,
    steps: Steps,
    machines: Machines,
    overtime: list[Overtime],
    progress: Progress,
    reading: Reading,
) -> dict[str, Any]:
    """Returns arguments for `with_constraints`; none if no step needs an operator."""
    if not (attendance := dict(_attendance(layout, steps, progress, reading))):
        return {}
    rows = [(table, row) for table in layout.of_kind("operators") for row in table.rows]
    names: dict[str, str] = {}
    for table, row in rows:
        if not (name := table.cell(row, "worker")):
            raise table.grid.fault(row.number, "the operator's name is missing")
        names.setdefault(folded(name), name)
    workers = Finder("operator", names.values())
    weeks = named_shifts(layout, machines, reading)
    shifts = Finder("shift", weeks, owner="table of shifts")
    skills: list[tuple[int, int]] = []
    unknown: dict[str, None] = {}
    own_shifts: dict[int, list[str]] = collections.defaultdict(list)
    for table, row in rows:
        worker = workers.find(table.cell(row, "worker"))
        with table.grid.at(row):
            skills += [(worker, machine) for machine in _skills(table, row, machines, unknown)]
            own_shifts[worker] += [
                [*weeks][shifts.find(k)] for k in names_in(table.cell(row, "shift"), shifts)
            ]
    if unknown:
        source, text = rows[0][0].source, f"{listed(unknown)}, which name no machine or work centre"
        is_staffed = np.isin(shop.machines[[*attendance]], [machine for _, machine in skills])
        if not is_staffed.any(axis=1).all():
            reading.caution(
                source, f"no schedule will respect the operators, whose skills are {text}"
            )
            return {}
        reading.doubt(source, f"the skills {text}")
    given = {"workers": [*names.values()], "skills": skills, "attendance": attendance}
    present = {
        worker: wrapped((span for name in own for span in weeks[name]), SECONDS["weeks"])
        for worker, own in own_shifts.items()
        if own
    }
    given |= weekly_rows("worker_shifts", present, layout, reading) if present else {}
    absences = [*_absences(layout, workers, reading)]
    holidays = (span for span in shop_holidays(layout, reading) if span[1] > 0)
    given["absences"] = [*absences, *((None, max(start, 0), end) for start, end in holidays)]
    given["worker_overtime"] = [
        (worker, *span)
        for one in overtime
        for worker in _present_in(one, workers, own_shifts, reading)
        for span in less([one.window[1:]], (rest for k, *rest in absences if k == worker))
    ]
    return given


def _attendance(
    layout: Layout, steps: Steps, progress: Progress, reading: Reading
) -> Iterator[tuple[int, Time | None]]:
    """A running step is set up already."""
    table, work = layout.shop, Work(layout, reading)
    for operation, entries in enumerate(steps if "attendance" in table else ()):
        words = {key_of(table.cell(entry.row, "attendance")) for entry in entries}
        if unknown := words - {*ATTENDANCES, *map(key_of, NOT_GIVEN)}:
            cause = f"{quoted(unknown.pop())} is neither 'Setup only' nor 'Throughout'"
            raise table.grid.fault(entries[0].row.number, cause)
        if not words.isdisjoint(_THROUGHOUT):
            yield operation, None
        elif not words.isdisjoint(_FOR_SETUP) and operation not in progress.running:
            if "setup" not in table:
                reading.caution(table.source, "no column gives the setups that need an operator")
            elif setup := work.part(entries, "setup"):
                yield operation, reading.rounding.round(setup)


def _skills(table: Table, row: Row, machines: Machines, unknown: dict[str, None]) -> Iterator[int]:
    """A table that says nothing of skills lets everyone attend everything."""
    if "skills" not in table and "skill" not in table:
        yield from machines.each("all")
    marked = (column.title for column in table.all("skill") if says_yes(row, column))
    for name in (*marked, *names_in(table.cell(row, "skills"), machines.finder)):
        try:
            yield from machines.each(name)
        except InputError:
            unknown[quoted(name)] = None


def _absences(
    layout: Layout, workers: Finder, reading: Reading
) -> Iterator[tuple[int, Time, Time]]:
    for table in layout.of_kind("absences"):
        for row in table.rows:
            with table.grid.at(row):
                worker = workers.find(table.cell(row, "worker"))
                start, end = span_in(Cells(layout, table, reading), row)
            yield worker, max(start, 0), max(end, 0)


def _present_in(
    overtime: Overtime, workers: Finder, shifts: Mapping[int, list[str]], reading: Reading
) -> list[int]:
    """Returns the operators that its row names, and those of the shift that it names."""
    _, table, row = overtime
    shift = folded(table.cell(row, "shift") or table.cell(row, "description"))
    present = [worker for worker, own in shifts.items() if shift in own]
    with table.grid.at(row):
        present += map(workers.find, names_in(table.cell(row, "worker"), workers))
    if not present:
        reading.note(table.grid.place(row.number), "this overtime names no operator and no shift")
    return present
