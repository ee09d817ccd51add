"""How every command names a shop, and says how to read it."""

import csv
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from jaxsched_instances import benchmarks
from jaxsched_instances.errors import InputError
from jaxsched_instances.files import Readable, read_bytes
from jaxsched_instances.instance import Instance
from jaxsched_instances.names import printable
from jaxsched_instances.output import check_writable
from jaxsched_instances.readers import constraints, read_shop, tables
from jaxsched_instances.readers.reading import FORMATS, Reading

SOURCE_HELP = "A file, - for standard input, or a benchmark's name such as mk10."

Source = Annotated[str, typer.Argument(metavar="FILE_OR_NAME", help=SOURCE_HELP)]
Format = Annotated[
    str | None, typer.Option(help=f"Detected if not given. One of {', '.join(FORMATS)}.")
]
Name = Annotated[str | None, typer.Option(help="The instance to pick from a collection.")]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        metavar="ROLE=HEADER,...", help="A table's headers for job, operation, machine, duration."
    ),
]
Encoding = Annotated[str | None, typer.Option(help="Of a text file, such as cp1251.")]
Decimal = Annotated[str | None, typer.Option(help="point or comma, where 1,200 could be either.")]
CannotRun = Annotated[
    str | None, typer.Option(help="What a matrix holds where a machine cannot run: 0, 9999, none.")
]
Companions = Annotated[
    list[Path] | None,
    typer.Option(
        "--with", help="A table of the jobs' dates, of setups or of downtime. Repeatable."
    ),
]


def reading_of(
    format: str | None,
    name: str | None,
    columns: list[str] | None,
    encoding: str | None,
    decimal: str | None,
    cannot_run: str | None,
    companions: list[Path] | None,
) -> Reading:
    pairs = [pair for row in csv.reader(columns or (), skipinitialspace=True) for pair in row]
    if wrong := [pair for pair in pairs if "=" not in pair]:
        raise InputError(f"--columns takes ROLE=HEADER, as in job=Order, not {wrong[0]!r}")
    reading = Reading(
        format=format,
        name=name,
        columns=dict(pair.split("=", 1) for pair in pairs),
        encoding=encoding,
        decimal=decimal,
        cannot_run=cannot_run,
    )
    for companion in companions or ():
        tables.note_companion(*read_bytes(readable(companion)), reading)
    return reading


def open_shop(source: str, reading: Reading) -> Instance:
    """A file wins over a benchmark of the same name."""
    if benchmarks.is_known(source) and not _is_file(source):
        reading.how.append("a benchmark, by name")
        shop = constraints.attached(source, benchmarks.load(source), reading)
    else:
        shop = read_shop(*_content(source), reading)
    for message in reading.warnings:
        note(message)
    return shop


def _content(source: str) -> tuple[str, bytes]:
    try:
        return read_bytes(readable(source))
    except InputError as error:
        if source.replace("_", "").isalnum() and len(source) < 40 and not Path(source).exists():
            raise InputError(f"{error}, and {benchmarks.no_such_name(source)}") from None
        raise


def readable(source: str | Path) -> Readable:
    return sys.stdin.buffer if str(source) == "-" and not _is_file(source) else source


def note(message: object) -> None:
    print(f"note: {printable(str(message))}", file=sys.stderr)


def check_outputs(outputs: list[tuple[str, Path]], sources: Sequence[str | Path]) -> None:
    """Each flag's file can be written, and replaces neither an instance nor another flag's file."""
    flags: dict[Path, str] = {}
    for flag, path in outputs:
        check_writable(path)
        if path.is_file() and any(_is_file(one) and path.samefile(one) for one in sources):
            raise InputError(f"{path}: {flag} would overwrite the instance")
        if (other := flags.setdefault(path.resolve(), flag)) != flag:
            raise InputError(f"{path}: {other} and {flag} name the same file")


def _is_file(source: str | Path) -> bool:
    try:
        return Path(source).is_file()
    except OSError:
        return False
