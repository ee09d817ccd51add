"""Crossovers. Each mates row p of `first` with row p of `second`, and returns both children."""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from jaxsched_kernels.cpu.calls import operators as twins
from jaxsched_kernels.model.encoding import check_genes, takes_genes
from jaxsched_kernels.model.meshes import on_any_mesh
from jaxsched_kernels.model.problem import Shop, as_problem
from jaxsched_kernels.runtime.backends import Tuning, on_backend, run
from jaxsched_kernels.runtime.resources import Backend
from jaxsched_kernels.xla import randomness
from jaxsched_kernels.xla.tiles import map_tiles

Children = tuple[jax.Array, jax.Array]


@takes_genes("first", "second")
@on_any_mesh
def two_point_crossover(key: jax.Array, first: jax.Array, second: jax.Array) -> Children:
    """Exchanges the machine choices between two different random cuts.

    Args:
        key: A JAX random key.
        first: One parent's choices in each row, int32 [P, N].
        second: Their mates' choices, int32 [P, N].

    Returns:
        The first and the second children's choices, int32 [P, N] each.

    Raises:
        InputError: If an array is not [P, N] integers.

    Example:
        >>> import jax, numpy as np, jaxsched as js
        >>> first, second = np.zeros((1, 5), "int32"), np.ones((1, 5), "int32")
        >>> children = js.operators.two_point_crossover(jax.random.key(0), first, second)
        >>> [child.tolist() for child in children]
        [[[0, 1, 1, 0, 0]], [[1, 0, 0, 1, 1]]]
    """
    check_genes(first=first, second=second)
    children: Children = _exchange(_between_cuts, key, first, second)
    return children


@takes_genes("first", "second")
@on_any_mesh
def uniform_crossover(key: jax.Array, first: jax.Array, second: jax.Array) -> Children:
    """Exchanges each machine choice with probability one half.

    Args:
        key: A JAX random key.
        first: One parent's choices in each row, int32 [P, N].
        second: Their mates' choices, int32 [P, N].

    Returns:
        The first and the second children's choices, int32 [P, N] each.

    Raises:
        InputError: If an array is not [P, N] integers.

    Example:
        >>> import jax, numpy as np, jaxsched as js
        >>> first, second = np.zeros((1, 5), "int32"), np.ones((1, 5), "int32")
        >>> children = js.operators.uniform_crossover(jax.random.key(1), first, second)
        >>> [child.tolist() for child in children]
        [[[0, 1, 0, 0, 0]], [[1, 0, 1, 1, 1]]]
    """
    check_genes(first=first, second=second)
    children: Children = _exchange(coin_flips, key, first, second)
    return children


@takes_genes("first", "second")
@on_any_mesh
def pox(
    key: jax.Array, shop: Shop, first: jax.Array, second: jax.Array, backend: str = "auto"
) -> Children:
    """Crosses sequences by precedence-preserving order-based crossover (POX).

    The jobs are split at random into two sets, neither empty. The first child keeps the first
    set's genes where `first` has them, and takes the others in the order of `second`. The second
    child does the same with `second` and the second set (Zhang, Gao and Shi, section 4.5.2).

    Args:
        key: A JAX random key.
        shop: An `Instance`, or under `vmap` one of a `stack`.
        first: One parent's sequence in each row, int32 [P, N].
        second: Their mates' sequences, int32 [P, N].
        backend: "auto", "cpu", "gpu", "warp" or "xla". All give the same integers.

    Returns:
        The first and the second children's sequences, int32 [P, N] each.

    Raises:
        InputError: If an array is not [P, N] integers.

    Example:
        >>> import jax, numpy as np, jaxsched as js
        >>> shop = js.Instance.from_jobs(4 * [[(0, 1)]])
        >>> first, second = np.int32([[0, 1, 2, 3]]), np.int32([[3, 2, 1, 0]])
        >>> children = js.operators.pox(jax.random.key(0), shop, first, second)
        >>> [child.tolist() for child in children]
        [[[3, 1, 2, 0]], [[3, 2, 1, 0]]]
    """
    return _by_job_sets("keep_and_fill", key, shop, first, second, backend)


