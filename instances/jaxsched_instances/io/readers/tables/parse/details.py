"""The columns that are not planned for, and that a plan carries along."""

import dataclasses
from typing import Any

from jaxsched_instances.io.grids.grid import DateCell, Unsaved
from jaxsched_instances.io.readers.tables.layout import IGNORED, Layout
from jaxsched_instances.io.readers.tables.parse.routing import Steps
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.labels import Labels
from jaxsched_instances.model.names import details_from, folded

# With the headers of the columns that say what each row is about.
DETAILS_SHEETS = {"Job details": ("job",), "Step details": ("job", "operation")}


def with_details(layout: Layout, shop: Instance, steps: Steps) -> Instance:
    """Returns the shop with the orders' other columns, the steps' descriptions, or our sheets."""
    labels = Labels(shop)
    for column in [
        *layout.shop.all("description")[:1],
        *layout.shop.all("tool", "group", "supplier"),
    ]:
        texts = tuple(entries[0].row.cell(column.at) for entries in steps)
        if column.role == "description" or any(texts):
            shop = dataclasses.replace(
                shop, step_details=(*shop.step_details, (column.title, texts))
            )
    by_order = {
        folded(entry.job): {
            column.title: _shown(entry.row.cell(column.at))
            for column in table.columns
            if column.title and column.role not in ("order", "release", "due", IGNORED)
        }
        for table in layout.of_kind("orders")
        for entry in table.entries
    }
    if by_order:
        own = [by_order[folded(labels.job(job))] for job in range(shop.num_jobs)]
        shop = dataclasses.replace(shop, job_details=details_from(own))
    for table in layout.of_kind(*DETAILS_SHEETS):
        keys = len(DETAILS_SHEETS[table.kind])
        header, *rows = table.grid.rows()
        by_key = {tuple(folded(row.cell(at)) for at in range(keys)): row for row in rows}
        lengths = enumerate(shop.job_lengths.tolist())
        names = (
            (labels.job(job), labels.step(job, step)) for job, n in lengths for step in range(n)
        )
        about = dict.fromkeys(tuple(map(folded, name[:keys])) for name in names)
        details: Any = tuple(
            (title, tuple(by_key[one].cell(at) if one in by_key else "" for one in about))
            for at, title in enumerate(header.cells[keys:], keys)
        )
        shop = dataclasses.replace(
            shop, **{"job_details" if keys == 1 else "step_details": details}
        )
    return shop


def _shown(cell: str) -> str:
    if type(cell) is Unsaved:
        return ""
    return cell.removesuffix(" 00:00:00") if type(cell) is DateCell else cell
