"""Holds the headers that the user has named to a shop's own table."""

import dataclasses
from collections.abc import Iterable

from jaxsched_instances.io.grids.columns import Vocabulary, is_called
from jaxsched_instances.io.grids.grid import Grid, Row
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.model.names import listed, quoted


def columns_called(grid: Grid, header: Row, wanted: str) -> list[int]:
    """Returns the column of this name, or those of the names that it joins with "+"."""
    for names in ([wanted], wanted.split("+")):
        found = [[at for at, cell in enumerate(header.cells) if is_called(cell, n)] for n in names]
        if all(found):
            return [columns[0] for columns in found]
    headers = listed(map(quoted, header.cells))
    raise grid.fault(header.number, f"no column is called {wanted!r}: {headers}")


def job_words(
    grid: Grid, header: Row, reading: Reading, roles: Iterable[str]
) -> tuple[Vocabulary, list[int]]:
    """Checks that the given `roles` have columns, and returns the job's if it has several."""
    given = reading.words.given
    found = {role: columns_called(grid, header, given[role]) for role in roles if role in given}
    if len(parts := found.get("job", [])) < 2:
        return reading.words, []
    return dataclasses.replace(reading.words, given={**given, "job": header.cell(parts[0])}), parts
