"""Setups as a row for each pair of families, or as a matrix of them."""

import itertools
from typing import Any

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.setup_list import ANY, FIRST, SetupList
from jaxsched_instances.io.readers.tables.layout import Layout, Table
from jaxsched_instances.io.readers.tables.parse.cells import Cells
from jaxsched_instances.io.readers.tables.parse.names import Machines, aliases_of
from jaxsched_instances.io.readers.tables.parse.routing import Steps
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.labels import Labels
from jaxsched_instances.model.names import folded, listed, quoted
from jaxsched_instances.validation import spell_option

_NO_SETUP = "", "-", "x", "\u2013", "\u2014"


def setup_families(layout: Layout) -> dict[str, str]:
    """Returns the families that the setups name, by their folded forms."""
    names = []
    for table in layout.of_kind("setups"):
        names += [table.cell(row, role) for row in table.rows for role in ("from", "to")]
    for table in layout.of_kind("setup matrix"):
        names += [table.header.cell(column.at) for column in table.all("setup")]
    return {folded(name): name for name in dict.fromkeys(names) if name not in (ANY, FIRST)}


def read_setups(
    layout: Layout, shop: Instance, steps: Steps, by_job: dict[int, str], reading: Reading
) -> dict[str, Any]:
    """Returns arguments for `with_constraints`. `by_job` are the families of whole jobs."""
    tables = layout.of_kind("setups", "setup matrix")
    families = _families(layout, shop, steps, by_job)
    labels = setup_families(layout)
    if labels and {*map(folded, families)}.isdisjoint(labels):
        raise InputError(
            f"{tables[0].source}: no operation is of the families "
            f"{listed(map(quoted, labels.values()))}; the shop has "
            f"{listed(map(quoted, dict.fromkeys(families)))}. Give each job's or step's in a "
            f"column 'family', or name that with {spell_option('columns', {'family': 'HEADER'})}"
        )
    entries = SetupList(families, shop.num_machines)
    machines = Machines(Labels(shop).machines())
    for table in tables:
        cells = Cells(layout, table, reading)
        is_list = table.kind == "setups"
        if empty := is_list and [row.number for row in table.rows if not table.cell(row, "setup")]:
            lines = listed(map(table.grid.line, empty))
            reading.note(table.source, f"an empty setup is taken as none: {lines}")
        columns = [table["setup"]] if is_list else table.all("setup")
        for row in table.rows:
            with table.grid.at(row):
                name = table.machines[0][0] if table.machines else table.cell(row, "machine")
                machine, before = machines.one(name), row.cell(table["from"].at)
                for column in columns:
                    after = row.cell(table["to"].at) if is_list else table.header.cell(column.at)
                    is_none = row.cell(column.at).lower() in _NO_SETUP
                    entries.add(machine, before, after, 0 if is_none else cells.time(row, column))
    return entries.arguments(tables[0].source, reading)


def _families(layout: Layout, shop: Instance, steps: Steps, by_job: dict[int, str]) -> list[str]:
    """Returns each operation's own, or else its job's. With none named, each job is one."""
    owners = [job for job, length in enumerate(shop.job_lengths.tolist()) for _ in range(length)]
    old = shop.constraints
    own = _of_steps(layout.shop, shop, steps) if "family" in layout.shop else len(owners) * [""]
    if any(own) or by_job:
        return [name or by_job.get(job, "") for name, job in zip(own, owners, strict=True)]
    if old.families is not None and old.family_names:
        return [old.family_names[family] for family in old.families.tolist()]
    labels = setup_families(layout)
    aliases = aliases_of(layout.shop).items()
    spelled = {job: labels[alias] for alias, jobs in aliases if alias in labels for job in jobs}
    return [spelled.get(job, job) for job in map(Labels(shop).job, owners)]


def _of_steps(table: Table, shop: Instance, steps: Steps) -> list[str]:
    """A family that a job names only once, as in merged cells, is the whole job's."""
    named: list[list[str]] = []
    for entries in steps:
        own: list[str] = []
        named.append(own)
        for row, *_ in entries:
            own += filter(None, [table.cell(row, "family")])
            if own and folded(own[-1]) != folded(own[0]):
                cause = f"this step has two families: {quoted(own[0])} and {quoted(own[-1])}"
                raise table.grid.fault(row.number, cause)
    families = []
    for first, end in itertools.pairwise([*shop.first_operations.tolist(), len(steps)]):
        route = named[first:end]
        whole = route[0][0] if sum(map(len, route)) == len(route[0]) == 1 else ""
        families += [own[0] if own else whole for own in route]
    return families
