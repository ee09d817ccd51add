"""A long table as JSON records, as pandas and most databases export it."""

import json
from typing import Any

from jaxsched_instances.io.grids.grid import Exact, Grid, Row, trimmed
from jaxsched_instances.io.grids.headers import count_known
from jaxsched_instances.io.json_values import Node
from jaxsched_instances.model.names import tidy


def records_grid(root: Node) -> Grid | None:
    """Returns the table if `root` is a list of flat objects, or an object of just one such list."""
    records = root.value
    if isinstance(records, dict) and len(records) == 1:
        [(key, records)] = records.items()
        if key == "data" and _is_scheduleopts(records):
            return None
    if not (isinstance(records, list) and records and all(map(_is_flat, records))):
        return None
    keys = [*dict.fromkeys(key for record in records for key in record)]
    if count_known(keys) < 2:
        return None
    # The keys are row 0, so that each record has its own number.
    rows = [Row(0, [*map(tidy, keys)])]
    for number, record in enumerate(records, start=1):
        if cells := trimmed([_cell(record.get(key)) for key in keys]):
            rows.append(Row(number, cells))
    return Grid(str(root.key), lambda: iter(rows), row_noun="record")


def _is_scheduleopts(records: Any) -> bool:
    first = records[0] if isinstance(records, list) and records else None
    keys = "job", "operation", "machine"
    return isinstance(first, dict) and all(type(first.get(key)) is int for key in keys)


def _is_flat(record: Any) -> bool:
    if not isinstance(record, dict):
        return False
    lists = (value if isinstance(value, list) else [value] for value in record.values())
    return not any(isinstance(one, list | dict) for values in lists for one in values)


def _cell(value: Any) -> str:
    if isinstance(value, list):
        if any(isinstance(one, str) for one in value):
            return json.dumps([*map(str, value)], ensure_ascii=False)
        return f"[{'; '.join(map(str, value))}]"
    if value is None:
        return ""
    return tidy(value) if isinstance(value, str) else Exact(value)
