"""CSV and TSV."""

import csv
import functools
import io
import itertools
import re
import statistics
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.grid import HEAD_ROWS, Cell, Grid, Row, trimmed
from jaxsched_instances.io.grids.headers import count_known
from jaxsched_instances.model.names import tidy

# Where two split the rows, the later is more likely to be part of the cells.
DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}

_STATED = re.compile(r'"?sep=([\t;,|])"?[\t;,|]*(?=\n)', re.IGNORECASE)
# A spreadsheet runs such a cell as a formula, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*[=+\-@]")
_END = "\x1a"


def delimited_grid(source: str, text: str) -> Grid:
    """Splits at the delimiter that brings out the most known headers, or else splits most rows."""
    if stated := _STATED.match(text):
        return _grid(source, text[stated.end() :], stated[1])
    head = list(itertools.islice((x for x in _lines(text) if x.strip("\t;,| \n")), HEAD_ROWS))

    def merit(delimiter: str) -> tuple[int, bool]:
        rows = [line[:10_000].split(delimiter) for line in head] or [[]]
        known = max(count_known(row) for row in rows)
        return known * (known > 1), statistics.median_high(map(len, rows)) > 1

    return _grid(source, text, max(DELIMITERS, key=merit))


def delimited_bytes(rows: Iterable[Sequence[Cell]], delimiter: str = ",") -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerows([_written(cell) for cell in row] for row in rows)
    # Without a byte-order mark, Excel reads other scripts in the local code page.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _written(cell: Cell) -> str:
    if not isinstance(cell, str):
        return format(Decimal(repr(cell)), "f")
    is_formula = _FORMULA.match(cell) and not re.fullmatch(r"-\d+(\.\d+)?", cell)
    return f"'{cell}" if is_formula else cell


def _grid(source: str, text: str, delimiter: str) -> Grid:
    return Grid(source, lambda: _rows(source, text, delimiter), delimiter)


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _rows(source: str, text: str, delimiter: str) -> Iterator[Row]:
    # An open quotation mark swallows the line that is added here, and so gives itself away.
    lines = itertools.chain(_lines(text), ["\n", _END])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    # Most cells are repeats. Shared, they take a fraction of the memory.
    read = functools.lru_cache(2**16)(_read)
    try:
        for cells in reader:
            if reader.line_num > number and _swallows_rows(cells, delimiter):
                raise csv.Error("a quotation mark is not closed")
            if cells and cells != [_END] and (filled := trimmed([*map(read, cells)])):
                yield Row(number, filled)
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {number}: {error}") from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    inner = (line for cell in cells for line in cell.split("\n")[1:])
    return any(line == _END or line.count(delimiter) >= max(2, len(cells) - 1) for line in inner)


def _read(cell: str) -> str:
    cell = tidy(cell)
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
