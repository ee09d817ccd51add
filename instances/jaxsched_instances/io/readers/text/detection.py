"""Tells the classic layout from the .fjs one, and refuses to guess."""

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.readers.building import Job
from jaxsched_instances.io.readers.text.document import Document
from jaxsched_instances.io.readers.text.layouts import CLASSIC, FJS, Attempt
from jaxsched_instances.validation import spell_choices, spell_option

# Any even count of numbers is a classic job, but an .fjs line must match its own counts. With this
# many operations in agreement, chance no longer explains it.
_CONVINCING_OPERATIONS = 12
# Among this many complete jobs, a short last one is more likely cut off than meant.
_CONVINCING_JOBS = 5


def detect(document: Document) -> Attempt:
    """The layout to read `document` in. For a damaged file, the one that explains the damage."""
    if all(line.values[-2:] == [-1, -1] for line in document.jobs):
        return Attempt(document, CLASSIC)
    flexible = Attempt(document, FJS)
    lines = min(document.num_jobs, len(document.jobs))
    named = document.source.lower().removesuffix(".gz").endswith(".fjs")
    declared = len(document.header.values) == 3 or named
    if declared and flexible.jobs:
        return flexible
    classic = Attempt(document, CLASSIC)
    convincing = flexible.operations >= _CONVINCING_OPERATIONS and 2 * len(flexible.jobs) >= lines
    # Read as pairs, an .fjs job of any length soon comes back to a machine.
    revisits = any(len(_machines(job)) < len(job) for job in classic.jobs)
    if (declared or convincing) and (revisits or not classic.reads):
        return flexible
    if not classic.reads:
        return flexible if len(flexible.jobs) > len(classic.jobs) or flexible.reads else classic
    if flexible.reads:
        raise InputError(
            f"{document.source}: this reads both as a classic shop of {classic.operations} "
            f"operations and as a flexible one of {flexible.operations}; "
            f"choose with {spell_choices('format', 'classic', 'fjs')}"
        )
    _refuse_cut_off(document, classic.jobs)
    return classic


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
            f"has {machines}; if that is meant, pass {spell_option('format', 'classic')}",
        )
