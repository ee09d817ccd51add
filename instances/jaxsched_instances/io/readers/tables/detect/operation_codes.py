"""Row labels that hold both the job and the step: O1,2 or J1-O2 or j0102."""

import collections
import re
from collections.abc import Sequence

from jaxsched_instances.io.grids.headers import names_role
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.layout import Entry, Table
from jaxsched_instances.model.names import folded, quoted
from jaxsched_instances.validation import spell_option

_TWO_NUMBERS = re.compile(r"\D*(\d{1,9})\D+(\d{1,9})\D*", re.ASCII)
_NAME_AND_STEP = re.compile(
    r"(.*?[^\W_])(?:[-_.,/: ]+(?:o|op|s|step|t)?|(?<=\d)(?:o|op))[-_ ]?(\d{1,9})", re.IGNORECASE
)
_ONE_NUMBER = re.compile(r"\D*(\d{2,18})", re.ASCII)


def split_codes(table: Table, reading: Reading) -> Sequence[Entry]:
    """Labels that repeat are jobs, and their rows are the steps."""
    grid, entries = table.grid, table.entries
    labels = [entry.job for entry in entries]
    if not labels or len({*labels}) < len(labels) - len(labels) // 4:
        return entries
    pairs = _separated(labels) or _run_together(labels)
    named = _by_name(entries)
    # A1-1 and B1-1 are two jobs.
    if named and len({folded(entry.job) for entry in named}) > len({job for job, _ in pairs}) > 0:
        return _report(entries, named, reading)
    if pairs:
        split = [
            Entry(row, str(job), str(step), aliases=re.findall(rf"^\D*0*{job}", label))
            for row, label, (job, step) in zip(table.rows, labels, pairs, strict=True)
        ]
        return _report(entries, split, reading)
    if (
        reading.options.format == "matrix"
        or table.saved_as is not None
        or len({*labels}) < len(labels)
    ):
        return entries
    odd = next((e for e in entries if not re.search(r"\d\D*\d", e.job)), entries[0])
    raise grid.fault(
        odd.row.number,
        f"cannot tell the job and the step from labels such as {quoted(odd.job)}; give each a "
        f"column, or {other_layouts()}",
    )


def split_named_codes(table: Table, reading: Reading) -> Sequence[Entry]:
    """For a long table whose only labels are under a header such as "operation" or "task"."""
    grid, entries, title = table.grid, table.entries, table.title("job")
    named = _by_name(entries)
    # "Task 1" and "Task 2" are two tasks, and not two steps of the job "Task".
    is_coded = named and not names_role(named[0].job, "job", "operation")
    if is_coded and len({entry.job for entry in named}) < len({entry.job for entry in entries}):
        if not names_role(title, "job") or "operation" in reading.options.columns:
            return _report(entries, named, reading)
        if "job" not in reading.options.columns:
            reading.caution(
                grid.source,
                f"each label such as {quoted(entries[0].job)} is taken as a job; if "
                f"it holds a job and a step, pass {spell_option('columns', {'operation': title})}",
            )
    if not entries or names_role(title, "job") or "job" in reading.options.columns:
        return entries
    raise grid.fault(
        table.header.number,
        f"no column for the job, and labels such as {quoted(entries[0].job)} "
        f"do not show it; name one with {spell_option('columns', {'job': 'HEADER'})}. "
        f"{spell_option('columns', {'job': title})} would take rows with one label as one job's "
        "steps",
    )


def other_layouts() -> str:
    """Returns the two readings of a table that has a row for each job."""
    return (
        f"use {spell_option('format', 'flow')} if each job visits the machines from left to right, "
        f"or {spell_option('format', 'matrix')} if each row is one operation for any one of them"
    )


def _by_name(entries: Sequence[Entry]) -> list[Entry]:
    """Splits each label before its last number, as in A1_O2 or Axle-10; or returns nothing."""
    matches = [_NAME_AND_STEP.fullmatch(entry.job) for entry in entries]
    if not all(matches):
        return []
    return [Entry(e.row, m[1], m[2]) for e, m in zip(entries, matches, strict=True) if m]


def _report(entries: Sequence[Entry], split: list[Entry], reading: Reading) -> list[Entry]:
    reading.how.append(f"{entries[0].job} is job {split[0].job}, step {split[0].step}")
    return split


def _separated(labels: list[str]) -> list[tuple[int, int]]:
    matches = [_TWO_NUMBERS.fullmatch(label) for label in labels]
    return [(int(match[1]), int(match[2])) for match in matches if match] * all(matches)


def _run_together(labels: list[str]) -> list[tuple[int, int]]:
    """The split under which each job's steps count up from 0 or 1, if just one grouping does."""
    codes = [match[1] for match in map(_ONE_NUMBER.fullmatch, labels) if match]
    if len(codes) < len(labels):
        return []
    shortest = min(map(len, codes))
    cuts = [*range(1, shortest), *range(-1, -shortest, -1)]
    cuts.sort(key=lambda cut: abs(2 * abs(cut) - shortest))
    splits = [[(int(code[:cut]), int(code[cut:])) for code in codes] for cut in cuts]
    fitting = [pairs for pairs in splits if _counts_up(pairs)]
    groupings = {len({job for job, _ in pairs}) for pairs in fitting}
    return fitting[0] if len(groupings) == 1 else []


def _counts_up(pairs: list[tuple[int, int]]) -> bool:
    steps = collections.defaultdict(list)
    for job, step in pairs:
        steps[job].append(step)
    first = min(step for _, step in pairs)
    return first <= 1 and all(sorted(s) == [*range(first, first + len(s))] for s in steps.values())
