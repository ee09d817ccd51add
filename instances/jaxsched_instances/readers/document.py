"""What the text layouts share: comments, a header, then a line of numbers per job."""

import re
from dataclasses import dataclass
from decimal import Decimal

from jaxsched_instances.errors import InputError
from jaxsched_instances.steps import MAX_MACHINES
from jaxsched_instances.ticks import Time

_NUMBER = re.compile(r"[+-]?(\d{1,30}([.,]\d{0,30})?|\.\d{1,30})([eE][+-]?\d{1,2})?", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b"))


@dataclass(frozen=True)
class Line:
    """The numbers on a line, and the line's own number in the file, from 1."""

    number: int
    values: list[Time]


@dataclass(frozen=True)
class Document:
    source: str
    header: Line
    num_jobs: int
    num_machines: int
    jobs: list[Line]
    ends_with_newline: bool

    def fault(self, line: Line, cause: str) -> InputError:
        return _fault(self.source, line.number, cause)


def parse_document(source: str, text: str) -> Document:
    """Splits `text` into its header and its other lines. `source` names it in errors."""
    lines = []
    for number, line in enumerate(text.translate(_INVISIBLE).split("\n"), start=1):
        if tokens := line.partition("#")[0].split():
            lines.append(Line(number, [_parse_number(source, number, token) for token in tokens]))
    if not lines:
        raise InputError(f"{source}: the file is empty, or holds only comments")
    header, *jobs = lines
    if len(header.values) not in (2, 3):
        cause = f"expected the header 'jobs machines', but found {len(header.values)} number(s)"
        raise _fault(source, header.number, cause)
    num_jobs, num_machines = header.values[:2]
    if not isinstance(num_jobs, int) or num_jobs < 1:
        raise _fault(source, header.number, f"the header gives {num_jobs} jobs")
    if not isinstance(num_machines, int) or not 1 <= num_machines <= MAX_MACHINES:
        cause = f"the header gives {num_machines} machines; 1 to {MAX_MACHINES:,} are possible"
        raise _fault(source, header.number, cause)
    return Document(source, header, num_jobs, num_machines, jobs, text.rstrip(" \t")[-1] == "\n")


def _parse_number(source: str, line: int, token: str) -> Time:
    if len(token) < 30 and token.isascii() and token.isdigit():
        return int(token)
    if not _NUMBER.fullmatch(token):
        shown = token if len(token) < 40 else f"{token[:37]}..."
        raise _fault(source, line, f"{shown!r} is not a number (a comment starts with #)")
    if _THOUSANDS.fullmatch(token):
        readings = f"{token.replace(',', '')} or {token.replace(',', '.')}"
        raise _fault(source, line, f"{token} could mean {readings}; write one of those")
    value = Decimal(token.replace(",", "."))
    return int(value) if value == int(value) else value


def _fault(source: str, line: int, cause: str) -> InputError:
    return InputError(f"{source}, line {line}: {cause}")