@takes_genes("first", "second")
@on_any_mesh
def spx(
    key: jax.Array, shop: Shop, first: jax.Array, second: jax.Array, backend: str = "auto"
) -> Children:
    """Crosses sequences by set-partition crossover (SPX).

    The jobs are split as for `pox`. Going through both parents position by position, the first
    child takes the first set's genes from `first`, and the second set's from `second`. For the
    second child, the parents change roles (Cai, Wang and Hu, section III.C).

    Args:
        key: A JAX random key.
        shop: An `Instance`, or under `vmap` one of a `stack`.
        first: One parent's sequence in each row, int32 [P, N].
        second: Their mates' sequences, int32 [P, N].
        backend: "auto", "cpu", "gpu", "warp" or "xla". All give the same integers.

    Returns:
        The first and the second children's sequences, int32 [P, N] each.

    Raises:
        InputError: If an array is not [P, N] integers.

    Example:
        >>> import jax, numpy as np, jaxsched as js
        >>> shop = js.Instance.from_jobs(4 * [[(0, 1)]])
        >>> first, second = np.int32([[0, 1, 2, 3]]), np.int32([[3, 2, 1, 0]])
        >>> children = js.operators.spx(jax.random.key(0), shop, first, second)
        >>> [child.tolist() for child in children]
        [[[3, 2, 1, 0]], [[0, 2, 1, 3]]]
    """
    return _by_job_sets("interleave", key, shop, first, second, backend)


@functools.partial(jax.jit, static_argnums=0)
def _exchange(
    where: Callable[[jax.Array, int], jax.Array],
    key: jax.Array,
    first: jax.Array,
    second: jax.Array,
) -> Children:
    pairs, genes = first.shape
    return exchange(where(randomness.streams(key, pairs), genes), first, second)


def _by_job_sets(
    name: str, key: jax.Array, shop: Shop, first: jax.Array, second: jax.Array, backend: str
) -> Children:
    problem = as_problem(shop)
    check_genes(problem.num_operations, first=first, second=second)
    children: Children = run(_mate, backend, key, first, second, name=name, jobs=problem.num_jobs)
    return children


@functools.partial(jax.jit, static_argnames=("backend", "name", "jobs"))
def _mate(
    key: jax.Array, first: jax.Array, second: jax.Array, backend: Backend, name: str, jobs: int
) -> Children:
    first_set = _split_jobs(randomness.streams(key, len(first)), jobs)
    combine = {"keep_and_fill": _keep_and_fill, "interleave": _interleave}[name]

    def child(*rows: jax.Array) -> jax.Array:
        def define(tuning: Tuning) -> jax.Array:
            return map_tiles(lambda row: combine(*row), rows, tuning, 6 * first.shape[1])

        return on_backend(backend, define, lambda: twins.combine(name, *rows))

    second_set = ~first_set if name == "keep_and_fill" else first_set
    return child(first_set, first, second), child(second_set, second, first)


def _keep_and_fill(kept: jax.Array, keeper: jax.Array, donor: jax.Array) -> jax.Array:
    """The keeper's genes of the `kept` jobs, with the donor's other genes in the holes."""
    hole, donated = (~kept[jnp.clip(genes, 0, len(kept) - 1)] for genes in (keeper, donor))
    place = jnp.where(donated, donated.cumsum(dtype=jnp.int32) - 1, len(donor))
    # If the parents are not valid, -1 may be left over, and the child is not valid either.
    filling = jnp.full_like(donor, -1).at[place].set(donor, mode="drop")
    return jnp.where(hole, filling[hole.cumsum(dtype=jnp.int32) - 1], keeper)


def _interleave(kept: jax.Array, keeper: jax.Array, donor: jax.Array) -> jax.Array:
    """Position by position: the keeper's gene if its job is `kept`, and the donor's if not."""
    genes = jnp.stack([keeper, donor], axis=1).reshape(-1)
    taken = kept[jnp.clip(genes, 0, len(kept) - 1)] ^ (jnp.arange(len(genes)) % 2 == 1)
    place = jnp.where(taken, taken.cumsum(dtype=jnp.int32) - 1, len(genes))
    return jnp.full_like(keeper, -1).at[place].set(genes, mode="drop")


def _between_cuts(streams: jax.Array, genes: int) -> jax.Array:
    """Marks the genes between two different cuts: bool [P, genes]."""
    one, other = randomness.two_different(randomness.by_row(streams), 0, genes + 1)
    places = _places(streams, genes)
    return (places < one) ^ (places < other)


def coin_flips(streams: jax.Array, count: int) -> jax.Array:
    """Marks each with probability one half: bool [P, count]."""
    return randomness.bits(randomness.by_row(streams), _places(streams, count)) >> 31 == 1


def _split_jobs(streams: jax.Array, jobs: int) -> jax.Array:
    """Marks the first of two sets of jobs, neither empty: bool [P, jobs]."""
    inside, outside = randomness.two_different(randomness.by_row(streams), jobs, jobs)
    places = _places(streams, jobs)
    return (coin_flips(streams, jobs) | (places == inside)) & (places != outside)


def exchange(mask: jax.Array, first: jax.Array, second: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Returns both parents with the marked genes exchanged."""
    return jnp.where(mask, second, first), jnp.where(mask, first, second)


def _places(streams: jax.Array, count: int) -> jax.Array:
    return jnp.arange(count, dtype=np.int32)[None]
