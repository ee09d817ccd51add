"""Durations as people have them: in any unit, for each piece, and with the step's own setup."""

import functools
import re
from collections.abc import Iterator

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.columns import find_columns
from jaxsched_instances.io.grids.grid import Row, Unsaved
from jaxsched_instances.io.grids.headers import words_of
from jaxsched_instances.io.grids.times import Times, is_time
from jaxsched_instances.io.grids.units import convert, day_length, finest, is_unit, unit_named
from jaxsched_instances.io.readers.constraints.jobs import quantities_by_job
from jaxsched_instances.io.readers.tables.table import Offers, Table
from jaxsched_instances.io.readers.time_columns import TimeColumns
from jaxsched_instances.model.labels import Finder
from jaxsched_instances.model.names import folded, listed, quoted
from jaxsched_instances.model.ticks import Time
from jaxsched_instances.model.wall_clock import SECONDS
from jaxsched_instances.validation import spell_choices, spell_option

Options = list[tuple[str, Time]]

_PER_PIECE = re.compile(
    r"piece|cycle|stuck|per ?(part|item|unit|pc)|\b(pcs?|each|stk)\b|^unit ?time"
)
_PER_STEP = re.compile("total|gesamt|per ?(batch|lot|order|job|step)")
_BLANK = "", "-", "\u2013"


def read_durations(table: Table, offers: list[Offers], unit: str) -> list[Options]:
    """Returns each entry's machines with their durations. `unit` is that of the header."""
    _claim_optional_columns(table)
    durations = _in_one_unit(table, offers, unit)
    if quantities := _quantities_to_apply(table):
        durations = [
            [(machine, time * quantity) for machine, time in options]
            for options, quantity in zip(durations, quantities, strict=True)
        ]
    is_included = "total" in _duration_words(table) and "setup" not in table.reading.columns
    if "setup" in table.columns.of and is_included:
        table.note(f"{quoted(table.columns.title('setup'))} is taken to be part of the total")
    elif "setup" in table.columns.of:
        table.note(f"{quoted(table.columns.title('setup'))} is added to each step's duration")
        durations = [
            [(machine, time + setup) for machine, time in options]
            for options, setup in zip(durations, _setups(table), strict=True)
        ]
    return durations


def _claim_optional_columns(table: Table) -> None:
    """Takes a column for the unit, the quantity or the setup only if its cells are of that kind."""
    for role, is_of_kind in (("unit", is_unit), ("quantity", is_time), ("setup", is_time)):
        found = find_columns(table.grid, table.header, [role], table.reading.words, table.taken).of
        if role in found and not (role == "quantity" and table.quantities):
            cells = {row.cell(found[role]) for row in table.rows} - {*_BLANK}
            if any(is_of_kind(cell) or type(cell) is Unsaved for cell in cells):
                table.columns.of.update(found)
                for row in table.rows:
                    table.grid.refuse_unsaved(row, found.values())


def _duration_words(table: Table) -> str:
    return " ".join(words_of(table.columns.title("duration")))


def _row_unit(table: Table, row: Row) -> str:
    if "unit" not in table.columns.of or (cell := table.columns.cell(row, "unit")) in _BLANK:
        return ""
    if not (unit := unit_named(cell)):
        raise InputError(f"{quoted(cell)} is no unit of time")
    return unit


def _in_one_unit(table: Table, offers: list[Offers], header_unit: str) -> list[Options]:
    """A unit in the cell beats one in the row, and that beats the header's."""
    reading = table.reading
    times = Times((cell for own in offers for _, cell in own), table.grid, reading.decimal)
    # Most cells are repeats. A workbook's number and the same text may differ in meaning.
    measure = functools.lru_cache(2**16, typed=True)(times.measure)
    usual_unit = header_unit or reading.unit or ""
    examples: dict[str, tuple[Row, str]] = {}
    measures = []
    for row, own in zip(table.rows, offers, strict=True):
        found: list[tuple[str, Time, str]] = []
        measures.append(found)
        for machine, cell in own:
            try:
                time, unit = measure(cell)
                unit = unit or _row_unit(table, row) or usual_unit
            except InputError as error:
                place = "" if "duration" in table.columns.of else f"under {quoted(machine)}, "
                raise table.grid.fault(row.number, f"{place}{error}") from None
            if time and unit not in examples:
                examples[unit] = row, cell
            found.append((machine, time, unit))
    if "" in examples and len(examples) > 1:
        row, cell = examples[finest(examples)]
        raise table.grid.fault(
            row.number,
            f"{quoted(cell)} and {quoted(examples[''][1])} differ in unit; give that of the bare "
            f"numbers in the header, or with {spell_option('unit')}",
        )
    target = reading.shop_unit = reading.unit or finest(examples) or header_unit
    if reading.start and not reading.unit and target and SECONDS[target] > SECONDS["minutes"]:
        # A time of day seldom is a short decimal of hours.
        reading.bare_unit = target
        target = reading.shop_unit = "minutes"
    reading.is_unit_chosen = not reading.unit and (len(examples) > 1 or times.counts_seconds)
    if others := [unit for unit in examples if unit != target]:
        days = day_length(*others, target)
        table.note(f"durations in {listed(others)} are converted to {target}{days}")
    return [[(name, convert(time, unit, target)) for name, time, unit in own] for own in measures]


