"""Each twin as a JAX function, with the arrays and the scratch space that its kernel expects."""

import jax
import jax.numpy as jnp

from jaxsched_kernels.cpu.call import Twin, call_twin
from jaxsched_kernels.cpu.workspaces import (
    DIGIT_BITS,
    GAP_RECORD,
    NODE_WORDS,
    Candidates,
    Fronts,
    GapTables,
    Genes,
    Pass,
    Row,
    Sorter,
)
from jaxsched_kernels.population import Plans, Population, Scores
from jaxsched_kernels.problem import Problem

# Vector loads may read this far before and after the entries in use.
_MARGIN = 32


def build(problem: Problem, population: Population, builder: str, plans: bool) -> Scores | Plans:
    """The scores or the plans of a population, by `builder`."""
    jobs, machines, operations = problem.num_jobs, problem.num_machines, problem.num_operations
    gap_stride = problem.max_gaps + _MARGIN
    row = Row(
        first_option=operations,
        option=2 * operations,
        upcoming=jobs,
        tasks=2 * operations,
        end=operations,
        job_end=jobs,
        machine_end=machines,
        workload=machines,
    )
    gaps = GapTables(machines * GAP_RECORD, machines * gap_stride, machines * gap_stride)
    candidates = Candidates(*5 * [jobs + _MARGIN])._replace(successor=operations)
    one_pass = Pass(position=operations, job=operations, pairs=2 * operations, end=operations)
    own: dict[str, list[tuple[int, ...]]] = {
        "semi_active": [],
        "insertion": [gaps],
        "giffler_thompson": [candidates],
        "full_active": [gaps, one_pass, _sorter(operations)],
    }
    shared = [
        problem.first_operation,
        problem.num_options,
        jnp.stack([problem.machine, problem.duration], axis=-1).reshape(operations, -1),
        jnp.array([machines, gap_stride, plans], jnp.int32),
    ]
    results = 3 * [(operations,) if plans else ()]
    twin = Twin(builder, builder, results, [row, *own[builder]])
    return (Plans if plans else Scores)(
        *call_twin(twin, shared, [population.sequence, population.choice])
    )


def keep_and_fill(kept: jax.Array, keeper: jax.Array, donor: jax.Array) -> jax.Array:
    """One child of POX for each row."""
    genes = keeper.shape[1]
    twin = Twin("operators", "keep_and_fill", [(genes,)], [Genes(genes)])
    return call_twin(twin, [], [kept.astype(jnp.int32), keeper, donor])[0]


def swap_genes(streams: jax.Array, sequence: jax.Array, threshold: jax.Array) -> jax.Array:
    """The swap mutation of each row."""
    genes = sequence.shape[1]
    twin = Twin("operators", "swap_genes", [(genes,)], [Genes(genes)])
    return call_twin(twin, [threshold], [streams, sequence])[0]


def pareto_rank(keys: jax.Array) -> jax.Array:
    """The ranks of one set of points, as a single row. Under `vmap`, the sets share the cores."""
    count = len(keys)
    fronts = Fronts(order=count, points=keys.size, root=count, nodes=NODE_WORDS * count)
    twin = Twin("ranking", "pareto_rank", [(count,)], [fronts, _sorter(count)])
    return call_twin(twin, [], [keys.reshape(1, -1)])[0][0]


def _sorter(count: int) -> Sorter[int]:
    return Sorter(key=count, spare=count, counts=2**DIGIT_BITS)
