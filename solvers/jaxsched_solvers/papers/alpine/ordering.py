"""The order of the operations, once their machines are chosen (6.1).

The paper finds it by PB-ILPIA: precedence-based iterative linear programming (LP) with integer
adjustments. H is the large constant in its ordering constraints, and y the ordering variables.
"""

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_kernels.model.problem import Problem


def batched_order(problem: Problem, duration: jax.Array) -> jax.Array:
    """The sequence, int32 [N], that PB-ILPIA gives for these durations [N], with no LP solved.

    With a large H, the first LP starts each operation when its job's earlier ones are done. With
    each y at its lower bound, Figure 3 orders every machine by those starts. Ties go to zero
    durations, from the last job on, and then to the first job. Such an order has no cycle, and the
    second LP's optimum is its semi-active schedule.
    """
    before = duration.cumsum(dtype=jnp.int32) - duration
    start = before - before[problem.first_operation[problem.job]]
    tie_break = jnp.where(duration > 0, problem.job, -1 - problem.job)
    return lax.sort((start, tie_break, problem.job), num_keys=2)[2]


def simplex_orders(
    problem: Problem, machine: jax.Array, duration: jax.Array, wanted: jax.Array
) -> jax.Array:
    """Sequences, int32 [P, N], from HiGHS on the host. A row that is not `wanted` is skipped."""
    from jaxsched_solvers.papers.alpine import simplex

    result = jax.ShapeDtypeStruct(duration.shape, jnp.int32)
    sequences: jax.Array = jax.pure_callback(
        simplex.sequences, result, problem.job, machine, duration, wanted, vmap_method="sequential"
    )
    return sequences
