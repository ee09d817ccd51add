"""The public benchmarks: sizes, checksums, and bounds that are for reports. No search reads them.

The figures in `catalogue.csv` are those of ScheduleOpt's benchmarks (JSPLib and FJSPLib,
CC BY-SA 4.0) as of August 2026, unless a row names another source for its bounds. That says how far
it can be trusted, so quote it with them.
"""

import csv
import functools
from importlib import resources
from typing import NamedTuple

from jaxsched_instances.model.constraints import hard_limits
from jaxsched_instances.model.instance import Instance

_USUAL_SOURCE = "ScheduleOpt of August 2026"
_FOLDERS = {"jsp": "jobshop/instances/text", "fjsp": "flexible-jobshop/instances/fjsp"}


class Record(NamedTuple):
    """`source` names the family's authors. `file` and `sha256` are empty if it has no download."""

    jobs: int
    machines: int
    operations: int
    lower_bound: int
    best_known: int
    source: str
    kind: str
    file: str
    sha256: str
    bounds_source: str

    @property
    def upstream_path(self) -> str:
        return f"{_FOLDERS[self.kind]}/{self.source}/{self.file}" if self.file else ""

    def has_size_of(self, shop: Instance) -> bool:
        return self[:3] == (shop.num_jobs, shop.num_machines, shop.num_operations)


@functools.cache
def records() -> dict[str, Record]:
    _, *lines = resources.files(__package__).joinpath("catalogue.csv").read_text().splitlines()
    return {
        row[0]: Record._make([*map(int, row[1:6]), *row[6:-1], row[-1] or _USUAL_SOURCE])
        for row in csv.reader(lines)
    }


def record_of(shop: Instance) -> Record | None:
    """The record of the benchmark that has this shop's name and size, if one has."""
    # Da Col and Teppan's own files have no prefix.
    name = shop.name.lower()
    record = records().get(name) or records().get(f"dct-{name}")
    is_plain = not (shop.decimals or shop.constraints.delays or hard_limits(shop.constraints))
    return record if record and record.has_size_of(shop) and is_plain else None
