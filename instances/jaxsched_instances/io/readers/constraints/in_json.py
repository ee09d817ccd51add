"""The constraints in our own JSON format."""

from collections.abc import Callable, Sequence
from typing import Any

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.json_values import Node
from jaxsched_instances.io.readers.constraints.setup_list import FIRST, SetupList
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.readers.rounding import Rounding
from jaxsched_instances.model.constraints import BY_JOB, KINDS, TARGET_DATES
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.names import folded, quoted, tidy
from jaxsched_instances.model.ticks import Time
from jaxsched_instances.model.wall_clock import time_between

ROOT_KEYS = ("setups", "downtime", "cautions")
JOB_KEYS = (*(KINDS[name].key for name in BY_JOB), "family")
# Such a date may lie before the start, and a day means its end.
_TARGET_DATES = tuple(KINDS[name].key for name in TARGET_DATES)


def read_constraints(
    root: Node, shop: Instance, expect: Callable[..., None], reading: Reading
) -> dict[str, Any]:
    """Arguments for `with_constraints`. `expect(node, *keys)` takes note of any other key."""
    jobs = root.field("jobs").entries()

    def time(node: Node, key: str) -> Time:
        return time_of(node, key, reading)

    reading.cautions += [tidy(node.text()) for node in entries_of(root, "cautions")]
    given = dict[str, Any]()
    for argument in BY_JOB:
        key = KINDS[argument].key
        usual = None if key in _TARGET_DATES else KINDS[argument].usual
        if any(gives(job, key) for job in jobs):
            given[argument] = [time(job, key) if gives(job, key) else usual for job in jobs]
    given["downtime"] = windows_of(root, "downtime", shop, expect, reading)
    if nodes := entries_of(root, "setups"):
        families = [
            _family(step, "family") or _family(job, "family")
            for job in jobs
            for step in job.field("operations").entries()
        ]
        entries = SetupList(families, shop.num_machines)
        for node in nodes:
            expect(node, "machine", "from", "to", "duration")
            parts = (
                machine_of(node, shop),
                _family(node, "from"),
                _family(node, "to"),
                time(node, "duration"),
            )
            try:
                entries.add(*parts)
            except InputError as error:
                raise InputError(f"{node.place}: {error}") from None
        given |= entries.arguments(root.place.rstrip(":"), reading.warnings)
    return {name: value for name, value in given.items() if len(value)}


def gives(node: Node, key: str) -> bool:
    return node.has(key) and node.value[key] is not None


def entries_of(root: Node, key: str) -> list[Node]:
    return root.field(key).entries(may_be_empty=True) if gives(root, key) else []


def time_of(node: Node, key: str, reading: Reading) -> Time:
    """A number, or after a start perhaps a date. As an end or a due date, a day means its end."""
    field = node.field(key)
    if (
        reading.start
        and key in ("release", "start", "end", *_TARGET_DATES)
        and isinstance(field.value, str)
    ):
        try:
            dated = reading.dates.parse(field.value)
            moment = dated.end if key in ("end", *_TARGET_DATES) else dated.moment
            time = time_between(reading.start, moment, reading.unit_for_dates())
        except InputError as error:
            raise InputError(f"{field.place}: {error}") from None
        return reading.rounding.round(time if key in _TARGET_DATES else max(time, 0))
    if (time := field.number()) < 0 and key not in _TARGET_DATES:
        raise field.fault(f"is {time}, which is negative")
    return (Rounding(None) if key == "weight" else reading.rounding).round(time)


def windows_of(
    root: Node, key: str, shop: Instance, expect: Callable[..., None], reading: Reading
) -> list[tuple[int | None, Time, Time]]:
    windows = []
    for node in entries_of(root, key):
        expect(node, "machine", "start", "end")
        start, end = (time_of(node, one, reading) for one in ("start", "end"))
        if end < start:
            raise node.fault(f"ends at {end}, before it starts at {start}")
        windows.append((machine_of(node, shop), start, end))
    return windows


def _family(node: Node, key: str) -> str:
    return tidy(node.field(key).text()) if gives(node, key) else FIRST


def machine_of(node: Node, shop: Instance) -> int | None:
    """By name or position. None is every machine."""
    if not gives(node, "machine"):
        return None
    return position_of(node.field("machine"), "machines", shop.machine_names, shop.num_machines)


def position_of(node: Node, key: str, names: Sequence[str], count: int) -> int:
    """Finds a machine or a job by its name or its position."""
    if isinstance(node.value, str):
        known = [*map(folded, names)]
        if (name := folded(tidy(node.value))) not in known:
            raise node.fault(f"is {quoted(node.value)}, which {key!r} does not list")
        return known.index(name)
    if node.whole() not in range(count):
        raise node.fault(f"is {node.value}, and the {key} are 0 to {count - 1}")
    return node.whole()
