"""Adds to a shop all that the tables of rules say, kind by kind."""

import dataclasses
from typing import Any

from jaxsched_instances.errors import DemandError, InputError
from jaxsched_instances.io.demand_records import RECORDS, Record, arguments_from
from jaxsched_instances.io.readers.building import constrained
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.layout import Layout
from jaxsched_instances.io.readers.tables.parse import (
    centres,
    jobs,
    needs,
    setups,
)
from jaxsched_instances.io.readers.tables.parse import steps as of_steps
from jaxsched_instances.io.readers.tables.parse.calendars import (
    note_idle_downtime,
    read_calendars,
    read_overtime,
)
from jaxsched_instances.io.readers.tables.parse.details import with_details
from jaxsched_instances.io.readers.tables.parse.equipment import read_charges, read_tools
from jaxsched_instances.io.readers.tables.parse.lags import read_lags
from jaxsched_instances.io.readers.tables.parse.progress import read_carried_lags, read_fixed_steps
from jaxsched_instances.io.readers.tables.parse.routing import Steps
from jaxsched_instances.io.readers.tables.parse.staff import read_staff
from jaxsched_instances.io.readers.tables.parse.work import Progress
from jaxsched_instances.model.instance import Instance


def parse_rules(
    source: str, layout: Layout, shop: Instance, steps: Steps, progress: Progress, reading: Reading
) -> Instance:
    """Returns `shop` with what the tables say about it. `steps` are those of its own, if any."""
    shop = with_details(layout, shop, steps)
    given, families = jobs.read_facts(layout, shop, steps, reading)
    given |= of_steps.read_steps(layout, steps, reading)
    given |= needs.read_needs(layout, shop, reading)
    if tables := layout.of_kind("setups", "setup matrix"):
        given |= setups.read_setups(layout, shop, steps, families, reading)
        if shop.constraints.setups is not None:
            reading.note(tables[0].source, f"these setups replace those in {source}")
    # Setups hold for a whole work centre. What follows may name one of its machines.
    shop, machines = centres.with_centres(source, layout, constrained(source, shop, given), reading)
    lags = read_lags(layout, shop, steps, progress, reading)
    overtime = read_overtime(layout, machines, reading)
    given = read_calendars(layout, shop, machines, overtime, lags.get("lead_times", ()), reading)
    given |= read_carried_lags(layout, shop, progress, reading)
    shop = constrained(source, shop, given | read_record_sheets(layout, shop))
    if layout.unit:
        # So that messages tell times as dates.
        shop = dataclasses.replace(shop, unit=layout.unit, start=layout.start)
    note_idle_downtime(layout, shop, reading)
    charges, load_rows = read_charges(layout, shop, steps, machines, reading)
    pins, pin_rows = read_fixed_steps(layout, shop, machines, progress, reading)
    staff = read_staff(layout, shop, steps, machines, overtime, progress, reading)
    if not (given := lags | charges | pins | staff | read_tools(layout, steps)):
        return shop
    try:
        return shop.with_constraints(**given)
    except DemandError as error:
        rows = {"loads": load_rows, "pins": pin_rows}.get(error.kind, {})
        if error.operation not in rows and not steps:
            raise InputError(f"{source}: {error}") from None
        table, row = rows.get(error.operation) or (layout.shop, steps[error.operation][0].row)
        raise table.grid.fault(row.number, error) from None
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def read_record_sheets(layout: Layout, shop: Instance) -> dict[str, Any]:
    """Returns what the sheets say that only our own workbooks have."""
    records = {
        table.name: [
            Record(table.grid.place(row.number), dict(zip(header.cells, row.cells, strict=False)))
            for row in rows
        ]
        for table in layout.of_kind(RECORDS)
        for header, *rows in [table.grid.rows()]
    }
    return arguments_from(records, shop)
