"""Wide tables with a pair of columns, a machine and its time, for each step or for each job."""

import dataclasses
import functools

from jaxsched_instances.io.grids.columns import Vocabulary
from jaxsched_instances.io.grids.grid import Grid, Row, trimmed
from jaxsched_instances.io.grids.headers import names_role, words_of
from jaxsched_instances.io.grids.time_headers import time_header
from jaxsched_instances.io.numerals import is_digits
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.detect.body import with_body
from jaxsched_instances.io.readers.tables.layout import BLANK, Table
from jaxsched_instances.model.names import folded, quoted

_Pair = tuple[int, int]
_COUNTED = {"op", "operation", "step", "alt", "alternative", "option"}


def as_long_table(table: Table, reading: Reading) -> Table | None:
    """Returns the table with a row for each pair, or None if it has no pairs."""
    if reading.options.columns.keys() & {"machine", "machines", "duration"}:
        return None
    grid, words = table.grid, table.words
    found = ((at, _pairs(row, words)) for at, row in enumerate(grid.head))
    at, pairs = next(((at, pairs) for at, pairs in found if pairs), (0, []))
    if not pairs:
        return None
    paired = [column for pair in pairs for column in pair]
    labels = [*words.candidates(grid.head[at], "job")][:1]
    wide = with_body(table.under(grid.head[at]), [*labels, *paired], reading)
    header = wide.header
    titles = [header.cell(column) for column in pairs[0]]
    for _, time in pairs:
        if time_header(header.cell(time)) != time_header(titles[1]):
            both = f"{quoted(titles[1])} and {quoted(header.cell(time))}"
            raise grid.fault(header.number, f"{both} differ in unit; give all pairs the same")
    others = [column for column in range(len(header.cells)) if column not in paired]
    jobs = [grid.head[at - 1].cell(min(pair)) for pair in pairs] if at else []
    is_by_job = not words.has(header, "job") and jobs and all(jobs)
    is_by_job = is_by_job and len({*map(folded, jobs)}) == len(pairs)
    named = [header.cell(column) for column in others]
    rows = [
        Row(
            header.number,
            trimmed([*named, "Machine", _as_duration(titles[1]), "Job" if is_by_job else ""]),
        )
    ]
    for row in wide.rows:
        for number, pair in enumerate(pairs):
            if any(row.cell(column) not in (*BLANK, "0") for column in pair):
                cells = [*map(row.cell, (*others, *pair)), jobs[number] if is_by_job else ""]
                rows.append(Row(row.number, trimmed(cells)))
    if not is_by_job and not words.has(rows[0], "operation"):
        _check_one_row_for_each_job(grid, rows, words)
    reading.see(header.cells)
    reading.how.append(f"a pair of columns for each {'job' if is_by_job else 'machine in a row'}")
    grid = dataclasses.replace(grid, rows=functools.partial(iter, rows))
    return dataclasses.replace(table, grid=grid)


def _pairs(header: Row, words: Vocabulary) -> list[_Pair]:
    """Returns the columns of each machine and its time, if there are two or more such pairs.

    They belong together by their numbers, or else by standing side by side.
    """
    machines, times = (
        [
            at
            for at, title in enumerate(header.cells[:1000])
            if not title.isdigit()
            and names_role(_without_count(title), role)
            and not words.ignores(title)
        ]
        for role in ("machine", "duration")
    )
    if not len(machines) == len(times) > 1:
        return []
    # "Work centre" and "Machine" are two things, where "Machine 1" and "Machine 2" are one.
    is_alike = all(
        len({_without_count(header.cell(at)) for at in own}) == 1 for own in (machines, times)
    )
    by_number = [{_count_in(header.cell(at)): at for at in own} for own in (machines, times)]
    if by_number[0].keys() == by_number[1].keys() and len(by_number[0]) == len(machines):
        pairs = [(by_number[0][number], by_number[1][number]) for number in sorted(by_number[0])]
        return pairs if is_alike else []
    pairs = [*zip(machines, times, strict=True)]
    return pairs if is_alike and {time - one for one, time in pairs} in ({1}, {-1}) else []


def _count_in(title: str) -> int:
    return next((int(word) for word in words_of(title) if is_digits(word)), 0)


@functools.lru_cache(maxsize=4096)
def _without_count(title: str) -> str:
    words = words_of(title.partition("(")[0].partition("[")[0])
    return " ".join(word for word in words if not word.isdigit() and word not in _COUNTED)


def _as_duration(title: str) -> str:
    """Returns the header without its number, and with what its brackets say."""
    brackets = min((title.index(one) for one in "([" if one in title), default=len(title))
    return f"{_without_count(title)} {title[brackets:]}".strip().capitalize()


def _check_one_row_for_each_job(grid: Grid, rows: list[Row], words: Vocabulary) -> None:
    """With several, a row might be one step, and its pairs the machines to choose from."""
    first_rows: dict[tuple[str, ...], int] = {}
    columns = words.candidates(rows[0], "job")
    for row in rows[1:] if columns else ():
        job = tuple(folded(row.cell(at)) for at in columns)
        if first_rows.setdefault(job, row.number) != row.number:
            raise grid.fault(
                row.number,
                "this job has a row already, so a row's pairs could be its steps, or machines "
                "for one step; keep one row for each job, or add a column 'step'",
            )
