"""The columns of the tables of setups, work centres, assemblies, shifts and downtime."""

import dataclasses
from collections.abc import Sequence

from jaxsched_instances.io.grids.columns import best_header
from jaxsched_instances.io.grids.headers import key_of, names_remark, rank
from jaxsched_instances.io.grids.units import bracketed_unit
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.detect.body import with_records
from jaxsched_instances.io.readers.tables.detect.kinds import (
    count_columns,
    day_columns,
    link_columns,
)
from jaxsched_instances.io.readers.tables.detect.resource_tables import (
    RESOURCE_KINDS,
    with_resource_roles,
    with_skill_columns,
)
from jaxsched_instances.io.readers.tables.layout import KINDS, UNUSED, Layout, Table
from jaxsched_instances.io.readers.tables.parse.names import Jobs
from jaxsched_instances.io.readers.tables.parse.shifts import BREAKS
from jaxsched_instances.io.readers.tables.saved_tables import with_saved_columns
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.labels import Finder, Labels
from jaxsched_instances.model.names import quoted


def with_side_columns(table: Table, layout: Layout, shop: Instance, reading: Reading) -> Table:
    """Finds the roles that no saved layout gives, and the rows. Other kinds stay as they are."""
    if table.kind not in _FINDERS:
        return table
    table = with_saved_columns(table, reading.options.saved, reading.cautions)
    table = table if table.columns else _FINDERS[table.kind](table)
    machines = Labels(shop).machines()
    if table.kind in ("setups", "setup matrix"):
        return _with_setups(table, layout, shop, reading)
    if table.kind in RESOURCE_KINDS:
        table = with_skill_columns(table) if table.kind == "operators" else table
        reading.constraint_tables.append(f"{table.kind} with {table.describe(KINDS[table.kind])}")
    if table.kind == "needs":
        return _with_links(table, Jobs(shop, layout), reading)
    if table.kind in ("shifts", "breaks") and "period" not in table:
        reading.constraint_tables.append(f"shifts with {table.describe(KINDS['shifts'][:8])}")
        if table.kind == "shifts" and "weekdays" not in table and "day" not in table:
            text = "no column gives the days, so they are taken as Monday to Friday"
            reading.caution(table.source, text)
    elif table.kind in ("downtime", "holidays"):
        reading.constraint_tables.append(f"{table.kind} with {table.describe(KINDS[table.kind])}")
        if table.kind == "downtime" and "machine" not in table:
            reading.note(table.source, "no column names a machine, so all are down")
    return with_records(table, machines, reading)


def _with_best(table: Table, roles: Sequence[str]) -> Table:
    table = table.under(best_header(table.grid, roles, table.words))
    return table.with_roles(table.find(roles))


def _of_windows(table: Table) -> Table:
    roles = KINDS[table.kind]
    return _with_best(table, [one for one in roles if one != "date" or table.words.knows_dates])


def _of_centres(table: Table) -> Table:
    table = table.under(best_header(table.grid, ("machine", "count", "quantity"), table.words))
    columns = count_columns(table.header, table.words) or ()
    table = table.with_roles(dict(zip(KINDS["centres"], columns, strict=False)))
    return table.with_roles(table.find(["capacity"]))


def _of_needs(table: Table) -> Table:
    table = table.under(best_header(table.grid, ("job", "needs", "feeds"), table.words))
    columns = link_columns(table.header, table.words) or ()
    return table.with_roles(dict(zip(KINDS["needs"], columns, strict=False)))


def _of_shifts(table: Table) -> Table:
    grid, words = table.grid, table.words
    if any(words.has(row, "period") for row in grid.head):
        return _with_best(table, ("machine", "start", "end", "period"))
    roles = [*KINDS["shifts"][:8]]
    header = next(filter(day_columns, grid.head), None) or best_header(grid, roles[:4], words)
    if words.has(header, "start") and words.has(header, "end"):
        roles.remove("hours")
    table = table.under(header).with_role("weekdays", *day_columns(header))
    table = table.with_roles(table.find(["machine"] if "weekdays" in table else roles))
    titles = "shift", "shiftname", "name", *(BREAKS if table.kind == "breaks" else ())
    return table.with_role(
        "description", *(at for at, title in table.unused() if key_of(title) in titles)
    )


