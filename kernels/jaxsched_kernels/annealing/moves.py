"""Draws one move: an operation that holds up a job that counts, and another place for it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_kernels import randomness
from jaxsched_kernels.annealing import annealers as runs
from jaxsched_kernels.extras import Extras
from jaxsched_kernels.problem import Problem
from jaxsched_kernels.scores import completions
from jaxsched_kernels.tabu.graph import Graph, job_links

_Arrays = tuple[jax.Array, ...]


class Move(NamedTuple):
    """`operation` would go between `before` and `after`, on the machine of this choice."""

    exists: jax.Array
    operation: jax.Array
    choice: jax.Array
    before: jax.Array
    after: jax.Array


def draw_move(
    problem: Problem,
    extras: Extras,
    graph: Graph,
    end: jax.Array,
    lead: jax.Array,
    draws: jax.Array,
) -> Move:
    """The bits of the `KIND_DRAW` decide, from the lowest: guidance, machine, way and reach."""
    none, kind = problem.num_operations, randomness.bits(draws, runs.KIND_DRAW)
    job, is_guided = _job_that_counts(problem, extras, end, lead, draws)
    is_guided &= kind & 7 != 0
    path, length = _holdups(problem, extras, graph, end, problem.first_operation[job + 1] - 1)
    at = randomness.below(draws, runs.PLACE_DRAW, jnp.where(is_guided, length, none))
    operation = jnp.where(is_guided, path[at], at)
    before, after = graph.before[operation], graph.after[operation]
    waits = (before != none) & (~is_guided | (path[at + 1] == before))
    holds = (after != none) & (~is_guided | (at > 0) & (path[at - 1] == after))
    options = problem.num_options[operation]
    leaves = (options > 1) & (~(waits | holds) | (kind >> 3 & 3 == 0))
    other = 1 + randomness.below(draws, runs.OPTION_DRAW, jnp.maximum(options - 1, 1))
    choice = (graph.choice[operation] + leaves * other) % options
    hops = randomness.below(draws, runs.REACH_DRAW, 1 << ((kind >> 6 & 255) * 5 >> 8))
    earlier = _hopped(graph.before, before, hops * (before != none))
    later = _hopped(graph.after, after, hops * (after != none))
    place = jnp.select(
        [leaves, waits & (~holds | (kind >> 5 & 1 == 0))],
        [
            jnp.stack(_place_by_time(problem, extras, graph, end, operation, choice, draws)),
            jnp.stack([graph.before[earlier], earlier]),
        ],
        jnp.stack([later, graph.after[later]]),
    )
    return Move(leaves | waits | holds, operation, choice, *place)


def gaps_of(extras: Extras, graph: Graph) -> jax.Array:
    """How long each operation must wait after the one before it on its machine, int32 [N + 1]."""
    nodes = jnp.arange(len(graph.before), dtype=jnp.int32)
    return extras.gap(graph.duration, graph.machine, graph.before, nodes)


def _job_that_counts(
    problem: Problem, extras: Extras, end: jax.Array, lead: jax.Array, draws: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """From a random job on, the first whose end counts for the lead; and whether any does."""
    completion, jobs = completions(problem, end), jnp.arange(problem.num_jobs, dtype=jnp.int32)
    counts = (lead == runs.MAKESPAN) & (completion == completion.max()) | (lead == runs.FLOW)
    counts |= ((lead == runs.TARDINESS) | (lead == runs.TARDY)) & (completion > extras.due)
    turn = (jobs - randomness.below(draws, runs.JOB_DRAW, len(jobs))) % len(jobs)
    return lax.argmin(jnp.where(counts, turn, len(jobs)), 0, jnp.int32), counts.any()


def _holdups(
    problem: Problem, extras: Extras, graph: Graph, end: jax.Array, last: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """`last`, what it waited for, and so on: int32 [N + 1], filled up with N; and their number."""
    none, previous = problem.num_operations, job_links(problem)[0]
    ready = jnp.maximum(end[previous], jnp.pad(extras.release[problem.job], (0, 1)))
    by_machine = (graph.before != none) & (end[graph.before] + gaps_of(extras, graph) >= ready)
    cause = jnp.where(by_machine, graph.before, previous)

    def extend(state: _Arrays) -> _Arrays:
        path, length, operation = state
        return path.at[length].set(operation), length + 1, cause[operation]

    start: _Arrays = jnp.full_like(cause, none), jnp.int32(0), last
    path, length, _ = lax.while_loop(lambda state: state[2] != none, extend, start)
    return path, length


def _hopped(links: jax.Array, operation: jax.Array, hops: jax.Array) -> jax.Array:
    """So many links further on, or else the last operation that way."""

    def hop(_: jax.Array, operation: jax.Array) -> jax.Array:
        return jnp.where(links[operation] == len(links) - 1, operation, links[operation])

    reached: jax.Array = lax.fori_loop(jnp.int32(0), hops, hop, operation)
    return reached


def _place_by_time(
    problem: Problem,
    extras: Extras,
    graph: Graph,
    end: jax.Array,
    operation: jax.Array,
    choice: jax.Array,
    draws: jax.Array,
) -> _Arrays:
    """Before whatever runs there at a random time, from when `operation` is ready until its end."""
    none, job = problem.num_operations, problem.job[operation]
    ready = jnp.maximum(end[job_links(problem)[0][operation]], extras.release[job])
    time = ready + randomness.below(draws, runs.REACH_DRAW, end[operation] - ready + 1)
    is_first = (graph.machine == problem.machine[operation, choice]) & (graph.before == none)
    start: _Arrays = jnp.int32(none), lax.argmax(is_first.at[none].set(True), 0, jnp.int32)
    return lax.while_loop(
        lambda place: (place[1] != none) & (end[place[1]] <= time),
        lambda place: (place[1], graph.after[place[1]]),
        start,
    )
