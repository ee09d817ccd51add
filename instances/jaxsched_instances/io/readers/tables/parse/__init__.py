"""Reads tables by their layout. Nothing is guessed here: a cell that does not fit is an error."""

from decimal import Decimal

from jaxsched_instances.io.readers.building import constrained
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.layout import Layout
from jaxsched_instances.io.readers.tables.parse import (
    centres,
    downtime,
    jobs,
    needs,
    setups,
    shifts,
)
from jaxsched_instances.io.readers.tables.parse import steps as of_steps
from jaxsched_instances.io.readers.tables.parse.cells import Cells
from jaxsched_instances.io.readers.tables.parse.details import with_details
from jaxsched_instances.io.readers.tables.parse.routing import Steps
from jaxsched_instances.model.instance import Instance


def parse_rules(
    source: str, layout: Layout, shop: Instance, steps: Steps, reading: Reading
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
    given = shifts.read_shifts(layout, shop, machines, reading)
    for kind in ("downtime", "holidays"):
        for table in layout.of_kind(kind):
            windows = downtime.read_windows(Cells(layout, table, reading), machines)
            given.setdefault(kind, []).extend(windows)
    if "holidays" in given and (old := shop.constraints.holidays) is not None:
        tick = Decimal(1).scaleb(-shop.decimals)
        given["holidays"] += [(m, start * tick, end * tick) for m, start, end in old.tolist()]
    return constrained(source, shop, given)
