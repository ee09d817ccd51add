"""A small workshop's workbook, whose sheets a test may replace."""

import io

import jaxsched as js
from jaxsched_instances.model.constraints import calendar_of
from tests.files import workbook

START = "2027-01-04T06:00"

DAY = 1440

ROUTINGS = [
    ["Part", "Op", "Work centre", "Setup (min)", "Minutes per piece"],
    ["Axle", 10, "Saw", 5, 1],
    ["Axle", 20, "Lathe", 10, 2.5],
    ["Hub", 10, "Lathe", 0, 3],
    ["Lid", 10, "Press", 0, 1],
]

ORDERS = [["Order", "Part", "Qty", "Due"], ["A", "Axle", 4, 90], ["B", "Hub", 2, 50]]


def read(start=START, arguments=(), **sheets):
    content = workbook(**{"Orders": ORDERS, "Routings": ROUTINGS} | sheets)
    return js.read(io.BytesIO(content), start=start, **dict(arguments))


def hours(shop, machine, days=7):
    """When a machine works, as pairs of texts."""
    calendar = calendar_of(shop.constraints, shop.machine_names.index(machine))
    spans = calendar.stretches(0, days * DAY * 10**shop.decimals)
    return [tuple(f"{shop.date_of(tick):%a %H:%M}" for tick in span) for span in spans]
