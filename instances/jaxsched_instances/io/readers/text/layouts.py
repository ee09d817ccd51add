"""The classic and the .fjs layout of a job's line, and the shop that the lines make."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.readers.building import Job, build, constrained
from jaxsched_instances.io.readers.text.document import Document, Line
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.ticks import Time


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
    steps = values[0]
    at = 1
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


class Attempt:
    """A document in one layout. `jobs` are those of the lines that fit it."""

    def __init__(self, document: Document, layout: Layout) -> None:
        self._document = document
        self.layout = layout
        self._fault: InputError | None = None
        self.jobs: list[Job] = []
        for line in document.jobs[: document.num_jobs]:
            try:
                self.jobs.append(layout.parse_job(line.values))
            except InputError as error:
                cause = f"{error} (in the {layout.name} layout)"
                self._fault = self._fault or document.fault(line, cause)
        self.operations = sum(map(len, self.jobs))

    @property
    def reads(self) -> bool:
        return isinstance(self._outcome, Instance)

    def shop(self) -> Instance:
        """Refuses whatever is left over."""
        if isinstance(self._outcome, InputError):
            raise self._outcome
        return self._outcome

    @functools.cached_property
    def _outcome(self) -> Instance | InputError:
        document = self._document
        first = self.layout.usually_numbered_from
        try:
            if fault := self._fault or _leftovers(document, self.operations):
                return fault
            lines = document.jobs[: document.num_jobs]
            return _with_setups(document, shop_of(document, self.jobs, lines, lines, first))
        except InputError as error:
            return error


def shop_of(
    document: Document, jobs: list[Job], times: list[Line], routes: list[Line], usually_from: int
) -> Instance:
    """`jobs` number their machines as the file does. `times` and `routes` are each job's lines."""
    first = _first_machine(document, jobs, routes, usually_from)
    if first:
        jobs = [[{m - first: time for m, time in step.items()} for step in job] for job in jobs]
    return build(
        document.source,
        jobs,
        document.num_machines,
        lambda error: document.fault(times[error.job], str(error)),
        document.rounding,
        numbered_from=first,
    )


def _leftovers(document: Document, operations: int) -> InputError | None:
    declared = document.num_jobs
    extra = document.jobs[document.num_jobs :]
    if len(document.jobs) < declared:
        return document.fault(
            [document.header, *document.jobs][-1],
            f"the file ends after {len(document.jobs)} of the {declared} jobs in its header",
        )
    if not extra:
        return None
    if len(extra) >= operations and len(extra[0].values) == operations > 1:
        size = f"{document.num_machines} setup matrices of {operations} by {operations}"
        if len(extra) != document.num_machines * operations:
            return document.fault(extra[0], f"{size} should follow, but {len(extra)} lines do")
        odd = [line for line in extra if len(line.values) != operations]
        return document.fault(odd[0], f"{len(odd[0].values)} numbers in {size}") if odd else None
    return document.fault(
        extra[0],
        f"{len(extra)} more line(s) of numbers follow the {declared} job(s) that the header "
        "gives; each job takes one line",
    )


def _with_setups(document: Document, shop: Instance) -> Instance:
    """Any lines after the jobs are [machine][previous][next], by operation.

    What can never happen holds any number, such as 1000000, and is left out.
    """
    if not (lines := document.jobs[document.num_jobs :]):
        return shop
    count = shop.num_operations
    runs_on = (shop.machines[None] == np.arange(shop.num_machines)[:, None, None]).any(axis=2)
    can_follow = runs_on[:, :, None] & runs_on[:, None, :] & ~np.eye(count, dtype=bool)
    setups = np.where(
        can_follow, np.array([line.values for line in lines]).reshape(-1, count, count), 0
    )
    if (faults := np.flatnonzero((setups < 0).any(axis=2))).size:
        raise document.fault(lines[faults[0]], "a setup is negative")
    return constrained(document.source, shop, {"setups": setups})


def _first_machine(document: Document, jobs: list[Job], routes: list[Line], usually: int) -> int:
    """Whether the file counts machines from 0 or from 1. Raises if neither count fits."""
    line_of: dict[int, Line] = {}
    for line, job in zip(reversed(routes), reversed(jobs), strict=True):
        line_of |= {machine: line for step in job for machine in step}
    count = document.num_machines
    ends = {0: 0 in line_of, 1: count in line_of}
    first = usually if ends[0] == ends[1] else int(ends[1])
    outside = [machine for machine in line_of if not first <= machine < first + count]
    if not outside:
        return first
    machine = min(outside, key=lambda machine: line_of[machine].number)
    cause = f"machine {machine} is out of range: the machines are {first} to {first + count - 1}"
    if all(ends.values()):
        edge = count if first else 0
        cause += f", since line {line_of[edge].number} uses machine {edge}"
    raise document.fault(line_of[machine], cause)
