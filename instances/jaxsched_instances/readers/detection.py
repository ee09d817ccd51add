"""Tells the classic layout from the .fjs one, and refuses to guess."""

import contextlib

from jaxsched_instances.errors import InputError
from jaxsched_instances.readers.document import Document
from jaxsched_instances.readers.layouts import CLASSIC, FJS, Job, Layout, build_shop

# Any even count of numbers is a classic job, but an .fjs line must match its own counts. With this
# many operations in agreement, chance no longer explains it.
_CONVINCING_OPERATIONS = 12
# Among this many complete jobs, a short last one is more likely cut off than meant.
_CONVINCING_JOBS = 5


def detect(document: Document) -> Layout:
    """The layout to read `document` in. For a damaged file, the one that explains the damage."""
    flexible, classic = _parsed_jobs(document, FJS), _parsed_jobs(document, CLASSIC)
    lines = min(document.num_jobs, len(document.jobs))
    declared = len(document.header.values) == 3 or document.source.lower().endswith(".fjs")
    convincing = sum(map(len, flexible)) >= _CONVINCING_OPERATIONS and 2 * len(flexible) >= lines
    if not _reads(document, CLASSIC):
        if declared or convincing or len(flexible) > len(classic):
            return FJS
        return FJS if len(flexible) == lines and _reads(document, FJS) else CLASSIC
    # Read as pairs, an .fjs job of any length soon comes back to a machine.
    revisits = any(len(_machines(job)) < len(job) for job in classic)
    if (declared and (flexible or revisits)) or (convincing and revisits):
        return FJS
    if len(flexible) == lines and _reads(document, FJS):
        raise InputError(
            f"{document.source}: this reads both as a classic shop of {sum(map(len, classic))} "
            f"operations and as a flexible one of {sum(map(len, flexible))}; "
            "choose with --format classic or --format fjs (in Python, format=)"
        )
    _refuse_cut_off(document, classic)
    return CLASSIC


def _parsed_jobs(document: Document, layout: Layout) -> list[Job]:
    """The jobs of those lines that fit `layout`."""
    jobs = []
    for line in document.jobs[: document.num_jobs]:
        with contextlib.suppress(InputError):
            jobs.append(layout.parse_job(line.values))
    return jobs


def _reads(document: Document, layout: Layout) -> bool:
    try:
        build_shop(document, layout)
    except InputError:
        return False
    return True


def _machines(job: Job) -> set[int]:
    return {machine for step in job for machine in step}


def _refuse_cut_off(document: Document, jobs: list[Job]) -> None:
    """A classic file that lost the end of its last line is still a shop, but another one."""
    *others, last = jobs
    machines = document.num_machines
    if (
        len(last) < machines
        and len(others) >= (_CONVINCING_JOBS if document.ends_with_newline else 2)
        and all(len(job) == len(_machines(job)) == machines for job in others)
    ):
        raise document.fault(
            document.jobs[-1],
            f"the file looks cut off: the last job has {len(last)} operation(s), and every other "
            f"has {machines}; if that is meant, pass --format classic (in Python, format=)",
        )
