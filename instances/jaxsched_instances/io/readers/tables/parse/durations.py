"""Each step's duration: its time, for its quantity, with its own setup."""

import collections
import functools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.grid import Row
from jaxsched_instances.io.grids.units import convert, scaled
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.layout import BLANK, Column, Layout, Table
from jaxsched_instances.io.readers.tables.parse.cells import (
    Cells,
    number_in,
    pieces_left,
    unit_of_cell,
)
from jaxsched_instances.io.readers.tables.parse.names import aliases_of
from jaxsched_instances.model.names import folded, quoted
from jaxsched_instances.model.ticks import Time
from jaxsched_instances.model.wall_clock import SECONDS


def read_durations(layout: Layout, reading: Reading) -> Iterator[list[tuple[str, Time]]]:
    """Yields each entry's machines with their durations, in the plan's unit."""
    table = layout.shop
    column = table.all("duration", "option")[0]
    is_rate = column.form == "rate"
    # Most cells are repeats. A workbook's number and the same text may differ in meaning.
    measure = functools.lru_cache(2**16, typed=True)(column.format.measure)
    bare_unit = column.unit or layout.bare_unit or layout.unit
    cells = Cells(layout, table, reading)
    setups = [one for one in table.all("setup", "cycle") if one.form != "included"]

    def duration(row: Row, cell: str, factor: Fraction | None) -> Time:
        time, unit = measure(cell)
        unit = unit or unit_of_cell(row.cell(column.units_at)) or bare_unit
        if factor is None:
            return convert(time, unit, layout.unit)
        if is_rate and time <= 0:
            raise InputError(f"at the rate {cell}, the step would never end")
        if unit != layout.unit and time:
            factor *= Fraction(SECONDS[unit], SECONDS[layout.unit])
        return scaled(1, factor / Fraction(time)) if is_rate else scaled(time, factor)

    for entry, factor in zip(table.entries, _factors(layout, column, reading), strict=True):
        row, machine = entry.row, None
        try:
            setup = sum(
                cells.exact_time(row, one) for one in setups if row.cell(one.at) not in BLANK
            )
            if setup < 0:
                raise InputError(f"the setup {setup} is negative")
            options = []
            for machine, cell in entry.offers:
                options.append((machine, duration(row, cell, factor) + setup))
        except InputError as error:
            place = f"under {quoted(machine)}, " if machine and column.role == "option" else ""
            raise table.grid.fault(row.number, f"{place}{error}") from None
        yield options


def quantities_of(layout: Layout) -> list[Time | None]:
    """Returns each entry's quantity: its own, or else its job's."""
    table = layout.shop
    if "quantity" not in table:
        by_job = _quantities_by_job(layout)
        return [by_job.get(folded(entry.job)) for entry in table.entries]
    own = _numbers(table, table["quantity"])
    given: dict[str, set[Time]] = collections.defaultdict(set)
    for entry, quantity in zip(table.entries, own, strict=True):
        given[folded(entry.job)].update(filter(None, [quantity]))
    of_job = {job: values.pop() for job, values in given.items() if len(values) == 1}
    return [
        of_job.get(folded(entry.job)) if quantity is None else quantity
        for entry, quantity in zip(table.entries, own, strict=True)
    ]


def _quantities_by_job(layout: Layout) -> dict[str, Time]:
    aliases = aliases_of(layout.shop) if not layout.shop.has_orders else {}
    quantities: dict[str, Time] = {}
    for table in layout.others:
        for row, name, *_ in table.entries if "quantity" in table else ():
            if table.kind == "jobs" and not table.cell(row, "quantity")[:1].isdigit():
                continue
            with table.grid.at(row):
                quantity = pieces_left(table, row)
                for job in aliases.get(folded(name), [name]):
                    if quantities.setdefault(folded(job), quantity) != quantity:
                        raise InputError(f"job {quoted(job)} has two quantities")
    return quantities


def _numbers(table: Table, column: Column) -> list[Time | None]:
    """Returns the number of pieces in each entry's cell, or None where that is blank."""
    known: dict[tuple[str, type], Time | None] = {(cell, str): None for cell in BLANK}
    numbers = []
    for row in table.rows:
        if (key := (cell := row.cell(column.at), type(cell))) not in known:
            with table.grid.at(row):
                known[key] = number_in(row, column)
        numbers.append(known[key])
    return numbers


def _factors(layout: Layout, column: Column, reading: Reading) -> Sequence[Fraction | None]:
    """Returns by how much each entry's time is multiplied, or None where it is the whole step's."""
    table = layout.shop
    title = next((one.title("quantity") for one in layout.tables if "quantity" in one), None)
    if not column.pieces or title is None:
        return len(table.entries) * [None]
    quantities = quantities_of(layout)
    if None in quantities:
        entry = table.entries[quantities.index(None)]
        cause = "the quantity is missing"
        if "quantity" not in table:
            cause += (
                f": no row under {quoted(title)} is for {quoted(entry.job)}; "
                "an order needs its number, a part that has a routing, and a quantity"
            )
        raise table.grid.fault(entry.row.number, cause)
    by_quantity = {one: Fraction(one or 0) / column.pieces for one in {*quantities}}
    factors = [by_quantity[quantity] for quantity in quantities]
    how = f" over {column.pieces}" * (column.pieces > 1)
    for base in table.all("base_quantity", "cavities"):
        how += f" over {quoted(base.title)}"
        shares = (a / Fraction(b or 1) for a, b in zip(factors, _numbers(table, base), strict=True))
        # A cycle takes its time however few of its cavities are filled.
        factors = [Fraction(math.ceil(one)) if base.role == "cavities" else one for one in shares]
    times = quoted(column.title) if column.role == "duration" else "the times"
    if column.form == "rate":
        reading.how.append(f"{quoted(title)} over {times}")
    elif how or any(factor != 1 for factor in factors):
        reading.how.append(f"{times} times {quoted(title)}{how}")
    return factors
