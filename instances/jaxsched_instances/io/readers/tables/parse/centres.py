"""Work centres of several identical machines, and names that stand for no machine."""

import dataclasses
import itertools
from typing import Any

import numpy as np

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.limits import MAX_CELLS
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.layout import Layout
from jaxsched_instances.io.readers.tables.parse.names import Machines
from jaxsched_instances.model.constraints import distinct_setups
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.kinds import WINDOWS
from jaxsched_instances.model.labels import Labels
from jaxsched_instances.model.names import folded, listed, quoted
from jaxsched_instances.model.steps import NO_MACHINE

UNLIMITED = "unlimited"
_MOST_IN_CENTRE = 1000


def is_count(cell: str) -> bool:
    """Says whether a cell could give a work centre's machines. An empty one gives one."""
    is_number = cell.isascii() and cell.isdigit() and 0 < int(cell[:9]) <= _MOST_IN_CENTRE
    return is_number or cell.lower() in ("", UNLIMITED, "infinite", "\u221e")


def with_centres(
    source: str, layout: Layout, shop: Instance, reading: Reading
) -> tuple[Instance, Machines]:
    """Returns the shop with each work centre's machines, and what their names now stand for."""
    counts: dict[str, int | None] = dict.fromkeys(map(folded, layout.unlimited))
    known = Labels(shop).machines()
    for table in layout.tables:
        unknown = []
        for row, column in itertools.product(table.rows, table.all("count")):
            name, cell = table.cell(row, "machine"), row.cell(column.at)
            if not is_count(cell):
                raise table.grid.fault(row.number, f"{quoted(cell)} is no number of machines")
            if table.kind == "centres" or (cell and name in known):
                counts[folded(name)] = int(cell or 1) if cell.isdigit() or not cell else None
                unknown += [quoted(name)] * (name not in known and counts[folded(name)] != 1)
        if unknown:
            reading.note(table.source, f"no step uses {listed(unknown)}")
    centres: dict[str, list[int]] = {}
    if counts:
        shop, centres = _with_counts(source, shop, counts, reading)
    spare = {name for name in counts if name not in known}
    return shop, Machines(Labels(shop).machines(), centres, spare)


def _with_counts(
    source: str, shop: Instance, by_name: dict[str, int | None], reading: Reading
) -> tuple[Instance, dict[str, list[int]]]:
    """Gives each work centre its machines, which are called "Bench 1", "Bench 2" and so on."""
    labels = [*map(Labels(shop).machine, range(shop.num_machines))]
    counts = [by_name.get(folded(label), 1) for label in labels]
    centres = {}
    if unlimited := [at for at, count in enumerate(counts) if count is None]:
        names = listed(quoted(labels[at]) for at in unlimited)
        reading.how.append(f"{names} as no machine, for any number of steps at once")
        shop = shop.with_constraints(unlimited=unlimited)
    sizes = np.array([count or 1 for count in counts], int)
    if sizes.max(initial=1) == 1:
        return shop, {}
    firsts = sizes.cumsum() - sizes
    taken = {*map(folded, labels)}
    new_names = []
    for label, first, size in zip(labels, firsts.tolist(), sizes.tolist(), strict=True):
        mark = "#" * any(folded(f"{label} {n + 1}") in taken for n in range(size))
        new_names += [f"{label} {mark}{n + 1}" for n in range(size)] if size > 1 else [label]
        if size > 1:
            centres[folded(label)] = [*range(first, first + size)]
            reading.how.append(f"{quoted(label)} as {size} machines")
    example = quoted(new_names[firsts[sizes > 1][0]])
    reading.note(source, f"the machines of a work centre get numbers, as in {example}")
    copies = np.where(shop.machines == NO_MACHINE, 0, sizes[shop.machines])
    widths = copies.sum(axis=1)
    if shop.num_operations * widths.max() > MAX_CELLS:
        raise InputError(
            f"{source}: the work centres give more than {MAX_CELLS:,} choices of a machine"
        )
    eligible = np.arange(widths.max()) < widths[:, None]
    machines, durations = np.full(eligible.shape, NO_MACHINE), np.zeros(eligible.shape, int)
    machines[eligible] = _ranges(firsts[shop.machines].ravel(), copies.ravel())
    durations[eligible] = shop.durations.ravel().repeat(copies.ravel())
    shop = dataclasses.replace(
        shop,
        machines=machines,
        durations=durations,
        num_machines=len(new_names),
        machine_names=tuple(new_names),
        constraints=dataclasses.replace(shop.constraints, **_by_machine(shop, firsts, sizes)),
    )
    return shop, centres


def _by_machine(shop: Instance, firsts: np.ndarray, sizes: np.ndarray) -> dict[str, Any]:
    """Returns the constraints that go by machine, with each centre's for all its machines."""
    given = shop.constraints
    changes: dict[str, Any] = (
        {} if given.unlimited is None else {"unlimited": firsts[given.unlimited]}
    )
    for name in ("setups", "first_setups", *WINDOWS):
        if (table := getattr(given, name)) is not None and name not in WINDOWS:
            is_shared = name == "setups" and len(distinct_setups(table)) == 1
            changes[name] = table[:1] if is_shared else table.repeat(sizes, axis=0)
        elif table is not None:
            rows = table.repeat(sizes[table[:, 0]], axis=0)
            rows[:, 0] = _ranges(firsts[table[:, 0]], sizes[table[:, 0]])
            changes[name] = np.unique(rows, axis=0)
    return changes


def _ranges(firsts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Returns `size` numbers from each first one, one run after the other."""
    return np.asarray((firsts - sizes.cumsum() + sizes).repeat(sizes) + np.arange(sizes.sum()))
