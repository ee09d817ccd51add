"""The usual dispatching rules, as baselines and as first populations."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.errors import InputError
from jaxsched_instances.ticks import INVALID
from jaxsched_instances.validation import one_of, real_number, whole_number
from jaxsched_kernels.execution import randomness
from jaxsched_kernels.execution.backends import Tuning, trace_tuned, usual_promotion
from jaxsched_kernels.execution.memory import check_fits
from jaxsched_kernels.execution.platforms import default_device
from jaxsched_kernels.execution.tiles import map_tiles
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.problem import Problem, Shop, as_problem, tables_of, with_tables
from jaxsched_kernels.operators.dispatching import Waiting, dispatch_one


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
        return dispatch_one(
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
