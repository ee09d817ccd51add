"""The JSON result file, as `docs/formats.md` describes it."""

import dataclasses
import json
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from jaxsched._version import __version__
from jaxsched.checker import Placement, Violation, check_placements, placements
from jaxsched.output import write_atomically
from jaxsched_instances.errors import InputError
from jaxsched_instances.files import PathLike, read_text
from jaxsched_instances.instance import Instance
from jaxsched_instances.schedule import OBJECTIVES, Schedule
from jaxsched_instances.ticks import decimal_places, from_ticks, to_ticks
from jaxsched_solvers.reports import Result

FORMAT_VERSION = 1
# Far beyond any time, yet sums of such numbers stay within int64.
_LARGEST = 10**12
_INCOMPLETE = ("missing", "duplicate", "unknown")


class _Stored(NamedTuple):
    operations: list[Placement]
    objectives: dict[str, int]


def write_result(result: Result, path: PathLike) -> None:
    """Writes `result` as JSON, atomically. Times are in the instance's own units."""
    shop = result.instance
    summary = {
        "format_version": FORMAT_VERSION,
        "jaxsched_version": __version__,
        "instance": shop.name,
        "solver": result.solver,
        "parameters": result.parameters,
        "seed": result.seed,
        "minimized": result.objectives,
        "lower_bound": from_ticks(result.lower_bound, shop.decimals),
        "stop_reason": result.stop_reason,
        "generations": result.generations,
        "counts": result.counts,
        "dropped": result.dropped,
        "search_seconds": round(result.search_seconds, 3),
        "compile_seconds": round(result.compile_seconds, 3),
        "device": result.device,
    }
    head = "".join(f"  {json.dumps(key)}: {json.dumps(value)},\n" for key, value in summary.items())
    schedules = ",\n".join(_schedule_text(shop, schedule) for schedule in result.front)
    write_atomically(path, f'{{\n{head}  "schedules": [\n{schedules}\n  ]\n}}\n')


def read_schedules(shop: Instance, path: PathLike) -> list[Schedule]:
    """The schedules of a result file, feasible or not. Each must list every operation once."""
    schedules = []
    for index, stored in enumerate(_read(shop, path)):
        for violation in check_placements(shop, stored.operations):
            if violation.kind in _INCOMPLETE:
                raise InputError(f"{path}: schedules[{index}]: {violation.message}")
        schedules.append(_as_schedule(stored))
    return schedules


def check_file(shop: Instance, path: PathLike) -> list[Violation]:
    """Every rule that a result file's schedules break, and every objective that it misstates."""
    return review_file(shop, path)[0]


def review_file(shop: Instance, path: PathLike) -> tuple[list[Violation], list[Schedule]]:
    """`check_file`'s violations and the file's complete schedules, from one reading."""
    schedules, violations, complete = _read(shop, path), [], []
    for number, stored in enumerate(schedules, start=1):
        found = check_placements(shop, stored.operations)
        if not any(violation.kind in _INCOMPLETE for violation in found):
            complete.append(_as_schedule(stored))
            found += _misstated(shop, stored.objectives, complete[-1].objectives)
        prefix = f"schedule {number} of {len(schedules)}: " if len(schedules) > 1 else ""
        violations += [dataclasses.replace(one, message=prefix + one.message) for one in found]
    return violations, complete


def _schedule_text(shop: Instance, schedule: Schedule) -> str:
    """One operation a line, so that the file is easy to read, edit and compare."""

    def in_units(ticks: dict[str, int]) -> dict[str, int | float]:
        return {name: from_ticks(value, shop.decimals) for name, value in ticks.items()}

    lines = ",\n".join(
        "       " + json.dumps(one._asdict() | in_units({"start": one.start, "end": one.end}))
        for one in placements(shop, schedule)
    )
    objectives = json.dumps(in_units(schedule.objectives))
    return f'    {{"objectives": {objectives},\n     "operations": [\n{lines}\n     ]}}'


def _as_schedule(stored: _Stored) -> Schedule:
    _, _, machine, start, end = np.array(sorted(stored.operations), np.int64).T
    return Schedule(start, end, machine)


def _misstated(
    shop: Instance, claims: dict[str, int], actual: dict[str, int]
) -> Iterator[Violation]:
    for name, stated in claims.items():
        if stated != actual[name]:
            said, true = (from_ticks(value, shop.decimals) for value in (stated, actual[name]))
            yield Violation("objective", f"the file gives {name} as {said}, but it is {true}")


def _read(shop: Instance, path: PathLike) -> list[_Stored]:
    text = read_text(path)
    try:
        document = json.loads(text, parse_float=Decimal, object_pairs_hook=_without_repeats)
        return _parse(document, shop.decimals)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{path}, {place}: not valid JSON: {error.msg}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (RecursionError, ValueError, ArithmeticError):
        raise InputError(f"{path}: nested too deeply, or holds an endless number") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries and entries[key] != value:
            raise InputError(f"one object gives {key!r} twice, as {entries[key]} and {value}")
        entries[key] = value
    return entries


def _parse(document: Any, decimals: int) -> list[_Stored]:
    version = _number(document, "format_version", "")
    if version != FORMAT_VERSION:
        raise InputError(
            f"format_version is {version}, and jaxsched {__version__} reads {FORMAT_VERSION}"
            + ("; upgrade jaxsched" if version > FORMAT_VERSION else "")
        )
    schedules = _list(document, "schedules", "")
    if not schedules:
        raise InputError("schedules is empty")
    return [
        _parse_schedule(schedule, f"schedules[{index}]", decimals)
        for index, schedule in enumerate(schedules)
    ]


def _parse_schedule(schedule: Any, place: str, decimals: int) -> _Stored:
    operations = []
    for index, entry in enumerate(_list(schedule, "operations", place)):
        at = f"{place}.operations[{index}]"
        job, step, machine = (_number(entry, key, at) for key in ("job", "step", "machine"))
        start, end = (_number(entry, key, at, decimals) for key in ("start", "end"))
        operations.append(Placement(job, step, machine, start, end))
    stated, at = schedule.get("objectives", {}), f"{place}.objectives"
    if not isinstance(stated, dict):
        raise InputError(f"{at} must be an object")
    names = [name for name in OBJECTIVES if name in stated]
    return _Stored(operations, {name: _number(stated, name, at, decimals) for name in names})


def _field(entry: Any, key: str, place: str) -> tuple[Any, str]:
    """The value under `key`, and its place in the file."""
    if not isinstance(entry, dict):
        raise InputError(f"{place or 'a result file'} must be an object")
    if key not in entry:
        raise InputError(f"{place or 'this is no result file: it'} has no {key!r}")
    return entry[key], f"{place}.{key}".lstrip(".")


def _list(entry: Any, key: str, place: str) -> list[Any]:
    value, place = _field(entry, key, place)
    if not isinstance(value, list):
        raise InputError(f"{place} must be a list")
    return value


def _number(entry: Any, key: str, place: str, decimals: int = 0) -> int:
    value, place = _field(entry, key, place)
    if type(value) not in (int, Decimal):
        raise InputError(f"{place} must be a number, not {json.dumps(value, default=str)[:40]}")
    if decimal_places(value) > decimals:
        unit = f"a multiple of {from_ticks(1, decimals)}" if decimals else "a whole number"
        raise InputError(f"{place} is {value}, but must be {unit}")
    if abs(value) * 10**decimals > _LARGEST:
        raise InputError(f"{place} is {value}, which is too large")
    return to_ticks(value, decimals)
