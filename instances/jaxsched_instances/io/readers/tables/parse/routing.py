"""Makes a shop of named jobs, steps and machines, whatever the order of the rows."""

import collections
import itertools
import re
import sys
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any, NamedTuple

from jaxsched_instances.errors import InputError, OperationError
from jaxsched_instances.io.grids.grid import FAILED_FORMULAS, Row, Unsaved
from jaxsched_instances.io.grids.headers import words_of
from jaxsched_instances.io.numerals import is_digits, parse_number, readings
from jaxsched_instances.io.readers.building import build
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.layout import IGNORED, UNUSED, Entry, Layout, Table
from jaxsched_instances.io.readers.tables.parse.durations import read_durations
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.names import (
    count_of,
    folded,
    listed,
    natural_key,
    near_matches,
    pattern_of,
    quoted,
)
from jaxsched_instances.model.ticks import Time
from jaxsched_instances.validation import spell_option

# Labels that plainly count steps. The number in one such as "Drill 12" may be a diameter.
_STEP_NUMBER = re.compile(r"(|o|op|oper|operation|s|st|step|seq|stage|t|task|ag)\W*[\d.,_]+", re.I)
_OUTLINED = re.compile(r"\d+\.[1-9]\d")
_Key = Callable[[str], Any]
# By operation, the entries that give its machines.
Steps = list[list[Entry]]


class _Step(NamedTuple):
    label: str
    entries: list[Entry]
    options: dict[str, Time]

    @property
    def row(self) -> Row:
        return self.entries[0].row


def parse_operations(layout: Layout, reading: Reading) -> tuple[Instance, Steps]:
    """Names that differ only in letter case are one name, in its most frequent spelling."""
    table = layout.shop
    if not table.entries:
        raise InputError(f"{table.source}: the table has a header, but no operations")
    if table.grid.delimiter is None:
        read = [column.at for column in table.columns if column.role not in (UNUSED, IGNORED)]
        for row in (row for row in table.rows if Unsaved in map(type, row.cells)):
            table.grid.refuse_unsaved(row, read)
    steps = _steps_by_job(layout, reading)
    jobs = _ordered(
        (entry.job for entry in table.entries),
        _positions(table, "job_position", lambda entry: entry.job),
    )
    placed = {folded(name): parse_number(at, ".") for name, at in table.machines if at}
    machines = _ordered(
        (name for name, _ in itertools.chain(table.machines, *(e.offers for e in table.entries))),
        placed
        | _positions(table, "machine_position", lambda e: e.offers[0][0] * (len(e.offers) == 1)),
    )
    routes = [_route(table, jobs[key], steps[key], reading) for key in jobs]
    if reading.merged_rows:
        reading.how.append(f"{count_of(reading.merged_rows, 'row')} merged as alternatives")
    if "operation_position" not in table:
        reordered = [route for key, route in zip(jobs, routes, strict=True) if route != steps[key]]
        _report_order(table, reordered, reading)
    for noun, spelled in (("machines", machines), ("jobs", jobs)):
        for group in near_matches([*spelled.values()], typos=noun == "machines"):
            reading.note(
                table.source,
                f"{listed(map(quoted, group))} nearly match, and are taken as {len(group)} {noun}; "
                "if they are one, spell them alike",
            )
    shop = _shop(table, jobs, machines, routes, reading)
    return shop, [step.entries for route in routes for step in route]


def _steps_by_job(layout: Layout, reading: Reading) -> dict[str, list[_Step]]:
    """Entries with one job and label are one step. One with no label is the job's next."""
    table = layout.shop
    grid = table.grid
    jobs: dict[str, dict[str | int, _Step]] = collections.defaultdict(dict)
    repeats = []
    for entry, options in zip(table.entries, read_durations(layout, reading), strict=True):
        steps = jobs[folded(entry.job)]
        if (step := steps.get(label := folded(entry.step) or len(steps))) is None:
            step = steps[label] = _Step(entry.step, [], {})
        elif any(folded(machine) not in step.options for machine, _ in options):
            reading.merged_rows += 1
        step.entries.append(entry)
        for machine, time in options:
            if (key := sys.intern(folded(machine))) in step.options:
                if step.options[key] != time:
                    where = grid.line(step.row.number)
                    cause = f"this step, from {where}, has two durations on {quoted(machine)}"
                    raise grid.fault(entry.row.number, f"{cause}: {step.options[key]} and {time}")
                repeats.append(entry.row.number)
            step.options[key] = time
    if repeats:
        reading.note(grid.source, f"repeats count once: {listed(map(grid.line, repeats))}")
    return {job: [*steps.values()] for job, steps in jobs.items()}


def _positions(table: Table, role: str, name_of: Callable[[Entry], str]) -> dict[str, Time]:
    """Reads one of the optional columns that replace the natural order, by folded name."""
    entries = (one for one in table.entries if table.cell(one.row, role)) if role in table else ()
    return {folded(name_of(entry)): _position(table, entry.row, role) for entry in entries}


