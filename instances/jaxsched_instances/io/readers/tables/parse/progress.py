"""What has been done already: finished steps go, and running ones keep what is left of them."""

import dataclasses
import itertools
import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.grid import Row
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.layout import BLANK, Layout, Table
from jaxsched_instances.io.readers.tables.parse.cells import Cells
from jaxsched_instances.io.readers.tables.parse.lags import back_from_supplier
from jaxsched_instances.io.readers.tables.parse.names import Jobs, Machines
from jaxsched_instances.io.readers.tables.parse.routing import Steps
from jaxsched_instances.io.readers.tables.parse.steps import waits_in
from jaxsched_instances.io.readers.tables.parse.work import Progress, Report, Work
from jaxsched_instances.model.constraints import calendar_of, rows_of
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.labels import Labels
from jaxsched_instances.model.names import count_of, folded, listed, quoted
from jaxsched_instances.model.subshops import with_only
from jaxsched_instances.model.ticks import Time


def step_named(table: Table, row: Row, shop: Instance, jobs: Jobs) -> int | None:
    """Returns the operation in a row's job and step, or None if that job is not planned."""
    if not (named := jobs.planned(name := table.cell(row, "job"))):
        return None
    if named[1:]:
        own = listed(quoted(Labels(shop).job(job)) for job in named)
        raise InputError(f"{quoted(name)} stands for several jobs; name one of {own}")
    return jobs.operation(named[0], table.cell(row, "operation"))


def without_finished(
    layout: Layout, shop: Instance, steps: Steps, reading: Reading
) -> tuple[Layout, Instance, Steps, Progress]:
    """Returns what is left. A step before one that is finished or running counts as finished."""
    finished, running = _reports(layout, shop, steps, reading)
    if not finished and not running:
        return layout, shop, steps, Progress()
    stays = np.ones(shop.num_operations, bool)
    firsts = shop.first_operations[shop.job]
    for operation in (*running, *finished):
        stays[firsts[operation] : operation + (operation in finished)] = False
    for operation, report in sorted(running.items()):
        if any(firsts[operation] == firsts[later] for later in finished if later > operation):
            raise report.table.grid.fault(
                report.row.number, "it is running, but a later step is finished"
            )
        # Lots may have gone on from a step that is still running.
        stays[operation : np.flatnonzero(firsts == firsts[operation])[-1] + 1] = True
    if not stays.any():
        raise InputError(
            f"{layout.shop.source}: nothing is left to plan, as every step is finished"
        )
    work, durations = Work(layout, reading), shop.durations.copy()
    for operation, report in running.items():
        durations[operation] = _ticks_left(shop, operation, report, work)
    left = np.add.reduceat(stays, shop.first_operations, dtype=int)
    done = {folded(Labels(shop).job(job)) for job in np.flatnonzero(left == 0).tolist()}
    number = (stays.cumsum() - 1).tolist()
    follows = {
        number[operation + 1]: report
        for operation, report in finished.items()
        if operation + 1 < len(stays)
        and stays[operation + 1]
        and firsts[operation + 1] <= operation
    }
    reading.how.append(
        f"{count_of(int((~stays).sum()), 'step')} finished and {len(running)} running"
    )
    return (
        layout.without_jobs(done),
        with_only(dataclasses.replace(shop, durations=durations), stays),
        [*itertools.compress(steps, stays)],
        Progress({number[operation]: report for operation, report in running.items()}, follows),
    )


def _reports(
    layout: Layout, shop: Instance, steps: Steps, reading: Reading
) -> tuple[dict[int, Report], dict[int, Report]]:
    """Returns the finished steps and the running ones."""
    finished: dict[int, Report] = {}
    running: dict[int, Report] = {}
    jobs, work = Jobs(shop, layout), Work(layout, reading)
    for table, row in ((one, row) for one in layout.of_kind("progress") for row in one.rows):
        if not steps:
            raise InputError(f"{table.source}: progress needs a shop that is a table of operations")
        with table.grid.at(row):
            if (operation := step_named(table, row, shop, jobs)) is None:
                continue
            if operation in finished or operation in running:
                raise InputError(f"{Labels(shop).operation(operation)} has a second row here")
        report = Report(table, row, steps[operation])
        has_ended, has_begun = (
            table.cell(row, role) not in BLANK for role in ("actual_end", "actual_start")
        )
        if has_ended or report.pieces_done >= (work.quantity(report.entries) or math.inf):
            finished[operation] = report
        elif has_begun or report.pieces_done:
            running[operation] = report
    return finished, running


