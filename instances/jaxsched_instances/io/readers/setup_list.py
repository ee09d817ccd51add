"""Gathers single setups into the tables that `Instance.with_constraints` takes."""

from typing import Any

import numpy as np

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.model.constraint_input import check_setup_size
from jaxsched_instances.model.names import folded, listed, quoted
from jaxsched_instances.model.ticks import MAX_TICKS, Time

# In place of a family: any family; and none, before a machine's first operation.
ANY = "*"
FIRST = ""
# What operations without a family are called. A row for `*` covers them too.
_UNNAMED = "(no family)"

# A machine, the row of the family before, and that of the one after. None is any.
_Key = tuple[int | None, int | None, int | None]


class SetupList:
    """`families` names each operation's. An entry for one machine or family beats one for any."""

    def __init__(self, families: list[str], machines: int) -> None:
        spelled = {folded(name or _UNNAMED): name or _UNNAMED for name in families}
        self._names = [*spelled.values()]
        self._rows = {key: at for at, key in enumerate(spelled)}
        self._families = [self._rows[folded(name or _UNNAMED)] for name in families]
        self._machines = machines
        self._named = set[str]()
        self._entries: dict[_Key, Time] = {}
        self._unknown: dict[str, None] = {}

    def __contains__(self, family: object) -> bool:
        return folded(str(family)) in self._rows

    def add(self, machine: int | None, before: str, after: str, time: Time) -> None:
        if after == FIRST:
            raise InputError("the family to set up for is missing")
        self._named |= {folded(before), folded(after)}
        if strangers := [
            one for one in (before, after) if one not in (ANY, FIRST) and one not in self
        ]:
            self._unknown |= dict.fromkeys(strangers)
            return
        first = len(self._names) if before == FIRST else self._rows.get(folded(before))
        key = machine, first, self._rows.get(folded(after))
        if (earlier := self._entries.setdefault(key, time)) != time:
            raise InputError(f"this setup has two times: {earlier} and {time}")

    def arguments(self, source: str, reading: Reading) -> dict[str, Any]:
        unknown = listed(map(quoted, self._unknown))
        count = len(self._names)
        if self._unknown and not self._entries:
            raise InputError(
                f"{source}: no operation is of the families {unknown}; the shop has "
                f"{listed(map(quoted, self._names))}. Name them in a column 'family'"
            )
        if self._unknown:
            reading.note(source, f"setups not used, as no operation is of the family: {unknown}")
        free = [name for name in self._names if folded(name) not in self._named]
        if free and ANY not in self._named:
            reading.note(source, f"no setups are given for {listed(map(quoted, free))}")
        try:
            check_setup_size(self._distinct_machines, count)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        table = self._table()
        table = table[0] if len(table) == 1 else table
        return {
            "setups": table[..., :count, :],
            "first_setups": table[..., count, :],
            "families": self._families,
            "family_names": self._names,
        }

    @property
    def _distinct_machines(self) -> int:
        return 1 if all(machine is None for machine, *_ in self._entries) else self._machines

    def _table(self) -> Any:
        """[M or 1, F + 1, F]. `ANY` is any other family, so it omits the way from one to itself."""
        count = len(self._names)
        is_whole = all(type(time) is int for time in self._entries.values())
        table = np.zeros(
            (self._distinct_machines, count + 1, count), np.int64 if is_whole else object
        )
        changes = ~np.eye(count, dtype=bool)
        for key in sorted(self._entries, key=lambda key: [part is not None for part in key]):
            time = min(self._entries[key], MAX_TICKS + 1)
            machine, before, after = (slice(None) if part is None else part for part in key)
            if key[1] == count or None not in key[1:]:
                table[machine, before, after] = time
            else:
                rows = table[:, :count]
                rows[machine, before, after] = np.where(
                    changes[before, after],
                    np.array(time, table.dtype),
                    rows[machine, before, after],
                )
        return table
