"""The scratch arrays of the twins, declared once for both sides.

`twins` fills these tuples with lengths, XLA allocates that much for each worker, and a kernel gets
the same tuple back with pointers, from `runtime.workspace`. The arrays hold anything at first.
"""

from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T")

# The words in a machine's record of gaps, in a node of a staircase, and in a stretch of uptime.
GAP_RECORD, NODE_WORDS, STRETCH_WORDS = 64, 4, 3
# The most bits in a digit of the radix sort.
DIGIT_BITS = 8


class Row(NamedTuple, Generic[T]):
    """What every builder needs for the row at hand."""

    first_option: T  # by operation: where its options begin in the shop's
    option: T  # by operation: the chosen one
    upcoming: T  # by job: its next operation
    tasks: T  # by position in the sequence: a (machine, duration) pair
    end: T  # by position in the sequence
    job_end: T
    machine_end: T
    workload: T  # by machine


class GapTables(NamedTuple, Generic[T]):
    """See `gaps`."""

    records: T
    old_opens: T
    old_closes: T


class Candidates(NamedTuple, Generic[T]):
    """Each job's next task, for Giffler and Thompson. A finished job's never starts."""

    position: T
    machine: T
    duration: T
    start: T
    successor: T  # by position in the sequence: that of the job's next task


class Pass(NamedTuple, Generic[T]):
    """The tasks in the order of one full-active pass."""

    position: T
    job: T
    pairs: T
    end: T


class Sorter(NamedTuple, Generic[T]):
    """See `sorting`."""

    key: T
    spare: T
    counts: T


class Fronts(NamedTuple, Generic[T]):
    """See `ranking`."""

    order: T  # the points' rows, in lexicographic order
    points: T  # the points themselves, in that order
    root: T  # by front: its staircase, or the head of its list
    nodes: T  # by point: its node, or the next in its list


class Clocks(NamedTuple, Generic[T]):
    """A time for each job and machine: from the start of the schedule, and back from its end."""

    job_end: T
    job_tail: T
    machine_tail: T


class Window(NamedTuple, Generic[T]):
    """See `moves`."""

    first_move: T  # by position in the sequence: the head of a list of moves, or -1
    next_move: T  # by move
    job: T  # by position in the sequence, after the move at hand
    pairs: T


class Sweep(NamedTuple, Generic[T]):
    """See `semi_active_moves`. A state is the jobs' and machines' clocks, and then their tails."""

    parent: T
    neighbor: T
    job_tail: T  # by position in the sequence: the work ahead, by way of the job's next task
    machine_tail: T  # and by way of the machine's


class Links(NamedTuple, Generic[T]):
    """A walker's graph, by operation and for one more node. See `tabu.graph.View`."""

    job_before: T
    job_after: T
    before: T
    after: T
    end: T
    rest: T
    duration: T


class Assigned(NamedTuple, Generic[T]):
    """Where a walker's operations are."""

    job: T
    choice: T
    machine: T
    workload: T  # by machine
    first: T  # by machine: its first operation
    cursor: T  # by machine: one of its operations, near the last place looked at


class Ordering(NamedTuple, Generic[T]):
    """A walker's topological order."""

    order: T
    position: T  # by operation
    best: T  # the order when the walk was at its best
    path: T  # the critical one
    dragged: T
    is_dragged: T  # by operation; zero between moves


class Trial(NamedTuple, Generic[T]):
    """What an annealing run needs to score a move, and to take it back."""

    gap: T  # by operation: the least time after the one before it on its machine
    stretch: T  # by operation: the uptime that it was last put into
    end: T  # by operation, before the move
    order: T  # before the move
    old: T  # the objectives before the move
    new: T


class Genes(NamedTuple, Generic[T]):
    """An operator's one array."""

    values: T


# Each kind has a row in the table of offsets that a call carries.
KINDS: tuple[type, ...] = (
    Row,
    GapTables,
    Candidates,
    Pass,
    Sorter,
    Fronts,
    Clocks,
    Window,
    Sweep,
    Links,
    Assigned,
    Ordering,
    Genes,
    Trial,
)
MOST_ARRAYS = 8
