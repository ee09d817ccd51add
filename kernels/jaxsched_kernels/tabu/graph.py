"""One walker's disjunctive graph. Node N stands for no operation, and takes no time."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_kernels.backends import Tuning
from jaxsched_kernels.builders.tasks import assignment, machine_neighbors, ordered_tasks
from jaxsched_kernels.population import Population
from jaxsched_kernels.problem import Problem


class Graph(NamedTuple):
    """int32 [N + 1] each: an operation's option, and its neighbours on its machine."""

    choice: jax.Array
    machine: jax.Array
    duration: jax.Array
    before: jax.Array
    after: jax.Array


class View(NamedTuple):
    """int32 [N + 1] each: the graph with its longest paths, forwards in time or mirrored.

    `end` is an operation's head plus its duration, and `rest` its duration plus its tail.
    """

    job_before: jax.Array
    job_after: jax.Array
    before: jax.Array
    after: jax.Array
    end: jax.Array
    rest: jax.Array
    duration: jax.Array

    def mirrored(self) -> "View":
        job_before, job_after, before, after, end, rest, duration = self
        return View(job_after, job_before, after, before, rest, end, duration)


def graph_of(problem: Problem, individual: Population, tuning: Tuning) -> tuple[Graph, jax.Array]:
    """The graph of the semi-active schedule, and whether the chromosome is valid."""
    machine, duration, valid_choice = assignment(problem, individual.choice)
    tasks, valid = ordered_tasks(problem, individual.sequence, machine, duration, tuning)
    before, after = machine_neighbors(tasks)
    options = (jnp.pad(field, (0, 1)) for field in (individual.choice, machine, duration))
    return Graph(*options, before, after), valid & valid_choice  # type: ignore[call-arg]


def chromosome_of(problem: Problem, graph: Graph) -> Population:
    """The operations by how many come before them on a path, and then by number."""
    job_before, _ = job_links(problem)
    ones = jnp.pad(jnp.ones_like(problem.job), (0, 1))
    depth = fixed_point(
        lambda depth: ones + jnp.maximum(depth[job_before], depth[graph.before]), ones
    )
    return Population(lax.sort((depth[:-1], problem.job), is_stable=True)[1], graph.choice[:-1])


def view_of(problem: Problem, graph: Graph) -> View:
    """Relaxes all arcs at once, so the loop is as long as a path and needs no topological order."""
    job_before, job_after = job_links(problem)
    count = len(job_before)
    by_job = jnp.concatenate([job_before, count + job_after])
    by_machine = jnp.concatenate([graph.before, count + graph.after])
    duration = jnp.tile(graph.duration, 2)
    both = fixed_point(lambda far: duration + jnp.maximum(far[by_job], far[by_machine]), duration)
    links = job_before, job_after, graph.before, graph.after
    return View(*links, both[:count], both[count:], graph.duration)


def relinked(
    problem: Problem,
    graph: Graph,
    operation: jax.Array,
    choice: jax.Array,
    before: jax.Array,
    after: jax.Array,
) -> Graph:
    """The graph with `operation` on the machine of this choice, between these two."""
    nodes = jnp.arange(len(graph.choice), dtype=jnp.int32)
    is_moved, is_real = nodes == operation, nodes < problem.num_operations

    def link(links: jax.Array, own: jax.Array, follower: jax.Array) -> jax.Array:
        closed = jnp.where(links == operation, links[operation], links)
        return jnp.where(is_moved, own, jnp.where(is_real & (nodes == follower), operation, closed))

    return Graph(
        choice=jnp.where(is_moved, choice, graph.choice),
        machine=jnp.where(is_moved, problem.machine[operation, choice], graph.machine),
        duration=jnp.where(is_moved, problem.duration[operation, choice], graph.duration),
        before=link(graph.before, before, after),
        after=link(graph.after, after, before),
    )


def job_links(problem: Problem) -> tuple[jax.Array, jax.Array]:
    none = problem.num_operations
    nodes, job = jnp.arange(none + 1, dtype=jnp.int32), jnp.pad(problem.job + 1, (0, 1))
    return (
        jnp.where(job == jnp.roll(job, 1), nodes - 1, none),
        jnp.where(job == jnp.roll(job, -1), nodes + 1, none),
    )


def fixed_point(relax: Callable[[jax.Array], jax.Array], start: jax.Array) -> jax.Array:
    def twice(state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        once = relax(state[0])
        return relax(once), (once != state[0]).any()

    return lax.while_loop(lambda state: state[1], twice, (start, jnp.bool_(True)))[0]
