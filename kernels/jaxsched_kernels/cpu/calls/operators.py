"""The twins of the operators, and those that sort and rank."""

from typing import Any, NamedTuple

import numpy as np

from jaxsched_kernels.cpu.calls.shop import (
    OPERATIONS,
    ShopArrays,
    Sorter,
    Streams,
    Values,
    Work,
    settings_for,
    shop_arrays,
)
from jaxsched_kernels.model.arrays import Array
from jaxsched_kernels.model.problem import Problem
from jaxsched_kernels.runtime.native.twin import Pointer, Settings, Twin, length

# The words in a node of a staircase.
NODE_WORDS = 4


class Parents(NamedTuple):
    """Pairs of sequences to cross."""

    kept: Array  # by job: whether its genes come from `keeper`
    keeper: Array
    donor: Array


class MutationRules(NamedTuple):
    """The mutation rate, from `randomness.threshold`."""

    threshold: Array


class SelectionRules(NamedTuple):
    """Whether a row uses global selection, and not local."""

    is_global: Array


class RebalancingRules(NamedTuple):
    """How many reassignments a row makes, and the work on one machine that they aim below."""

    moves: Array
    cap: Array


class Keyed(NamedTuple):
    """Rows to sort."""

    keys: Array
    values: Array


class Spare(NamedTuple):
    """An operator's one scratch array."""

    genes: Pointer = 2 * OPERATIONS


class Fronts(NamedTuple):
    """The fronts found so far; see `cpu.pareto`."""

    order: Pointer = OPERATIONS  # the points' rows, in lexicographic order
    points: Pointer = OPERATIONS * length("columns")  # the points themselves, in that order
    root: Pointer = OPERATIONS  # by front: its staircase, or the head of its list
    nodes: Pointer = NODE_WORDS * OPERATIONS  # by point: its node, or the next in its list


CROSSOVERS = {
    name: Twin(f"cpu.operators.{name}", (), (Parents,), (Values,), (Spare,))
    for name in ("keep_and_fill", "interleave")
}
_SWAPS = Twin("cpu.operators.swap_genes", (), (Values, Streams), (Values,), (Spare,), MutationRules)
GREEDY_SELECTION = Twin(
    "cpu.operators.greedy_selection", (ShopArrays,), (Streams,), (Values,), (Work,), SelectionRules
)
REBALANCING = Twin(
    "cpu.operators.rebalance_workloads",
    (ShopArrays,),
    (Values, Streams),
    (Values,),
    (Work,),
    RebalancingRules,
)
_SORTING = Twin("cpu.sorting.sort_rows", (), (Keyed,), (Values,), (Sorter,))
RANKING = Twin("cpu.pareto.pareto_rank", (), (Values,), (Values,), (Fronts, Sorter))
TWINS = *CROSSOVERS.values(), _SWAPS, GREEDY_SELECTION, REBALANCING, _SORTING, RANKING


def combine(name: str, kept: Array, keeper: Array, donor: Array) -> Array:
    """Returns a child for each row: of POX by "keep_and_fill", or of SPX by "interleave"."""
    return _values(
        CROSSOVERS[name], Settings(keeper.shape[1]), Parents(kept.astype(np.int32), keeper, donor)
    )


def swap_genes(streams: Array, sequence: Array, threshold: Array) -> Array:
    """Returns each row after the swap mutation."""
    groups = Values(sequence), Streams(streams), MutationRules(threshold)
    return _values(_SWAPS, Settings(sequence.shape[1]), *groups)


def greedy_selection(problem: Problem, streams: Array, is_global: Array) -> Array:
    """Returns each row's choices, by global or by local selection."""
    groups = shop_arrays(problem), Streams(streams), SelectionRules(is_global)
    return _values(GREEDY_SELECTION, settings_for(problem), *groups)


def rebalance_workloads(
    problem: Problem, choice: Array, streams: Array, rules: RebalancingRules
) -> Array:
    """Returns each row's choices after its moves, none of which undoes another.

    Each takes away the most work above the cap on any machine, and then adds the least work in all.
    It is made even if it gains nothing, so that two operations can trade places.
    """
    groups = shop_arrays(problem), Values(choice), Streams(streams), rules
    return _values(REBALANCING, settings_for(problem), *groups)


def sort_rows_by(keys: Array, values: Array) -> Array:
    """Sorts each row of `values` by its `keys`."""
    return _values(_SORTING, Settings(keys.shape[1]), Keyed(keys, values))


def pareto_rank(keys: Array) -> Array:
    """Ranks one set of points, as a single row. Under `vmap`, the sets share the cores."""
    return _values(
        RANKING, Settings(len(keys), columns=keys.shape[1]), Values(keys.reshape(1, -1))
    )[0]


def _values(twin: Twin, settings: Settings, *groups: Any) -> Array:
    """Returns a twin's one output, which has an entry for each operation."""
    shapes = {Values: (settings.operations,)}
    effort = max(settings.options, 1)
    return twin(settings, *groups, shapes=shapes, effort=effort)[Values].values
