"""Machines chosen by composite dispatching rules (ALPINE, section 5.2).

Each job's next operation is routed to the machine that would finish it first. Of the operations
that could start soonest there, a rule picks one. All ties are broken at random.
"""

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.execution import indexing, randomness
from jaxsched_kernels.model.problem import Problem
from jaxsched_kernels.operators.initialization import generate_rows

# First in, first out; shortest processing time; longest; and any of those, drawn at each step.
RULES = FIFO, SPT, LPT, RANDOM = range(4)
_State = tuple[jax.Array, jax.Array, jax.Array]


def dispatched_choices(key: jax.Array, problem: Problem, rule: jax.Array) -> jax.Array:
    """Choices, int32 [P, N], for a rule in each row, int32 [P]."""
    return generate_rows(_dispatch, key, problem, len(rule), rule)


def _dispatch(problem: Problem, stream: jax.Array, rule: jax.Array) -> jax.Array:
    if problem.max_options == 1:
        return jnp.zeros_like(problem.job)
    jobs = jnp.arange(problem.num_jobs, dtype=jnp.int32)
    count = problem.num_operations
    options = jnp.arange(problem.max_options, dtype=jnp.int32)[None, :]

    def place(state: _State, step: jax.Array) -> tuple[_State, tuple[jax.Array, jax.Array]]:
        upcoming, ready, machine_end = state
        own = randomness.substream(stream, step)
        operation = jnp.minimum(upcoming, count - 1)
        machine = problem.machine[operation]
        duration = problem.duration[operation]
        start = jnp.maximum(ready[:, None], indexing.read(machine_end, machine))
        end = jnp.where(problem.eligible[operation], start + duration, INVALID)
        choice = _any_least(end, randomness.bits(own, 1 + len(jobs) + options))
        start, duration, machine = (table[jobs, choice] for table in (start, duration, machine))
        start = jnp.where(upcoming < problem.first_operation[1:], start, INVALID)
        applied = jnp.where(rule == RANDOM, randomness.randint(own, 0, RANDOM), rule)
        priority = lax.select_n(applied, ready, duration, -duration)
        priority = jnp.where(start == start.min(), priority, INVALID)
        job = _any_least(priority, randomness.bits(own, 1 + jobs))
        finish = start[job] + duration[job]
        ready = jnp.where(jobs == job, finish, ready)
        state = upcoming + (jobs == job), ready, indexing.write(machine_end, machine[job], finish)
        return state, (operation[job], choice[job])

    idle = problem.first_operation[:-1], 0 * jobs, jnp.zeros(problem.num_machines, jnp.int32)
    operation, choice = lax.scan(place, idle, jnp.arange(count, dtype=jnp.int32))[1]
    return indexing.write(jnp.zeros_like(choice), operation, choice)


def _any_least(values: jax.Array, random_bits: jax.Array) -> jax.Array:
    """Along the last axis, the index of a random one among the least values."""
    return jnp.asarray(
        randomness.random_tie_break(values == values.min(axis=-1, keepdims=True), random_bits)
    )
