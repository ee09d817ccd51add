"""Which columns of a wide table are machines. Each needs good evidence."""

import collections
import re

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.columns import Vocabulary, columns_called
from jaxsched_instances.io.grids.dates import is_date
from jaxsched_instances.io.grids.grid import Row
from jaxsched_instances.io.grids.headers import key_of, names_no_machine, names_remark, names_role
from jaxsched_instances.io.grids.rules import rule_named
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.detect.operation_codes import other_layouts
from jaxsched_instances.io.readers.tables.layout import Table
from jaxsched_instances.model.names import folded, listed, pattern_of, quoted
from jaxsched_instances.validation import spell_option

MARKS = {"", "-", "--", "\u2013", "\u2014", "x", "\xd7", "n/a", "na", "nan", "inf", "\u221e"}
_NUMBERED_MACHINE = re.compile(r"(m|mc|mach|machine|maschine)?#")
_OTHER_ROLES = "job", "quantity", "setup", "release", "due", "weight"


def is_numbered(header: str) -> bool:
    """Whether a header is like M1."""
    return bool(_NUMBERED_MACHINE.fullmatch(pattern_of(key_of(header))))


def is_entry(cell: str) -> bool:
    """Whether a cell could be a duration, or a mark for "cannot run"."""
    return cell.lower() in MARKS or cell.lstrip("-.,")[:1].isdigit()


def find_machine_columns(table: Table, body: list[Row], reading: Reading) -> list[int]:
    """Returns each machine's column. `body` is the first of the rows."""
    grid, header = table.grid, table.header
    if "machines" in reading.options.columns:
        chosen = columns_called(grid, header, reading.options.columns["machines"])
    else:
        chosen = _by_evidence(table, body, reading)
    counts = collections.Counter(folded(header.cells[at]) for at in chosen)
    if twice := [header.cells[at] for at in chosen if counts[folded(header.cells[at])] > 1]:
        raise grid.fault(header.number, f"two columns are called {quoted(twice[0])}")
    return chosen


def _by_evidence(table: Table, body: list[Row], reading: Reading) -> list[int]:
    """The evidence is a name like M1, a mark for "cannot run", or the user's word on the layout."""
    titles = table.header.cells
    cells = {
        at: [row.cell(at).lower() for row in body]
        for at, title in table.unused()
        if title and not _is_something_else(title, table.words)
    }
    timed = [at for at in cells if 2 * sum(map(is_entry, cells[at])) > len(body)]
    numbered = [at for at in cells if is_numbered(titles[at])]
    dashed = [at for at in timed if not (MARKS - {""}).isdisjoint(cells[at])]
    marked = [at for at in timed if not {"0", "9999", *MARKS}.isdisjoint(cells[at])]
    # "Curing" and "Transfer" are machines in some shops, and waiting times in others.
    doubtful = [at for at in timed if rule_named(titles[at]) and at not in dashed]
    is_told = reading.options.format in ("matrix", "flow")
    stems = [pattern_of(key_of(titles[at])).rstrip("#") for at in timed]
    by_step = any(stem in ("o", "op", "step", "time", "duration") for stem in stems)
    if len(numbered) > 1 and not by_step:
        chosen = sorted({*numbered, *(dashed if set(dashed) & set(numbered) else ())})
        doubtful = [at for at in timed if at not in chosen and not rule_named(titles[at])]
        chosen = sorted([*chosen, *doubtful]) if is_told else chosen
    else:
        chosen = numbered if len(numbered) > 1 else timed
        is_plain = len(timed) == len(cells) or len(timed) > 2
        is_sure = (numbered or (len(marked) > 1 and is_plain)) and not by_step
        has_dates = any(is_date(cell) for at in timed for cell in cells[at])
        is_sure = is_sure and 2 * len(doubtful) < len(timed) and not has_dates
        if not chosen or not (is_sure or is_told):
            raise _question(table, [] if has_dates else chosen)
        if marked and table.kind != "flow":
            doubtful += [at for at in timed if at not in marked and _is_by_job(table, body, at)]
    for at in dict.fromkeys(doubtful):
        if at in chosen:
            advice = (
                f"is taken as a machine; if it is none, pass {spell_option('ignore', titles[at])}"
            )
        else:
            named = "+".join(titles[one] for one in sorted([*chosen, at]))
            advice = "is not taken as a machine; if it is one, pass "
            advice += spell_option("columns", {"machines": named})
        reading.caution(table.source, f"{quoted(titles[at])} {advice}")
    return chosen


def _is_something_else(title: str, words: Vocabulary) -> bool:
    ranks = (words.rank(title, role) for role in (*_OTHER_ROLES, "family"))
    is_given = any(rank is not None and rank < 0 for rank in ranks)
    is_known = names_remark(title) or names_role(title, *_OTHER_ROLES) or names_no_machine(title)
    return is_given or is_known


def _is_by_job(table: Table, body: list[Row], column: int) -> bool:
    """Whether a column has one number for each job, as a quantity has and a machine has not."""
    jobs = [table.cell(row, "job") for row in body]
    pairs = {(job, row.cell(column)) for job, row in zip(jobs, body, strict=True)}
    return len(pairs) == len({*jobs}) < len(jobs)


def _question(table: Table, candidates: list[int]) -> InputError:
    grid, header = table.grid, table.header
    roles = dict.fromkeys(("job", "operation", "machine", "duration"), "HEADER")
    text = (
        f"cannot tell what the columns {listed(map(quoted, header.cells))} hold. If a row has one "
        f"machine and its duration, name them with {spell_option('columns', roles)}"
    )
    # A single column of times is far more likely a long table's.
    if sum(not rule_named(header.cell(at)) for at in candidates) > 1:
        text += (
            f". If each of {listed(quoted(header.cells[at]) for at in candidates)} is a machine, "
        )
        as_matrix = (
            f"and a row is one operation for any of them, use {spell_option('format', 'matrix')}"
        )
        text += as_matrix if "operation" in table else other_layouts()
    return grid.fault(header.number, text)
