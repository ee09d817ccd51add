"""Non-delay dispatching: by the usual rules, and by the composite ones of ALPINE (section 5.2).

Each job's next operation is routed to the machine that would finish it first. Of the operations
that could start soonest there, a rule picks one.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.errors import InputError
from jaxsched_instances.model.ticks import INVALID
from jaxsched_instances.validation import one_of, real_number, whole_number
from jaxsched_kernels.functions.operators.initialization import generate_rows
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.problem import (
    Problem,
    Shop,
    as_problem,
    features_of,
    tables_of,
    with_tables,
)
from jaxsched_kernels.runtime.backends import Tuning, trace_tuned, usual_promotion
from jaxsched_kernels.runtime.platforms import default_device
from jaxsched_kernels.runtime.resources import check_fits
from jaxsched_kernels.xla import indexing, randomness
from jaxsched_kernels.xla.calendars import elapsed_end, elapsed_start
from jaxsched_kernels.xla.links import highest_needed
from jaxsched_kernels.xla.operations import Operations
from jaxsched_kernels.xla.tiles import map_tiles
from jaxsched_kernels.xla.timing import setup_gap, start_time

# First in, first out; shortest processing time; longest; and any of those, drawn at each step.
COMPOSITE_RULES = FIFO, SPT, LPT, RANDOM = range(4)


class Waiting(NamedTuple):
    """Each job's next operation, on the machine that it is routed to: int32 [J] each.

    Attributes:
        operation: Its number.
        ready: When its job's last operation has ended, or the job was released.
        start: When it could start.
        duration: How long it would take.
        competes: bool. Whether it is among those that could start soonest.
    """

    operation: jax.Array
    ready: jax.Array
    start: jax.Array
    duration: jax.Array
    competes: jax.Array


class _State(NamedTuple):
    """By job its next operation and its last end; by machine its end and its last operation."""

    upcoming: jax.Array
    ready: jax.Array
    machine_end: jax.Array
    last: jax.Array
    duration: jax.Array  # by operation, for those that are placed


def dispatched_choices(key: jax.Array, problem: Problem, rule: jax.Array) -> jax.Array:
    """Choices, int32 [P, N], for a rule in each row, int32 [P]. Ties are broken at random."""
    return generate_rows(_composite_choices, key, problem, len(rule), rule)


def _composite_choices(problem: Problem, stream: jax.Array, rule: jax.Array) -> jax.Array:
    if problem.max_options == 1:
        return jnp.zeros_like(problem.job)
    jobs = jnp.arange(problem.num_jobs, dtype=jnp.int32)
    options = jnp.arange(problem.max_options, dtype=jnp.int32)[None, :]

    def route(end: jax.Array, step: jax.Array) -> jax.Array:
        own = randomness.substream(stream, step)
        return _any_least(end, randomness.bits(own, 1 + len(jobs) + options))

    def pick(waiting: Waiting, step: jax.Array) -> jax.Array:
        own = randomness.substream(stream, step)
        applied = jnp.where(rule == RANDOM, randomness.randint(own, 0, RANDOM), rule)
        priority = lax.select_n(applied, waiting.ready, waiting.duration, -waiting.duration)
        priority = jnp.where(waiting.competes, priority, INVALID)
        return _any_least(priority, randomness.bits(own, 1 + jobs))

    return _dispatch_one(problem, route, pick).choice


def _dispatch_one(
    problem: Problem,
    route: Callable[[jax.Array, jax.Array], jax.Array],
    pick: Callable[[Waiting, jax.Array], jax.Array],
) -> Population:
    """Returns one chromosome, whose semi-active schedule is the dispatched one.

    At each step, `route(end, step)` gives each job's option from the ends on them all, [J, K], and
    `pick(waiting, step)` gives the job that goes next.
    """
    jobs = jnp.arange(problem.num_jobs, dtype=jnp.int32)
    count = problem.num_operations
    features = features_of(problem)

    def place(state: _State, step: jax.Array) -> tuple[_State, tuple[jax.Array, jax.Array]]:
        operation = jnp.minimum(state.upcoming, count - 1)
        ready = state.ready
        if features.links:
            ready = jnp.maximum(ready, highest_needed(problem, state.ready))
        begins = _starts(problem, state._replace(ready=ready), operation)
        machine, duration = problem.machine[operation], problem.duration[operation]
        end = elapsed_end(problem, machine, begins + duration, duration)
        choice = route(jnp.where(problem.eligible[operation], end, INVALID), step)
        begins, duration, machine = (table[jobs, choice] for table in (begins, duration, machine))
        start = jnp.where(
            _can_go_on(problem, state), elapsed_start(problem, machine, begins), INVALID
        )
        job = pick(Waiting(operation, ready, start, duration, start == start.min()), step)
        finish = begins[job] + duration[job]
        done = end[job, choice[job]] if features.calendars else finish
        if features.waits:
            done += tables_of(problem).lag_after[operation[job]]
        state = _State(
            upcoming=state.upcoming + (jobs == job),
            ready=jnp.where(jobs == job, done, state.ready),
            machine_end=indexing.write(state.machine_end, machine[job], finish),
            last=indexing.write(state.last, machine[job], operation[job]),
            duration=indexing.write(state.duration, operation[job], duration[job]),
        )
        return state, (operation[job], choice[job])

    idle = jnp.zeros(problem.num_machines, jnp.int32)
    released = tables_of(problem).release if features.delays else 0 * jobs
    first = _State(
        problem.first_operation[:-1], released, idle, idle + count, jnp.zeros(count + 1, jnp.int32)
    )
    operation, choice = lax.scan(place, first, jnp.arange(count, dtype=jnp.int32))[1]
    by_operation = indexing.write(jnp.zeros_like(choice), operation, choice)
    return Population(problem.job[operation], by_operation)


def _can_go_on(problem: Problem, state: _State) -> jax.Array:
    """Marks the jobs that have an operation left, and wait for no job that has: bool [J]."""
    is_open: jax.Array = state.upcoming < problem.first_operation[1:]
    if not features_of(problem).links:
        return is_open
    return is_open & (highest_needed(problem, is_open.astype(jnp.int32)) == 0)


def _starts(problem: Problem, state: _State, operation: jax.Array) -> jax.Array:
    """Returns each job's next start on each of its machines, in their working time: [J, K]."""
    machine, duration = problem.machine[operation], problem.duration[operation]
    machine_end = indexing.read(state.machine_end, machine)
    own = jnp.broadcast_to(operation[:, None], machine.shape)
    if features_of(problem).setups:
        pred = indexing.read(state.last, machine)
        durations = indexing.read(state.duration, pred), duration
        machine_end += setup_gap(tables_of(problem), durations, machine, pred, own)
    options = Operations(own, problem.job[own], machine, duration)
    return start_time(problem, options, state.ready[:, None], machine_end)


