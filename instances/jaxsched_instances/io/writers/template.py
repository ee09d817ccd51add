"""A made-up pump workshop, as a workbook for people to start from."""

import datetime

from jaxsched_instances.io.grids.grid import Cell
from jaxsched_instances.io.readers.tables.own_sheets import SETTINGS_HEADER, SETTINGS_SHEET
from jaxsched_instances.model.wall_clock import DAY

_ROUTINGS: list[list[Cell]] = [
    [
        "Part",
        "Step",
        "Description",
        "Work centre",
        "Setup (min)",
        "Time per piece (min)",
        "Wait (h)",
        "Can pause",
    ],
    ["Casing", 10, "Mill faces", "Mill", 40, 22, "", ""],
    ["Casing", 20, "Bore", "Lathe", 30, 14, "", ""],
    ["Casing", 30, "Paint, then dry", "Paint booth", 20, 6, 12, "no"],
    ["Impeller", 10, "Turn", "Lathe", 25, 16, "", ""],
    ["Impeller", 20, "Mill vanes", "Mill", 45, 18, "", ""],
    ["Impeller", 30, "Balance", "Bench", 10, 9, "", ""],
    ["Spindle", 10, "Saw", "Saw", 10, 3, "", ""],
    ["Spindle", 20, "Turn", "Lathe", 30, 11, "", ""],
    ["Spindle", 30, "Plate", "External", 0, 0, 48, ""],
    ["Spindle", 40, "Polish", "Bench", 5, 6, "", ""],
    ["Base", 10, "Saw", "Saw", 15, 9, "", ""],
    ["Base", 20, "Drill", "Mill", 20, 7, "", ""],
    ["Base", 30, "Paint, then dry", "Paint booth", 20, 8, 12, "no"],
    ["Pump", 10, "Assemble", "Bench", 15, 28, "", ""],
    ["Pump", 20, "Pressure test", "Test rig", 20, 12, "", "no"],
]
# With the days from the first Monday until the material comes, and until the order is due.
_ORDERS = [
    ("W-101", "Casing", 12, "Stock", 0, 3, 2),
    ("W-102", "Impeller", 12, "Stock", 0, 3, 2),
    ("W-103", "Spindle", 12, "Stock", 0, 3, 2),
    ("W-104", "Pump", 12, "Waterworks", 0, 7, 1),
    ("W-105", "Base", 20, "Brewery", 0, 3, 3),
    ("W-106", "Impeller", 20, "Dairy", 1, 7, 2),
    ("W-107", "Spindle", 30, "Shipyard", 1, 8, 3),
    ("W-108", "Casing", 16, "Dairy", 2, 9, 1),
]


def template_sheets(monday: datetime.date) -> dict[str, list[list[Cell]]]:
    """Returns the sheets, with dates from this Monday on."""
    orders: list[list[Cell]] = [
        [order, part, quantity, customer, monday + ready * DAY, monday + due * DAY, priority]
        for order, part, quantity, customer, ready, due, priority in _ORDERS
    ]
    start = datetime.datetime.combine(monday, datetime.time(7))
    return {
        "Orders": [
            ["Order", "Part", "Quantity", "Customer", "Release", "Due", "Priority"],
            *orders,
        ],
        "Routings": _ROUTINGS,
        "Assemblies": [["Order", "Needs"], ["W-104", "W-101, W-102, W-103"]],
        "Machines": [["Work centre", "Count"], ["Lathe", 2], ["External", "unlimited"]],
        "Shifts": [
            ["Machine", "Day", "From", "To", "Break from", "Break to"],
            ["all", "Mon-Fri", "07:00", "15:30", "12:00", "12:30"],
            ["Mill", "Mon-Fri", "07:00", "19:00", "", ""],
        ],
        "Holidays": [["Date", "Name"], [monday + 4 * DAY, "Works outing"]],
        SETTINGS_SHEET: [[*SETTINGS_HEADER], ["Start", start]],
    }
