"""Result files in JSON, CSV and xlsx."""

import contextlib
import dataclasses
import datetime
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from jaxsched.checker import Timetable, Violation, check_placements, split_off_actuals
from jaxsched.results.files import as_json, as_table, from_table
from jaxsched.results.files.searches import with_search
from jaxsched.results.files.stored import Stored, StoredFile
from jaxsched.results.result import Result
from jaxsched.results.unsearched import as_result, unsearched_result, violations_of
from jaxsched_instances.errors import InputError, InputWarning
from jaxsched_instances.io.encodings import decode
from jaxsched_instances.io.files import PathLike, Readable, read_bytes
from jaxsched_instances.io.grids.dates import date_readings
from jaxsched_instances.io.grids.workbook import workbook_kind
from jaxsched_instances.io.json_values import looks_like_json, parse_json
from jaxsched_instances.io.output import unwritable, write_atomically
from jaxsched_instances.model.instance import Instance, check_shop
from jaxsched_instances.model.names import listed
from jaxsched_instances.model.objectives import OBJECTIVES, decimals_of
from jaxsched_instances.model.schedule import Schedule
from jaxsched_instances.model.ticks import from_ticks

_INCOMPLETE = ("missing", "duplicate", "unknown")


def write_result(
    result: Result | Timetable, path: PathLike, *, shop: Instance | None = None
) -> None:
    """Writes a result atomically, with times in the shop's own unit.

    Args:
        result: What `solve` or `reschedule` returned; or a `Schedule`, or one row of `Plans`. A
            rule that such a one breaks becomes a caution in the file.
        path: The file: a table for .csv, .tsv and .xlsx, and else JSON.
        shop: The `Instance` that a plan is for. A `Result` knows its own, and a `Schedule` may.

    Raises:
        InputError: If the file cannot be written. If only its old version is in the way, as when
            a spreadsheet has it open, the message names a file beside it that holds the result.

    Example:
        >>> import jaxsched as js
        >>> shop = js.load("example2x5")
        >>> result = js.solve(shop, "ega")
        >>> js.write_result(result, "plan.xlsx")
    """
    result = as_result(result, shop)
    try:
        match Path(path).suffix.lower():
            case ".csv":
                content = as_table.delimited(result, ",")
            case ".tsv":
                content = as_table.delimited(result, "\t")
            case ".xlsx":
                content = as_table.workbook(result)
            case _:
                content = as_json.result_bytes(result)
    except OSError as error:
        raise unwritable(path, error) from None
    write_atomically(path, content)


def read_schedules(shop: Instance, path: Readable) -> list[Schedule]:
    """Reads the schedules of a result file, feasible or not.

    Args:
        shop: The `Instance` that the schedule is for.
        path: A JSON, CSV or xlsx result file, or an open one.

    Returns:
        One `Schedule`, or several for a front, with times in ticks.

    Raises:
        InputError: If the file cannot be read, or does not list every operation once.

    Example:
        >>> import jaxsched as js
        >>> shop = js.load("example2x5")
        >>> result = js.solve(shop, "ega")
        >>> js.write_result(result, "plan.csv")
        >>> js.read_schedules(shop, "plan.csv") == [result.schedule]
        True
    """
    return complete_schedules(*read_stored(shop, path, may_refine=False))


def read_result(shop: Instance, path: Readable) -> Result:
    """Reads a result file, with all that it says of the search.

    Args:
        shop: The `Instance` that the result is for.
        path: A JSON, CSV or xlsx result file, or an open one.

    Returns:
        A `Result`, in which a rule that a schedule breaks is a caution. It has no `population` and
        no `previous`. Its history has the best values, and no means; from a file of an earlier
        release, only the last value. A table tells of no search, so its `solver` is "".

    Raises:
        InputError: If the file cannot be read, or does not list every operation once.

    Example:
        >>> import jaxsched as js
        >>> shop = js.load("example2x5")
        >>> js.write_result(js.solve(shop, "ega", seed=3), "run.json")
        >>> result = js.read_result(shop, "run.json")
        >>> result.solver, result.seed, result.schedule.makespan
        ('ega', 3, 12)
    """
    source, file = read_stored(shop, path)
    best, *others = front = complete_schedules(source, file)
    known = [name for name in file.minimized if name in OBJECTIVES] or ["makespan"]
    broken = [
        _prefix(index, len(front)) + caution
        for index, schedule in enumerate(front)
        for caution in violations_of(schedule)
    ]
    result = unsearched_result(best, known[0], broken)
    result = dataclasses.replace(result, alternatives=tuple(others), objectives=tuple(known))
    if (root := file.search) is None:
        return result
    stated = root.field("cautions").entries(may_be_empty=True) if root.has("cautions") else []
    cautions = tuple(dict.fromkeys([*broken, *(caution.text() for caution in stated)]))
    now = as_json.ticks_of(root.field("now"), file.shop.decimals) if root.has("now") else None
    return dataclasses.replace(with_search(result, root), cautions=cautions, now=now)


