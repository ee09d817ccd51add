"""A long table: job, operation, machine and duration, with a row for each machine or a list."""

import collections
import dataclasses

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.columns import best_header, is_numeric
from jaxsched_instances.io.grids.fields import FIELDS
from jaxsched_instances.io.grids.grid import Row
from jaxsched_instances.io.grids.headers import key_of, names_role
from jaxsched_instances.io.grids.times import is_time, marks_in
from jaxsched_instances.io.numerals import is_number
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.tables.detect.body import (
    entries_of,
    job_columns,
    with_body,
    with_main_roles,
)
from jaxsched_instances.io.readers.tables.detect.machine_lists import (
    NONE_AT_ALL,
    MachineLists,
    parts_of,
)
from jaxsched_instances.io.readers.tables.detect.operation_codes import split_named_codes
from jaxsched_instances.io.readers.tables.detect.orders import order_tables
from jaxsched_instances.io.readers.tables.detect.unnumbered import with_steps
from jaxsched_instances.io.readers.tables.layout import (
    BLANK,
    LONG_ROLES,
    NOT_GIVEN,
    POSITIONS,
    UNUSED,
    Entry,
    Layout,
    Table,
)
from jaxsched_instances.model.names import listed, quoted
from jaxsched_instances.validation import spell_choices, spell_option

NO_MACHINE_NAME = "No machine"
_NEEDED = "job", "machine", "duration"


def has_header(table: Table) -> bool:
    try:
        _with_roles(table)
    except InputError:
        return False
    return True


def with_operations(table: Table, layout: Layout, reading: Reading) -> Table:
    table = table if table.columns else _with_roles(table)
    main = (*LONG_ROLES[1:], *POSITIONS)
    used = [*job_columns(table), *(column.at for column in table.all(*main))]
    table = _without_idle_machines(with_body(table, used, reading))
    reading.how.append(f"a long table with {table.describe(('job', *main))}")
    table = table.with_entries(entries_of(table, reading))
    if "operation" not in table and names_role(table.title("job"), "operation"):
        table = table.with_entries(split_named_codes(table, reading))
    if not any(entry.step for entry in table.entries):
        table = table.with_entries(with_steps(table, reading))
    elif reading.options.rows:
        reading.note(
            table.source, f"{spell_option('rows')} is not used, as the table names its steps"
        )
    given = reading.options.columns
    is_routing = bool(order_tables(table, layout))
    return _with_offers(_with_waiting_steps(table, "machine" in given, is_routing), reading)


def _with_roles(table: Table) -> Table:
    grid = table.grid
    header = best_header(grid, LONG_ROLES, table.words)
    table = with_main_roles(table, header, (*LONG_ROLES, *POSITIONS), LONG_ROLES)
    # Labels such as A1_O2 may hold the job too.
    if "job" not in table and "operation" in table:
        at = table["operation"].at
        table = table if is_numeric(grid, header, at) else table.with_role("job", at)
    if missing := [role for role in _NEEDED if role not in table]:
        meanings = " and ".join(FIELDS[role].about.lower() for role in missing)
        raise grid.fault(
            header.number,
            f"no column for the {' or the '.join(missing)} among "
            f"{listed(map(quoted, header.cells))}; name yours with "
            f"{spell_option('columns', dict.fromkeys(missing, 'HEADER'))}, where {meanings}",
        )
    table = _with_cycle(table)
    is_open = "operation" not in table and "job" not in table.words.given
    return _with_order_as_step(table) if is_open else table


def _with_cycle(table: Table) -> Table:
    """A cycle time that some steps lack, beside another time, counts once where it is given."""
    is_cycle = names_role(table.title("duration"), "cycle") and "duration" not in table.words.given
    cycles = [table["duration"].at] if is_cycle else table.candidates("cycle")
    others = [at for at in table.candidates("duration") if at not in cycles]
    if len(cycles) != 1 or (is_cycle and len(others) != 1):
        return table
    cycle, other = cycles[0], others[0] if is_cycle else table["duration"].at
    pairs = {(row.cell(cycle), row.cell(other)) for row in table.grid.below(table.header)}
    if not any(own in (*BLANK, "0") and is_time(time) for own, time in pairs):
        return table
    return table.with_role("cycle", cycle).with_role("duration", other)


def _with_order_as_step(table: Table) -> Table:
    """Beside another column for the job, an "order" that counts from 0, 1 or 10 is the step."""
    grid, header = table.grid, table.header
    orders = (one.at for one in table.all("job", UNUSED) if key_of(one.title) == "order")
    if (at := next(orders, None)) is None or not is_numeric(grid, header, at):
        return table
    other = table.with_role(UNUSED, table["job"].at).with_role("operation", at)
    other = other.with_roles(other.find(["job"]))
    counts = collections.defaultdict(set)
    for row in grid.head[grid.head.index(header) + 1 :]:
        counts[other.cell(row, "job")].add(row.cell(at))
    is_step = sum(len(one) > 1 and bool(one & {"0", "1", "10"}) for one in counts.values())
    return other if "job" in other and 2 * is_step >= len(counts) else table


