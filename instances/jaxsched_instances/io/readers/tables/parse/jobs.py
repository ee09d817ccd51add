"""Reads the dates, weights and families of jobs."""

import collections
import itertools
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from jaxsched_instances.io.grids.dates import means_never
from jaxsched_instances.io.grids.grid import Row
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.rounding import Rounding
from jaxsched_instances.io.readers.tables.layout import FACTS, NOT_GIVEN, Column, Entry, Layout
from jaxsched_instances.io.readers.tables.parse.cells import Cells, number_in
from jaxsched_instances.io.readers.tables.parse.names import Jobs
from jaxsched_instances.io.readers.tables.parse.routing import Steps
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.kinds import BY_JOB, KINDS, NO_DUE_DATE
from jaxsched_instances.model.labels import Labels
from jaxsched_instances.model.names import folded, quoted
from jaxsched_instances.model.ticks import Time

_ARGUMENTS = {KINDS[name].key: name for name in BY_JOB}
_DATES = "release", "due", "deadline"
_NORMAL = 2
PRIORITY_WORDS = {
    **dict.fromkeys(("low", "niedrig", "c"), 1),
    **dict.fromkeys(("normal", "medium", "standard", "mittel", "b"), _NORMAL),
    **dict.fromkeys(("high", "hoch", "a"), 3),
    **dict.fromkeys(("very high", "urgent", "rush", "critical", "dringend", "eilig"), 4),
}
# By job, each row that gives a value, with that.
_Stated = dict[int, list[tuple[Row, Any]]]


def read_facts(
    layout: Layout, shop: Instance, steps: Steps, reading: Reading
) -> tuple[dict[str, Any], dict[int, str]]:
    """Returns arguments for `with_constraints`, and the family of each job that has one.

    A job that no table mentions keeps what `shop` says, and a later table beats an earlier one.
    """
    given: dict[str, Any] = {}
    families: dict[int, str] = {}
    ranks: dict[int, Time] = {}
    for table in (*layout.of_kind("orders"), layout.shop, *layout.of_kind("jobs")):
        # In the shop's own table, a family is a step's.
        is_own = table is layout.shop
        roles = FACTS[:-1] if is_own else (*FACTS, "needs", "feeds")
        if not (described := table.describe(roles)):
            continue
        reading.constraint_tables.append(f"jobs with {described}")
        cells, jobs = Cells(layout, table, reading), Jobs(shop, layout)
        later_rows = _later_rows(shop, steps) if is_own else set()
        for column in table.all(*roles[: len(FACTS)]):
            values = _one_for_each_job(
                cells, column, _stated(cells, column, jobs), later_rows, shop
            )
            if column.role == "family":
                families |= values
            elif column.form == "ranks":
                ranks |= values
            else:
                known = given.setdefault(_ARGUMENTS[column.role], _as_it_is(shop, column.role))
                known[:] = (values.get(job, value) for job, value in enumerate(known))
    for job, arrives in _material_dates(layout, shop, reading):
        dates = given.get("release_dates") or given.setdefault(
            "release_dates", _as_it_is(shop, "release")
        )
        dates[job] = max(dates[job], arrives)
    if ranks:
        weights = given.setdefault("weights", _as_it_is(shop, "weight"))
        last = max(ranks.values())
        weights[:] = (last + 1 - ranks[j] if j in ranks else w for j, w in enumerate(weights))
        first = min(ranks.values())
        reading.how.append(
            f"priority {first} as the most urgent, with the weight {last + 1 - first}"
        )
    return given, families


def _material_dates(layout: Layout, shop: Instance, reading: Reading) -> Iterator[tuple[int, Time]]:
    """Yields each job with each time at which some of its material comes."""
    jobs = Jobs(shop, layout)
    for table in layout.of_kind("orders", "jobs", "materials"):
        cells = Cells(layout, table, reading)
        entries = table.entries or [Entry(row, table.cell(row, "job")) for row in table.rows]
        for column, (row, name, *_) in itertools.product(table.all("material", "arrives"), entries):
            if row.cell(column.at).lower() not in NOT_GIVEN:
                with table.grid.at(row):
                    arrives = cells.moment(row, column)
                    named = jobs.planned(name)
                yield from ((job, arrives) for job in named)


def _later_rows(shop: Instance, steps: Steps) -> set[int]:
    """Returns the rows that are neither a job's first nor of its first step."""
    later = set()
    for first, end in itertools.pairwise([*shop.first_operations.tolist(), len(steps)]):
        rows = [[entry.row.number for entry in entries] for entries in steps[first:end]]
        later |= {*itertools.chain(*rows[1:])} - {min(own[0] for own in rows)}
    return later


def _stated(cells: Cells, column: Column, jobs: Jobs) -> _Stated:
    stated: _Stated = collections.defaultdict(list)
    for row, name, *_ in cells.table.entries:
        cell = row.cell(column.at)
        with cells.table.grid.at(row):
            named = jobs.planned(name)
            if column.role in ("due", "deadline") and means_never(cell):
                cells.reading.note(cells.table.source, f"{quoted(cell)} is taken as no due date")
            elif cell.lower() not in NOT_GIVEN or column.form == "words":
                for job in named:
                    stated[job].append((row, _value(cells, row, column)))
    return stated


def _value(cells: Cells, row: Row, column: Column) -> Any:
    cell = row.cell(column.at)
    if column.role in ("due", "deadline"):
        return cells.moment(row, column, is_end=True)
    if column.role == "release":
        # What came before the plan's start is there from the start.
        return max(cells.moment(row, column), 0) if cells.layout.start else cells.time(row, column)
    if column.form == "words":
        # An order that is not marked is a normal one.
        return PRIORITY_WORDS.get(folded(cell), _NORMAL)
    return cell if column.role == "family" else Rounding(None).round(number_in(row, column))


def _one_for_each_job(
    cells: Cells, column: Column, stated: _Stated, later_rows: set[int], shop: Instance
) -> dict[int, Any]:
    """A date belongs to a whole job. One that is meant for a single step gets a caution."""
    grid, role = cells.table.grid, column.role
    values = {}
    of_one_step = []
    for job, own in stated.items():
        first = own[0][1]
        others = [
            (r, one) for r, one in own if one != first and folded(str(one)) != folded(str(first))
        ]
        if others and role not in _DATES:
            name = quoted(Labels(shop).job(job))
            cause = f"job {name} has the {role} {first}, and also {others[0][1]}"
            raise grid.fault(others[0][0].number, cause)
        if role == "release" and all(row.number in later_rows for row, _ in own):
            of_one_step += [row for row, one in own if one]
        else:
            values[job] = (min if role == "release" else max)(one for _, one in own)
            of_one_step += [row for row, _ in others]
    if of_one_step:
        which = "first step's or the earliest counts" if role == "release" else "latest counts"
        cells.reading.caution(
            grid.place(of_one_step[0].number),
            f"no schedule will respect {quoted(column.title)} for a single step; of a job's {role} "
            f"dates, the {which}",
        )
    return values


def _as_it_is(shop: Instance, role: str) -> list[Any]:
    """In the user's units."""
    values = getattr(shop.constraints, _ARGUMENTS[role])
    if values is None:
        return shop.num_jobs * [{"release": 0, "weight": 1}.get(role)]
    decimals = shop.constraints.weight_decimals if role == "weight" else shop.decimals
    return [
        None if one == NO_DUE_DATE else Decimal(one).scaleb(-decimals) for one in values.tolist()
    ]
