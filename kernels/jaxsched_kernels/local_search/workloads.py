"""Local search on the workloads. They depend on the machines alone, so nothing is decoded."""

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.builders.operations import assign_machines
from jaxsched_kernels.execution import randomness
from jaxsched_kernels.model.problem import Problem


def rebalance_workloads(
    problem: Problem,
    stream: jax.Array,
    choice: jax.Array,
    cap: jax.Array,
    moves: jax.Array,
) -> jax.Array:
    """Returns one individual's choices [N] after so many `moves`, none of which undoes another.

    Each takes away the most work above `cap` on any machine, and then adds the least work in all.
    It is made even if it gains nothing, so that two operations can trade places.
    """
    genes = jnp.arange(problem.num_operations, dtype=jnp.int32)
    options = lax.broadcasted_iota(jnp.int32, problem.machine.shape, 1)

    def excess(workload: jax.Array) -> jax.Array:
        return jnp.maximum(workload - cap, 0)

    def move(index: jax.Array, current: jax.Array) -> jax.Array:
        machine, duration, _ = assign_machines(problem, current)
        workload = jnp.zeros(problem.num_machines, jnp.int32).at[machine].add(duration)
        left = workload[machine]
        joined = workload[problem.machine]
        relief = (excess(left - duration) - excess(left))[:, None]
        change = relief + excess(joined + problem.duration) - excess(joined)
        best = problem.eligible & (options != current[:, None]) & (current == choice)[:, None]
        for key in (change, problem.duration - duration[:, None]):
            best &= key == jnp.where(best, key, INVALID).min()
        counter = (index * len(genes) + genes[:, None]) * problem.max_options + options
        drawn = randomness.random_tie_break(
            best.reshape(-1), randomness.bits(stream, counter.reshape(-1))
        )
        operation, option = jnp.divmod(drawn, problem.max_options)
        return jnp.where((genes == operation) & best.any(), option, current)

    moved: jax.Array = lax.fori_loop(jnp.int32(0), moves, move, choice)
    return moved