def _without_idle_machines(table: Table) -> Table:
    """A row with nothing but a machine says that the shop has it."""
    others = [column.at for column in table.all("job", "operation", "duration")]
    rows, machines = [], []
    for row in table.rows:
        if any(map(row.cell, others)) or not (cell := table.cell(row, "machine")):
            rows.append(row)
        else:
            names = MachineLists([cell], table.title("machine"), False).split(cell, "")
            machines += [(name, table.cell(row, "machine_position")) for name in names]
    return dataclasses.replace(table, rows=rows, machines=machines)


def _with_waiting_steps(table: Table, is_machine_named: bool, is_routing: bool) -> Table:
    """A step that has a wait needs neither a machine nor a duration. In a routing, "-" is none."""
    waits = [*table.candidates("wait"), *table.candidates("lead_time")]
    waits += (column.at for column in table.all("wait", "lead_time"))
    if not waits and not is_routing and "cycle" not in table:
        return table
    machine, duration = table["machine"].at, table["duration"].at
    entries = []
    for entry in table.entries:
        row = entry.row
        cells = [*map(row.cell, range(max(len(row.cells), machine + 1, duration + 1)))]
        is_waiting = any(is_time(row.cell(at)) and row.cell(at) != "0" for at in waits)
        is_none = cells[machine].lower() in NONE_AT_ALL and not is_machine_named
        if (is_none and (is_waiting or is_routing)) or (is_waiting and not cells[machine]):
            cells[machine] = NO_MACHINE_NAME
        if (is_waiting or is_time(table.cell(row, "cycle"))) and cells[duration] in ("", "-"):
            cells[duration] = "0"
        entries.append(entry._replace(row=Row(row.number, cells)))
    return table.with_entries(entries)


def _with_offers(table: Table, reading: Reading) -> Table:
    """Pairs each row's machines with their durations."""
    grid = table.grid
    machines = _machines(table, reading)
    table = table.with_role("alternative", *table.candidates("alternative"))
    alternatives = [
        (one.at, MachineLists(table.cells(one.at), one.title, None))
        for one in table.all("alternative")
    ]
    column = table["duration"]
    cells = [row.cell(column.at) for row in table.rows]
    # Only a row of one machine shows for sure what a comma in its duration means.
    single = (cell for cell, names in zip(cells, machines, strict=True) if len(names) == 1)
    marks = reading.options.marks or "".join(marks_in(single)) or column.format.decimal
    entries = []
    for (row, job, step, _, aliases), names, cell in zip(
        table.entries, machines, cells, strict=True
    ):
        try:
            if not cell:
                raise InputError(_no_duration(table, row))
            times = _split_durations(cell, len(names), marks, grid.delimiter)
            offers = [*zip(names, times, strict=True)]
            for at, lists in alternatives:
                if row.cell(at).lower() not in NOT_GIVEN:
                    others = lists.split(row.cell(at), "")
                    offers += [(name, times[0]) for name in others if name not in names]
        except InputError as error:
            raise grid.fault(row.number, error) from None
        entries.append(Entry(row, job, step, offers, aliases))
    return table.with_entries(entries)


def _no_duration(table: Table, row: Row) -> str:
    cause = f"the duration is missing under {quoted(table.title('duration'))}"
    for at, title in table.unused():
        if names_role(title, "duration") and row.cell(at):
            choice = spell_option("columns", {"duration": title})
            return f"{cause}; to take those under {quoted(title)}, pass {choice}"
    return cause


def _machines(table: Table, reading: Reading) -> list[list[str]]:
    machine, duration = table["machine"].at, table["duration"].at
    given = reading.options.columns
    are_lists = True if "machines" in given else False if "machine" in given else None
    lists = MachineLists(table.cells(machine), table.title("machine"), are_lists)
    machines = []
    for row in table.rows:
        try:
            names = lists.split(row.cell(machine), row.cell(duration))
            if not names or not all(names):
                raise InputError("the machine is missing")
        except InputError as error:
            raise table.grid.fault(row.number, error) from None
        machines.append(names)
    for doubt in lists.doubts():
        reading.caution(table.source, doubt)
    if any(len(names) > 1 for names in machines):
        reading.how.append("lists of machines")
    return machines


def _split_durations(cell: str, machines: int, marks: str, delimiter: str | None) -> list[str]:
    """Returns one duration for each machine. The cell holds that, or one for all."""
    if cell.isdigit():
        return machines * [cell]
    inner = cell[1:-1].strip() if cell[0] + cell[-1] in ("[]", "()", "{}") else cell
    if is_number(inner) and inner is cell:
        parts = parts_of(cell, "," if "," in cell else " ")
        is_list = len(parts) == machines > 1 and _is_list(cell, marks, delimiter)
        return parts if is_list else machines * [cell]
    separator = next((one for one in (";", "|", "/", ",", " or ") if one in inner), " ")
    parts = parts_of(inner, separator)
    if (
        len(parts) < 2
        or not all(map(is_time, parts))
        or (is_time(inner) and (machines == 1 or inner is cell))
    ):
        return machines * [inner]
    if len(parts) != machines:
        raise InputError(f"{machines} machine(s), but {len(parts)} durations")
    return parts


def _is_list(cell: str, marks: str, delimiter: str | None) -> bool:
    """For a cell such as 5,7 beside two machines."""
    if "," not in cell or marks == "." or (not marks and delimiter == ","):
        return True
    if marks == ",":
        return False
    raise InputError(
        f"{cell} could be one duration with a decimal comma, or one for each machine; choose "
        f"with {spell_choices('decimal', 'comma', 'point')}"
    )
