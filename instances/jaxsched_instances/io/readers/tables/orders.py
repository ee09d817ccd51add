"""Orders that name a part and a quantity, and take that part's routing."""

import collections
import dataclasses
import itertools
import re
from typing import NamedTuple

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.columns import Columns, best_header, find_columns
from jaxsched_instances.io.grids.dates import is_date
from jaxsched_instances.io.grids.grid import DateCell, Grid, Row, Unsaved
from jaxsched_instances.io.grids.headers import names_role
from jaxsched_instances.io.grids.rules import rule_named
from jaxsched_instances.io.grids.times import Times
from jaxsched_instances.io.readers.constraints.cells import rows_under
from jaxsched_instances.io.readers.constraints.jobs import fact_columns
from jaxsched_instances.io.readers.reading import JobRows, Reading
from jaxsched_instances.io.readers.tables.table import Offers, Table
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.labels import Finder, Labels
from jaxsched_instances.model.names import count_of, details_from, folded, quoted
from jaxsched_instances.model.ticks import Time
from jaxsched_instances.validation import spell_option


class Order(NamedTuple):
    """One row of a table of orders. `name` is its job's."""

    name: str
    part: str
    details: dict[str, str]


def order_tables(table: Table) -> list[tuple[Grid, Columns]]:
    """Returns the tables of jobs whose rows name a job of `table` as their part."""
    if not (grids := table.reading.side_tables["jobs"]):
        return []
    words = dataclasses.replace(table.reading.words, knows_orders=True)
    parts = Finder("part", {entry.job for entry in table.entries})
    is_of_parts = names_role(table.columns.title("job"), "part")
    found = []
    for grid in grids:
        header = best_header(grid, ("order", "part", "quantity", "due"), words)
        rows = [row for row in grid.head if row.number > header.number]

        def names_parts(column: int, rows: list[Row] = rows) -> bool:
            return any(row.cell(column) in parts for row in rows)

        named = words.candidates(header, "job") | words.candidates(header, "part")
        part = next(
            (
                at
                for at in named
                if names_parts(at)
                and (words.rank(header.cell(at), "part") is not None or "job" in words.given)
            ),
            None,
        )
        if part is not None:
            columns = find_columns(grid, header, ("order", "quantity"), words, [part])
            if "order" in columns.of and (is_of_parts or not names_parts(columns.of["order"])):
                found.append((grid, Columns(header, {"part": part, **columns.of})))
    return found


def take_routings(table: Table, offers: list[Offers]) -> tuple[list[Offers], list[Order]]:
    """Makes the entries of `table` those of the orders, if there are any. Returns their offers."""
    reading = table.reading
    if not (tables := order_tables(table)):
        return offers, []
    routings = collections.defaultdict(list)
    for at, entry in enumerate(table.entries):
        routings[folded(entry.job)].append(at)
    reading.has_orders = True
    reading.words = dataclasses.replace(reading.words, knows_orders=True)
    names = set[str]()
    parts = [table.entries[steps[0]].job for steps in routings.values()]
    orders = [
        order for grid, columns in tables for order in _read(table, grid, columns, parts, names)
    ]
    others = reading.side_tables["jobs"]
    others[:] = (grid for grid in others if not any(grid is own for own, _ in tables))
    reading.how.append(f"{count_of(len(orders), 'order')} with the routings of their parts")
    steps = [(order.name, at) for order in orders for at in routings[order.part]]
    table.entries = [table.entries[at]._replace(job=name) for name, at in steps]
    return [offers[at] for _, at in steps], orders


def with_details(shop: Instance, orders: list[Order]) -> Instance:
    """Returns the shop with the orders' other columns."""
    by_name = {folded(order.name): order.details for order in orders}
    labels = Labels(shop)
    own = [by_name[folded(labels.job(job))] for job in range(shop.num_jobs)]
    return dataclasses.replace(shop, job_details=details_from(own))


def _read(
    table: Table, grid: Grid, keys: Columns, parts: list[str], names: set[str]
) -> list[Order]:
    """Hands the reading the orders' facts, and `table` their quantities. `names` are taken."""
    reading = table.reading
    facts = fact_columns(grid, keys.header, keys.of.values(), reading, is_own=False)
    used = [*keys.of.values(), *facts.of.values()]
    header, rows = rows_under(grid, keys.header, used, reading, (), are_carried=True)
    reading.constraint_tables.append(f"orders with {keys}")
    shown = keys.of["order"], facts.of.get("release"), facts.of.get("due")
    carried = [
        at
        for at, title in enumerate(header.cells)
        if title and at not in shown and not reading.words.ignores(title)
    ]
    _account_for_dates(grid, Columns(header, facts.of), rows, {*carried} - {*used}, reading)
    numbers = Times((keys.cell(row, "quantity") for row in rows), grid, reading.decimal)
    lines = collections.Counter(folded(keys.cell(row, "order")) for row in rows)
    known = Finder("part", parts, owner="table of routings")
    orders = []
    for row in rows:
        try:
            if not (number := keys.cell(row, "order")):
                raise InputError("the order's number is missing")
            part = folded(parts[known.find(keys.cell(row, "part"))])
            # An order with several lines makes a job of each.
            name = _unused(
                f"{number} {keys.cell(row, 'part')}" if lines[folded(number)] > 1 else number, names
            )
            if "quantity" in keys.of:
                table.quantity_title = keys.title("quantity")
                table.quantities[folded(name)] = _quantity(numbers, keys.cell(row, "quantity"))
        except InputError as error:
            raise grid.fault(row.number, error) from None
        for alias in {folded(number), part} - {folded(name)}:
            reading.job_aliases[alias].add(name)
        orders.append(Order(name, part, {header.cell(at): _shown(row.cell(at)) for at in carried}))
    named = [(row, order.name) for row, order in zip(rows, orders, strict=True)]
    reading.note_jobs(JobRows(grid, Columns(header, facts.of), named))
    return orders


def _account_for_dates(
    grid: Grid, facts: Columns, rows: list[Row], unread: set[int], reading: Reading
) -> None:
    """A date that is only carried along may be meant as a release or a due date."""
    missing = [role for role in ("due", "release") if role not in facts.of]
    for at in sorted(unread) if missing else ():
        title = facts.header.cell(at)
        if not rule_named(title) and any(is_date(row.cell(at)) for row in rows):
            (reading.cautions if "due" in missing else reading.warnings).append(
                f"{grid.source}: the dates under {quoted(title)} are carried along, but not "
                f"planned for; if they are {missing[0]} dates, pass "
                + spell_option("columns", {missing[0]: title})
            )


def _unused(name: str, taken: set[str]) -> str:
    choices = (f"{name} ({count})" if count > 1 else name for count in itertools.count(1))
    name = next(one for one in choices if folded(one) not in taken)
    taken.add(folded(name))
    return name


def _quantity(numbers: Times, cell: str) -> Time:
    if not cell:
        raise InputError("the quantity is missing")
    try:
        quantity = numbers.measure(
            re.sub(r" ?(pcs?|pieces?|ea|stk)\.?$", "", cell, flags=re.I)
            if cell[-1:].isalpha()
            else cell
        ).value
    except InputError as error:
        raise InputError(f"as a quantity, {error}") from None
    if quantity < 0:
        raise InputError(f"the quantity {cell} is negative")
    return quantity


def _shown(cell: str) -> str:
    if type(cell) is Unsaved:
        return ""
    return cell.removesuffix(" 00:00:00") if type(cell) is DateCell else cell
