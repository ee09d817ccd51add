"""First populations (Zhang, Gao and Shi, section 4.3)."""

import functools
from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.model.ticks import INVALID
from jaxsched_instances.validation import whole_number
from jaxsched_kernels.functions.operators.mutation import swap_pair
from jaxsched_kernels.model.population import Population, where
from jaxsched_kernels.model.problem import Problem, Shop, as_problem
from jaxsched_kernels.runtime.backends import Tuning, trace_tuned
from jaxsched_kernels.runtime.platforms import default_device
from jaxsched_kernels.runtime.resources import check_fits
from jaxsched_kernels.xla import indexing, randomness
from jaxsched_kernels.xla.randomness import Rate
from jaxsched_kernels.xla.tiles import map_tiles

_MakeRow = Callable[..., jax.Array]


def random_population(key: jax.Array, shop: Shop, size: int) -> Population:
    """Draws chromosomes, each equally likely.

    Args:
        key: A JAX random key.
        shop: An `Instance`, or under `vmap` one of a `stack`.
        size: P, the number of individuals.

    Returns:
        A `Population`, int32 [P, N] each.

    Raises:
        InputError: If `size` is no whole number, or so many would not fit in memory.

    Example:
        >>> import jax, jaxsched as js
        >>> shop = js.load("example2x5")
        >>> js.random_population(jax.random.key(0), shop, 4).sequence.shape
        (4, 5)
    """
    two_strings = 8 * as_problem(shop).num_operations
    # Under jit, the rows may be meant for all the devices.
    devices = jax.device_count() if isinstance(key, jax.core.Tracer) else 1
    check_fits(whole_number("size", size, 0), two_strings, default_device(), devices)
    sequence_key, choice_key = jax.random.split(key)
    return Population(
        sequence=random_sequences(sequence_key, shop, size),
        choice=random_selection(choice_key, shop, size),
    )


def random_sequences(key: jax.Array, shop: Shop, size: int) -> jax.Array:
    """Draws operation sequences, each equally likely.

    Args:
        key: A JAX random key.
        shop: An `Instance`, or under `vmap` one of a `stack`.
        size: P, the number of individuals.

    Returns:
        Sequences, int32 [P, N], as in `Population.sequence`.

    Raises:
        InputError: If `size` is no whole number, or `shop` is no shop.

    Example:
        >>> import jax, jaxsched as js
        >>> shop = js.load("example2x5")
        >>> js.operators.random_sequences(jax.random.key(0), shop, 2).tolist()
        [[1, 1, 0, 1, 0], [1, 0, 1, 1, 0]]
    """
    return generate_rows(_random_sequence, key, shop, size)


def random_selection(key: jax.Array, shop: Shop, size: int) -> jax.Array:
    """Draws any eligible machine for each operation.

    Args:
        key: A JAX random key.
        shop: An `Instance`, or under `vmap` one of a `stack`.
        size: P, the number of individuals.

    Returns:
        Choices, int32 [P, N], as in `Population.choice`.

    Raises:
        InputError: If `size` is no whole number, or `shop` is no shop.

    Example:
        >>> import jax, jaxsched as js
        >>> shop = js.load("example2x5")
        >>> js.operators.random_selection(jax.random.key(0), shop, 2).tolist()
        [[1, 0, 1, 1, 2], [2, 1, 0, 2, 0]]
    """
    return generate_rows(_random_choice, key, shop, size)


def global_selection(key: jax.Array, shop: Shop, size: int) -> jax.Array:
    """Chooses machines that balance the workloads of the whole shop.

    Jobs come in random order. Each operation takes the machine whose workload is smallest with
    the operation added; ties are broken at random (Zhang, Gao and Shi, section 4.3).

    Args:
        key: A JAX random key.
        shop: An `Instance`, or under `vmap` one of a `stack`.
        size: P, the number of individuals.

    Returns:
        Choices, int32 [P, N], as in `Population.choice`.

    Raises:
        InputError: If `size` is no whole number, or `shop` is no shop.

    Example:
        >>> import jax, jaxsched as js
        >>> shop = js.load("example2x5")
        >>> js.operators.global_selection(jax.random.key(0), shop, 2).tolist()
        [[4, 0, 0, 2, 2], [0, 1, 2, 2, 0]]
    """
    return greedy_selection(key, shop, jnp.ones(whole_number("size", size, 0), bool))


def local_selection(key: jax.Array, shop: Shop, size: int) -> jax.Array:
    """Chooses machines as `global_selection` does, but starts each job on an idle shop.

    Args:
        key: A JAX random key.
        shop: An `Instance`, or under `vmap` one of a `stack`.
        size: P, the number of individuals.

    Returns:
        Choices, int32 [P, N], as in `Population.choice`.

    Raises:
        InputError: If `size` is no whole number, or `shop` is no shop.

    Example:
        >>> import jax, jaxsched as js
        >>> shop = js.load("example2x5")
        >>> js.operators.local_selection(jax.random.key(0), shop, 2).tolist()
        [[0, 1, 0, 2, 2], [0, 1, 0, 2, 2]]
    """
    return greedy_selection(key, shop, jnp.zeros(whole_number("size", size, 0), bool))


