"""What a job's rows are where no column names the step: steps, alternatives, or repeats."""

import collections
from collections.abc import Sequence

from jaxsched_instances.io.grids.headers import names_role
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.layout import IGNORED, LONG_ROLES, Entry, Table
from jaxsched_instances.model.names import folded, quoted
from jaxsched_instances.validation import spell_option


def with_steps(table: Table, reading: Reading) -> Sequence[Entry]:
    """Returns the entries with steps as the user says. Else each row is the next, or is asked."""
    meaning = reading.options.rows
    if meaning in (None, "machines"):
        _check_rows_are_steps(table, reading)
    if meaning in (None, "machines", "steps"):
        return table.entries
    steps = collections.Counter[str]()
    entries = []
    for before, entry in _with_row_before(table):
        if before is None or (meaning == "repeats" and not _is_repeat(table, before, entry)):
            steps[folded(entry.job)] += 1
        entries.append(entry._replace(step=str(steps[folded(entry.job)])))
    return entries


def _check_rows_are_steps(table: Table, reading: Reading) -> None:
    pairs = [(before, entry) for before, entry in _with_row_before(table) if before]
    title = table.title("job")
    as_steps = f"if they are steps, one after the other, pass {spell_option('rows', 'steps')}"
    if pairs and names_role(title, "operation") and not names_role(title, "job"):
        raise table.grid.fault(
            pairs[0][1].row.number,
            f"{quoted(title)} names an operation, and {quoted(pairs[0][1].job)} has several rows. "
            f"If they are machines to choose from, pass {spell_option('rows', 'alternatives')}; "
            + as_steps,
        )
    repeats = [pair for pair in pairs if _is_repeat(table, *pair)]
    others = [one for one in table.columns if one.role not in (*LONG_ROLES, IGNORED)]
    for at, other, *_ in others if repeats else ():
        listing = [(a, b) for a, b in repeats if a.row.cell(at) != b.row.cell(at)]
        if listing:
            before, entry = listing[0]
            text = (
                "this repeats the machine and the time of "
                f"{table.grid.line(before.row.number)}, with another {quoted(other)}. If such rows "
                f"are one step, pass {spell_option('rows', 'repeats')}; {as_steps}"
            )
            # Now and then, two steps in a row are alike by chance.
            if 2 * len(listing) > len(pairs) > 1:
                raise table.grid.fault(entry.row.number, text)
            reading.doubt(table.grid.place(entry.row.number), text)
            return


def _with_row_before(table: Table) -> list[tuple[Entry | None, Entry]]:
    """Pairs each entry with the one before it in its job."""
    last: dict[str, Entry] = {}
    pairs = []
    for entry in table.entries:
        pairs.append((last.get(job := folded(entry.job)), entry))
        last[job] = entry
    return pairs


def _is_repeat(table: Table, one: Entry, other: Entry) -> bool:
    cell = table.cell
    return all(
        folded(cell(one.row, role)) == folded(cell(other.row, role))
        for role in ("machine", "duration")
    )
