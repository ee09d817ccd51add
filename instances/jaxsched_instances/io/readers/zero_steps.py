"""Steps of zero duration, which some files use for a machine that a job does not visit."""

import numpy as np

from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.model.constraints import rows_of
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.names import count_of
from jaxsched_instances.model.subshops import with_only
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
        return with_only(shop, ~is_zero)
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
