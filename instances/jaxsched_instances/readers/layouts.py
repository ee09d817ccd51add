"""The classic and the .fjs layout of a job's line, and the shop that the lines make."""

from collections.abc import Callable
from dataclasses import dataclass

from jaxsched_instances.errors import InputError, OperationError
from jaxsched_instances.instance import Instance
from jaxsched_instances.readers.document import Document, Line
from jaxsched_instances.ticks import Time

# step -> {machine as the file numbers it: duration}
Job = list[dict[int, Time]]


@dataclass(frozen=True)
class Layout:
    name: str
    parse_job: Callable[[list[Time]], Job]
    usually_numbered_from: int


def _parse_classic_job(values: list[Time]) -> Job:
    """`machine duration` for each step, and perhaps `-1 -1` to end the job."""
    if len(values) > 2 and values[-2:] == [-1, -1]:
        values = values[:-2]
    if len(values) % 2:
        raise InputError(
            f"expected pairs of machine and duration, but found {len(values)} numbers: one is "
            f"missing or stray (the line ends with {values[-1]})"
        )
    return [_options(values[at : at + 2]) for at in range(0, len(values), 2)]


def _parse_fjs_job(values: list[Time]) -> Job:
    """The number of steps, then for each the number of machines and that many pairs."""
    steps, at = values[0], 1
    if not isinstance(steps, int) or steps < 1:
        raise InputError(f"the line starts with {steps}, which is no number of operations")
    job: Job = []
    while len(job) < steps:
        place = f"operation {len(job) + 1} of {steps}"
        if at == len(values):
            raise InputError(f"the line ends before {place}")
        count = values[at]
        if count == 0:
            raise InputError(f"{place} has no machine")
        if not isinstance(count, int) or count < 0:
            raise InputError(f"{place} starts with {count}, which is no number of machines")
        pairs = values[at + 1 : at + 1 + 2 * count]
        if len(pairs) < 2 * count:
            raise InputError(f"the line ends inside {place}, which lists {count} machine(s)")
        job.append(_options(pairs))
        at += 1 + len(pairs)
    if at < len(values):
        raise InputError(
            f"{len(values) - at} stray number(s) follow the job's {steps} operation(s), "
            f"starting with {values[at]}"
        )
    return job


def _options(pairs: list[Time]) -> dict[int, Time]:
    options: dict[int, Time] = {}
    for machine, duration in zip(pairs[::2], pairs[1::2], strict=True):
        if not isinstance(machine, int):
            raise InputError(f"machine {machine} is not a whole number")
        if options.setdefault(machine, duration) != duration:
            raise InputError(f"an operation lists machine {machine} twice, with two durations")
    return options


CLASSIC = Layout("classic", _parse_classic_job, usually_numbered_from=0)
FJS = Layout("fjs", _parse_fjs_job, usually_numbered_from=1)
LAYOUTS = {layout.name: layout for layout in (CLASSIC, FJS)}


def build_shop(document: Document, layout: Layout, name: str = "") -> Instance:
    """Reads every line of `document` in `layout`, and refuses whatever is left over."""
    jobs = []
    for line in document.jobs[: document.num_jobs]:
        try:
            jobs.append(layout.parse_job(line.values))
        except InputError as error:
            raise document.fault(line, f"{error} (in the {layout.name} layout)") from None
    _check_job_count(document)
    first = _first_machine(document, layout, jobs)
    jobs = [[{m - first: time for m, time in step.items()} for step in job] for job in jobs]
    try:
        return Instance.from_jobs(jobs, document.num_machines, name=name, numbered_from=first)
    except OperationError as error:
        raise document.fault(document.jobs[error.job], str(error)) from None


def _check_job_count(document: Document) -> None:
    declared, found = document.num_jobs, len(document.jobs)
    if found < declared:
        raise document.fault(
            [document.header, *document.jobs][-1],
            f"the file ends after {found} of the {declared} jobs that its header gives",
        )
    if found > declared:
        raise document.fault(
            document.jobs[declared],
            f"{found - declared} more line(s) of numbers follow the {declared} job(s) that the "
            "header gives; each job takes one line, and setup times are not supported",
        )


def _first_machine(document: Document, layout: Layout, jobs: list[Job]) -> int:
    """Whether the file counts machines from 0 or from 1. Raises if neither count fits."""
    line_of: dict[int, Line] = {}
    for line, job in zip(reversed(document.jobs), reversed(jobs), strict=True):
        line_of |= {machine: line for step in job for machine in step}
    count = document.num_machines
    ends = {0: 0 in line_of, 1: count in line_of}
    first = layout.usually_numbered_from if ends[0] == ends[1] else int(ends[1])
    outside = [machine for machine in line_of if not first <= machine < first + count]
    if not outside:
        return first
    machine = min(outside, key=lambda machine: line_of[machine].number)
    cause = f"machine {machine} is out of range: the machines are {first} to {first + count - 1}"
    if all(ends.values()):
        edge = count if first else 0
        cause += f", since line {line_of[edge].number} uses machine {edge}"
    raise document.fault(line_of[machine], cause)
