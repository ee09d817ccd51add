"""The JSON result file."""

import json

from jaxsched._version import __version__
from jaxsched.checker import Placement, placements
from jaxsched.result_files.stored import FORMAT_VERSION, Stored, exact_ticks
from jaxsched_instances.errors import InputError
from jaxsched_instances.instance import Instance
from jaxsched_instances.json_values import Node
from jaxsched_instances.names import folded, printable
from jaxsched_instances.schedule import OBJECTIVES, Schedule
from jaxsched_instances.ticks import from_ticks
from jaxsched_solvers.reports import Result


def written(result: Result) -> bytes:
    shop = result.instance
    names = {key: getattr(shop, key) for key in ("job_names", "machine_names", "step_names")}
    summary = {
        "format_version": FORMAT_VERSION,
        "jaxsched_version": __version__,
        "instance": printable(shop.name),
        **{key: value for key, value in names.items() if value},
        "solver": result.solver,
        "parameters": result.parameters,
        "seed": result.seed,
        "minimized": result.objectives,
        "lower_bound": from_ticks(result.lower_bound, shop.decimals),
        "stop_reason": result.stop_reason,
        "generations": result.generations,
        "counts": result.counts,
        "dropped": result.dropped,
        "search_seconds": round(result.search_seconds, 3),
        "compile_seconds": round(result.compile_seconds, 3),
        "device": result.device,
    }
    head = "".join(f'  "{k}": {json.dumps(v, ensure_ascii=False)},\n' for k, v in summary.items())
    schedules = ",\n".join(_schedule_text(shop, schedule) for schedule in result.front)
    return f'{{\n{head}  "schedules": [\n{schedules}\n  ]\n}}\n'.encode()


def read(shop: Instance, root: Node) -> list[Stored]:
    if not root.has("format_version"):
        raise root.fault("is no result file: it has no 'format_version'")
    if (version := root.field("format_version").whole()) != FORMAT_VERSION:
        raise root.field("format_version").fault(
            f"is {version}, and jaxsched {__version__} reads {FORMAT_VERSION}"
            + "; upgrade jaxsched" * (version > FORMAT_VERSION)
        )
    jobs, machines = (_renumbering(shop, root, key) for key in ("job_names", "machine_names"))

    def placement(entry: Node) -> Placement:
        job, step, machine = (_ticks(entry.field(key), 0) for key in ("job", "step", "machine"))
        start, end = (_ticks(entry.field(key), shop.decimals) for key in ("start", "end"))
        return Placement(jobs.get(job, job), step, machines.get(machine, machine), start, end)

    def stored(schedule: Node) -> Stored:
        operations = [*map(placement, schedule.field("operations").entries(may_be_empty=True))]
        if not schedule.has("objectives"):
            return Stored(operations, {})
        stated = schedule.field("objectives")
        names = [name for name in OBJECTIVES if name in stated.names()]
        return Stored(operations, {n: _ticks(stated.field(n), shop.decimals) for n in names})

    return [stored(schedule) for schedule in root.field("schedules").entries()]


def _renumbering(shop: Instance, root: Node, key: str) -> dict[int, int]:
    """The same names in another order mean that the shop's file has been rearranged since."""
    if not root.has(key):
        return {}
    stored = [folded(name.text()) for name in root.field(key).entries(may_be_empty=True)]
    now = {folded(name): at for at, name in enumerate(getattr(shop, key))}
    return {at: now[name] for at, name in enumerate(stored)} if now.keys() >= {*stored} else {}


def _ticks(node: Node, decimals: int) -> int:
    number = node.number()
    try:
        return exact_ticks(number, decimals)
    except InputError as error:
        raise node.fault(str(error)) from None


def _schedule_text(shop: Instance, schedule: Schedule) -> str:
    """One operation a line, so that the file is easy to read, edit and compare."""

    def in_units(ticks: dict[str, int]) -> dict[str, int | float]:
        return {name: from_ticks(value, shop.decimals) for name, value in ticks.items()}

    lines = ",\n".join(
        "       " + json.dumps(one._asdict() | in_units({"start": one.start, "end": one.end}))
        for one in placements(shop, schedule)
    )
    objectives = json.dumps(in_units(schedule.objectives))
    return f'    {{"objectives": {objectives},\n     "operations": [\n{lines}\n     ]}}'