def _any_least(values: jax.Array, random_bits: jax.Array) -> jax.Array:
    """Along the last axis, the index of a random one among the least values."""
    return jnp.asarray(
        randomness.random_tie_break(values == values.min(axis=-1, keepdims=True), random_bits)
    )


class _Job(NamedTuple):
    """What the rules know of each job, [J] each. Later operations count with their least time."""

    duration: jax.Array
    ready: jax.Array
    work: jax.Array
    operations: jax.Array
    due: jax.Array
    weight: jax.Array


# Each gives a priority, of which the lowest goes first.
RULES: dict[str, Callable[[_Job], jax.Array]] = {
    "spt": lambda job: job.duration,
    "lpt": lambda job: -job.duration,
    "mwr": lambda job: -job.work,
    "lwr": lambda job: job.work,
    "mor": lambda job: -job.operations,
    "lor": lambda job: job.operations,
    "fifo": lambda job: job.ready,
    "edd": lambda job: job.due,
    "slack": lambda job: job.due - job.work,
    "wspt": lambda job: job.duration / jnp.maximum(job.weight, 1e-6),
}
_NEED_DUE_DATES = "edd", "slack"


def dispatch(
    shop: Shop,
    rule: str = "mwr",
    *,
    key: jax.Array | None = None,
    size: int = 1,
    temperature: float = 0.2,
) -> Population:
    """Builds non-delay schedules by a dispatching rule: greedily, or a batch of samples.

    Each job's next operation is routed to the machine that would finish it first. Of the
    operations that could then start soonest, the rule picks one. The constraints are respected.

    - "spt" and "lpt": the shortest or the longest processing time; "wspt" divides by the weight.
    - "mwr" and "lwr": the most or the least work remaining in the job.
    - "mor" and "lor": the most or the fewest operations remaining.
    - "fifo": the job that has waited longest.
    - "edd": the earliest due date; "slack" takes the remaining work off it.

    Args:
        shop: An `Instance`, or under `vmap` one of a `stack`.
        rule: One of the names above.
        key: A JAX random key, to sample. None is greedy, and ties go to the lowest number.
        size: P, the number of samples.
        temperature: In sampling, the operation that the rule likes least is `exp(1 / temperature)`
            times less likely than its favourite. At 0 only ties are random. It may be traced.

    Returns:
        A `Population`, int32 [P, N] each. The builder "semi_active" gives the rule's schedules.

    Raises:
        InputError: If the rule is unknown or lacks due dates, or a greedy `size` is not 1.

    Example:
        >>> import jaxsched as js
        >>> shop = js.load("ta01")
        >>> js.evaluate(shop, js.dispatch(shop, "mwr"), "semi_active").makespan.tolist()
        [1491]
    """
    problem = as_problem(shop)
    if one_of("rule", rule, RULES) in _NEED_DUE_DATES and not _may_have_due_dates(shop):
        raise InputError(f"the rule {rule} needs due dates, and the shop has none")
    check_fits(whole_number("size", size, 1), 8 * problem.num_operations, default_device())
    if key is None and size > 1:
        raise InputError(f"a greedy rule gives one schedule; pass key= to sample {size}")
    if not isinstance(temperature, jax.Array):
        temperature = real_number("temperature", temperature, 0)
    with usual_promotion():
        population: Population = _dispatch(problem, key, temperature, rule, size)
    return population


