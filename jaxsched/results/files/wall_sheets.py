"""The sheets of a result that go on the wall: the orders, and everyone's work lists."""

import datetime
from collections.abc import Iterable

import numpy as np

from jaxsched_instances.io.grids.grid import Cell, label_cell
from jaxsched_instances.io.grids.headers import key_of, names_role
from jaxsched_instances.io.grids.workbook_writer import sheet_names
from jaxsched_instances.model.duties import worker_text
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.kinds import NO_DUE_DATE
from jaxsched_instances.model.labels import Labels
from jaxsched_instances.model.schedule import Schedule, queue_order, worker_lists
from jaxsched_instances.model.ticks import from_ticks
from jaxsched_instances.model.wall_clock import DAY

Rows = list[list[Cell]]

# With more machines, nobody would leaf through the sheets.
_MOST_WORK_LISTS = 100
_READ_BACK = (
    *("schedule", "operation", "machine", "start", "end", "start_at", "end_at", "time_zero"),
    *("actual_start", "actual_end", "actual_until", "workers"),
)
_OWN_TITLES = "job", "caution", "due", "finished", "lateness", "status"


def _carried_titles(details: Iterable[tuple[str, object]], owner: str) -> list[str]:
    """Returns the headers of carried columns. One that could pass for our own says whose it is."""
    return [
        f"{owner}: {title}"
        if names_role(title, *_READ_BACK) or key_of(title) in _OWN_TITLES
        else title
        for title, _ in details
    ]


def carried_header(shop: Instance) -> list[str]:
    """Returns the headers of the job's and the step's carried columns."""
    return [
        *_carried_titles(shop.job_details, "order"),
        *_carried_titles(shop.step_details, "routing"),
    ]


def carried_cells(shop: Instance, job: int, operation: int) -> list[Cell]:
    """Returns what stands under them."""
    texts = [own[job] for _, own in shop.job_details] + [
        own[operation] for _, own in shop.step_details
    ]
    return [*map(label_cell, texts)]


def wall_sheets(shop: Instance, schedule: Schedule, taken: Iterable[str]) -> dict[str, Rows]:
    """Returns the orders if they have dates, and work lists if the machines have names or dates."""
    has_orders = shop.start or shop.job_details or shop.constraints.due_dates is not None
    sheets = {"Orders": _orders(shop, schedule)} if has_orders else {}
    machines = np.unique(
        schedule.machine[np.isin(schedule.machine, range(shop.num_machines))]
    ).tolist()
    if (shop.start or shop.machine_names) and len(machines) <= _MOST_WORK_LISTS:
        names = sheet_names(map(Labels(shop).machine, machines), [*taken, "Orders"])
        sheets |= dict(zip(names, _work_lists(shop, schedule, machines), strict=True))
    workers = shop.constraints.worker_names
    if schedule.workers is not None and len(workers) <= _MOST_WORK_LISTS:
        lists = _duty_lists(shop, schedule)
        names = sheet_names((workers[worker] for worker in lists), [*taken, "Orders", *sheets])
        sheets |= dict(zip(names, lists.values(), strict=True))
    return sheets


def _moment(shop: Instance, ticks: int) -> Cell:
    return shop.date_of(ticks) if shop.start else from_ticks(ticks, shop.decimals)


def _in_unit(shop: Instance, title: str) -> str:
    return f"{title} ({shop.unit})" if shop.unit else title


def _orders(shop: Instance, schedule: Schedule) -> Rows:
    labels = Labels(shop)
    dates = shop.constraints.due_dates
    titles = _carried_titles(shop.job_details, "order")
    rows: Rows = [["job", *titles, "due", "finished", _in_unit(shop, "lateness"), "status"]]
    for job, done in enumerate(schedule.completions.tolist()):
        row = [*map(label_cell, (labels.job(job), *(texts[job] for _, texts in shop.job_details)))]
        if dates is None or (due := int(dates[job])) == NO_DUE_DATE:
            rows.append([*row, "", _moment(shop, done), "", ""])
            continue
        shown = _moment(shop, due)
        if shop.start and (moment := shop.date_of(due)).time() == datetime.time():
            shown = (moment - DAY).date()
        lateness = from_ticks(done - due, shop.decimals)
        rows.append(
            [*row, shown, _moment(shop, done), lateness, "late" if done > due else "on time"]
        )
    return rows


def _work_lists(shop: Instance, schedule: Schedule, machines: list[int]) -> list[Rows]:
    labels = Labels(shop)
    amounts = {"work": schedule.work}
    amounts |= {} if shop.constraints.setups is None else {"setup before": schedule.setups}
    amounts |= (
        {}
        if shop.constraints.waits is None
        else {"wait after": shop.constraints.waits.astype(np.int64)}
    )
    staff = [] if schedule.workers is None else ["workers"]
    header: list[Cell] = ["from", "to", "job", "operation", *staff, *carried_header(shop)]
    header += [_in_unit(shop, title) for title in amounts]
    lists, workers = {machine: [header] for machine in machines}, worker_lists(schedule)
    for operation in queue_order(schedule).tolist():
        job, step = labels.job_and_step(operation)
        row = [_moment(shop, times[operation]) for times in (schedule.start, schedule.end)]
        row += [*map(label_cell, (labels.job(job), labels.step(job, step)))]
        row += [label_cell(worker_text(shop, workers[operation])) for _ in staff]
        row += carried_cells(shop, job, operation)
        row += [from_ticks(own[operation], shop.decimals) or "" for own in amounts.values()]
        lists.get(int(schedule.machine[operation]), []).append(row)
    return [*lists.values()]


def _duty_lists(shop: Instance, schedule: Schedule) -> dict[int, Rows]:
    labels, lists = Labels(shop), dict[int, Rows]()
    header: list[Cell] = ["from", "to", "machine", "job", "operation", *carried_header(shop)]
    for operation, worker, start, end in sorted(schedule.duties, key=lambda duty: duty[1:]):
        job, step = labels.job_and_step(operation)
        names = (
            labels.machine(int(schedule.machine[operation])),
            labels.job(job),
            labels.step(job, step),
        )
        row = [_moment(shop, start), _moment(shop, end), *map(label_cell, names)]
        lists.setdefault(worker, [header]).append([*row, *carried_cells(shop, job, operation)])
    return lists
