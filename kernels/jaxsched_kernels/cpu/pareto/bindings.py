"""The ranking twin's buffers, and how to call it."""

from typing import Any, Generic, NamedTuple, TypeVar

from jaxsched_kernels.cpu.execution.bindings import sorter
from jaxsched_kernels.cpu.ffi.call import call_twin
from jaxsched_kernels.cpu.ffi.twin import Twin
from jaxsched_kernels.model.arrays import Array

T = TypeVar("T")
RANKING = "pareto.ranking.pareto_rank"
# The words in a node of a staircase.
NODE_WORDS = 4


class Fronts(NamedTuple, Generic[T]):
    """The fronts found so far; see `ranking`."""

    order: T  # the points' rows, in lexicographic order
    points: T  # the points themselves, in that order
    root: T  # by front: its staircase, or the head of its list
    nodes: T  # by point: its node, or the next in its list


class PointSet(NamedTuple, Generic[T]):
    """One set of points in a row: their objectives as an operand, and their ranks as a result."""

    values: T


def pareto_rank(keys: Array) -> Any:
    """Ranks one set of points, as a single row. Under `vmap`, the sets share the cores."""
    count = len(keys)
    fronts = Fronts(order=count, points=keys.size, root=count, nodes=NODE_WORDS * count)
    twin = Twin(RANKING, [PointSet((count,))], [fronts, sorter(count)])
    return call_twin(twin, [], [PointSet(keys.reshape(1, -1))])[0].values[0]
