"""The layout of FJSSP-W (Hutter and others): an .fjs file with durations by worker."""

import contextlib

import numpy as np

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.readers.building import constrained
from jaxsched_instances.io.readers.text.document import Document, Line
from jaxsched_instances.io.readers.text.layouts import FJS, Attempt, shop_of
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.steps import MAX_MACHINES
from jaxsched_instances.model.ticks import INVALID, Time

# step -> machine -> worker -> duration
_Job = list[dict[int, dict[int, Time]]]


def fits(document: Document) -> bool:
    """Says whether more lines have this layout than the plain one, which wins a tie."""
    if len(document.header.values) != 3 or not isinstance(document.header.values[2], int):
        return False
    fitting = 0
    for line in document.jobs:
        with contextlib.suppress(InputError):
            fitting += bool(_parse_job(line.values))
    return fitting > 0 and fitting > len(Attempt(document, FJS).jobs)


def read_workers(document: Document) -> Instance:
    """Returns the shop. Its workers are named by the file's numbers."""
    count = document.header.values[-1]
    if (
        len(document.header.values) != 3
        or not isinstance(count, int)
        or not 0 < count <= MAX_MACHINES
    ):
        raise document.fault(document.header, "expected the header 'jobs machines workers'")
    lines = document.jobs
    if len(lines) != document.num_jobs:
        cause = f"the header gives {document.num_jobs} jobs, and {len(lines)} lines follow"
        raise document.fault([document.header, *lines][-1], cause)
    jobs = [_job_on(document, line) for line in lines]
    fastest = [[{m: min(own.values()) for m, own in step.items()} for step in job] for job in jobs]
    shop = shop_of(document, fastest, lines, lines, usually_from=1)
    first = int(not any(0 in own for job in jobs for step in job for own in step.values()))
    steps = ((line, step) for line, job in zip(lines, jobs, strict=True) for step in job)
    rows = []
    for operation, (line, step) in enumerate(steps):
        for machine, own in step.items():
            if not first <= min(own) <= max(own) < first + count:
                worker = min(own) if min(own) < first else max(own)
                cause = f"worker {worker} is out of range: they are {first} to {first + count - 1}"
                raise document.fault(line, cause)
            option = operation, machine - shop.numbered_from
            rows += [(*option, k - first, document.rounding.round(t)) for k, t in own.items()]
    is_whole = all(isinstance(row[3], int) and abs(row[3]) < INVALID for row in rows)
    given = {
        "workers": [*map(str, range(first, first + count))],
        "worker_durations": np.array(rows) if is_whole else rows,
    }
    return constrained(document.source, shop, given)


def _job_on(document: Document, line: Line) -> _Job:
    try:
        return _parse_job(line.values)
    except InputError as error:
        raise document.fault(line, f"{error} (in the layout with workers)") from None


def _parse_job(values: list[Time]) -> _Job:
    """The steps; for each its machines; for each of those its number, and its pairs."""
    numbers = iter(values)

    def take(what: str, least: int = 1) -> int:
        if (value := next(numbers, None)) is None:
            raise InputError(f"the line ends where {what} should be")
        if not isinstance(value, int) or value < least:
            raise InputError(f"{value} cannot be {what}")
        return value

    job: _Job = []
    for step in range(1, take("the number of operations") + 1):
        job.append({})
        for _ in range(take(f"the number of machines of operation {step}")):
            own = job[-1].setdefault(take(f"a machine of operation {step}", 0), {})
            for _ in range(take(f"a number of workers of operation {step}")):
                worker, duration = take(f"a worker of operation {step}", 0), next(numbers, None)
                if duration is None:
                    raise InputError(f"the line ends inside operation {step}")
                if own.setdefault(worker, duration) != duration:
                    raise InputError(f"operation {step} gives worker {worker} two durations")
    if stray := [*numbers]:
        raise InputError(f"{len(stray)} stray number(s) follow the job's {len(job)} operation(s)")
    return job
