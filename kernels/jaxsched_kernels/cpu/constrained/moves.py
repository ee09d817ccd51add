"""The twin of `annealing.moves`."""

from numba import types

from jaxsched_kernels.annealing.annealers import (
    FLOW,
    JOB_DRAW,
    KIND_DRAW,
    MAKESPAN,
    OPTION_DRAW,
    PLACE_DRAW,
    REACH_DRAW,
    TARDINESS,
    TARDY,
)
from jaxsched_kernels.cpu.compiler import inline
from jaxsched_kernels.cpu.constrained.tables import Tables
from jaxsched_kernels.cpu.pointers import Pointer
from jaxsched_kernels.cpu.randomness import bits
from jaxsched_kernels.cpu.tabu.graph import Graph
from jaxsched_kernels.cpu.tasks import Shop, machine_of

# The two words of a step's stream.
Draws = tuple[int, int]


@inline
def draw_move(
    shop: Shop, tables: Tables, graph: Graph, gap: Pointer, lead: int, draws: Draws
) -> tuple[int, int, int, int]:
    """The operation, its choice and its new neighbours. The operation is N if there is no move."""
    none, view, assigned, ordering = graph
    kind = bits(draws[0], draws[1], KIND_DRAW)
    job = _job_that_counts(shop, tables, graph, lead, draws) if kind & 7 else -1
    if job >= 0:
        path, length = ordering.path, _holdups(shop, tables, graph, gap, job)
        at = _below(draws, PLACE_DRAW, length)
        operation = path[at] + 0
        waits = at + 1 < length and path[at + 1] == view.before[operation]
        holds = at > 0 and path[at - 1] == view.after[operation]
    else:
        operation = _below(draws, PLACE_DRAW, none)
        waits, holds = view.before[operation] != none, view.after[operation] != none
    options, choice = shop.num_options[operation], assigned.choice[operation] + 0
    if options > 1 and (not (waits or holds) or kind >> 3 & 3 == 0):
        choice += 1 + _below(draws, OPTION_DRAW, options - 1)
        choice -= options * (choice >= options)
        ready = _ready(tables, graph, operation)
        time = ready + _below(draws, REACH_DRAW, view.end[operation] - ready + 1)
        machine = machine_of(shop.options, operation * shop.max_options + choice)
        before, after = none, assigned.first[machine] + 0
        while after != none and view.end[after] <= time:
            before, after = after, view.after[after]
        return operation, choice, before, after
    hops = bits(draws[0], draws[1], REACH_DRAW) & (1 << ((kind >> 6 & 255) * 5 >> 8)) - 1
    if waits and (not holds or kind >> 5 & 1 == 0):
        after = _hopped(view.before, none, operation, hops)
        return operation, choice, view.before[after] + 0, after
    before = _hopped(view.after, none, operation, hops)
    return operation if holds else none, choice, before, view.after[before] + 0


@inline
def _below(draws: Draws, counter: int, limit: int) -> int:
    """Unsigned, since that division is the quicker one."""
    drawn = types.uint32(bits(draws[0], draws[1], counter))
    remainder: int = types.int64(drawn % types.uint32(limit))
    return remainder


@inline
def _ready(tables: Tables, graph: Graph, operation: int) -> int:
    released = tables.release[graph.assigned.job[operation]]
    return max(graph.links.end[graph.links.job_before[operation]], released)


@inline
def _job_that_counts(shop: Shop, tables: Tables, graph: Graph, lead: int, draws: Draws) -> int:
    job, found, latest = _below(draws, JOB_DRAW, shop.jobs), -1, -1
    if lead == FLOW:
        return job
    is_dated = (lead == TARDINESS) | (lead == TARDY)
    for _ in range(shop.jobs * (is_dated | (lead == MAKESPAN))):
        completion = graph.links.end[shop.first_operation[job + 1] - 1]
        if is_dated and completion > tables.due[job]:
            return job
        if completion > latest:
            found, latest = job, completion
        job = job + 1 if job + 1 < shop.jobs else 0
    return -1 if is_dated else found


@inline
def _holdups(shop: Shop, tables: Tables, graph: Graph, gap: Pointer, job: int) -> int:
    """Fills the path, and returns its length."""
    none, view, _, ordering = graph
    operation, length = shop.first_operation[job + 1] - 1, 0
    while operation != none:
        ordering.path[length], before = operation, view.before[operation]
        waits = view.end[before] + gap[operation] >= _ready(tables, graph, operation)
        operation = before if waits & (before != none) else view.job_before[operation]
        length += 1
    return length


@inline
def _hopped(links: Pointer, none: int, operation: int, hops: int) -> int:
    """One link further on and then so many more, or else the last operation that way."""
    while hops >= 0 and links[operation] != none:
        operation, hops = links[operation], hops - 1
    return operation
