"""Adds what the tables of constraints say to a shop."""

from decimal import Decimal
from typing import Any

from jaxsched_instances.io.readers.building import constrained
from jaxsched_instances.io.readers.constraints import centres, downtime, jobs, needs, setups, shifts
from jaxsched_instances.io.readers.constraints.families import families_of
from jaxsched_instances.io.readers.constraints.setup_list import SetupList
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.model.instance import Instance


def attach(source: str, shop: Instance, reading: Reading) -> Instance:
    """`shop` with what the tables in `reading` say about it."""
    shop = constrained(source, shop, _of_jobs(source, shop, reading))
    for grid in reading.side_tables["centres"]:
        centres.note_table(grid, shop, reading)
    # Setups hold for a whole work centre. What follows may name one of its machines.
    shop = centres.with_centres(source, shop, reading)
    unlimited = shop.constraints.unlimited
    given = shifts.read(shop, [] if unlimited is None else unlimited.tolist(), reading)
    for kind in ("downtime", "holidays"):
        if grids := reading.side_tables[kind]:
            given[kind] = [
                one for grid in grids for one in downtime.read(grid, shop, reading, kind)
            ]
    if "holidays" in given and (old := shop.constraints.holidays) is not None:
        tick = Decimal(1).scaleb(-shop.decimals)
        given["holidays"] += [(m, start * tick, end * tick) for m, start, end in old.tolist()]
    return constrained(source, shop, given)


def _of_jobs(source: str, shop: Instance, reading: Reading) -> dict[str, Any]:
    reading.is_dated |= shop.constraints.due_dates is not None
    for grid in reading.side_tables["jobs"]:
        jobs.note_table(grid, shop, reading)
    given, by_job = jobs.read_facts(shop, reading)
    for grid in reading.side_tables["needs"]:
        needs.read_table(grid, shop, reading)
    if reading.needs:
        old = shop.constraints.needs
        given["needs"] = [*reading.needs, *(() if old is None else old.tolist())]
    if grids := reading.side_tables["setups"]:
        entries = SetupList(families_of(shop, by_job, reading), shop.num_machines)
        for grid in grids:
            setups.read(grid, shop, entries, reading)
        given |= entries.arguments(grids[0].source, reading.warnings)
        if shop.constraints.setups is not None:
            reading.warnings.append(f"{grids[0].source}: these setups replace those in {source}")
    return reading.given | given
