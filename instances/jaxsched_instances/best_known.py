"""Bounds on the makespans of public benchmarks. They are for reports: no search reads them.

The figures in `best_known.csv` are those of ScheduleOpt's benchmarks (JSPLib and FJSPLib,
CC BY-SA 4.0) as of August 2026.
"""

import csv
import functools
from importlib import resources
from typing import NamedTuple

from jaxsched_instances.instance import Instance


class Record(NamedTuple):
    jobs: int
    machines: int
    operations: int
    lower_bound: int
    best_known: int


@functools.cache
def records() -> dict[str, Record]:
    _, *lines = resources.files(__package__).joinpath("best_known.csv").read_text().splitlines()
    return {name.lower(): Record(*map(int, figures)) for name, *figures in csv.reader(lines)}


def best_known(shop: Instance) -> int | None:
    """The best known makespan of the benchmark that has this shop's name and size, if one has."""
    record = records().get(shop.name.lower())
    size = shop.num_jobs, shop.num_machines, shop.num_operations
    return record.best_known if record and record[:3] == size and not shop.decimals else None
