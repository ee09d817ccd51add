"""Flow shops: one block of times, with a line for each job or, as Taillard's, for each machine."""

import dataclasses

from jaxsched_instances.io.readers.text.document import Document
from jaxsched_instances.io.readers.text.layouts import CLASSIC, FJS, Attempt, shop_of
from jaxsched_instances.model.instance import Instance


def fits(document: Document) -> bool:
    """Whether it is labelled as Taillard's, or is a block of times that nothing else explains."""
    if _is_taillards(document):
        return len(document.jobs) != 2 * document.num_jobs or _has_line_for_each_machine(document)
    if any(line.block for line in document.jobs) or len(document.header.values) > 3:
        return False
    # A square block could be read either way round.
    if _has_line_for_each_machine(document) == _has_line_for_each_job(document):
        return False
    # In a damaged job shop, most of these would still be machines.
    firsts = [value for line in document.jobs for value in line.values[::2]]
    are_machines = 2 * sum(value <= document.num_machines for value in firsts) > len(firsts)
    return not are_machines and not any(Attempt(document, one).reads for one in (CLASSIC, FJS))


def read_times(document: Document, is_by_machine: bool) -> tuple[Instance, str]:
    """Returns the shop, and what a line was taken for. `is_by_machine` is the user's word."""
    if is_by_machine and _has_line_for_each_job(document):
        machines, jobs = document.num_jobs, document.num_machines
        document = dataclasses.replace(document, num_jobs=jobs, num_machines=machines)
    by_machine = _has_line_for_each_machine(document)
    by_job = _has_line_for_each_job(document)
    if not (by_machine or by_job):
        jobs = document.num_jobs
        machines = document.num_machines
        odd = [line for line in document.jobs if len(line.values) not in (jobs, machines)]
        raise document.fault(
            [*odd, *document.jobs[-1:], document.header][0],
            f"a flow shop needs {jobs} lines of {machines} times, or {machines} lines of {jobs}",
        )
    lines = document.jobs
    if by_machine and (is_by_machine or _is_taillards(document) or not by_job):
        times = [[*job] for job in zip(*(line.values for line in lines), strict=True)]
        lines = document.num_jobs * lines[:1]
        line_is = "machine"
    else:
        times = [line.values for line in lines]
        line_is = "job"
    routes = [[{machine: time} for machine, time in enumerate(job, start=1)] for job in times]
    return shop_of(document, routes, lines, lines, usually_from=1), line_is


def _is_taillards(document: Document) -> bool:
    blocks = {line.block for line in document.jobs}
    return "machines" not in blocks and (
        len(document.header.values) == 5 or "processing times" in blocks
    )


def _has_line_for_each_machine(document: Document) -> bool:
    return [len(line.values) for line in document.jobs] == document.num_machines * [
        document.num_jobs
    ]


def _has_line_for_each_job(document: Document) -> bool:
    return [len(line.values) for line in document.jobs] == document.num_jobs * [
        document.num_machines
    ]
