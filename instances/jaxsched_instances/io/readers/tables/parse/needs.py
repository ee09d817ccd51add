"""Which jobs wait for which: a sheet such as a bill of materials, or a column beside the jobs."""

import itertools
from collections.abc import Iterable
from typing import Any

from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.layout import Layout, Table
from jaxsched_instances.io.readers.tables.parse.names import Jobs
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.names import listed, quoted


def read_needs(layout: Layout, shop: Instance, reading: Reading) -> dict[str, Any]:
    """Returns `needs` for `with_constraints`, if any table gives some."""
    pairs = []
    for table in layout.tables:
        for column in table.all("needs", "feeds"):
            names: Iterable[str] = (entry.job for entry in table.entries)
            if table.kind == "needs":
                # An empty cell stands for the one above it.
                named = (table.cell(row, "job") for row in table.rows)
                names = itertools.accumulate(named, lambda above, cell: cell or above)
            cells = (row.cell(column.at) for row in table.rows)
            ends = (names, cells) if column.role == "needs" else (cells, names)
            pairs += _pairs(table, zip(*ends, strict=True), Jobs(shop, layout), reading)
    old = shop.constraints.needs
    return {"needs": [*pairs, *(() if old is None else old.tolist())]} if pairs else {}


def _pairs(
    table: Table, links: Iterable[tuple[str, str]], jobs: Jobs, reading: Reading
) -> list[tuple[int, int]]:
    """Takes pairs of cells: the jobs that wait, and those that they need."""
    pairs = []
    unknown: dict[str, None] = {}
    gone: dict[str, None] = {}
    shared: dict[str, None] = {}
    for waiting, cell in links:
        gone |= {quoted(name): None for name in jobs.names_in([waiting]) if not jobs.is_known(name)}
        for job in (one for name in jobs.names_in([waiting]) for one in jobs.called(name)):
            for name in jobs.names_in([cell]):
                if not (needed := jobs.called(name)):
                    unknown[quoted(name)] = None
                elif len(needed) > 1:
                    shared[quoted(name)] = None
                pairs += [(job, one) for one in needed]
    if gone:
        reading.note(table.source, f"not used, as there is no such job: {listed(gone)}")
    if unknown:
        text = f"nothing waits for {listed(unknown)}, as there is no such job"
        reading.caution(table.source, f"{text}; it is taken to be at hand")
    if shared:
        text = f"what needs {listed(shared)} waits for all the jobs of that name"
        reading.caution(table.source, f"{text}; name one job to wait for less")
    return pairs