def _position(table: Table, row: Row, role: str) -> Time:
    with table.grid.at(row):
        return parse_number(table.cell(row, role), ".")


def _shop(
    table: Table,
    jobs: dict[str, str],
    machines: dict[str, str],
    routes: list[list[_Step]],
    reading: Reading,
) -> Instance:
    index = {key: at for at, key in enumerate(machines)}
    names = [*machines.values()], [*jobs.values()], *([s.label for s in r] for r in routes)
    first = next((int(one[0]) for one in names if _counts(one, 0) or _counts(one, 1)), 1)
    plain = [not one[0] or _counts(one, first) for one in names]

    def locate(error: OperationError) -> InputError:
        return table.grid.fault(routes[error.job][error.step].row.number, error.cause)

    return build(
        table.grid.source,
        [[{index[m]: t for m, t in step.options.items()} for step in r] for r in routes],
        len(machines),
        locate,
        reading.rounding,
        numbered_from=first,
        machine_names=() if plain[0] else names[0],
        job_names=() if plain[1] else names[1],
        step_names=() if all(plain[2:]) else [*itertools.chain(*names[2:])],
    )


def _report_order(table: Table, reordered: list[list[_Step]], reading: Reading) -> None:
    if reordered:
        reading.how.append("steps in the order of their numbers, and not of the rows")
    title = table.title("operation")
    is_id = not {"id", "code"}.isdisjoint(words_of(title)) and "operation" not in table.words.given
    if odd := [route for route in reordered if is_id or not _STEP_NUMBER.fullmatch(route[0].label)]:
        reading.note(
            table.source,
            "the numbers in the labels change the rows' order to "
            f"{listed(quoted(step.label) for step in odd[0])}; to take each row as the next step, "
            f"pass {spell_option('ignore', title)}",
        )


def _route(table: Table, job: str, steps: list[_Step], reading: Reading) -> list[_Step]:
    """By their numbers. Steps that have only words come in the order of their rows."""
    if all(table.cell(step.row, "operation_position") for step in steps):
        return sorted(steps, key=lambda step: _position(table, step.row, "operation_position"))
    labels = [step.label for step in steps if step.label not in FAILED_FORMULAS]
    if order := labels and _order_of(table, steps[0].row, labels, reading):
        if broken := [step for step in steps if step.label in FAILED_FORMULAS]:
            cause = f"{table.title('operation')!r} holds the error {broken[0].label}"
            raise table.grid.fault(broken[0].row.number, f"{cause}, so the step has no place")
        return sorted(steps, key=lambda step: order(step.label))
    for step, following in itertools.pairwise(steps):
        if (last := step.entries[-1].row.number) > following.row.number:
            raise table.grid.fault(
                last,
                f"job {quoted(job)} comes back to {quoted(step.label)}: that could be a later "
                "step, or another machine for the earlier one; add a column 'step' of numbers",
            )
    if (note := "steps in the order of the rows") not in reading.how:
        reading.how.append(note)
    return steps


def _order_of(table: Table, row: Row, labels: list[str], reading: Reading) -> _Key | None:
    """Step 1.10 may follow 1.9, as in an outline, or be the decimal 1.1."""
    order = _numbering(labels)
    if not order or reading.options.decimal or not any(map(_OUTLINED.fullmatch, labels)):
        return order
    if not all(map(readings, labels)):
        return order
    as_decimals, as_outline = (sorted(labels, key=key) for key in (order, natural_key))
    # Decimals that keep a last zero would all be of one length.
    if as_decimals != as_outline and any(re.fullmatch(r"\d+\.\d0", one) for one in labels):
        return natural_key
    if labels != as_outline or labels == as_decimals:
        return order
    raise table.grid.fault(
        row.number,
        f"the steps could be in the order {listed(as_outline)}, or as decimals in the order "
        f"{listed(as_decimals)}; keep the rows' order with "
        f"{spell_option('ignore', table.title('operation'))}, or pass "
        + spell_option("decimal", "point"),
    )


def _ordered(spellings: Iterable[str], positions: dict[str, Time]) -> dict[str, str]:
    """Each name by its folded form: those with a position first, and the others as people sort."""
    names = {
        folded(name): name for name, _ in reversed(collections.Counter(spellings).most_common())
    }
    keys = sorted(names, key=lambda k: (k not in positions, positions.get(k, 0), natural_key(k)))
    return {key: names[key] for key in keys}


def _numbering(labels: list[str]) -> _Key | None:
    """The key to sort by, if the labels are numbers, start with one, or differ only in theirs."""
    if all(map(is_digits, labels)):
        return lambda label: (int(label),)
    if all(map(readings, labels)):
        return lambda label: (Decimal(min(readings(label).values())),)
    patterns = {pattern_of(label).replace(" ", "").partition("#")[:2] for label in labels}
    if len(patterns) == 1 and patterns.pop()[1]:
        return lambda label: natural_key(label.replace(" ", ""))
    return None


def _counts(labels: list[str], first: int) -> bool:
    return all(label == str(number) for number, label in enumerate(labels, first))
