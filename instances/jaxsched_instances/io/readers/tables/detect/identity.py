"""Asks where another column contradicts the jobs, the alternatives or the order of the steps."""

import collections
import itertools
import re
from collections.abc import Callable, Hashable, Iterable

from jaxsched_instances.io.grids.columns import is_numeric
from jaxsched_instances.io.grids.headers import key_of, names_role, words_of
from jaxsched_instances.io.grids.rules import names_times, rule_named
from jaxsched_instances.io.numerals import is_digits
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.layout import (
    IGNORED,
    LONG_ROLES,
    POSITIONS,
    UNUSED,
    Entry,
    Table,
)
from jaxsched_instances.model.names import folded, quoted
from jaxsched_instances.validation import spell_option

# Words in the header of a column that may well differ between the machines of one step.
_ABOUT_AN_OPTION = re.compile(
    "machine|mach|resource|centre|center|alt|alternative|alternate|option|choice|primary|pref|prio"
    "|rank|preferred|preference|priority|cost|price|rate|energy|power|unit|uom|location|notes?"
    "|comments?|remarks?|bemerkung|program|unnamed"
)
_ROW_NUMBERS = "", "id", "no", "nr", "row", "line", "index"
_IDENTIFIERS = {"id", "no", "nr", "number", "code"}
_STEP_COUNTERS = {"step", "sequence", "seq", "order"}


def check_rows(table: Table, reading: Reading) -> None:
    """Raises `InputError` with the question, or adds a caution."""
    # Any column beside the main ones may contradict them, whatever it is read as later.
    main = *LONG_ROLES, *POSITIONS, "option", IGNORED
    table = table.with_role(UNUSED, *(one.at for one in table.columns if one.role not in main))
    if "operation" in table or reading.options.rows == "alternatives":
        _check_rows_are_alternatives(table)
    _check_jobs_are_whole(table, reading)
    _check_one_order_of_steps(table)


def _check_rows_are_alternatives(table: Table) -> None:
    """Rows with one job and step are alternatives only if no other column tells them apart."""
    steps = _groups(table.entries, lambda entry: (folded(entry.job), folded(entry.step)))
    for at, title in table.unused() if steps else ():
        if not (pair := _differing(steps, at)):
            continue
        if _counts_steps(table, at):
            raise table.grid.fault(
                pair[1].row.number,
                f"{quoted(title)} could number the steps, of which two are then called "
                f"{quoted(pair[0].step)}; say so with "
                f"{spell_option('columns', {'operation': title})}, or make them two machines for "
                f"one step with {spell_option('ignore', title)}",
            )
        if _names_the_work(table, at, title):
            one, other = pair
            raise table.grid.fault(
                other.row.number,
                f"this and {table.grid.line(one.row.number)} are both step {quoted(one.step)} of "
                f"{quoted(one.job)}, but {_difference(title, at, pair)}. If they are different "
                f"work, make a job of each with {_as_part_of_job(table, title)}; if they are two "
                f"machines for one step, pass {spell_option('ignore', title)}",
            )


def _check_jobs_are_whole(table: Table, reading: Reading) -> None:
    """A second column of orders or parts may show that a job is several, or is really a step."""
    is_told = "job" in table.words.given
    jobs = _groups(table.entries, lambda entry: folded(entry.job))
    has_steps = "operation" in table
    column = table["job"].at
    title = table.title("job")
    # A "task" is a job in some tables, and a step in others.
    may_be_step = names_role(title, "operation") and not has_steps and not is_told
    for at, other in table.unused():
        if names_role(other, "job") and not names_role(other, "operation"):
            if not (pair := _differing(jobs, at)):
                continue
            text = (
                f"{quoted(pair[0].job)} is taken as one chain of steps, but "
                f"{_difference(other, at, pair)}; make a job of each with "
                f"{_as_part_of_job(table, other)}, or keep one with {spell_option('ignore', other)}"
            )
            if not has_steps and not is_told:
                raise table.grid.fault(pair[1].row.number, text)
            (reading.doubt if is_told else reading.caution)(table.source, text)
        elif may_be_step and at < column and _differing(_groups_by_cell(table, at), column):
            raise table.grid.fault(
                table.header.number,
                f"{quoted(title)} could be the job, or a step of each {quoted(other)}; choose "
                f"with {spell_option('columns', {'job': title})} or "
                + spell_option("columns", {"job": other}),
            )


