"""The semi-active builder as one would first write it in JAX."""

import functools

import jax
import jax.numpy as jnp

import jaxsched as js

_State = tuple[jax.Array, jax.Array, jax.Array]


@jax.jit
def evaluate(problem: js.Problem, population: js.Population) -> js.Scores:
    """A `vmap` of a `scan`, with a gather for each read and a scatter for each write."""
    return jax.vmap(functools.partial(_evaluate_one, problem))(population)


def _evaluate_one(problem: js.Problem, individual: js.Population) -> js.Scores:
    operations = jnp.arange(problem.num_operations)
    machine = problem.machine[operations, individual.choice]
    duration = problem.duration[operations, individual.choice]

    def place(state: _State, job: jax.Array) -> tuple[_State, None]:
        upcoming, job_end, machine_end = state
        operation = upcoming[job]
        end = jnp.maximum(job_end[job], machine_end[machine[operation]]) + duration[operation]
        machine_end = machine_end.at[machine[operation]].set(end)
        return (upcoming.at[job].add(1), job_end.at[job].set(end), machine_end), None

    idle = jnp.zeros(problem.num_machines, jnp.int32)
    start = problem.first_operation[:-1], jnp.zeros(problem.num_jobs, jnp.int32), idle
    (_, job_end, _), _ = jax.lax.scan(place, start, individual.sequence)
    workload = idle.at[machine].add(duration)
    return js.Scores(job_end.max(), workload.sum(), workload.max())
