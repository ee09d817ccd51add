"""A shop with only some of its operations."""

import dataclasses
import itertools

import numpy as np
from numpy.typing import NDArray

from jaxsched_instances.model.constraints import of_jobs, of_operations
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.labels import Labels
from jaxsched_instances.model.names import Details


def with_only(shop: Instance, stays: NDArray[np.bool_]) -> Instance:
    """What stays keeps its labels. A job that keeps no step goes, and nothing waits for it."""
    labels, given = Labels(shop), shop.constraints
    lengths = np.add.reduceat(stays.astype(np.int32), shop.first_operations)
    is_open = lengths > 0
    steps = enumerate(shop.job_lengths.tolist())
    step_names = (labels.step(job, step) for job, n in steps for step in range(n))
    job_names = (
        shop.job_names if is_open.all() else map(labels.job, np.flatnonzero(is_open).tolist())
    )

    def kept(details: Details, marks: NDArray[np.bool_]) -> Details:
        return tuple((header, (*itertools.compress(texts, marks),)) for header, texts in details)

    changes = of_operations(given, stays) | of_jobs(given, is_open)
    return dataclasses.replace(
        shop,
        job_lengths=lengths[is_open],
        machines=shop.machines[stays],
        durations=shop.durations[stays],
        job_names=tuple(job_names),
        step_names=tuple(itertools.compress(step_names, stays)),
        job_details=kept(shop.job_details, is_open),
        step_details=kept(shop.step_details, stays),
        constraints=dataclasses.replace(given, **changes),
    )