def _may_have_due_dates(shop: Shop) -> bool:
    if isinstance(shop, Problem):
        return shop.constraints is not None
    return shop.constraints.due_dates is not None


@functools.partial(jax.jit, static_argnums=(3, 4))
def _dispatch(
    problem: Problem, key: jax.Array | None, temperature: jax.Array, rule: str, size: int
) -> Population:
    tables = tables_of(with_tables(problem))
    shortest = jnp.where(problem.eligible, problem.duration, INVALID).min(axis=1)
    done = shortest.cumsum(dtype=jnp.int32)
    stop = problem.first_operation[1:]
    # A job with no due date comes just after all others, which keeps the priorities' range small.
    due = tables.working_due
    has_due = due != INVALID
    due = jnp.where(has_due, due, jnp.where(has_due, due, 0).max() + done[-1] // len(stop))

    def pick(stream: jax.Array, waiting: Waiting, step: jax.Array) -> jax.Array:
        work = waiting.duration + done[stop - 1] - done[waiting.operation]
        # A due date that an assembly has passed on allows for the assembly's work already.
        if rule not in _NEED_DUE_DATES:
            work += tables.tail
        left = stop - waiting.operation
        priority = RULES[rule](
            _Job(waiting.duration, waiting.ready, work, left, due, tables.weight)
        )
        if key is None:
            return lax.argmin(
                jnp.where(waiting.competes, priority, priority.max() + 1), 0, jnp.int32
            )
        return _sample(randomness.substream(stream, step), priority, waiting.competes, temperature)

    def one(stream: jax.Array) -> Population:
        return _dispatch_one(
            problem, lambda end, _: lax.argmin(end, 1, jnp.int32), functools.partial(pick, stream)
        )

    def define(tuning: Tuning) -> Population:
        streams = jnp.zeros((1, 2), jnp.uint32) if key is None else randomness.streams(key, size)
        stretches = tables.uptime.shape[1]
        words = 8 * (problem.num_operations + problem.num_jobs * problem.max_options * stretches)
        return map_tiles(one, streams, tuning, words)

    return trace_tuned(define)


def _sample(
    draws: jax.Array, priority: jax.Array, competes: jax.Array, temperature: jax.Array
) -> jax.Array:
    """Draws from a softmax over the competitors, whose priorities are scaled to a range of 1."""
    best = jnp.where(competes, priority, priority.max()).min()
    behind = jnp.where(competes, priority - best, 0).astype(jnp.float32)
    behind /= jnp.where(behind.any(), behind.max(), 1)
    uniform = randomness.uniform(draws, jnp.arange(len(priority))).clip(2.0**-25)
    gumbel = -jnp.log(-jnp.log(uniform))
    score = gumbel - behind / jnp.maximum(temperature, 1e-30)
    return lax.argmax(jnp.where(competes, score, -jnp.inf), 0, jnp.int32)
