"""Columns about steps: families, waits, pauses, work centres and the jobs that they need.

A column whose cells are not of its kind gets no role, and so gets its caution.
"""

import dataclasses
import re

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.columns import is_called
from jaxsched_instances.io.grids.headers import key_of, names_role, words_of
from jaxsched_instances.io.grids.rules import rule_named
from jaxsched_instances.io.grids.units import unit_in
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.detect.durations import with_own_units
from jaxsched_instances.io.readers.tables.detect.formats import with_formats
from jaxsched_instances.io.readers.tables.layout import BLANK, UNUSED, Layout, Table
from jaxsched_instances.io.readers.tables.parse.cells import NO, YES
from jaxsched_instances.io.readers.tables.parse.centres import is_count
from jaxsched_instances.io.readers.tables.parse.names import aliases_of, names_in
from jaxsched_instances.io.readers.tables.parse.routing import Steps
from jaxsched_instances.io.readers.tables.parse.setups import setup_families
from jaxsched_instances.io.readers.tables.parse.steps import waits_in
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.labels import Labels
from jaxsched_instances.model.names import folded, quoted
from jaxsched_instances.validation import spell_option

_OUTSIDE = re.compile(
    "nomachine|extern(al)?|outside|outsourced?|subcon(tract(or|ed|ing)?)?|supplier|vendor|fremd"
)
_KINDS = {"type", "kind", "group", "class", "category", "typ", "gruppe"}


def with_step_columns(layout: Layout, shop: Instance, steps: Steps, reading: Reading) -> Layout:
    """Finds them in the shop's own table."""
    layout = dataclasses.replace(layout, shop=_with_family(layout, reading))
    layout = _with_waits(layout, steps, reading)
    table = layout.shop
    labels = Labels(shop)
    for role in ("can_pause", "cannot_pause"):
        for at in table.candidates(role):
            if {cell.lower() for cell in table.cells(at)} <= {*YES, *NO, *BLANK}:
                table = table.with_role(role, at)
            else:
                title = quoted(table.header.cell(at))
                reading.caution(
                    table.source, f"{title} is not read, as it holds more than yes and no"
                )
    counts = [at for at in table.candidates("count") if _counts_machines(table, at, labels)]
    table = table.with_role("count", *counts)
    if table.has_orders:
        table = table.with_role(
            "description", *table.candidates("description")[: "description" not in table]
        )
    else:
        needs = [at for at in table.candidates("needs") if _names_needs(table, at, labels, steps)]
        table = table.with_role("needs", *needs)
    table = _with_restated_chains(table, shop, steps)
    has_outside = "wait" in table or "lead_time" in table or table.has_orders
    outside = (
        name for name in shop.machine_names if has_outside and _OUTSIDE.fullmatch(key_of(name))
    )
    return dataclasses.replace(layout, shop=table, unlimited=tuple(outside))


def _with_family(layout: Layout, reading: Reading) -> Table:
    """Without a header that says so, it is the column whose values the setups name, or none."""
    table = layout.shop
    given = table.words.given.get("family", "")
    for column in table.columns:
        if column.title and is_called(column.title, given):
            table = table.with_role(UNUSED, *(one.at for one in table.all("family")))
            if table.columns[column.at].role == UNUSED:
                return table.with_role("family", column.at)
            return dataclasses.replace(
                table, columns=(*table.columns, column._replace(role="family"))
            )
    if "family" in table or given or not (labels := {*setup_families(layout)}):
        return table
    if any(
        table.words.has(row, "family") for one in layout.of_kind("jobs") for row in one.grid.head
    ):
        return table
    jobs = {folded(entry.job) for entry in table.entries} | {*aliases_of(table)}
    columns = [(at, title, {*map(folded, table.cells(at))} - {""}) for at, title in table.unused()]
    for at, title, values in sorted(columns, key=lambda column: len(column[2] ^ labels)):
        if len(values & labels) < 2 or not (values <= labels or labels <= values):
            continue
        if jobs.isdisjoint(labels):
            reading.note(
                table.source,
                f"{quoted(title)} is taken as the family, as the setups name its values",
            )
            return table.with_role("family", at)
        is_kind = not _KINDS.isdisjoint(words_of(title))
        if is_kind or not (labels <= jobs or names_role(title, "job", "weight", "quantity")):
            choices = (
                spell_option("columns", {"family": one}) for one in (title, table.title("job"))
            )
            raise table.grid.fault(
                table.header.number,
                f"the setups could be between values of {quoted(title)}, or between jobs; choose "
                f"with {' or '.join(choices)}",
            )
    return table


def _with_waits(layout: Layout, steps: Steps, reading: Reading) -> Layout:
    """Unless the user or a table of orders vouches for such a column, it has to read."""
    table = layout.shop
    for at in sorted([*table.candidates("wait"), *(column.at for column in table.all("wait"))]):
        table = layout.shop
        title = table.header.cell(at)
        is_told = "wait" in table.words.given or table.columns[at].role == "wait"
        shows_unit = unit_in(title) or any(cell[-1:].isalpha() for cell in table.cells(at))
        # The durations are unlikely to be in the unit of a wait.
        if shows_unit and not layout.unit and not is_told:
            continue
        table = table.with_role("wait", at)
        table = with_own_units(table, table.columns[at])
        try:
            trial = with_formats(
                dataclasses.replace(layout, shop=table), [table], ["wait"], reading
            )
            waits = waits_in(trial, trial.shop.columns[at], steps, reading)
        except InputError:
            if is_told or table.has_orders:
                raise
            continue
        layout = trial
        if any(map(any, waits)):
            reading.note(
                table.source, f"{quoted(title)} is taken as a wait after its step, in elapsed time"
            )
        if any(len(own) > 1 for own in waits):
            reading.caution(
                table.source, f"where {quoted(title)} differs by machine, the longest counts"
            )
    return layout


def _counts_machines(table: Table, at: int, labels: Labels) -> bool:
    machines = labels.machines()
    pairs = {(folded(table.cell(row, "machine")), row.cell(at)) for row in table.rows}
    counts = {(name, cell) for name, cell in pairs if cell and (cell != "1" or name in machines)}
    is_of_centres = all(name in machines and is_count(cell) for name, cell in counts)
    # "Count" alone could be one of pieces here.
    is_named = key_of(table.header.cell(at)) != "count"
    return is_named and is_of_centres and len(dict(counts)) == len(counts)


def _names_needs(table: Table, at: int, labels: Labels, steps: Steps) -> bool:
    """Whether a column names only other jobs, and only on a job's first step."""
    jobs = labels.jobs()
    named = [
        (*labels.job_and_step(operation), name)
        for operation, entries in enumerate(steps)
        for entry in entries
        for name in names_in(entry.row.cell(at), jobs)
    ]
    return bool(named) and all(
        step == 0
        and name in jobs
        and jobs.find(name) != job
        and (name not in labels.steps(job) or "needs" in table.words.given)
        for job, step, name in named
    )


def _with_restated_chains(table: Table, shop: Instance, steps: Steps) -> Table:
    """Finds each column of predecessors that only names the step before, which is respected."""
    table = table.with_role(UNUSED, *(column.at for column in table.all("step_before")))
    firsts = {*shop.first_operations.tolist()}

    def restates(at: int) -> bool:
        return all(
            folded(entry.row.cell(at))
            in ("", "-", folded(steps[operation - 1][0].step) * (operation not in firsts))
            for operation, entries in enumerate(steps)
            for entry in entries
        )

    chains = (at for at, title in table.unused() if rule_named(title) == "predecessors")
    return table.with_role("step_before", *filter(restates, chains))
