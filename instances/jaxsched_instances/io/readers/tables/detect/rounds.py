"""The rounds of detection: operations, progress, and then rules."""

import dataclasses

from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.detect import durations, identity, orders
from jaxsched_instances.io.readers.tables.detect.demand_columns import with_demand_columns
from jaxsched_instances.io.readers.tables.detect.formats import with_formats, with_rule_formats
from jaxsched_instances.io.readers.tables.detect.job_columns import with_facts, with_job_tables
from jaxsched_instances.io.readers.tables.detect.leftovers import account_for_columns
from jaxsched_instances.io.readers.tables.detect.resource_tables import account_for_resources
from jaxsched_instances.io.readers.tables.detect.shop_table import with_operations
from jaxsched_instances.io.readers.tables.detect.side_tables import with_side_columns
from jaxsched_instances.io.readers.tables.detect.statuses import without_closed_jobs
from jaxsched_instances.io.readers.tables.detect.step_columns import with_step_columns
from jaxsched_instances.io.readers.tables.layout import Layout
from jaxsched_instances.io.readers.tables.parse.routing import Steps
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.labels import Labels
from jaxsched_instances.model.names import folded


def detect_operations(layout: Layout, reading: Reading) -> Layout:
    """Adds all that the jobs, their steps and their durations depend on."""
    table = with_operations(layout, reading)
    identity.check_rows(table, reading)
    layout = orders.with_orders(dataclasses.replace(layout, shop=table), reading)
    table = durations.with_factors(layout)
    table = with_facts(table, layout, reading)
    layout = dataclasses.replace(layout, shop=table)
    takes_quantities = not any("quantity" in one for one in (table, *layout.of_kind("orders")))
    layout = with_job_tables(layout, {one.job for one in table.entries}, reading, takes_quantities)
    layout = with_formats(layout, layout.others, ["quantity", "done"], reading)
    return durations.with_durations(without_closed_jobs(layout, reading), reading)


def detect_progress(layout: Layout, shop: Instance, reading: Reading) -> Layout:
    """Adds the columns of the tables that say which steps are left."""
    for table in layout.of_kind("progress"):
        layout = layout.replacing(table, with_side_columns(table, layout, shop, reading))
    return with_formats(layout, layout.of_kind("progress"), ["done"], reading)


def detect_rules(layout: Layout, shop: Instance, steps: Steps, reading: Reading) -> Layout:
    """Adds the other columns and tables, in the light of the shop, and accounts for the rest."""
    if not steps:
        jobs = map(Labels(shop).job, range(shop.num_jobs))
        is_dated = shop.constraints.due_dates is not None
        layout = with_job_tables(layout, {*jobs}, reading, is_dated=is_dated)
    if steps:
        layout = with_demand_columns(layout, reading)
    layout = account_for_resources(layout, reading)
    for table in (table for table in layout.others if table.kind != "progress"):
        layout = layout.replacing(table, with_side_columns(table, layout, shop, reading))
    if steps:
        layout = with_step_columns(layout, shop, steps, reading)
        machines = map(Labels(shop).machine, range(shop.num_machines))
        account_for_columns(layout.shop, reading, {*map(folded, machines)})
    return with_rule_formats(layout, shop, reading)
