"""A made-up machine shop's workbook, with operators, fixtures, an oven and work in progress."""

import datetime
import random
from typing import Any

_Record = dict[str, Any]

START = datetime.datetime(2027, 1, 4, 6)
_HOUR = datetime.timedelta(hours=1)
# Each work centre's machines: their prefix, and how many there are.
_CENTRES = {
    "Saw": ("SAW", 1),
    "Turning": ("LAT", 3),
    "Milling": ("MIL", 3),
    "Grinding": ("GRD", 1),
    "Oven": ("OVN", 1),
    "Wash": ("WSH", 1),
    "Coating": ("COT", 1),
    "Inspection": ("CMM", 1),
}
_IN_OVEN = {"Wait (h)": 2, "Can pause": "no"}
# The work centre, the minutes of setup and for a piece, who attends it, and any further cells.
_STEPS: dict[str, tuple[str, int, float, str, _Record]] = {
    "saw": ("Saw", 10, 1.5, "Throughout", {}),
    "turn": ("Turning", 45, 11, "Setup only", {}),
    "mill": ("Milling", 60, 12, "Setup only", {}),
    "grind": ("Grinding", 30, 4, "Throughout", {}),
    "harden": ("Oven", 0, 0, "", {"Cycle time (min)": 360, "Batch group": "H850", **_IN_OVEN}),
    "anneal": ("Oven", 0, 0, "", {"Cycle time (min)": 240, "Batch group": "S550", **_IN_OVEN}),
    "wash": ("Wash", 10, 0.5, "Setup only", {"Max wait (h)": 4}),
    "coat": ("Coating", 20, 2, "Throughout", {"Wait (h)": 8, "Can pause": "no"}),
    "plate": ("Subcontract", 0, 0, "", {"Lead time (working days)": 3}),
    "check": ("Inspection", 15, 1, "Throughout", {}),
}
# A piece's kilograms, and its route. "mill:FX-A" holds a fixture, and "turn/10" hands on lots.
_PARTS = {
    "Shaft": (3, "saw turn harden grind check"),
    "Pin": (1, "saw turn/10 grind plate check"),
    "Gear": (4, "saw turn mill:FX-A harden grind check"),
    "Flange": (5, "saw turn/10 mill wash coat"),
    "Housing": (8, "mill:FX-B anneal mill:FX-B wash coat check"),
    "Bracket": (2, "saw mill:FX-C plate check"),
    "Bush": (1, "saw turn check"),
    "Cover": (3, "turn mill:FX-A wash coat"),
    "Spindle": (6, "saw turn mill harden grind check"),
    "Manifold": (7, "saw mill:FX-C wash coat check"),
}
_OPERATORS = [
    ("Early", "Turning, Saw"),
    ("Early", "Milling, Turning"),
    ("Early", "Grinding, Inspection"),
    ("Early", "Wash, Coating, Saw, Inspection"),
    ("Late", "Turning, Saw"),
    ("Late", "Milling, Turning"),
    ("Late", "Grinding, Inspection, Milling"),
    ("Late", "Wash, Coating, Inspection"),
]
_CLOSED = {7: "On hold", 19: "On hold", 23: "Cancelled", 31: "Completed", 44: "Completed"}
_BEGUN = "Shaft", "Flange", "Gear"


