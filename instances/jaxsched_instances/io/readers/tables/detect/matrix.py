"""Wide tables, with a column for each machine: a matrix of operations, or a flow shop."""

import contextlib
import dataclasses
import itertools
import re
from collections.abc import Iterator

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.columns import best_header
from jaxsched_instances.io.grids.grid import Row, trimmed
from jaxsched_instances.io.grids.headers import names_role
from jaxsched_instances.io.grids.time_headers import TimeHeader, time_header
from jaxsched_instances.io.grids.times import format_of, is_time, marks_in
from jaxsched_instances.io.numerals import parse_number
from jaxsched_instances.io.readers.building import note_flow_shop
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.detect.body import (
    entries_of,
    job_columns,
    with_body,
    with_main_roles,
)
from jaxsched_instances.io.readers.tables.detect.machine_columns import (
    MARKS,
    find_machine_columns,
    is_entry,
    is_numbered,
)
from jaxsched_instances.io.readers.tables.detect.operation_codes import split_codes
from jaxsched_instances.io.readers.tables.layout import IGNORED, LABELS, Entry, Table
from jaxsched_instances.io.readers.text.document import NO_HEADER
from jaxsched_instances.model.names import folded, quoted
from jaxsched_instances.model.ticks import Time
from jaxsched_instances.validation import spell_choices, spell_option

_NINES = re.compile("9{4,}")
_ROUND = re.compile("9{2,}|[15]0{2,}")


def has_header(table: Table) -> bool:
    """Whether the sheet is plainly a matrix: its columns are called M1, M2 and so on."""
    row = _header(table)
    names = sum(is_numbered(cell) and not cell.isdigit() for cell in row.cells)
    return names > 1 and table.words.has(row, "operation")


def with_a_row_for_each_job(table: Table, reading: Reading) -> Table:
    """Transposes a flow shop whose rows are machines."""
    grid, header = table.grid, _header(table)
    corner = next(filter(None, header.cells))
    if not names_role(corner, "machine") and reading.options.rows != "machines":
        return table
    lines = [header.cells, *(row.cells for row in grid.below(header))]
    columns = enumerate(itertools.zip_longest(*lines, fillvalue=""), start=1)
    rows = [Row(number, cells) for number, column in columns if (cells := trimmed([*column]))]
    rows[0].cells[0] = "job"
    grid = dataclasses.replace(grid, rows=lambda: iter(rows), delimiter=None, row_noun="column")
    return dataclasses.replace(table, grid=grid)


def with_operations(table: Table, reading: Reading) -> Table:
    """A matrix has a row for each operation. In a flow shop, a row visits the machines in turn."""
    if not table.columns:
        table = _with_roles(table, reading)
    else:
        _repeat_cautions(table, reading)
    machines = table.all("option") or [table["option"]]
    used = [*job_columns(table), *(column.at for column in table.all("operation", "option"))]
    table = with_body(table, used, reading)
    table = table.with_entries(entries_of(table, reading))
    names = {column.at: column.title for column in machines}
    for name in names.values():
        meaning = time_header(name)
        if meaning.unit and "(" in name and meaning != TimeHeader(meaning.unit):
            reading.doubt(table.source, f"the brackets in {quoted(name)} hold more than a unit")
    placed = [(name, str(position)) for position, name in enumerate(names.values())]
    # A machine keeps its name, whatever a row of units says.
    table = dataclasses.replace(table.with_columns(*machines), machines=placed)

    def offers(row: Row) -> list[tuple[str, str]]:
        cells = ((name, row.cell(at)) for at, name in names.items())
        return [(name, cell) for name, cell in cells if cell.lower() not in MARKS]

    if table.kind == "flow":
        note_flow_shop(table.source, reading)
        return table.with_entries([*_visits(table, [*map(offers, table.rows)])])
    reading.how.append("a matrix of operations by machines")
    entries = table.entries if "operation" in table else split_codes(table, reading)
    table = table.with_entries([entry._replace(offers=offers(entry.row)) for entry in entries])
    return _without_barred(table, reading)


def _visits(table: Table, offers: list[list[tuple[str, str]]]) -> Iterator[Entry]:
    jobs = set[str]()
    for entry, visits in zip(table.entries, offers, strict=True):
        with table.grid.at(entry.row):
            if folded(entry.job) in jobs:
                raise InputError(
                    f"{quoted(entry.job)} has two rows; a flow shop has one for each job"
                )
            if not visits:
                raise InputError(f"{quoted(entry.job)} has no operations")
        jobs.add(folded(entry.job))
        for number, visit in enumerate(visits, 1):
            yield entry._replace(step=str(number), offers=[visit])


