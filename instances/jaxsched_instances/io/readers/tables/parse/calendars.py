"""Puts shifts, holidays, downtime and overtime together."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from jaxsched_instances.io.grids.fields import FIELDS
from jaxsched_instances.io.grids.grid import Row
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.layout import Layout, Table
from jaxsched_instances.io.readers.tables.parse.cells import Cells, says_yes
from jaxsched_instances.io.readers.tables.parse.downtime import Window, read_windows
from jaxsched_instances.io.readers.tables.parse.names import Machines
from jaxsched_instances.io.readers.tables.parse.shifts import dated_shifts, read_shifts
from jaxsched_instances.model.calendars import merged, without
from jaxsched_instances.model.constraints import calendar_of, is_unlimited
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.labels import Labels
from jaxsched_instances.model.names import quoted


class Overtime(NamedTuple):
    """Hours that are added on one date, with the row that says so."""

    window: Window
    table: Table
    row: Row


def read_overtime(layout: Layout, machines: Machines, reading: Reading) -> list[Overtime]:
    """Returns that of its own tables, and the dated rows among the shifts."""
    found = []
    for table in layout.of_kind("overtime"):
        windows = read_windows(Cells(layout, table, reading), machines)
        found += [Overtime(window, table, row) for window, row in windows]
    for table in layout.of_kind("shifts"):
        for row, start, end in dated_shifts(Cells(layout, table, reading)):
            with table.grid.at(row):
                named = machines.called(table.cell(row, "machine"))
            found += [Overtime((one, max(start, 0), max(end, 0)), table, row) for one in named]
    return found


def read_calendars(
    layout: Layout,
    shop: Instance,
    machines: Machines,
    overtime: list[Overtime],
    sent_out: Iterable[int],
    reading: Reading,
) -> dict[str, Any]:
    """Returns arguments for `with_constraints`. `sent_out` are the steps that have lead times.

    Parts leave only while the shop works, so what merely stands for their supplier has its hours.
    """
    old, everyone = shop.constraints, np.arange(shop.num_machines)
    takes_time = np.isin(everyone, shop.machines[shop.durations > 0])
    is_dock = np.isin(everyone, shop.machines[[*sent_out]]) & ~takes_time
    docks = everyone[is_unlimited(old, everyone) & is_dock].tolist()
    always = everyone[is_unlimited(old, everyone) & ~is_dock].tolist()
    given = read_shifts(layout, shop, machines, always, reading)
    stops: list[Window] = []
    for table in layout.of_kind("downtime", "holidays"):
        for window, row in read_windows(Cells(layout, table, reading), machines):
            with table.grid.at(row):
                resumes = "resumes" in table and says_yes(row, table["resumes"])
            given.setdefault("holidays" if resumes else table.kind, []).append(window)
            stops += [window] if resumes else []
            if table.kind == "holidays" and window[0] is None:
                given["holidays"] += [(dock, *window[1:]) for dock in docks]
    tick = Decimal(1).scaleb(-shop.decimals)
    added = [*(one.window for one in overtime), *_in_units(old.overtime, tick)]
    if overtime or (stops and added):
        real = everyone[~is_unlimited(old, everyone)].tolist()
        given["overtime"] = [
            (machine, *span)
            for own, start, end in added
            for machine in (real if own is None else [own])
            for span in less(
                [(start, end)], (stop[1:] for stop in stops if stop[0] in (None, machine))
            )
        ]
    if "holidays" in given:
        given["holidays"] += _in_units(old.holidays, tick)
    return given


def less(spans: Iterable[Any], gaps: Iterable[Any]) -> list[Any]:
    """Returns what is left of these spans of time outside the gaps."""
    return without(merged(spans), merged(gaps))


def _in_units(windows: Any, tick: Decimal) -> list[Window]:
    rows = () if windows is None else windows.tolist()
    return [(machine, start * tick, end * tick) for machine, start, end in rows]


def note_idle_downtime(layout: Layout, shop: Instance, reading: Reading) -> None:
    """Says so if a machine is down while it would not work anyway, which still empties it."""
    windows = () if shop.constraints.downtime is None else shop.constraints.downtime.tolist()
    for machine, start, end in windows if layout.of_kind("downtime") else ():
        if not any(calendar_of(shop.constraints, machine).stretches(start, end)):
            reading.note(
                layout.of_kind("downtime")[0].source,
                f"{quoted(Labels(shop).machine(machine))} is down outside its shifts, from "
                f"{Labels(shop).moment(start)}, so no step may pause across that; if the work can "
                f"stay on it, put yes into a column {quoted(FIELDS['resumes'].title)}",
            )
            return
