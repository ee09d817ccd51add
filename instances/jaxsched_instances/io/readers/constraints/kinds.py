"""Tells a table of jobs, of setups and of downtime apart."""

import functools
import re
from pathlib import PurePath

from jaxsched_instances.io.grids.columns import Vocabulary
from jaxsched_instances.io.grids.grid import Grid
from jaxsched_instances.io.grids.headers import key_of
from jaxsched_instances.io.grids.rules import READABLE_RULES, rule_named
from jaxsched_instances.io.numerals import is_number
from jaxsched_instances.model.names import folded
from jaxsched_instances.validation import spell_option

EXPECTED = (
    "expected the columns job and release, due, weight or family; or from, to and setup; or "
    "machine, start and end; or day, from and to"
)
_SETUPS = re.compile("setup|changeover|rust")
DOWNTIME = re.compile("down|maintenance|break|outage|unavailab|repair|wartung|ausfall")
UPTIME = re.compile("shift|schicht|availab|working|uptime|calendar|opening")


def kind_of(grid: Grid, name: str, words: Vocabulary, is_given: bool) -> str | None:
    """Returns "jobs", "setups", "downtime" or None. `name` is the sheet's or the file's.

    A companion file `is_given` as constraints. A sheet beside a shop may be about anything.
    """
    title = key_of(PurePath(name).name)
    is_down = bool(DOWNTIME.search(title))
    is_named = bool(_SETUPS.search(title))
    rule = None if is_down or is_named else rule_named(PurePath(name).name)
    for row in grid.head:
        has = functools.partial(words.has, row)
        is_window = has("start") and has("end", "duration") and not has("job")
        if rule not in (None, "quantities", *READABLE_RULES) and not has("job", "setup"):
            # Shifts and travel times have columns such as from and to as well.
            continue
        if has("from") and has("to") and has("setup", "duration") and not is_down:
            return "setups"
        if is_window and (has("machine") or is_down):
            if not is_down and (UPTIME.search(title) or not is_given):
                raise grid.fault(
                    row.number,
                    "these could be times when a machine works, or when it cannot; for the second, "
                    "the sheet or the file needs 'downtime' in its name; weekly shifts need days, "
                    f"times of day and {spell_option('start')}; "
                    f"{spell_option('ignore', name)} leaves them out",
                )
            return "downtime"
        is_about_jobs = has("job", "order") and has(
            "release", "due", "weight", "family", "quantity"
        )
        is_about_jobs |= has("order") and has("part") and (title == "orders" or has("due"))
        if is_about_jobs and len([*filter(None, row.cells)]) > 1:
            is_other = rule == "predecessors" and not has("release", "due")
            return None if is_other or (has("machine") and has("start")) else "jobs"
    may_be_setups = is_named or (is_given and rule is None)
    return "setups" if may_be_setups and _is_square(grid, is_named) else None


def _is_square(grid: Grid, is_named: bool) -> bool:
    """Whether the labels along a row come back down the side. Numbers alone are too little."""
    for at, row in enumerate(grid.head):
        across = {
            folded(cell) for cell in row.cells[1:] if cell and (is_named or not is_number(cell))
        }
        down = {folded(cell) for below in grid.head[at + 1 :] for cell in below.cells[:2]}
        if len(across & down) > 1 - is_named:
            return True
    return False