def _with_roles(table: Table, reading: Reading) -> Table:
    grid, header = table.grid, _header(table)
    body = [row for row in grid.head if row.number > header.number]
    if not body:
        raise grid.fault(header.number, "this is no shop: no row of operations follows a header")
    if all(map(is_entry, header.cells)) and not all(
        cell.isdigit() for cell in header.cells if cell
    ):
        raise grid.fault(header.number, NO_HEADER)
    table = with_main_roles(table, header, LABELS, LABELS)
    if "job" not in table:
        first = next(at for at in itertools.count() if any(row.cell(at) for row in body))
        if first >= len(header.cells):
            raise grid.fault(header.number, "this is no shop: no operation is under a header")
        table = table.with_role("job", table["operation"].at if "operation" in table else first)
    return table.with_role("option", *find_machine_columns(table, body, reading))


def _repeat_cautions(table: Table, reading: Reading) -> None:
    """A saved layout that takes the machines as we would gets the same cautions about them."""
    trial = Reading(reading.options)
    ignored = [*table.words.ignored, *(column.title for column in table.all(IGNORED))]
    words = dataclasses.replace(table.words, ignored=ignored)
    unsaved = dataclasses.replace(table, columns=(), words=words)
    with contextlib.suppress(InputError):
        own = _with_roles(unsaved, trial)
        if [one.at for one in own.all("option")] == [one.at for one in table.all("option")]:
            reading.cautions += trial.cautions


def _header(table: Table) -> Row:
    """Returns the row that names the labels, or else the first as wide as those below it."""
    row = best_header(table.grid, LABELS, table.words)
    return (
        row if table.words.has(row, *LABELS) and len(row.cells) > 1 else table.grid.first_wide_row
    )


def _without_barred(table: Table, reading: Reading) -> Table:
    """Takes out the numbers that stand for "cannot run here"."""
    cells = {cell for entry in table.entries for _, cell in entry.offers}
    marks = reading.options.marks or marks_in(cells) or table["option"].format.decimal
    format = format_of(cells, table.grid.delimiter, marks)
    value: dict[str, Time] = {}
    for cell in filter(is_time, cells):
        # A cell that cannot be read is reported later, with its place.
        with contextlib.suppress(InputError):
            value[cell] = format.measure(cell).value
    numbers = [[value[cell] for _, cell in one.offers if cell in value] for one in table.entries]
    if not (barred := _barred(table, numbers, reading)):
        return table
    return table.with_entries(
        [
            entry._replace(offers=[one for one in entry.offers if value.get(one[1]) not in barred])
            for entry in table.entries
        ]
    )


def _barred(table: Table, rows: list[list[Time]], reading: Reading) -> set[Time]:
    if reading.options.cannot_run is not None:
        words = reading.options.cannot_run.lower().replace(",", " ").split()
        return {parse_number(word, ".") for word in words if word not in {"none", *MARKS}}
    below, top = [0, 0, *sorted({time for row in rows for time in row})][-2:]
    # Nines that are far above every other number are no duration. Other round numbers may be.
    barred = {top} if _NINES.fullmatch(str(top)) and top > 2 * below else set()
    if not barred and _ROUND.fullmatch(str(top)) and top > 3 * below > 0:
        reading.note(
            table.source,
            f"{top} is far above every other number, and is taken as a duration; if it means that "
            f"the machine cannot run the operation, pass {spell_option('cannot_run', str(top))}",
        )
    if any(0 in row for row in rows):
        if not barred and all(len(row) == len(table.machines) for row in rows):
            barred = {0}
        elif not any({*row} - barred == {0} for row in rows):
            nines = "".join(map(str, barred))
            raise table.grid.fault(
                next(e.row.number for e, row in zip(table.entries, rows, strict=True) if 0 in row),
                "0 could be a duration, or mean that the machine cannot run the operation, as "
                "other marks here do; choose with "
                + spell_choices("cannot_run", str(nines or "none"), f"0,{nines}".rstrip(",")),
            )
    reading.how += [f"{value} means cannot run" for value in barred]
    return barred