def _of_setups(table: Table) -> Table:
    """A list has "from", "to" and a time. Anything else is a matrix."""
    listed = _with_best(table, (*KINDS["setups"], "duration"))
    for column in listed.all("duration"):
        listed = listed.with_role(UNUSED if "setup" in listed else "setup", column.at)
    return listed if all(role in listed for role in ("from", "to", "setup")) else _of_matrix(table)


def _of_matrix(table: Table) -> Table:
    """The families before are down the side, perhaps after a column of machines."""
    grid = table.grid
    widest = max(len(row.cells) for row in grid.head)
    header = next(row for row in grid.head if len(row.cells) == widest)
    first = min(
        next(at for at, cell in enumerate(row.cells) if cell) for row in grid.head if row >= header
    )
    has_machines = rank(header.cell(first), "machine") is not None
    roles = {"machine": first, "from": first + 1} if has_machines else {"from": first}
    return dataclasses.replace(table, kind="setup matrix").under(header).with_roles(roles)


_FINDERS = {
    "downtime": _of_windows,
    "holidays": _of_windows,
    "centres": _of_centres,
    "needs": _of_needs,
    "shifts": _of_shifts,
    "breaks": _of_shifts,
    "setups": _of_setups,
    "setup matrix": _of_matrix,
    **dict.fromkeys(RESOURCE_KINDS, with_resource_roles),
}


def _with_links(table: Table, jobs: Jobs, reading: Reading) -> Table:
    """A table that links no jobs is left with a caution."""
    rows = [*table.grid.below(table.header)]
    columns = table["job"], table["needs"]
    if all(any(map(jobs.is_known, jobs.names_in(r.cell(one.at) for r in rows))) for one in columns):
        reading.constraint_tables.append(" needs ".join(quoted(one.title) for one in columns))
        return with_records(table, jobs.finder, reading)
    reading.see(table.header.cells)
    if rows:
        reading.caution_unread(table.source, columns[1].title, "predecessors")
    return table


def _with_setups(table: Table, layout: Layout, shop: Instance, reading: Reading) -> Table:
    """Without a column of machines, the setups hold on all, or on the one that the table names."""
    labels = Labels(shop)
    families = {*shop.constraints.family_names, *map(labels.job, range(shop.num_jobs))}
    for other in layout.tables:
        families.update(*(other.cells(column.at) for column in other.all("family")))
    known = Finder("family", families)
    only = "" if "machine" in table else _machine_named(table, shop)
    table = dataclasses.replace(table, machines=[(only, "")] if only else [])
    form = f"with {table.describe(KINDS['setups'])}" if "to" in table else "as a matrix"
    reading.constraint_tables.append(f"setups {form}" + f" on {only}" * bool(only))
    starts = labels.machines() if "machine" in table else known
    if table.kind == "setups":
        return with_records(table, starts, reading)
    across = (
        at
        for at, title in enumerate(table.header.cells)
        if title and at > table["from"].at and (title in known or not names_remark(title))
    )
    table = with_records(table.with_role("setup", *across), starts, reading)
    # The headers are families, and the corner may give the unit.
    title = f"setup ({unit})" if (unit := bracketed_unit(table.title("from"))) else "setup"
    return table.with_columns(*(column._replace(title=title) for column in table.all("setup")))


def _machine_named(table: Table, shop: Instance) -> str:
    """The one whose name ends the table's own, its title or its corner."""
    grid = table.grid
    above = [row.cells[-1] for row in grid.head if row.number < table.header.number]
    source = grid.source.removesuffix(".csv").removesuffix(".tsv")
    titles = [*map(key_of, (source, *above, table.title("from")))]
    names = [name for name in shop.machine_names if len(key_of(name)) > 1]
    found = [name for name in names if any(title.endswith(key_of(name)) for title in titles)]
    return max(found, key=len, default="")
