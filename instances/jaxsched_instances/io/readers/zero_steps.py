"""Steps of zero duration, which some files use for a machine that a job does not visit."""

import dataclasses
import itertools

import numpy as np

from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.model.constraints import of_operations, rows_of
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.labels import Labels
from jaxsched_instances.model.names import count_of
from jaxsched_instances.validation import spell_option


def handle_zero_steps(source: str, shop: Instance, reading: Reading) -> Instance:
    """Drops them if the user says so. Otherwise it notes those that look like padding."""
    is_zero = shop.durations.max(axis=1) == 0
    if shop.constraints.waits is not None:
        is_zero &= shop.constraints.waits == 0
    for name in ("lead_times", "max_waits", "pins"):
        is_zero[rows_of(shop.constraints, name)[:, 0]] = False
    if reading.options.drop_zeros and is_zero.any():
        # A job must keep one step.
        is_zero[shop.first_operations] &= ~np.logical_and.reduceat(is_zero, shop.first_operations)
        reading.how.append(f"{count_of(int(is_zero.sum()), 'step')} of zero duration dropped")
        return _with_only(shop, ~is_zero)
    if _visits_each_machine_once(shop) and is_zero.reshape(shop.num_jobs, -1)[:, :-1].any():
        reading.note(
            source,
            f"{count_of(int(is_zero.sum()), 'step')} of zero duration will wait for a "
            "free machine; if 0 means that the job skips that machine, drop them with "
            + spell_option("drop_zeros", True),
        )
    return shop


def _visits_each_machine_once(shop: Instance) -> bool:
    if shop.flexibility > 1 or (shop.job_lengths != shop.num_machines).any():
        return False
    routes = np.sort(shop.machines[:, 0].reshape(shop.num_jobs, -1))
    return bool((routes == np.arange(shop.num_machines)).all())


def _with_only(shop: Instance, stays: np.ndarray) -> Instance:
    """The steps that stay keep their labels."""
    labels = Labels(shop)
    lengths = enumerate(shop.job_lengths.tolist())
    names = np.array([labels.step(job, step) for job, n in lengths for step in range(n)], object)
    return dataclasses.replace(
        shop,
        job_lengths=np.add.reduceat(stays.astype(np.int32), shop.first_operations),
        machines=shop.machines[stays],
        durations=shop.durations[stays],
        step_names=tuple(names[stays]),
        step_details=tuple(
            (header, tuple(itertools.compress(texts, stays))) for header, texts in shop.step_details
        ),
        constraints=dataclasses.replace(shop.constraints, **of_operations(shop.constraints, stays)),
    )
