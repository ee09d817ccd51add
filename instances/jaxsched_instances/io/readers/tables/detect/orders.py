"""Orders that name a part and a quantity, and take that part's routing."""

import collections
import dataclasses
import itertools
from collections.abc import Iterator

from jaxsched_instances.io.grids.columns import best_header
from jaxsched_instances.io.grids.dates import is_date
from jaxsched_instances.io.grids.headers import names_role
from jaxsched_instances.io.grids.rules import rule_named
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.detect.body import with_records
from jaxsched_instances.io.readers.tables.detect.job_columns import with_facts
from jaxsched_instances.io.readers.tables.detect.statuses import unplanned_rows
from jaxsched_instances.io.readers.tables.layout import KINDS, Entry, Layout, Table
from jaxsched_instances.io.readers.tables.saved_tables import with_saved_columns
from jaxsched_instances.model.labels import Finder
from jaxsched_instances.model.names import count_of, folded, quoted
from jaxsched_instances.validation import spell_option


def order_tables(routings: Table, layout: Layout) -> list[tuple[Table, Table]]:
    """Returns each table of jobs whose rows name a routing as their part, and that as orders."""
    tables = layout.of_kind("jobs", "orders")
    parts = Finder("part", {entry.job for entry in routings.entries} if tables else ())
    is_of_parts = names_role(routings.title("job"), "part")
    found = ((table, _as_orders(table, parts, is_of_parts)) for table in tables)
    return [(table, orders) for table, orders in found if orders]


def _as_orders(table: Table, parts: Finder, is_of_parts: bool) -> Table | None:
    if table.saved_as is not None:
        return table if table.kind == "orders" else None
    words = dataclasses.replace(table.words, knows_orders=True)
    header = best_header(table.grid, ("order", "part", "quantity", "due"), words)
    rows = [row for row in table.grid.head if row.number > header.number]

    def names_parts(column: int) -> bool:
        return any(row.cell(column) in parts for row in rows)

    for at in words.candidates(header, "job") | words.candidates(header, "part"):
        if names_parts(at) and (
            words.rank(header.cell(at), "part") is not None or "job" in words.given
        ):
            table = dataclasses.replace(table, kind="orders", words=words).under(header)
            table = table.with_role("part", at)
            table = table.with_roles(table.find(("order", "quantity")))
            is_orders = "order" in table and (is_of_parts or not names_parts(table["order"].at))
            return table if is_orders else None
    return None


def with_orders(layout: Layout, reading: Reading) -> Layout:
    """Gives each order a copy of its part's entries, if there are any orders."""
    if not (found := order_tables(layout.shop, layout)):
        return layout
    for table, orders in found:
        layout = layout.replacing(table, orders)
    words = dataclasses.replace(layout.shop.words, knows_orders=True)
    shop, *others = (dataclasses.replace(table, words=words) for table in layout.tables)
    layout = dataclasses.replace(layout, others=tuple(others))
    routings = collections.defaultdict(list)
    for entry in shop.entries:
        routings[folded(entry.job)].append(entry)
    routes = [*routings.values()]
    parts = Finder("part", (route[0].job for route in routes), owner="table of routings")
    names, left_out = set[str](), set[str]()
    entries = []
    for table in layout.of_kind("orders"):
        orders = with_saved_columns(table, reading.options.saved, reading.cautions)
        orders = with_records(with_facts(orders, layout, reading), (), reading)
        closed = unplanned_rows(orders, reading)
        reading.constraint_tables.append(f"orders with {orders.describe(KINDS['orders'][:3])}")
        _account_for_dates(orders, reading)
        named = [*_named(orders, names)]
        left_out |= {folded(entry.job) for entry in named if entry.row.number in closed}
        orders = orders.with_entries([one for one in named if one.row.number not in closed])
        for order in orders.entries:
            with orders.grid.at(order.row):
                route = routes[parts.find(orders.cell(order.row, "part"))]
            aliases = orders.cell(order.row, "order"), route[0].job
            entries += [Entry(e.row, order.job, e.step, e.offers, aliases) for e in route]
        layout = layout.replacing(table, orders)
    reading.how.append(
        f"{count_of(len(names - left_out), 'order')} with the routings of their parts"
    )
    # The shop has its machines whatever is on order today.
    used = dict.fromkeys((name, "") for entry in shop.entries for name, _ in entry.offers)
    shop = dataclasses.replace(shop.with_entries(entries), machines=[*shop.machines, *used])
    return dataclasses.replace(layout, shop=shop, left_out=frozenset(left_out))


def _named(orders: Table, taken: set[str]) -> Iterator[Entry]:
    """An order with several lines makes a job of each."""
    lines = collections.Counter(folded(row.cell(orders["order"].at)) for row in orders.rows)
    for row in orders.rows:
        if not (name := orders.cell(row, "order")):
            raise orders.grid.fault(row.number, "the order's number is missing")
        if lines[folded(name)] > 1:
            name += f" {orders.cell(row, 'part')}"
        choices = (f"{name} ({count})" if count > 1 else name for count in itertools.count(1))
        job = next(one for one in choices if folded(one) not in taken)
        taken.add(folded(job))
        yield Entry(row, job)


def _account_for_dates(orders: Table, reading: Reading) -> None:
    """A date that is only carried along may be meant as a release or a due date."""
    missing = [role for role in ("due", "release") if role not in orders]
    for at, title in orders.unused() if missing else ():
        if title and not rule_named(title) and any(map(is_date, orders.cells(at))):
            (reading.caution if "due" in missing else reading.note)(
                orders.source,
                f"the dates under {quoted(title)} are carried along, but not planned for; if they "
                f"are {missing[0]} dates, pass {spell_option('columns', {missing[0]: title})}",
            )
