"""The long table and the matrix."""

import itertools
from collections.abc import Callable, Iterator

from jaxsched_instances.io.grids.delimited import delimited_bytes
from jaxsched_instances.io.grids.grid import Cell, label_cell
from jaxsched_instances.io.grids.workbook_writer import workbook_bytes
from jaxsched_instances.io.readers.tables.detect.books import CAUTIONS_SHEET
from jaxsched_instances.io.readers.tables.detect.machine_lists import protected
from jaxsched_instances.io.readers.tables.layout import LONG_ROLES, POSITIONS
from jaxsched_instances.io.writers import constraints
from jaxsched_instances.io.writers.workshop_sheets import moment_cell, workshop_sheets
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.labels import Labels
from jaxsched_instances.model.ticks import from_ticks


def long_table(shop: Instance, delimiter: str | None) -> Iterator[bytes]:
    """Positions are added only for names that would sort into another order.

    Machines are put in brackets only if a name would read as a list. Times are dates wherever
    that keeps them exactly.
    """
    ways = [True, False] if shop.start and not delimiter else [False]
    for uses_dates, spell in itertools.product(ways, (label_cell, protected)):
        rows = _long_rows(shop, spell, uses_dates)
        for width in (len(rows[0]) - len(POSITIONS), len(rows[0])):
            table = [row[:width] for row in rows]
            if delimiter:
                yield delimited_bytes(table, delimiter)
            else:
                yield workbook_bytes({"Shop": table} | _side_sheets(shop, uses_dates))


def matrix(shop: Instance) -> Iterator[bytes]:
    labels = Labels(shop)
    machines = range(shop.num_machines)
    rows: list[list[Cell]] = [["job", "operation", *map(labels.machine, machines)]]
    for job, steps in enumerate(shop.to_jobs()):
        for step, ticks in enumerate(steps):
            times = [from_ticks(ticks[m], shop.decimals) if m in ticks else "" for m in machines]
            rows.append([labels.job(job), labels.step(job, step), *times])
    yield delimited_bytes(rows)


def _long_rows(shop: Instance, spell: Callable[[str], Cell], uses_dates: bool) -> list[list[Cell]]:
    labels = Labels(shop)
    facts = constraints.job_facts(shop)
    families = constraints.family_labels(shop)
    of_steps = constraints.step_facts(shop)
    # A plain "deadline" would be read as a due date.
    titles = (key.replace("deadline", "hard deadline") for key in facts)
    extra = [*titles, *of_steps, *(["family"] if families else [])]
    numbers = itertools.count()

    def fact(key: str, value: float | None) -> Cell:
        if value is None or isinstance(value, bool):
            return "" if value is None else "no"
        is_end = key in ("due", "deadline")
        return moment_cell(shop, value, uses_dates and (is_end or key == "release"), is_end)

    upcoming = map(label_cell, families)
    table: list[list[Cell]] = [[*LONG_ROLES, *extra, *POSITIONS]]
    for job, steps in enumerate(shop.to_jobs()):
        for step, options in enumerate(steps):
            names = label_cell(labels.job(job)), label_cell(labels.step(job, step))
            operation = next(numbers)
            own = [fact(key, values[job]) for key, values in facts.items()]
            own += [fact(key, values[operation]) for key, values in of_steps.items()]
            own += [*itertools.islice(upcoming, 1), job, step]
            table += [
                [*names, spell(labels.machine(m)), from_ticks(ticks, shop.decimals), *own, m]
                for m, ticks in options.items()
            ]
    idle = sorted({*range(shop.num_machines)} - {*shop.machines.ravel().tolist()})
    return table + [["", "", spell(labels.machine(m)), *(3 + len(extra)) * [""], m] for m in idle]


def _side_sheets(shop: Instance, uses_dates: bool) -> dict[str, list[list[Cell]]]:
    labels = Labels(shop)

    def machine(at: int | None) -> Cell:
        return "" if at is None else label_cell(labels.machine(at))

    setups: list[list[Cell]] = [
        [machine(at), label_cell(before or ""), label_cell(after), time]
        for at, before, after, time in constraints.setup_entries(shop)
    ]
    windows: list[list[Cell]] = [
        [machine(at), *(moment_cell(shop, time, uses_dates) for time in span)]
        for at, *span in constraints.windows(shop)
    ]
    sheets: dict[str, list[list[Cell]]] = {
        "Setups": [["machine", "from", "to", "setup"], *setups],
        "Downtime": [["machine", "start", "end"], *windows],
        **workshop_sheets(shop, uses_dates),
        CAUTIONS_SHEET: [[text] for text in ("caution", *shop.cautions)],
    }
    return {name: rows for name, rows in sheets.items() if rows[1:]}
