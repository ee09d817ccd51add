"""Writes a result as a table with a row for each operation, in the shop's own names and numbers."""

from jaxsched._version import __version__
from jaxsched.checker import placements
from jaxsched.result import Result
from jaxsched.result_files.stored import FORMAT_VERSION
from jaxsched.summary import MOVED_HEADER, minimized, moved_rows, shown_values, summary_rows
from jaxsched_instances.io.grids.delimited import delimited_bytes
from jaxsched_instances.io.grids.grid import Cell, label_cell
from jaxsched_instances.io.grids.workbook_writer import workbook_bytes
from jaxsched_instances.labels import Labels
from jaxsched_instances.ticks import from_ticks

HEADER = "schedule", "job", "operation", "machine", "start", "end"


def delimited(result: Result, delimiter: str) -> bytes:
    """What holds for the whole plan gets a column, if there is any, and stands in the first row."""
    header, first, *others = _rows(result)
    facts = _actual_until(result) | (
        {"caution": ". ".join(result.cautions)} if result.cautions else {}
    )
    rows = [
        [*header, *facts],
        [*first, *facts.values()],
        *([*row, *len(facts) * [""]] for row in others),
    ]
    return delimited_bytes(rows, delimiter)


def workbook(result: Result) -> bytes:
    summary: dict[str, Cell] = {"Result": f"jaxsched {__version__}", **summary_rows(result)}
    summary |= {"minimized": ", ".join(minimized(result))} if result.solver else {}
    summary |= _actual_until(result)
    summary |= {"format_version": FORMAT_VERSION}
    values = shown_values(result)
    objectives: list[list[Cell]] = [["schedule", *values[0]]]
    objectives += [[number, *own.values()] for number, own in enumerate(values, start=1)]
    sheets = {"Schedule": _rows(result), "Objectives": objectives}
    sheets["Summary"] = [[*row] for row in summary.items()]
    if result.previous is not None:
        sheets["Moved"] = [[*MOVED_HEADER], *moved_rows(result)]
    return workbook_bytes(sheets)


def _actual_until(result: Result) -> dict[str, Cell]:
    until = result.schedule.actual_until
    return {} if until is None else {"actual_until": from_ticks(until, result.instance.decimals)}


def _rows(result: Result) -> list[list[Cell]]:
    shop = result.instance
    labels = Labels(result.instance)
    rows: list[list[Cell]] = [[*HEADER]]
    for number, schedule in enumerate(result.front, start=1):
        for job, step, machine, start, end in placements(shop, schedule):
            names = labels.job(job), labels.step(job, step), labels.machine(machine)
            times = from_ticks(start, shop.decimals), from_ticks(end, shop.decimals)
            rows.append([number, *map(label_cell, names), *times])
    return rows if len(result.objectives) > 1 else [row[1:] for row in rows]