def machine_shop_sheets(seed: int, scale: int = 1) -> dict[str, list[list[Any]]]:
    """Returns the sheets of 60 orders, 12 machines and 8 operators, each times `scale`."""
    generator = random.Random(seed)
    routings = [row for part in _PARTS for row in _routing(generator, part)]
    orders = [_order(generator, number) for number in range(60 * scale)]
    machines = [
        [f"{prefix}-{number + 1}", centre, 400 if centre == "Oven" else ""]
        for centre, (prefix, count) in _CENTRES.items()
        for number in range(count * scale)
    ]
    pinned = [
        [order["Order"], 10, "MIL-2", _day(3) + 8 * _HOUR]
        for order in orders[len(_BEGUN) :]
        if (order["Part"], order["Status"]) == ("Housing", "Released")
        and order["Material available"] <= _day(3)
        and order["Due"] >= _day(5)
    ]
    return {
        "Orders": _table(orders),
        "Routings": _table(routings),
        "Machines": [["Machine", "Work centre", "Batch capacity (kg)"], *machines],
        "Shifts": [
            ["Machine", "Shift", "Day", "From", "To"],
            ["all", "Early", "Mon-Fri", "06:00", "14:00"],
            ["all", "Late", "Mon-Fri", "14:00", "22:00"],
            ["Oven", "Oven", "daily", "00:00", "24:00"],
        ],
        "Holidays": [["Date"], [_day(-1)], [_day(2)]],
        "Downtime": [
            ["Machine", "From", "To"],
            ["GRD-1", _day(6) + 6 * _HOUR, _day(6) + 10 * _HOUR],
        ],
        "Operators": [
            ["Operator", "Shift", "Skills"],
            *([f"OP-{number}", *own] for number, own in enumerate(scale * _OPERATORS, 1)),
        ],
        "Absences": [
            ["Operator", "From", "To"],
            ["OP-3", _day(3), _day(4)],
            ["OP-6", _day(5), _day(5)],
        ],
        "Fixtures": [["Fixture", "Count"], ["FX-A", scale], ["FX-B", scale], ["FX-C", 2 * scale]],
        "Progress": _progress(orders),
        "Pinned": [["Order", "Step", "Machine", "Start"], *pinned[:1]],
        "Settings": [["Setting", "Value"], ["Start", START]],
    }


def _day(number: int) -> datetime.datetime:
    """Returns the midnight before so many weekdays after the start."""
    return START.replace(hour=0) + datetime.timedelta(days=number // 5 * 7 + number % 5)


def _routing(generator: random.Random, part: str) -> list[_Record]:
    rows = []
    for number, word in enumerate(_PARTS[part][1].split(), 1):
        work, _, lot = word.partition("/")
        work, _, fixture = work.partition(":")
        centre, setup, per_piece, attendance, more = _STEPS[work]
        row = {"Part": part, "Step": 10 * number, "Work centre": centre, "Setup (min)": setup}
        row["Time per piece (min)"] = round(per_piece * generator.uniform(0.7, 1.3) * 2) / 2
        row |= {"Operator needed": attendance, "Fixture": fixture, "Transfer batch": lot}
        rows.append(row | more)
    return rows


def _order(generator: random.Random, number: int) -> _Record:
    part, material = generator.choice([*_PARTS]), generator.choice([0, 0, 0, 0, 1, 2, 3, 5, 6])
    due = material + generator.randint(1, 5) + 3 * ("plate" in _PARTS[part][1])
    status = _CLOSED.get(number % 60, "Released")
    if number < len(_BEGUN):
        part, material, status = _BEGUN[number], 0, "In progress"
    quantity = generator.choice([10, 12, 20, 24, 30, 40, 50])
    return {
        "Order": f"WO-{1001 + number}",
        "Part": part,
        "Quantity": quantity,
        "Customer": f"C-{generator.randint(1, 9)}",
        "Material available": _day(material),
        "Due": _day(due),
        "Hard deadline": _day(due + 3) if number % 12 == 5 else "",
        "Priority": generator.choice("ABBCC"),
        "Status": status,
        "Load (kg)": quantity * _PARTS[part][0],
    }


def _progress(orders: list[_Record]) -> list[list[Any]]:
    """Three orders are sawn, and half of the first is turned."""
    begun, first = START - 96 * _HOUR, orders[0]
    rows: list[list[Any]] = [
        ["Order", "Step", "Machine", "Quantity done", "Actual start", "Actual end"]
    ]
    for at, order in enumerate(orders[: len(_BEGUN)]):
        times = begun + 2 * at * _HOUR, begun + (2 * at + 2) * _HOUR
        rows.append([order["Order"], 10, "SAW-1", order["Quantity"], *times])
    return [*rows, [first["Order"], 20, "LAT-1", first["Quantity"] // 2, begun + 12 * _HOUR, ""]]


def _table(records: list[_Record]) -> list[list[Any]]:
    header = [*dict.fromkeys(key for record in records for key in record)]
    return [header, *([record.get(key, "") for key in header] for record in records)]
