"""What the twins of a shop share. A scratch array's default is its length."""

from typing import NamedTuple

from jaxsched_kernels.model.arrays import Array, namespace
from jaxsched_kernels.model.features import Features
from jaxsched_kernels.model.problem import Problem, once_on_host
from jaxsched_kernels.runtime.native.twin import Pointer, Settings, Twin, length

JOBS, MACHINES, OPERATIONS = map(length, ("jobs", "machines", "operations"))
NODES = OPERATIONS + 1
# Vector loads may read this far before and after the entries in use.
MARGIN = 32
# The most bits in a digit of the radix sort.
DIGIT_BITS = 8
# The words in which the start-time rule remembers a stretch of uptime.
HINT_WORDS = 4
# Each costs time in the innermost loops. So a kernel has a twin without them, and a general one.
_COSTLY_FEATURES = "calendars", "links", "waits"


class ShopArrays(NamedTuple):
    """A `Problem` without its constraints."""

    first_operation: Array
    num_options: Array
    options: Array  # [N, 2 K]: a (machine, duration) pair for each option


class Values(NamedTuple):
    """A group of one array."""

    values: Array


class Streams(NamedTuple):
    """The two words that seed each row's draws."""

    stream: Array


class Work(NamedTuple):
    """What every builder needs for the row at hand."""

    first_option: Pointer = OPERATIONS  # where an operation's options begin in the shop's
    option: Pointer = 2 * OPERATIONS  # the chosen one
    upcoming: Pointer = JOBS  # its next operation
    pairs: Pointer = 2 * OPERATIONS  # by position in the sequence: a (machine, duration) pair
    end: Pointer = OPERATIONS  # by position in the sequence
    job_end: Pointer = JOBS
    machine_end: Pointer = MACHINES
    workload: Pointer = MACHINES


class Sorter(NamedTuple):
    """What `sort_by_key` works with."""

    key: Pointer = NODES
    spare: Pointer = NODES
    counts: Pointer = length(2**DIGIT_BITS)


class View(NamedTuple):
    """A graph with its longest paths, forwards in time or mirrored."""

    job_pred: Pointer = NODES
    job_succ: Pointer = NODES
    machine_pred: Pointer = NODES
    machine_succ: Pointer = NODES
    end: Pointer = NODES
    duration_plus_tail: Pointer = NODES
    duration: Pointer = NODES


class Assigned(NamedTuple):
    """Each operation's job and option, and each machine's list of operations."""

    job: Pointer = NODES
    choice: Pointer = NODES
    machine: Pointer = NODES
    workload: Pointer = MACHINES
    first: Pointer = MACHINES  # its first operation
    cursor: Pointer = MACHINES  # one of its operations, near the last place looked at


class Ordering(NamedTuple):
    """A topological order of the graph, and what is needed to mend it."""

    order: Pointer = NODES
    position: Pointer = NODES  # by operation
    best: Pointer = NODES  # the order when the walk was at its best
    path: Pointer = NODES  # a critical path
    dragged: Pointer = NODES
    is_dragged: Pointer = NODES  # by operation; zero between moves


class Timing(NamedTuple):
    """What the start-time rule keeps."""

    elapsed_end: Pointer = NODES  # with calendars
    hints: Pointer = HINT_WORDS * (NODES + MACHINES)  # by machine, or by operation
    deferred: Pointer = NODES  # with links: a sequence that keeps them


class MachineLags(NamedTuple):
    """The setups before and after each operation."""

    before: Pointer = NODES
    after: Pointer = NODES


class Tails(NamedTuple):
    """The lag after each operation, with what its job's deadline adds."""

    lag: Pointer = NODES


GRAPH = Work, Sorter, View, Assigned, Ordering
LAGS = Timing, MachineLags, Tails


def settings_for(problem: Problem, **more: int) -> Settings:
    """Returns the shop's sizes, and `more`."""
    sizes = problem.num_operations, problem.num_jobs, problem.num_machines, problem.max_options
    return Settings(*sizes, problem.max_gaps + MARGIN, **more)


@once_on_host
def shop_arrays(problem: Problem) -> ShopArrays:
    """Returns the shop as twins read it."""
    pairs = namespace(problem.job).stack([problem.machine, problem.duration], axis=-1)
    options = pairs.reshape(problem.num_operations, -1)
    return ShopArrays(problem.first_operation, problem.num_options, options)


def needs_general_twin(features: Features) -> bool:
    """Says whether a shop has a feature that only the general twins know."""
    return any(getattr(features, name) for name in _COSTLY_FEATURES)


def general(twin: Twin) -> Twin:
    """Returns the twin of the same kernel that knows every feature."""
    return twin._replace(features=_COSTLY_FEATURES)


def variant_for(twin: Twin, features: Features) -> Twin:
    """Returns this twin, or the general one if the features need that."""
    return general(twin) if needs_general_twin(features) else twin
