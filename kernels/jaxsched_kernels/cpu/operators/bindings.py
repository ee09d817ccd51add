"""The operators' buffers, and how to call them."""

from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from jaxsched_kernels.cpu.ffi.call import call_twin
from jaxsched_kernels.cpu.ffi.twin import Twin
from jaxsched_kernels.cpu.model.bindings import row_scratch, shop_buffers
from jaxsched_kernels.model.arrays import Array
from jaxsched_kernels.model.problem import Problem

T = TypeVar("T")
KEEP_AND_FILL = "operators.crossover.keep_and_fill"
GREEDY_SELECTION = "operators.machine_choices.greedy_selection"
REBALANCING = "operators.machine_choices.rebalance_workloads"


class Parents(NamedTuple, Generic[T]):
    """Pairs of sequences to cross."""

    kept: T  # by job: whether its genes come from `keeper`
    keeper: T
    donor: T


class Originals(NamedTuple, Generic[T]):
    """Sequences to mutate, each with its random stream."""

    sequence: T
    stream: T


class Chance(NamedTuple, Generic[T]):
    """The mutation rate, from `randomness.threshold`."""

    threshold: T


class Selection(NamedTuple, Generic[T]):
    """Each row's random stream, and whether it uses global selection."""

    stream: T
    is_global: T


class Rebalancing(NamedTuple, Generic[T]):
    """The arguments of `rebalance_workloads` by the same names."""

    choice: T
    stream: T
    cap: T
    moves: T


class Genes(NamedTuple, Generic[T]):
    """The children, or an operator's one scratch array."""

    values: T


def combine(name: str, kept: Array, keeper: Array, donor: Array) -> Any:
    """Returns a child for each row: of POX by "keep_and_fill", or of SPX by "interleave"."""
    genes = keeper.shape[1]
    twin = Twin(f"operators.crossover.{name}", [Genes((genes,))], [Genes(2 * genes)])
    return call_twin(twin, [], [Parents(kept.astype(np.int32), keeper, donor)])[0].values


def swap_genes(streams: Array, sequence: Array, threshold: Array) -> Any:
    """Returns each row after the swap mutation."""
    genes = sequence.shape[1]
    twin = Twin("operators.mutation.swap_genes", [Genes((genes,))], [Genes(genes)])
    return call_twin(twin, [Chance(threshold)], [Originals(sequence, streams)])[0].values


def greedy_selection(problem: Problem, streams: Array, is_global: Array) -> Array:
    """Returns each row's choices, by global or by local selection."""
    rows = Selection(streams, is_global.astype(np.int32))
    return _choose_machines(GREEDY_SELECTION, problem, rows)


def rebalance_workloads(problem: Problem, rows: Rebalancing[Array]) -> Array:
    """Returns each row's choices after its moves."""
    return _choose_machines(REBALANCING, problem, rows)


def _choose_machines(kernel: str, problem: Problem, rows: Any) -> Array:
    twin = Twin(
        kernel, [Genes((problem.num_operations,))], [row_scratch(problem)], problem.max_options
    )
    return call_twin(twin, [shop_buffers(problem)], [rows])[0].values
