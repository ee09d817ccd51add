"""The sheets that only our own workbooks have: settings, cautions and carried columns."""

import dataclasses
from typing import Any

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.dates import is_date
from jaxsched_instances.io.grids.grid import Grid
from jaxsched_instances.io.grids.headers import key_of
from jaxsched_instances.io.grids.units import unit_named
from jaxsched_instances.io.grids.workbook import Sheet
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.labels import Labels
from jaxsched_instances.model.names import folded
from jaxsched_instances.model.wall_clock import spoken

CAUTIONS_SHEET = "Cautions"
SETTINGS_SHEET = "Settings"
SETTINGS_HEADER = "Setting", "Value"
# With the headers of the columns that say what each row is about.
DETAILS_SHEETS = {"Job details": ("job",), "Step details": ("job", "operation")}


def take_own_sheets(sheets: dict[str, Sheet], reading: Reading) -> None:
    """Takes them out of `sheets`, and hands them to `reading`."""

    def take(name: str, header: tuple[str, ...]) -> Grid | None:
        is_ours = name in sheets and tuple(sheets[name].grid.head[0].cells[: len(header)]) == header
        return sheets.pop(name).grid if is_ours else None

    if grid := take(CAUTIONS_SHEET, ("caution",)):
        reading.cautions += [row.cells[0] for row in grid.rows()][1:]
    if not reading.words.ignores(SETTINGS_SHEET) and (
        grid := take(SETTINGS_SHEET, SETTINGS_HEADER)
    ):
        _read_settings(grid, reading)
    for name, header in DETAILS_SHEETS.items():
        if grid := take(name, header):
            reading.side_tables[name].append(grid)


def with_details(shop: Instance, reading: Reading) -> Instance:
    """Returns the shop with the columns on the sheets of details."""
    labels = Labels(shop)
    for (name, keys), field in zip(
        DETAILS_SHEETS.items(), ("job_details", "step_details"), strict=True
    ):
        for grid in reading.side_tables[name]:
            header, *rows = grid.rows()
            own = {tuple(folded(row.cell(at)) for at in range(len(keys))): row for row in rows}
            lengths = enumerate(shop.job_lengths.tolist())
            steps = [
                (labels.job(job), labels.step(job, step)) for job, n in lengths for step in range(n)
            ]
            about = dict.fromkeys(tuple(map(folded, step[: len(keys)])) for step in steps)
            details: Any = tuple(
                (title, tuple(own[one].cell(at) if one in own else "" for one in about))
                for at, title in enumerate(header.cells[len(keys) :], len(keys))
            )
            shop = dataclasses.replace(shop, **{field: details})
    return shop


def _read_settings(grid: Grid, reading: Reading) -> None:
    """What the user passes comes first."""
    for row in grid.below(grid.head[0]):
        key, cell = key_of(row.cell(0)), row.cell(1)
        if key == "start" and is_date(cell):
            try:
                start = reading.dates.parse(cell).moment
            except InputError as error:
                raise grid.fault(row.number, error) from None
            if reading.start not in (None, start):
                reading.warnings.append(f"{grid.source}: the start {spoken(start)} is not used")
            reading.set_start(reading.start or start)
        elif key == "unit" and unit_named(cell):
            reading.unit = reading.shop_unit = reading.unit or unit_named(cell)
        elif cell:
            reading.warnings.append(
                f"{grid.place(row.number)}: not used; Start takes a date, "
                "and Unit one such as minutes"
            )
