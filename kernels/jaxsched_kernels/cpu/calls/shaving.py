"""The twin that refutes a makespan by shaving."""

from typing import NamedTuple

from jaxsched_kernels.cpu.calls.shop import MACHINES, OPERATIONS
from jaxsched_kernels.model.arrays import Array
from jaxsched_kernels.runtime.native.twin import LINE_WORDS, Pointer, Settings, Twin, length

# What is known of the makespan.
OPEN, REFUTED, STANDS = range(3)
# The wait after a job's last operation, and the queue of an operation that is in none.
NO_LINK = -1
# Sums of three times must fit into int32.
MOST_MAKESPAN = 2**29
_QUEUE = length("columns") + LINE_WORDS


class Disjunctions(NamedTuple):
    """A shop as chains of operations, and Q queues of up to L that exclude each other."""

    work: Array  # [N]
    wait: Array  # [N] until the job's next operation may start
    queue: Array  # [N]
    members: Array  # [Q, L]
    size: Array  # [Q]


class Shavings(NamedTuple):
    """For each row, how far the attempt on one makespan has come."""

    windows: Array  # [2, N] the heads, and the tails
    turn: Array  # the entry of `windows` to try next
    quiet: Array  # for how many turns no window has changed
    verdict: Array


class ShavingRules(NamedTuple):
    """The makespan to refute, and roughly how many vectors a call may work on."""

    makespan: Array
    effort: Array


class Agenda(NamedTuple):
    """What narrowing keeps between its passes."""

    trial: Pointer = 2 * OPERATIONS  # windows
    order: Pointer = 2 * MACHINES * length("columns")  # each queue by heads, and by tails
    ring: Pointer = MACHINES  # the queues that wait for a pass
    is_waiting: Pointer = MACHINES
    counters: Pointer = length(3)


class Pass(NamedTuple):
    """One queue in the order of its heads."""

    place: Pointer = _QUEUE
    head: Pointer = _QUEUE
    work: Pointer = _QUEUE
    due: Pointer = _QUEUE
    raised: Pointer = _QUEUE
    end_lanes: Pointer = LINE_WORDS * _QUEUE


SHAVING = Twin(
    "cpu.shaving.shave", (Disjunctions,), (Shavings,), (Shavings,), (Agenda, Pass), ShavingRules
)
TWINS = (SHAVING,)


def shave(shop: Disjunctions, shavings: Shavings, rules: ShavingRules) -> Shavings:
    """Goes on with each attempt, until it has a verdict or has used its effort."""
    queues, width = shop.members.shape
    settings = Settings(len(shop.work), machines=queues, columns=width)
    advanced: Shavings = SHAVING(settings, shop, shavings, rules)[Shavings]
    return advanced
