"""How the numbers and dates of each column are written, and in which unit they count."""

import collections
import contextlib
import dataclasses
from collections.abc import Iterator, Sequence
from fractions import Fraction

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.coded_dates import coded_date, lie_near, look_like_dates
from jaxsched_instances.io.grids.dates import is_date, order_of
from jaxsched_instances.io.grids.fields import DATE, MOMENT, NUMBER, TEXT, TIME
from jaxsched_instances.io.grids.grid import Row
from jaxsched_instances.io.grids.time_headers import TimeHeader, quantity_header, time_header
from jaxsched_instances.io.grids.times import (
    format_of,
    has_two_fields,
    is_time,
    marks_in,
    twofold_numbers,
)
from jaxsched_instances.io.grids.units import bracketed_unit, unit_in
from jaxsched_instances.io.numerals import is_number, readings
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.layout import FACTS, Column, Layout, Table
from jaxsched_instances.io.readers.tables.parse.cells import how_to_give_dates, unit_of_cell
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.names import quoted
from jaxsched_instances.validation import spell_choices, spell_option

_OF_RULES = (
    *("release", "due", "deadline", "weight", "setup", "period", "start", "end", "date"),
    *("duration", "material", "arrives", "actual_end", "load", "capacity"),
)


def with_rule_formats(layout: Layout, shop: Instance, reading: Reading) -> Layout:
    """Describes the dates and times that the shop's rules are made of."""
    work = shop.durations.max(axis=1).sum() / 10**shop.decimals
    dates: list[str] = []
    for table in layout.tables:
        columns = [one for one in table.columns if one.holds in (MOMENT, DATE)]
        if columns and table.kind not in ("shifts", "breaks"):
            dates += (cell for column in columns for cell in table.cells(column.at))
            columns = [_with_coded_dates(table, one, work, reading) for one in columns]
            layout = layout.replacing(table, table.with_columns(*columns))
    layout = dataclasses.replace(layout, date_order=reading.options.date_order or order_of(dates))
    layout = with_formats(layout, layout.of_kind("orders"), _OF_RULES, reading)
    layout = with_formats(layout, [layout.shop], FACTS, reading)
    tables = [
        table
        for table in layout.others
        if table.kind not in ("orders", "shifts", "breaks") or "period" in table
    ]
    return with_formats(layout, tables, _OF_RULES, reading)


def with_formats(
    layout: Layout, tables: Sequence[Table], roles: Sequence[str], reading: Reading
) -> Layout:
    """Describes the columns of numbers that have these roles in these tables.

    If the plan has no unit yet, it takes the first that one of them shows.
    """
    for table in tables:
        # The columns of a matrix are written alike.
        groups = collections.defaultdict(list)
        for column in table.all(*roles):
            if column.holds != TEXT:
                is_shared = column.role == "option" or table.kind == "setup matrix"
                groups[None if is_shared else column.at].append(column)
        described = []
        for columns in groups.values():
            first = _described(layout, table, columns, reading)
            described += [first._replace(at=one.at, title=one.title) for one in columns]
            if not layout.unit and first.holds != NUMBER and not _is_offered(table, first):
                layout = _with_first_unit(layout, table, described[-len(columns) :], reading)
        layout = layout.replacing(table, table.with_columns(*described)) if described else layout
    return layout


def units_in(table: Table, column: Column, bare_unit: str) -> dict[str, tuple[Row, str]]:
    """Returns each unit of the column's times other than zero, with its first row and cell."""
    firsts: dict[tuple[str, str], Row] = {}
    for row, cell in _cells(table, column):
        firsts.setdefault((cell, row.cell(column.units_at)), row)
    examples: dict[str, tuple[Row, str]] = {}
    for (cell, row_unit), row in firsts.items():
        # A cell that cannot be read is reported later, with its place.
        with contextlib.suppress(InputError):
            time, unit = column.format.measure(cell)
            if time:
                examples.setdefault(unit or unit_of_cell(row_unit) or bare_unit, (row, cell))
    return examples


def _is_offered(table: Table, column: Column) -> bool:
    """Whether its times are the durations, which a cell may hold a list of."""
    return column.role in ("duration", "option") and bool(table.entries)


def _cells(table: Table, column: Column) -> Iterator[tuple[Row, str]]:
    if _is_offered(table, column):
        return ((entry.row, cell) for entry in table.entries for _, cell in entry.offers)
    return ((row, row.cell(column.at)) for row in table.rows)


def _texts(table: Table, columns: Sequence[Column]) -> list[str]:
    """Returns their distinct cells. A workbook's number and the same text may differ in meaning."""
    columns = columns[:1] if _is_offered(table, columns[0]) else columns
    cells = {(cell, type(cell)): None for column in columns for _, cell in _cells(table, column)}
    return [cell for cell, _ in cells]


def _described(layout: Layout, table: Table, columns: list[Column], reading: Reading) -> Column:
    """Returns the first of these columns, with what a saved layout leaves open filled in."""
    column = columns[0]
    saved = column.format
    cells = _texts(table, columns)
    own = marks_in(cells)
    marks = reading.options.marks or (own if len(own) == 1 else saved.decimal or own)
    if not marks and twofold_numbers(cells):
        marks = _marks_in_file(layout, table)
    format = format_of(cells, table.grid.delimiter, marks)
    if column.holds == NUMBER:
        scale = Fraction(quantity_header(column.title)[0] if column.role == "quantity" else 1)
    else:
        if column.role == "option":
            units = {bracketed_unit(one.title) for one in columns}
            shared = units.pop() if len(units) == 1 else ""
            column = column._replace(title="", unit=column.unit or shared)
        are_dates = column.form == "dates"
        times = [cell for cell in cells if is_time(cell) and not (are_dates and coded_date(cell))]
        column = _with_header(table, column, times, reading)
        scale = time_header(column.title).scale
        clock = column.format.clock
        format = format._replace(clock=clock if clock == "mm:ss" else format.clock or clock)
    return column._replace(format=format._replace(scale=scale if saved.scale == 1 else saved.scale))


