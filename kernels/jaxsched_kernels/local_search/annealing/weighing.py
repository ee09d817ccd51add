"""How both annealings weigh a point, from its objectives and the surrogate, [..., O + 1]."""

import jax
import jax.numpy as jnp

from jaxsched_kernels.local_search.annealing.annealers import (
    FINENESS,
    GUIDES,
    MOST_CHANGE,
    MOST_WORK,
    TOTAL_SETUP,
    TOTAL_WORKLOAD,
)
from jaxsched_kernels.model.objectives import weighted_sum


def cost_of(values: jax.Array, weights: jax.Array) -> jax.Array:
    """Returns what the run minimises."""
    return jnp.asarray(weighted_sum((values[..., at] for at in range(len(GUIDES))), weights))


def worsening(
    new: jax.Array, old: jax.Array, weights: jax.Array, work_weight: jax.Array
) -> jax.Array:
    """Returns how much worse a move makes things, in sixteenths of a tick."""
    after, before = (weighted_sum((one[..., at] for at in GUIDES), weights) for one in (new, old))
    work = sum(new[..., at] - old[..., at] for at in (TOTAL_WORKLOAD, TOTAL_SETUP))
    own = jnp.clip(after - before, -MOST_CHANGE, MOST_CHANGE)
    return own * FINENESS + (jnp.clip(work, -MOST_WORK, MOST_WORK) * work_weight >> 4)