def _ticks_left(shop: Instance, operation: int, report: Report, work: Work) -> list[int]:
    """It is set up. Its other pieces are left, and any cycle; both are rounded up to a tick."""
    setup, cycle = (
        Fraction(work.part(report.entries, role)) * 10**shop.decimals for role in ("setup", "cycle")
    )
    quantity = work.quantity(report.entries)
    if report.pieces_done and not quantity:
        raise report.table.grid.fault(
            report.row.number, "pieces are done, but the job has no quantity"
        )
    share = 1 - Fraction(report.pieces_done) / Fraction(quantity or 1)
    options = zip(
        shop.machines[operation].tolist(), shop.durations[operation].tolist(), strict=True
    )
    return [
        math.ceil(cycle + max(ticks - setup - cycle, 0) * share) * (m >= 0) for m, ticks in options
    ]


def read_fixed_steps(
    layout: Layout, shop: Instance, machines: Machines, progress: Progress, reading: Reading
) -> tuple[dict[str, Any], dict[int, tuple[Table, Row]]]:
    """Returns the pins of running and pinned steps for `with_constraints`, and the row of each."""
    pins, places = {}, {}
    jobs, tick = Jobs(shop, layout), Decimal(1).scaleb(-shop.decimals)

    def machine_of(table: Table, row: Row, operation: int) -> int:
        options = [one for one in shop.machines[operation].tolist() if one >= 0]
        named = machines.each(cell) if (cell := table.cell(row, "machine")) else options
        if len(fitting := [one for one in named if one in options] or named) != 1:
            names = listed(map(Labels(shop).machine, options))
            raise InputError(f"{Labels(shop).operation(operation)} needs one machine of {names}")
        return fitting[0]

    for table in layout.of_kind("pins"):
        for row in table.rows:
            with table.grid.at(row):
                if jobs.is_finished(table.cell(row, "job"), table.cell(row, "operation")):
                    continue
                operation = step_named(table, row, shop, jobs)
                if operation is None or operation in progress.running:
                    continue
                start = Cells(layout, table, reading).moment(row, table["start"])
                name = Labels(shop).operation(operation)
                if start < 0 or operation in pins:
                    cause = "a time before the plan's start" if start < 0 else "two places"
                    raise InputError(f"{name} is pinned to {cause}")
                pins[operation], places[operation] = (
                    (machine_of(table, row, operation), start),
                    (table, row),
                )
    for operation, (table, row, _) in progress.running.items():
        with table.grid.at(row):
            machine = machine_of(table, row, operation)
        pins[operation] = machine, calendar_of(shop.constraints, machine).start_of(0) * tick
        places[operation] = table, row
    old = {k: (m, start * tick) for k, m, start in rows_of(shop.constraints, "pins").tolist()}
    return {"pins": old | pins} if pins else {}, places


def read_carried_lags(
    layout: Layout, shop: Instance, progress: Progress, reading: Reading
) -> dict[str, Any]:
    """Returns the dates that finished steps leave. A job that has begun has its material."""
    if not progress.running and not progress.follows:
        return {}
    tick, table = Decimal(1).scaleb(-shop.decimals), layout.shop
    dates = shop.constraints.release_dates
    released: list[Any] = (
        shop.num_jobs * [0] if dates is None else [date * tick for date in dates.tolist()]
    )
    latest: dict[int, Time] = {}
    for operation in progress.running:
        released[shop.job[operation]] = 0
    for operation, (reported, row, entries) in progress.follows.items():
        if operation in progress.running:
            continue
        end: Time = 0
        if reported.cell(row, "actual_end") not in BLANK:
            with reported.grid.at(row):
                end = Cells(layout, reported, reading).moment(row, reported["actual_end"])
        waits = (waits_in(layout, column, [entries], reading)[0] for column in table.all("wait"))
        ready = back_from_supplier(layout, entries, end, reading) + sum(
            max(w, default=0) for w in waits
        )
        released[shop.job[operation]] = max(ready, 0)
        for column in table.all("max_wait"):
            if not (most := waits_in(layout, column, [entries], reading)[0]):
                continue
            if end + min(most) >= 0:
                latest[operation] = end + min(most)
            else:
                name = Labels(shop).operation(operation)
                reading.caution(
                    reported.grid.place(row.number), f"{name} has waited too long already"
                )
    return {"release_dates": released} | ({"latest_starts": latest} if latest else {})
