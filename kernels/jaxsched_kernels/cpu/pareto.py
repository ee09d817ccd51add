"""The twin of `pareto.ranking`. A row is a whole set of points.

Points come in lexicographic order, and each finds its front by bisection: if a front dominates it,
so do all better ones. With up to three objectives a front is a staircase of the last two, which
answers in logarithmic time. With more it is a list, and the time can be quadratic.

A staircase is a set of (y, z) points in which z falls as y rises, held in a treap. A node is four
words of one array, and is named by where they begin. A link is a word that holds a node, or _EMPTY.
"""

from jaxsched_kernels.cpu.calls.operators import NODE_WORDS, Fronts
from jaxsched_kernels.cpu.calls.shop import Sorter, Values
from jaxsched_kernels.cpu.randomness import bits
from jaxsched_kernels.cpu.sorting import sort_by_key
from jaxsched_kernels.runtime.native.buffers import inputs, next_row, outputs, widths, workspace
from jaxsched_kernels.runtime.native.compiler import inline
from jaxsched_kernels.runtime.native.pointers import copy, fill, offset
from jaxsched_kernels.runtime.native.twin import Pointer

_EMPTY = -1
_Y, _Z, _LEFT, _RIGHT = range(NODE_WORDS)


def pareto_rank(call: Pointer) -> None:
    count = widths(outputs(call, Values)).values
    width = widths(inputs(call, Values)).values // count
    fronts = workspace(call, Fronts)
    while next_row(call):
        given = inputs(call, Values).values
        ranks = outputs(call, Values).values
        _sort_points(workspace(call, Sorter), fronts.order, given, count, width)
        for at in range(count):
            copy(offset(fronts.points, at * width), offset(given, fronts.order[at] * width), width)
        fill(fronts.root, count, _EMPTY)
        num_fronts = rank = 0
        for at in range(count):
            point = offset(fronts.points, at * width)
            # In this order, only the same point again is no worse than the one before it.
            if at == 0 or not _at_most(point, offset(point, -width), width):
                rank = _first_free_front(fronts, num_fronts, point, width)
                _join_front(fronts, rank, point, at, width)
                num_fronts = max(num_fronts, rank + 1)
            ranks[fronts.order[at]] = rank


@inline
def _sort_points(sorter: Sorter, order: Pointer, points: Pointer, count: int, width: int) -> None:
    for index in range(count):
        order[index] = index
    for objective in range(width - 1, -1, -1):
        least = most = points[objective]
        for index in range(count):
            value = points[index * width + objective]
            least = min(least, value)
            most = max(most, value)
        for index in range(count):
            sorter.key[index] = points[index * width + objective] - least
        sort_by_key(sorter, order, count, most - least)


@inline
def _first_free_front(fronts: Fronts, num_fronts: int, point: Pointer, width: int) -> int:
    low = 0
    high = num_fronts
    while low < high:
        middle = (low + high) // 2
        if _dominates(fronts, middle, point, width):
            low = middle + 1
        else:
            high = middle
    return low


@inline
def _dominates(fronts: Fronts, front: int, point: Pointer, width: int) -> bool:
    if width <= 3:
        return _covers(fronts.nodes, fronts.root[front], point[width // 2], point[width - 1])
    member = fronts.root[front]
    while member != _EMPTY and not _at_most(offset(fronts.points, member * width), point, width):
        member = fronts.nodes[member]
    return member != _EMPTY


@inline
def _join_front(fronts: Fronts, front: int, point: Pointer, index: int, width: int) -> None:
    if width <= 3:
        # With fewer than three objectives, the last one serves as both y and z.
        root = offset(fronts.root, front)
        _add_step(fronts.nodes, root, index, point[width // 2], point[width - 1])
    else:
        fronts.nodes[index] = fronts.root[front]
        fronts.root[front] = index


@inline
def _at_most(one: Pointer, other: Pointer, width: int) -> bool:
    at_most = True
    for objective in range(width):
        at_most &= one[objective] <= other[objective]
    return at_most


@inline
def _covers(nodes: Pointer, root: int, y: int, z: int) -> bool:
    """Whether some step is at most `y` and at most `z`."""
    node = root
    while node != _EMPTY:
        not_after = nodes[node + _Y] <= y
        if not_after & (nodes[node + _Z] <= z):
            return True
        node = nodes[node + _LEFT + not_after]
    return False


@inline
def _add_step(nodes: Pointer, root: Pointer, index: int, y: int, z: int) -> None:
    """Adds a point that no step covers, as node number `index`, and drops the steps it covers."""
    new = index * NODE_WORDS
    nodes[new + _Y] = y
    nodes[new + _Z] = z
    # Steps that outrank the new one and outlive it stay as they are: only a subtree is rebuilt.
    while root[0] != _EMPTY and _priority(root[0]) > _priority(new):
        is_before = nodes[root[0] + _Y] < y
        if not is_before | (nodes[root[0] + _Z] < z):
            break
        root = offset(nodes, root[0] + _LEFT + is_before)
    before = offset(nodes, new + _LEFT)
    after = offset(nodes, new + _RIGHT)
    # Of the steps from y on, those that are no lower than z come first.
    _split(nodes, root[0], before, after, y, False)
    _split(nodes, after[0], root, after, z, True)
    lower = before[0]
    higher = after[0]
    before[0] = after[0] = _EMPTY
    _join(nodes, root, lower, new)
    _join(nodes, root, root[0], higher)


@inline
def _priority(node: int) -> int:
    return bits(0, 0, node)


@inline
def _split(nodes: Pointer, root: int, left: Pointer, right: Pointer, at: int, by_z: bool) -> None:
    """Steps with y below `at`, or by z those with z at least `at`, go left; the others right."""
    node = root
    while node != _EMPTY:
        if (nodes[node + _Z] >= at) if by_z else (nodes[node + _Y] < at):
            left[0] = node
            left = offset(nodes, node + _RIGHT)
            node = left[0]
        else:
            right[0] = node
            right = offset(nodes, node + _LEFT)
            node = right[0]
    left[0] = right[0] = _EMPTY


@inline
def _join(nodes: Pointer, link: Pointer, left: int, right: int) -> None:
    """Links two treaps, one wholly before the other, as one."""
    while left != _EMPTY and right != _EMPTY:
        if _priority(left) > _priority(right):
            link[0] = left
            link = offset(nodes, left + _RIGHT)
            left = link[0]
        else:
            link[0] = right
            link = offset(nodes, right + _LEFT)
            right = link[0]
    link[0] = right if left == _EMPTY else left
