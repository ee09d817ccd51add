"""First schedules from a dispatching rule, cheap enough for the largest shops."""

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_kernels import randomness
from jaxsched_kernels.builders.tasks import assignment
from jaxsched_kernels.neighborhoods.timeline import in_order_of_start
from jaxsched_kernels.operators import initialization
from jaxsched_kernels.population import Population
from jaxsched_kernels.problem import Problem
from jaxsched_solvers.solver import Context


def first_population(key: jax.Array, context: Context, size: int) -> Population:
    """Where the solver's builder fills no gaps, they are filled here."""
    problem = context.problem
    population = dispatched(key, problem, size, context.objectives[0])
    if context.decoder("insertion") == "insertion":
        return population
    return in_order_of_start(problem, population, context.backend, "insertion")


def dispatched(
    key: jax.Array, problem: Problem, size: int, objective: str = "makespan"
) -> Population:
    """Most work remaining goes first, for the `insertion` builder; or else the least slack.

    Each job has a random head start: none in the first row, and up to a job's length in the last.
    The machines come from global selection in even rows, and from local selection in odd ones.
    """
    choice_key, order_key = jax.random.split(key)
    rows = jnp.arange(size, dtype=jnp.int32)
    choice = initialization.greedy_selection(choice_key, problem, rows % 2 == 0)

    def order(
        stream: jax.Array, choice: jax.Array, disorder: jax.Array, row: jax.Array
    ) -> jax.Array:
        remaining = remaining_in_job(problem, assignment(problem, choice)[1]).astype(jnp.float32)
        head_start = disorder * remaining.max() * randomness.uniform(stream, problem.job)
        turn = -remaining - head_start
        if objective in ("weighted_tardiness", "tardy_jobs", "total_flow_time"):
            work = remaining[problem.first_operation[:-1]]
            turn += _aims(problem, work, objective == "total_flow_time", row % 3 / 2)[problem.job]
        return lax.sort((turn, problem.job), is_stable=True)[1]

    disorder = rows.astype(jnp.float32) / max(size - 1, 1)
    return Population(
        jax.vmap(order)(randomness.streams(order_key, size), choice, disorder, rows), choice
    )


def _aims(problem: Problem, work: jax.Array, is_flow: bool, haste: jax.Array) -> jax.Array:
    """When each job should end, float32 [J]. With more `haste`, short and heavy ones go first."""
    extras = problem.extras
    assert extras is not None
    alone, whole = extras.release + work, work.sum() / problem.num_machines
    aim = alone if is_flow else jnp.clip(extras.due, alone, alone.max() + whole)
    merit = work if is_flow else work / jnp.maximum(extras.weight, 0.5)
    return aim + haste * whole * jnp.argsort(jnp.argsort(merit)) / len(work)


def remaining_in_job(problem: Problem, weight: jax.Array) -> jax.Array:
    """For each operation, its own `weight` [N] plus those of its job's later steps."""
    done = weight.cumsum(dtype=jnp.int32)
    return done[problem.first_operation[problem.job + 1] - 1] - done + weight
