"""Non-dominated sorting (Deb, Pratap, Agarwal and Meyarivan, NSGA-II)."""

import functools

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_kernels.cpu.calls import operators as twins
from jaxsched_kernels.execution.backend_names import Backend
from jaxsched_kernels.execution.backends import dispatch, run
from jaxsched_kernels.execution.explicit_axes import on_any_mesh
from jaxsched_kernels.goals.given import Scored
from jaxsched_kernels.pareto.points import Points, as_columns, keys_of

# A block of points is ranked at a time, against a window of the earlier ones at a time. With a
# million points in one window, the GPU's compiler takes minutes.
_BLOCK = 256
_WINDOW = 2**17
_Columns = list[jax.Array]


@on_any_mesh
def pareto_rank(
    points: Points, backend: str = "auto", *, objectives: Scored | None = None
) -> jax.Array:
    """Sorts points into non-dominated fronts. Every objective is minimised.

    Args:
        points: [P, D] integers or floats, or `Scores`.
        backend: "auto", "cpu", "gpu", "warp" or "xla". Memory is linear in P on all of them.
        objectives: Which of the `Scores` count. None is the makespan and the two workloads.

    Returns:
        int32 [P]. Rank 0 is dominated by nothing, rank 1 only by rank 0, and so on. Equal points
        share a rank.

    Raises:
        InputError: If `points` is of another type or shape.

    Warns:
        InputWarning: If scores hold more than those three, and `objectives` is None.

    Example:
        >>> import numpy as np, jaxsched as js
        >>> points = np.array([[1, 9], [2, 5], [5, 1], [6, 6]])
        >>> js.pareto_rank(points).tolist()
        [0, 0, 0, 1]
    """
    ranks: jax.Array = run(_rank, backend, keys_of(as_columns(points, objectives)))
    return ranks


@functools.partial(jax.jit, static_argnames="backend")
def _rank(keys: jax.Array, backend: Backend) -> jax.Array:
    if len(keys) == 0:
        return jnp.zeros(0, jnp.int32)
    return dispatch(backend, lambda _: _rank_in_blocks(keys), lambda: twins.pareto_rank(keys))


def _rank_in_blocks(keys: jax.Array) -> jax.Array:
    """In lexicographic order a point's dominators come first, so one sweep ranks everything."""
    count, objectives = keys.shape
    block = min(_BLOCK, count)
    window = min(_WINDOW, count)
    *columns, order = lax.sort((*keys.T, jnp.arange(count, dtype=jnp.int32)), num_keys=objectives)
    # Numbering the distinct points stands in for the first objective, and keeps equals apart.
    is_new = functools.reduce(jnp.logical_or, (one != jnp.roll(one, 1) for one in columns))
    columns[0] = is_new.cumsum(dtype=jnp.int32)
    columns = [jnp.pad(column, (0, -count % block), mode="edge") for column in columns]

    def rank_block(index: jax.Array, ranks: jax.Array) -> jax.Array:
        own = [lax.dynamic_slice_in_dim(column, index * block, block) for column in columns]

        def behind_window(number: jax.Array, least: jax.Array) -> jax.Array:
            *others, known = (
                lax.dynamic_slice_in_dim(row, number * window, window) for row in (*columns, ranks)
            )
            return jnp.maximum(least, _behind(_dominated_by(own, others), known))

        least = behind_window(jnp.int32(0), jnp.zeros(block, jnp.int32))
        if count > window:
            least = lax.fori_loop(jnp.int32(1), -(-index * block // window), behind_window, least)
        found = _settle(_dominated_by(own, own), least)
        return lax.dynamic_update_slice_in_dim(ranks, found, index * block, 0)

    unranked = jnp.full_like(columns[0], -1)
    ranks = lax.fori_loop(jnp.int32(0), jnp.int32(len(unranked) // block), rank_block, unranked)
    return jnp.zeros_like(order).at[order].set(ranks[:count], unique_indices=True)


def _dominated_by(own: _Columns, others: _Columns) -> jax.Array:
    """bool [own, others]."""
    dominated = others[0][None, :] < own[0][:, None]
    for ours, theirs in zip(own[1:], others[1:], strict=True):
        dominated &= theirs[None, :] <= ours[:, None]
    return dominated


def _behind(dominated: jax.Array, ranks: jax.Array) -> jax.Array:
    """One more than the highest rank among each point's dominators."""
    return jnp.where(dominated, ranks[None, :], -1).max(axis=1) + 1


def _settle(dominated: jax.Array, least: jax.Array) -> jax.Array:
    """Raises a block's ranks until each lies behind its dominators within the block."""

    def raise_ranks(state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        raised = jnp.maximum(state[0], _behind(dominated, state[0]))
        return raised, (raised != state[0]).any()

    return lax.while_loop(lambda state: state[1], raise_ranks, (least, jnp.bool_(True)))[0]