def _check_one_order_of_steps(table: Table) -> None:
    """Two columns that both number each job's steps must agree on their order."""
    title = table.title("operation")
    if not title or "operation" in table.words.given:
        return
    is_counter = not _STEP_COUNTERS.isdisjoint(words_of(title))
    for at, other in table.unused():
        is_rival = key_of(other) in ("order", "rank", "reihenfolge")
        is_rival |= names_role(other, "operation") and not is_counter
        if is_rival and (job := _job_in_another_order(table, at)):
            raise table.grid.fault(
                job.row.number,
                f"{quoted(title)} and {quoted(other)} put the steps of {quoted(job.job)} in "
                f"different orders; choose with {spell_option('columns', {'operation': title})}"
                f" or {spell_option('columns', {'operation': other})}",
            )


def _job_in_another_order(table: Table, column: int) -> Entry | None:
    for entries in _groups(table.entries, lambda entry: folded(entry.job)):
        if all(is_digits(entry.step) and is_digits(entry.row.cell(column)) for entry in entries):
            numbers = sorted({(int(entry.step), int(entry.row.cell(column))) for entry in entries})
            others = [other for _, other in numbers]
            is_numbering = len({*others}) == len(others) == len({step for step, _ in numbers})
            if is_numbering and others != sorted(others):
                return entries[0]
    return None


def _names_the_work(table: Table, column: int, title: str) -> bool:
    """Whether a column is about what is done, and not about the machine that does it."""
    if names_role(title, "job", "operation", "quantity", "due", "release", "family"):
        return True
    words = {*words_of(title)}
    if any(map(_ABOUT_AN_OPTION.fullmatch, words)) or rule_named(title) or names_times(title):
        return False
    if is_numeric(table.grid, table.header, column):
        is_named = key_of(title) not in _ROW_NUMBERS and bool(words & _IDENTIFIERS)
        return is_named or _splits_jobs(table, column)
    pairs = {(folded(table.cell(row, "machine")), folded(row.cell(column))) for row in table.rows}
    by_machine = _groups_by_cell(table, table.at("machine"))
    is_repeated = by_machine and 2 * len(pairs) <= len(table.entries)
    follows_machine = is_repeated and not _differing(by_machine, column)
    return not follows_machine and not all(machine and machine in cell for machine, cell in pairs)


def _counts_steps(table: Table, column: int) -> bool:
    """Whether the steps are only words, and this column counts each job's rows from its start."""
    if any(char.isdigit() for entry in table.entries for char in entry.step):
        return False
    jobs = _groups(table.entries, lambda entry: folded(entry.job))
    for cells in ([entry.row.cell(column) for entry in job] for job in jobs):
        numbers = sorted(map(int, filter(is_digits, cells)))
        count = len(cells)
        if numbers not in ([*range(count)], *([*range(n, n * count + 1, n)] for n in (1, 10))):
            return False
    return len(jobs) < len({folded(entry.job) for entry in table.entries}) or len(jobs) > 1


def _splits_jobs(table: Table, column: int) -> bool:
    """Whether each of a job's numbers has a route from its first step, as an order's lines do."""
    longest = 0
    for job in _groups(table.entries, lambda entry: folded(entry.job)):
        routes = collections.defaultdict(set)
        for entry in job:
            routes[entry.row.cell(column)].add(folded(entry.step))
        if len(routes) > 1:
            if not set.intersection(*routes.values()):
                return False
            longest = max(longest, sorted(map(len, routes.values()))[-2])
    by_machine = _groups_by_cell(table, table.at("machine"))
    return longest > 1 and (not by_machine or _differing(by_machine, column) is not None)


def _groups(entries: Iterable[Entry], key: Callable[[Entry], Hashable]) -> list[list[Entry]]:
    """Returns the groups of two or more entries."""
    groups = collections.defaultdict(list)
    for entry in entries:
        groups[key(entry)].append(entry)
    return [group for group in groups.values() if len(group) > 1]


def _groups_by_cell(table: Table, column: int | None) -> list[list[Entry]]:
    filled = (entry for entry in table.entries if entry.row.cell(column))
    return _groups(filled, lambda entry: folded(entry.row.cell(column)))


def _differing(groups: list[list[Entry]], column: int) -> tuple[Entry, Entry] | None:
    """Returns two entries of one group whose cells are filled and differ."""
    for group in groups:
        filled = (entry for entry in group if entry.row.cell(column))
        for one, other in itertools.pairwise(filled):
            if folded(one.row.cell(column)) != folded(other.row.cell(column)):
                return one, other
    return None


def _difference(title: str, column: int, pair: tuple[Entry, Entry]) -> str:
    one, other = (quoted(entry.row.cell(column)) for entry in pair)
    return f"{quoted(title)} is {one} in one row and {other} in another"


def _as_part_of_job(table: Table, title: str) -> str:
    job = table.words.given.get("job") or table.title("job")
    return spell_option("columns", {"job": f"{job}+{title}"})
