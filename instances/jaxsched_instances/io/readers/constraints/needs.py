"""Which jobs wait for which: a sheet such as a bill of materials, or a column beside the jobs."""

import itertools
import re
from collections.abc import Collection, Container, Iterable

from jaxsched_instances.io.grids.columns import Vocabulary, best_header
from jaxsched_instances.io.grids.grid import Grid, Row
from jaxsched_instances.io.readers.constraints.cells import NOT_GIVEN, rows_under
from jaxsched_instances.io.readers.leftovers import caution_unread
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.labels import Labels
from jaxsched_instances.model.names import folded, listed, quoted


def link_columns(header: Row, words: Vocabulary) -> tuple[int, int] | None:
    """Returns the columns of the job that waits and of the one that it needs, if there are both."""
    job, needs, feeds = (
        sorted(ranks := words.candidates(header, role), key=ranks.__getitem__)
        for role in ("job", "needs", "feeds")
    )
    for waiting, needed in ((job, needs), (feeds, needs), (feeds, job)):
        if waiting and needed and waiting[0] != needed[0]:
            return waiting[0], needed[0]
    return None


def names_in(cell: str, jobs: Container[str]) -> list[str]:
    """Returns the jobs that a cell lists."""
    if cell in jobs:
        return [cell]
    if cell.lower() in NOT_GIVEN:
        return []
    parts = (part.strip() for part in re.split(r"[,;|/+&]| and ", cell))
    return [part for part in parts if part.lower() not in NOT_GIVEN]


def names_other_rows(rows: list[Row], column: int, keys: Collection[int]) -> bool:
    """Says whether a column of a table of jobs names what another row has under `keys`."""
    known = {folded(row.cell(at)) for row in rows for at in keys}
    return any(
        {*map(folded, [cell, *names_in(cell, ())])} & known - {folded(row.cell(at)) for at in keys}
        for row in rows
        if (cell := row.cell(column))
    )


def read_table(grid: Grid, shop: Instance, reading: Reading) -> None:
    """Reads a table that is only about this. One that links no jobs is left with a caution."""
    header = best_header(grid, ("job", "needs", "feeds"), reading.words)
    columns = link_columns(header, reading.words)
    assert columns is not None
    jobs = Labels(shop).jobs()

    def names_jobs(column: int) -> bool:
        names = (name for row in grid.below(header) for name in names_in(row.cell(column), jobs))
        return any(name in jobs or folded(name) in reading.job_aliases for name in names)

    if not all(map(names_jobs, columns)):
        reading.see(header.cells)
        if any(grid.below(header)):
            caution_unread(grid.source, header.cell(columns[1]), "predecessors", reading)
        return
    rows = rows_under(grid, header, columns, reading, jobs)[1]
    reading.constraint_tables.append(" needs ".join(quoted(header.cell(at)) for at in columns))
    # An empty cell stands for the one above it.
    named = [row.cell(columns[0]) for row in rows]
    waiting: Iterable[str] = itertools.accumulate(named, lambda above, cell: cell or above)
    note_links(
        grid, zip(waiting, (row.cell(columns[1]) for row in rows), strict=True), shop, reading
    )


def note_links(
    grid: Grid, links: Iterable[tuple[str, str]], shop: Instance, reading: Reading
) -> None:
    """Hands `reading` pairs of cells: the jobs that wait, and those that they need.

    An order's number stands for all its lines, and a part for its order if it has just one.
    """
    jobs = Labels(shop).jobs()
    unknown: dict[str, None] = {}
    gone: dict[str, None] = {}
    shared: dict[str, None] = {}

    def called(name: str) -> list[int]:
        own = [name] if name in jobs else sorted(reading.job_aliases.get(folded(name), ()))
        return [*map(jobs.find, own)]

    for waiting, cell in links:
        gone |= {quoted(name): None for name in names_in(waiting, jobs) if not called(name)}
        for job in (one for name in names_in(waiting, jobs) for one in called(name)):
            for name in names_in(cell, jobs):
                if not (needed := called(name)):
                    unknown[quoted(name)] = None
                elif len(needed) > 1:
                    shared[quoted(name)] = None
                reading.needs += [(job, one) for one in needed]
    if gone:
        reading.warnings.append(f"{grid.source}: not used, as there is no such job: {listed(gone)}")
    if unknown:
        reading.cautions.append(
            f"{grid.source}: nothing waits for {listed(unknown)}, as there is no such job; it is "
            "taken to be at hand"
        )
    if shared:
        reading.cautions.append(
            f"{grid.source}: what needs {listed(shared)} waits for all the jobs of that name; name "
            "one job to wait for less"
        )
