"""What version 2 of our own JSON format adds: dates, shifts, waits and assemblies."""

import dataclasses
from collections.abc import Callable
from typing import Any

from jaxsched_instances.io.json_values import Node
from jaxsched_instances.io.readers.constraints.in_json import (
    entries_of,
    gives,
    position_of,
    time_of,
    windows_of,
)
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.names import Details, details_from
from jaxsched_instances.model.wall_clock import SECONDS, as_moment, iso_text

# Those of the root, of a job and of an operation.
KEYS: tuple[tuple[str, ...], ...] = (
    ("unit", "start", "period", "shifts", "holidays", "unlimited"),
    ("needs", "details"),
    ("wait", "interruptible", "details"),
)


def read(
    root: Node, shop: Instance, expect: Callable[..., None], reading: Reading
) -> tuple[Instance, dict[str, Any]]:
    """Returns the shop with its details, and arguments for `with_constraints`."""
    _read_clock(root, reading)
    jobs = root.field("jobs").entries()
    steps = [step for job in jobs for step in job.field("operations").entries()]
    given: dict[str, Any] = {
        key: windows_of(root, key, shop, expect, reading) for key in ("shifts", "holidays")
    }
    if given["shifts"]:
        given["period"] = time_of(root, "period", reading)
    given["unlimited"] = [
        position_of(node, "machines", shop.machine_names, shop.num_machines)
        for node in entries_of(root, "unlimited")
    ]
    given["needs"] = [
        (at, position_of(node, "jobs", shop.job_names, shop.num_jobs))
        for at, job in enumerate(jobs)
        for node in entries_of(job, "needs")
    ]
    given["waits"] = [
        time_of(step, "wait", reading) if gives(step, "wait") else 0 for step in steps
    ]
    given["uninterruptible"] = [*map(_cannot_pause, steps)]
    return dataclasses.replace(
        shop, job_details=_details(jobs), step_details=_details(steps)
    ), given


def _read_clock(root: Node, reading: Reading) -> None:
    """The file's numbers count from its own start, in its own unit."""
    if gives(root, "unit"):
        if (unit := root.field("unit").text()) not in SECONDS or reading.unit not in (None, unit):
            raise root.field("unit").fault(
                f"is {unit!r}, and not {reading.unit or ', '.join(SECONDS)}"
            )
        reading.shop_unit = unit
    if gives(root, "start"):
        start = as_moment(root.field("start").place, root.field("start").text())
        if reading.start and reading.start != start:
            raise root.field("start").fault(
                f"is {iso_text(start)}, and its times count from there, "
                f"not from {iso_text(reading.start)}"
            )
        reading.set_start(start)


def _cannot_pause(step: Node) -> bool:
    if gives(step, "interruptible") and not isinstance(step.value["interruptible"], bool):
        raise step.field("interruptible").fault("must be true or false")
    return step.value.get("interruptible") is False


def _details(nodes: list[Node]) -> Details:
    own = [
        {key: node.field("details").field(key).text() for key in node.field("details").names()}
        if gives(node, "details")
        else {}
        for node in nodes
    ]
    return details_from(own)
