"""The critical path. Timelines, the tabu search and the annealing differ only in their ties."""

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_kernels.execution import indexing, randomness
from jaxsched_kernels.graph.disjunctive import View
from jaxsched_kernels.model.draws import PATH_DRAWS


def trace_critical_path(
    origin: jax.Array,
    job_link: jax.Array,
    machine_link: jax.Array,
    machine_lead: jax.Array,
    machine_wins_ties: jax.Array | bool,
) -> jax.Array:
    """Follows the longer arc from `origin`, again and again. Returns int32 [N], padded with N.

    Args:
        origin: int32 []. The operation at one end of the path.
        job_link: int32 [N + 1]. Each operation's job predecessor; or successor, to go forwards.
        machine_link: int32 [N + 1]. The same on its machine.
        machine_lead: int32 [N + 1]. How much longer the path by the machine arc is.
        machine_wins_ties: bool [N + 1] or []. Whether to take that arc if it is just as long.
    """
    sentinel = len(job_link) - 1
    by_machine = (machine_lead > 0) | (machine_lead == 0) & machine_wins_ties
    follower = jnp.where(by_machine, machine_link, job_link).at[sentinel].set(sentinel)
    places = jnp.arange(sentinel, dtype=jnp.int32)

    def double(level: jax.Array, carry: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        """Pointer jumping: place k takes the jumps that its binary digits name."""
        path, jump = carry
        return jnp.where(places >> level & 1, jump[path], path), jump[jump]

    start = jnp.full(sentinel, origin), follower
    path: jax.Array = lax.fori_loop(jnp.int32(0), sentinel.bit_length(), double, start)[0]
    return path


def critical_path_by_priority(view: View, priority: jax.Array) -> jax.Array:
    """Returns a critical path from its first operation on, in a shop without time constraints.

    Where paths fork, the operation of higher `priority` [N + 1] goes next. No two may be equal.
    """
    sentinel = len(priority) - 1
    length = view.duration_plus_tail
    begins = (view.job_pred == sentinel) & (length == length.max())
    begins = begins.at[sentinel].set(False)
    is_preferred = (view.job_succ == sentinel) | (
        priority[view.machine_succ] > priority[view.job_succ]
    )
    return trace_critical_path(
        indexing.argmax_where(begins, priority),
        view.job_succ,
        view.machine_succ,
        machine_lead=length[view.machine_succ] - length[view.job_succ],
        machine_wins_ties=(view.machine_succ != sentinel) & is_preferred,
    )


def _critical_path_with_lags(view: View, machine: jax.Array, priority: jax.Array) -> jax.Array:
    """A path may begin anywhere, but ends with a job. So it is traced back, and turned round."""
    sentinel = len(priority) - 1
    nodes = jnp.arange(sentinel + 1, dtype=jnp.int32)
    assert view.lags is not None
    done, job_pred = view.completions(), view.lags.before.causes(view.end)
    ends = (view.job_succ == sentinel) & (done == done.max()) & (nodes != sentinel)
    machine_ready = view.end[view.machine_pred] + view.setup(machine, view.machine_pred, nodes)
    is_preferred = (job_pred == sentinel) | (priority[view.machine_pred] > priority[job_pred])
    backwards = trace_critical_path(
        indexing.argmax_where(ends, priority),
        job_pred,
        view.machine_pred,
        machine_lead=machine_ready - view.job_ready(nodes),
        machine_wins_ties=(view.machine_pred != sentinel) & is_preferred,
    )
    return jnp.roll(backwards[::-1], (backwards != sentinel).sum(dtype=jnp.int32))


def random_critical_path(view: View, machine: jax.Array, draws: jax.Array) -> jax.Array:
    """Returns one critical path, int32 [N], padded with N. Ties are broken at random."""
    # Draws with different counters always differ.
    priority = randomness.bits(draws, PATH_DRAWS - jnp.arange(len(view.end), dtype=jnp.int32))
    if view.lags is None:
        return critical_path_by_priority(view, priority)
    return _critical_path_with_lags(view, machine, priority)