def mixed_selection(
    keys: Sequence[jax.Array], shop: Shop, size: int, global_share: Rate, local_share: Rate
) -> jax.Array:
    """Returns choices [size, N]: a share by global selection, then by local, then random."""
    greedy_key, random_key = keys
    quantile = quantiles(size)
    greedy = greedy_selection(greedy_key, shop, quantile < global_share)
    random = random_selection(random_key, shop, size)
    return where(quantile < global_share + local_share, greedy, random)


def quantiles(size: int) -> jax.Array:
    """Spreads float32 [size] evenly over 0 to 1. Those below a share make up that share."""
    return (jnp.arange(size, dtype=jnp.float32) + 0.5) / size


def greedy_selection(key: jax.Array, shop: Shop, is_global: jax.Array) -> jax.Array:
    """Uses global selection for the rows that `is_global` [P] marks, and local for the others."""
    return generate_rows(_greedy_choice, key, shop, len(is_global), is_global)


def generate_rows(
    make: _MakeRow, key: jax.Array, shop: Shop, size: int, *columns: jax.Array
) -> jax.Array:
    """Calls `make(problem, stream, *entries of the columns)` for each of `size` rows."""
    size = whole_number("size", size, 0)
    rows: jax.Array = _make_rows(make, key, as_problem(shop), size, columns)
    return rows


@functools.partial(jax.jit, static_argnums=(0, 3))
def _make_rows(
    make: _MakeRow, key: jax.Array, problem: Problem, size: int, columns: tuple[jax.Array, ...]
) -> jax.Array:
    def define(tuning: Tuning) -> jax.Array:
        words = 8 * (problem.num_operations + problem.num_jobs * problem.max_options)
        return map_tiles(lambda row: make(problem, *row), rows, tuning, words)

    rows = randomness.streams(key, size), *columns
    return trace_tuned(define)


def _shuffle(stream: jax.Array, values: jax.Array) -> jax.Array:
    """Fisher and Yates's shuffle, which on a CPU is far cheaper than a sort."""

    def swap(position: jax.Array, shuffled: jax.Array) -> jax.Array:
        return swap_pair(shuffled, position, randomness.randint(stream, position, position + 1))

    shuffled: jax.Array = lax.fori_loop(jnp.int32(1), jnp.int32(len(values)), swap, values)
    return shuffled


def _random_sequence(problem: Problem, stream: jax.Array) -> jax.Array:
    return _shuffle(stream, problem.job)


def _random_choice(problem: Problem, stream: jax.Array) -> jax.Array:
    return jnp.asarray(
        randomness.randint(stream, jnp.arange(problem.num_operations), problem.num_options)
    )


def _greedy_choice(problem: Problem, stream: jax.Array, is_global: jax.Array) -> jax.Array:
    if problem.max_options == 1:
        return jnp.zeros_like(problem.job)
    jobs = jnp.arange(problem.num_jobs, dtype=jnp.int32)
    jobs = jnp.where(is_global, _shuffle(stream, jobs), jobs)
    lengths = indexing.read(jnp.diff(problem.first_operation), jobs)
    begins = indexing.write(jnp.zeros_like(jobs), jobs, lengths.cumsum(dtype=jnp.int32) - lengths)
    operations = jnp.arange(problem.num_operations, dtype=jnp.int32)
    turn = indexing.read(begins - problem.first_operation[:-1], problem.job) + operations
    order = indexing.write(operations, turn, operations)
    starts_afresh = ~is_global & (operations == problem.first_operation[problem.job])
    return indexing.read(_balance(problem, stream, order, starts_afresh), turn)


def _balance(
    problem: Problem, stream: jax.Array, order: jax.Array, starts_afresh: jax.Array
) -> jax.Array:
    """The greedy choice for each operation of `order`, in that order."""
    options = jnp.arange(problem.max_options, dtype=jnp.int32)

    def choose(
        workload: jax.Array, step: tuple[jax.Array, jax.Array]
    ) -> tuple[jax.Array, jax.Array]:
        operation, afresh = step
        workload = jnp.where(afresh, 0, workload)
        machines = problem.machine[operation]
        added = indexing.read(workload, machines) + problem.duration[operation]
        added = jnp.where(options < problem.num_options[operation], added, INVALID)
        # The first J draws shuffled the jobs.
        random_bits = randomness.bits(stream, problem.num_jobs + operation * len(options) + options)
        choice = randomness.random_tie_break(added == added.min(), random_bits)
        return indexing.write(workload, indexing.read(machines, choice), added.min()), choice

    return lax.scan(choose, jnp.zeros(problem.num_machines, jnp.int32), (order, starts_afresh))[1]
