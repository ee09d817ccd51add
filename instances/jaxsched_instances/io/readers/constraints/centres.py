"""Work centres of several identical machines, and names that stand for no machine."""

import dataclasses
from typing import Any

import numpy as np

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.columns import Vocabulary, best_header
from jaxsched_instances.io.grids.grid import Grid, Row
from jaxsched_instances.io.grids.headers import key_of, names_role
from jaxsched_instances.io.limits import MAX_CELLS
from jaxsched_instances.io.readers.constraints.cells import rows_under
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.model.constraints import WINDOWS, distinct_setups
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.labels import Labels
from jaxsched_instances.model.names import folded, listed, quoted
from jaxsched_instances.model.steps import NO_MACHINE

UNLIMITED = "unlimited"
_MOST_IN_CENTRE = 1000


def is_count(cell: str) -> bool:
    """Says whether a cell could give a work centre's machines. An empty one gives one."""
    is_number = cell.isascii() and cell.isdigit() and 0 < int(cell[:9]) <= _MOST_IN_CENTRE
    return is_number or cell.lower() in ("", UNLIMITED, "infinite", "\u221e")


def count_in(cell: str) -> int | None:
    """Returns what such a cell gives. None is no limit."""
    return int(cell or 1) if cell.isdigit() or not cell else None


def count_columns(header: Row, words: Vocabulary) -> tuple[int, int] | None:
    """Returns the columns of the work centre and of its count, in a table that is about those."""
    counts = [
        at
        for at, cell in enumerate(header.cells)
        if names_role(cell, "count", "quantity") or key_of(cell) in ("number", "machines")
    ]
    names = {
        at: rank for at, rank in words.candidates(header, "machine").items() if at not in counts
    }
    if not counts or not names or words.has(header, "job"):
        return None
    return min(names, key=names.__getitem__), counts[0]


def note_table(grid: Grid, shop: Instance, reading: Reading) -> None:
    header = best_header(grid, ("machine", "count", "quantity"), reading.words)
    columns = count_columns(header, reading.words)
    assert columns is not None
    machines = Labels(shop).machines()
    unknown = []
    for row in rows_under(grid, header, columns, reading, machines)[1]:
        name, count = map(row.cell, columns)
        reading.machine_counts[folded(name)] = count_in(count)
        if name not in machines and count_in(count) != 1:
            unknown.append(quoted(name))
    if unknown:
        reading.warnings.append(f"{grid.source}: no step uses {listed(unknown)}")


def with_centres(source: str, shop: Instance, reading: Reading) -> Instance:
    """Gives each work centre its machines, which are called "Bench 1", "Bench 2" and so on."""
    labels = (
        [*map(Labels(shop).machine, range(shop.num_machines))] if reading.machine_counts else []
    )
    counts = [reading.machine_counts.get(folded(label), 1) for label in labels]
    if unlimited := [at for at, count in enumerate(counts) if count is None]:
        names = listed(quoted(labels[at]) for at in unlimited)
        reading.how.append(f"{names} as no machine, for any number of steps at once")
        shop = shop.with_constraints(unlimited=unlimited)
    sizes = np.array([count or 1 for count in counts], int)
    if sizes.max(initial=1) == 1:
        return shop
    firsts = sizes.cumsum() - sizes
    taken = {*map(folded, labels)}
    new_names = []
    for label, first, size in zip(labels, firsts.tolist(), sizes.tolist(), strict=True):
        mark = "#" * any(folded(f"{label} {n + 1}") in taken for n in range(size))
        new_names += [f"{label} {mark}{n + 1}" for n in range(size)] if size > 1 else [label]
        if size > 1:
            reading.centres[folded(label)] = [*range(first, first + size)]
            reading.how.append(f"{quoted(label)} as {size} machines")
    example = quoted(new_names[firsts[sizes > 1][0]])
    reading.warnings.append(f"{source}: the machines of a work centre get numbers, as in {example}")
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
    return dataclasses.replace(
        shop,
        machines=machines,
        durations=durations,
        num_machines=len(new_names),
        machine_names=tuple(new_names),
        constraints=dataclasses.replace(shop.constraints, **_by_machine(shop, firsts, sizes)),
    )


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
