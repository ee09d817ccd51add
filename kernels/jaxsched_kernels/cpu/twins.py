"""Each twin as a JAX function, with the arrays and the scratch space that its kernel expects."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp

from jaxsched_kernels.cpu.call import Twin, call_twin
from jaxsched_kernels.population import Plans, Population, Scores
from jaxsched_kernels.problem import Problem

# Vector loads may read this far before and after the entries in use.
_MARGIN = 32
_GAP_RECORD, _SORT_BUCKETS = 64, 256


def build(problem: Problem, population: Population, builder: str, plans: bool) -> Scores | Plans:
    """The scores or the plans of a population, by `builder`."""
    jobs, machines, operations = problem.num_jobs, problem.num_machines, problem.num_operations
    # In the order of the fields of `tasks.Work`, of `gaps.Gaps`, and of each builder's own tuple.
    tasks = [jobs, machines, 2 * operations, operations, jobs, machines, 2 * operations]
    gap_stride = problem.max_gaps + _MARGIN
    gaps = [machines * _GAP_RECORD, machines * gap_stride, machines * gap_stride]
    own: dict[str, Sequence[int]] = {
        "semi_active": [],
        "insertion": gaps,
        "giffler_thompson": [operations, *4 * [jobs + _MARGIN]],
        "full_active": [*gaps, 2 * operations, *5 * [operations], _SORT_BUCKETS],
    }
    shared = [
        problem.first_operation,
        problem.num_options,
        jnp.stack([problem.machine, problem.duration], axis=-1).reshape(operations, -1),
        jnp.array([machines, gap_stride, plans], jnp.int32),
    ]
    results = 3 * [(operations,) if plans else ()]
    twin = Twin(builder, builder, results, [*tasks, *own[builder]])
    return (Plans if plans else Scores)(
        *call_twin(twin, shared, [population.sequence, population.choice])
    )


def keep_and_fill(kept: jax.Array, keeper: jax.Array, donor: jax.Array) -> jax.Array:
    """One child of POX for each row."""
    genes = keeper.shape[1]
    twin = Twin("operators", "keep_and_fill", [(genes,)], [genes])
    return call_twin(twin, [], [kept.astype(jnp.int32), keeper, donor])[0]


def swap_genes(streams: jax.Array, sequence: jax.Array, threshold: jax.Array) -> jax.Array:
    """The swap mutation of each row."""
    genes = sequence.shape[1]
    twin = Twin("operators", "swap_genes", [(genes,)], [genes])
    return call_twin(twin, [threshold], [streams, sequence])[0]