def _with_header(table: Table, column: Column, times: list[str], reading: Reading) -> Column:
    """Takes the unit, the clock and any rate from a header of times."""
    meaning = time_header(column.title)
    is_duration = _is_offered(table, column)
    unit = column.unit or meaning.unit
    clock = column.format.clock or meaning.clock or _clock(table, column, unit, times, reading)
    if times or is_duration:
        unit = _settled_unit(table, column, meaning, times, reading) or unit
    if times and (meaning.pieces or meaning.is_rate) and not is_duration:
        reading.caution(table.source, f"{quoted(column.title)} counts once, whatever the quantity")
    form = "rate" if meaning.is_rate and is_duration else column.form
    return column._replace(format=column.format._replace(clock=clock), unit=unit, form=form)


def _marks_in_file(layout: Layout, table: Table) -> set[str]:
    """Returns the decimal marks that the numbers on all sheets of a table's file show."""
    return {
        mark
        for other in layout.tables
        if other.grid.file == table.grid.file and other.kind not in ("shifts", "breaks")
        for column in other.columns
        if column.holds != TEXT and (column.role != "option" or column is other["option"])
        for mark in marks_in(cell for _, cell in _cells(other, column))
    }


def _clock(table: Table, column: Column, unit: str, cells: list[str], reading: Reading) -> str:
    """Under minutes, 12:30 is minutes and seconds; but among plain ones, more likely hours."""
    if unit != "minutes" or not (clock := next(filter(has_two_fields, cells), "")):
        return ""
    if not any(cell != "0" and readings(cell) for cell in cells):
        return "mm:ss"
    reading.doubt(
        table.source,
        f"under {quoted(column.title)}, {clock} is taken as hours and minutes; end the header with "
        "(h:mm) or (mm:ss)",
    )
    return ""


def _settled_unit(
    table: Table, column: Column, meaning: TimeHeader, cells: list[str], reading: Reading
) -> str:
    """Asks about what a header holds and we cannot explain. Returns the unit that answers that.

    An answer lets the times be read, and the doubt then stays with the plan.
    """
    title, options = column.title, reading.options
    unit = column.unit or options.unit
    if meaning.remark and not unit and any(map(is_number, cells)):
        reading.doubt(
            table.source,
            f"{quoted(meaning.remark)} in {quoted(title)}; if it is a unit, convert the times, and "
            f"else give theirs with {spell_option('unit')}",
        )
    # A scale that the user has put into a layout explains the header's number.
    if not meaning.leftover or column.format.scale not in (1, meaning.scale):
        return ""
    is_basis = meaning.leftover.startswith("per ")
    cause = f"{quoted(meaning.leftover)} in {quoted(title)}"
    # The header of a date often says what it counts from, as "Due (h from 06:00)" does.
    if column.holds == MOMENT:
        reading.doubt(table.source, cause)
        return ""
    if (options.time_per or column.pieces is not None) if is_basis else unit:
        reading.doubt(table.source, f"{cause}, which is left out")
        return "" if is_basis else unit or ""
    choices = spell_choices("time_per", "piece", "step") if is_basis else spell_option("unit")
    raise table.grid.fault(
        table.header.number,
        f"{cause} could change what its times mean; reword the header, as in 'Time (min)' or "
        f"'Time (min/100 pcs)', or take them as they are with {choices}",
    )


def _with_first_unit(
    layout: Layout, table: Table, columns: list[Column], reading: Reading
) -> Layout:
    for column in columns:
        for unit, (_, cell) in units_in(table, column, column.unit).items():
            is_time_of_day = layout.start and column.holds != TIME and ":" in cell
            if unit and not is_time_of_day and column.form != "included":
                reading.note(
                    table.source,
                    f"the durations show no unit, and are taken to be {unit}, as "
                    f"{quoted(column.title)} is; if they are not, give theirs with "
                    + spell_option("unit"),
                )
                bare_unit = None if layout.bare_unit is None else unit
                return dataclasses.replace(layout, unit=unit, bare_unit=bare_unit)
    return layout


def _with_coded_dates(table: Table, column: Column, work: float, reading: Reading) -> Column:
    """Finds out whether numbers are dates, and asks if they look so and cannot be read so."""
    has_start, title = reading.options.start is not None, column.title
    rows = [row for row in table.rows if row.cell(column.at)[:1].isdigit()]
    cells = [row.cell(column.at) for row in rows]
    # Among dates, a number that could be one has only lost its format.
    if has_start and any(map(is_date, table.cells(column.at))):
        column = column._replace(form="dates")
    is_open = (
        cells and not column.unit and not unit_in(title) and (has_start or column.role != "end")
    )
    if not is_open or not (
        look_like_dates(cells, title, work) or lie_near(cells, reading.options.start)
    ):
        return column
    if has_start and all(map(coded_date, cells)):
        reading.note(table.source, f"the numbers under {quoted(title)} are taken as dates")
        return column._replace(form="dates")
    raise table.grid.fault(
        rows[0].number,
        f"under {quoted(title)}, numbers such as {cells[0]} look like calendar dates; "
        f"{how_to_give_dates(title, has_start)}. If they are such times already, put their unit "
        f"into the header, as in {quoted(f'{title} (min)')}",
    )