def _quantities_to_apply(table: Table) -> list[Time]:
    """Returns what to multiply each entry's times by, or nothing if they are for the whole step."""
    reading = table.reading
    words = _duration_words(table)
    is_per_piece = reading.time_per == "piece" or (
        reading.time_per is None and ("quantity" in reading.columns or _PER_PIECE.search(words))
    )
    title, quantities = _quantities(table)
    if reading.time_per == "step" or (_PER_STEP.search(words) and not is_per_piece):
        return []
    times = quoted(table.columns.title("duration")) if words else "the times"
    if is_per_piece and not title:
        table.caution(
            f"{times} is for one piece, but no column gives the quantity, so it is taken as 1; "
            f"name one with {spell_option('columns', {'quantity': 'HEADER'})}"
        )
    if all(quantity == 1 for quantity in quantities):
        return []
    if is_per_piece:
        if None in quantities:
            entry = table.entries[quantities.index(None)]
            cause = "the quantity is missing"
            if "quantity" not in table.columns.of:
                cause += (
                    f": no row under {quoted(title)} is for {quoted(entry.job)}; "
                    "an order needs its number, a part that has a routing, and a quantity"
                )
            raise table.grid.fault(entry.row.number, cause)
        reading.how.append(f"{times} times {quoted(title)}")
        return [quantity or 0 for quantity in quantities]
    choices = spell_choices("time_per", "piece", "step")
    # A plain "duration" is nearly always the whole step's. A run time beside a setup seldom is.
    is_own = "quantity" in table.columns.of
    if (is_own and not words) or "run" in words or "setup" in table.columns.of:
        raise table.grid.fault(
            table.header.number,
            f"{times} could be for one piece, to be multiplied by {quoted(title)}, or for the "
            f"whole step; choose with {choices}",
        )
    table.caution(
        f"{times} is taken for the whole step, and not multiplied by {quoted(title)}; "
        f"settle that with {choices}"
    )
    return []


def _quantities(table: Table) -> tuple[str, list[Time | None]]:
    """Returns the header, and each entry's quantity: its own, or else its job's."""
    if table.quantities:
        return table.quantity_title, [
            table.quantities.get(folded(one.job)) for one in table.entries
        ]
    if "quantity" not in table.columns.of:
        jobs = Finder("job", {entry.job for entry in table.entries})
        title, by_job = quantities_by_job(jobs, table.reading)
        return title, [by_job.get(folded(entry.job)) for entry in table.entries] if title else []
    cells = [table.columns.cell(row, "quantity") for row in table.rows]
    numbers = Times(cells, table.grid, table.reading.decimal)
    given: dict[str, set[Time]] = {}
    own: list[Time | None] = []
    for entry, cell in zip(table.entries, cells, strict=True):
        try:
            own.append(None if cell in _BLANK else numbers.measure(cell).value)
        except InputError as error:
            raise table.grid.fault(entry.row.number, f"as a quantity, {error}") from None
        given.setdefault(folded(entry.job), set()).update(filter(None, own[-1:]))
    of_job = {job: values.pop() for job, values in given.items() if len(values) == 1}
    quantities = [
        of_job.get(folded(entry.job)) if quantity is None else quantity
        for entry, quantity in zip(table.entries, own, strict=True)
    ]
    return table.columns.title("quantity"), quantities


def _setups(table: Table) -> Iterator[Time]:
    column = table.columns.of["setup"]
    times = TimeColumns(table.grid, table.header, [column], table.rows, table.reading)
    for row in table.rows:
        try:
            is_blank = row.cell(column) in _BLANK
            time = 0 if is_blank else times.parse_exactly(row, column, _row_unit(table, row))
            if time < 0:
                raise InputError(f"the setup {time} is negative")
        except InputError as error:
            raise table.grid.fault(row.number, error) from None
        yield time