def complete_schedules(source: str, file: StoredFile) -> list[Schedule]:
    """Returns a file's schedules, and raises `InputError` unless each has every operation once."""
    for index, stored in enumerate(file.schedules):
        for violation in check_placements(file.shop, stored.operations):
            if violation.kind in _INCOMPLETE:
                prefix = _prefix(index, len(file.schedules))
                raise InputError(f"{source}: {prefix}{violation.message}")
    return [_as_schedule(file, stored) for stored in file.schedules]


def check_file(shop: Instance, path: Readable) -> list[Violation]:
    """Checks the schedules of a result file, which may have been edited by hand.

    Args:
        shop: The `Instance` that the schedule is for.
        path: A JSON, CSV or xlsx result file, or an open one.

    Returns:
        A `Violation` for each rule that is broken, and for each objective that the file misstates.

    Raises:
        InputError: If the file cannot be read.

    Example:
        >>> import jaxsched as js
        >>> shop = js.load("example2x5")
        >>> result = js.solve(shop, "ega")
        >>> js.write_result(result, "plan.csv")
        >>> js.check_file(shop, "plan.csv")
        []
    """
    return review_file(shop, path)[0]


def review_file(shop: Instance, path: Readable) -> tuple[list[Violation], list[Schedule]]:
    """`check_file`'s violations and the file's complete schedules, from one reading."""
    source, file = read_stored(shop, path)
    shop, schedules, *_ = file
    violations = []
    complete = []
    for index, stored in enumerate(schedules):
        found, actuals = split_off_actuals(
            check_placements(shop, stored.operations), stored.operations, file.actual_until
        )
        note_actuals(source, actuals)
        if not any(violation.kind in _INCOMPLETE for violation in found):
            complete.append(_as_schedule(file, stored))
            found += _check_claims(shop, stored.objectives, complete[-1])
        prefix = _prefix(index, len(schedules))
        violations += [
            dataclasses.replace(fault, message=prefix + fault.message) for fault in found
        ]
    return violations, complete


def _prefix(index: int, count: int) -> str:
    return f"schedule {index + 1} of {count}: " if count > 1 else ""


def note_actuals(source: str, actuals: list[Violation]) -> None:
    """Warns of what went otherwise than the shop says, and stands."""
    if actuals:
        messages = listed((violation.message for violation in actuals), 5)
        warnings.warn(f"{source}: taken as what happened: {messages}", InputWarning, stacklevel=4)


def _as_schedule(file: StoredFile, stored: Stored) -> Schedule:
    operations = sorted(stored.operations)
    machine, start, end = np.array([one[2:5] for one in operations], np.int64).T
    workers: Any = [one.workers for one in operations]
    until = file.actual_until
    return Schedule(start, end, machine, shop=file.shop, actual_until=until, workers=workers)


def _check_claims(
    shop: Instance, claims: dict[str, int], schedule: Schedule
) -> Iterator[Violation]:
    for name, stated in claims.items():
        if stated != (actual := getattr(schedule, name)):
            said, true = (from_ticks(value, decimals_of(shop, name)) for value in (stated, actual))
            yield Violation("objective", f"the file gives {name} as {said}, but it is {true}")


def start_of_plan(path: Readable) -> datetime.datetime | None:
    """Returns the date of a result file's time 0, if it says. Any fault shows in `read_stored`."""
    with contextlib.suppress(InputError):
        source, data = read_bytes(path, is_limited=False)
        text = None if workbook_kind(source, data) else decode(source, data).content
        if text is not None and "time_zero" not in text:
            return None
        if text is not None and looks_like_json(text):
            cell = parse_json(source, text).field("time_zero").text()
        else:
            cell = from_table.time_zero_in(source, data, text)
        if len(found := {dated.moment for dated in date_readings(cell).values()}) == 1:
            return found.pop()
    return None


def read_stored(
    shop: Instance, path: Readable, is_old: bool = False, may_refine: bool = True
) -> tuple[str, StoredFile]:
    """Returns the file's name and content.

    `is_old` says that the shop may have changed since. `may_refine` lets actual times have more
    decimals than the shop's.
    """
    check_shop(shop)
    source, data = read_bytes(path, is_limited=False)
    if workbook_kind(source, data):
        return source, from_table.read_workbook(shop, source, data, is_old, may_refine)
    text = decode(source, data, hint=[*shop.job_names, *shop.machine_names]).content
    if looks_like_json(text) or source.lower().endswith(".json"):
        return source, as_json.read(shop, parse_json(source, text), is_old, may_refine)
    return source, from_table.read_delimited(shop, source, text, is_old, may_refine)
