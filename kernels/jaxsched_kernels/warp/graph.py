"""The twin of `xla.graph`: one schedule's graph in shared memory, which a warp works on together.

Node N is the sentinel. An array with two sides has those of `FORWARDS` and then of `MIRRORED`, so
one function serves both directions of time: a mirrored end is a duration plus a tail.
"""

import warp as wp

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.model.population import NONE
from jaxsched_kernels.warp.genes import is_option, rewind_jobs, take_operation
from jaxsched_kernels.warp.lanes import any_lane, barrier, copy_together, fill_together, lane, lanes
from jaxsched_kernels.warp.memory import (
    SHARED,
    SHARED_SHORTS,
    Cells,
    inline,
    load,
    part_of,
    store,
)
from jaxsched_kernels.warp.shop import (
    FORWARDS,
    MIRRORED,
    Feature,
    Shop,
    Table,
    entry,
    has,
    job_pred,
    lag_before,
    links_before,
)
from jaxsched_kernels.warp.timing import setup_entry

# The end of an operation that has to be timed again.
_STALE = INVALID


@wp.struct
class Graph:
    """A shop, and one of its schedules.

    Attributes:
        shop: The shop.
        end: Two sides of N + 1.
        workload: [M + 1]. Each machine's, and then their sum.
        tabu: The walk's table.
        machine_pred: Two sides of N + 1.
        first: Two sides of M. Each machine's first operation.
        cursor: [M]. Each machine's first operation that is not yet timed.
        path: [N]. Room for a critical path.
        choice: [N]. Empty in a classic shop.
        target: The longest path that would be a gain. The deadlines' tails follow from it.
    """

    shop: Shop
    end: Cells
    workload: Cells
    tabu: Cells
    machine_pred: Cells
    first: Cells
    cursor: Cells
    path: Cells
    choice: Cells
    target: int


@inline
def lay_out(shop: Shop, address: wp.uint64, slots: int) -> Graph:
    """Divides `walker_bytes` of shared memory."""
    graph = Graph()
    graph.shop = shop
    graph.end = Cells(address, 1, 2 * (shop.operations + 1), SHARED)
    graph.workload = part_of(graph.end, graph.end.length, shop.machines + 1)
    graph.tabu = part_of(graph.workload, graph.workload.length, slots)
    shorts = part_of(graph.tabu, slots, 0)
    graph.machine_pred = Cells(shorts.address, 1, graph.end.length, SHARED_SHORTS)
    graph.first = part_of(graph.machine_pred, graph.machine_pred.length, 2 * shop.machines)
    graph.cursor = part_of(graph.first, graph.first.length, shop.machines)
    graph.path = part_of(graph.cursor, graph.cursor.length, shop.operations)
    choices = wp.where(shop.options > 1, shop.operations, 0)
    graph.choice = part_of(graph.path, graph.path.length, choices)
    return graph


@inline
def _on_side(graph: Graph, side: int, node: int) -> int:
    return side * (graph.shop.operations + 1) + node


@inline
def end_of(graph: Graph, side: int, node: int) -> int:
    return load(graph.end, _on_side(graph, side, node))


@inline
def rest_of(graph: Graph, side: int, node: int) -> int:
    """Returns the duration plus the tail."""
    return end_of(graph, 1 - side, node)


@inline
def machine_pred(graph: Graph, side: int, node: int) -> int:
    return load(graph.machine_pred, _on_side(graph, side, node))


@inline
def machine_succ(graph: Graph, side: int, node: int) -> int:
    return machine_pred(graph, 1 - side, node)


@inline
def first_on(graph: Graph, side: int, machine: int) -> int:
    return load(graph.first, side * graph.shop.machines + machine)


@inline
def choice_of(graph: Graph, operation: int) -> int:
    if graph.shop.options == 1:
        return 0
    return load(graph.choice, operation)


@inline
def machine_of(graph: Graph, operation: int) -> int:
    option = operation * graph.shop.options + choice_of(graph, operation)
    return entry(graph.shop, Table.MACHINE, option)


@inline
def duration_of(graph: Graph, operation: int) -> int:
    option = operation * graph.shop.options + choice_of(graph, operation)
    return entry(graph.shop, Table.DURATION, option)


@inline
def setup_between(graph: Graph, side: int, machine: int, pred: int, succ: int) -> int:
    earlier = wp.where(side == FORWARDS, pred, succ)
    return setup_entry(graph.shop, machine, earlier, pred + succ - earlier, False)


@inline
def job_lag(graph: Graph, side: int, operation: int) -> int:
    """Returns the lag on the job's arc to an operation. After a job's end, a deadline adds one."""
    shop = graph.shop
    lag = lag_before(shop, side, operation)
    if has(shop, Feature.DEADLINES) and side == MIRRORED:
        deadline = entry(shop, Table.WORKING_DEADLINE, entry(shop, Table.JOB, operation))
        if job_pred(shop, MIRRORED, operation) == shop.operations and deadline < graph.target:
            lag += graph.target - deadline
    return lag


@inline
def job_ready(graph: Graph, side: int, operation: int) -> int:
    """Returns the earliest start that the operation's job allows."""
    return _ready_by_job(graph, side, operation, False)


@inline
def _ready_by_job(graph: Graph, side: int, operation: int, counts_depth: bool) -> int:
    """It is stale if any of those ends is."""
    shop = graph.shop
    ready = end_of(graph, side, job_pred(shop, side, operation))
    if shop.features == 0:
        return ready
    if ready != _STALE and not counts_depth:
        ready += job_lag(graph, side, operation)
    first, stop = links_before(shop, side, operation)
    for link in range(first, stop):
        arrival = end_of(graph, side, entry(shop, Table.LINKED, link))
        if arrival != _STALE and not counts_depth:
            arrival += entry(shop, Table.LINK_LAG, link)
        ready = wp.max(ready, arrival)
    return ready


@inline
def compute_ends(graph: Graph, side: int, since: int, counts_depth: bool) -> None:
    """Computes the ends that were at least `since`; or depths, in which each operation counts 1.

    Each lane takes a machine, and times its next operation as soon as that one's job allows. So
    the ends advance as a wavefront, and need no topological order.
    """
    machines = graph.shop.machines
    for machine in range(lane(), machines, lanes()):
        _mark_stale(graph, side, machine, since)
    # With more machines than lanes, groups of them take turns until none gets any further.
    while True:
        has_moved = wp.bool(False)
        for first in range(0, machines, lanes()):
            if _advance(graph, side, first + lane(), counts_depth):
                has_moved = True
        if machines <= lanes() or not has_moved:
            break


@inline
def _mark_stale(graph: Graph, side: int, machine: int, since: int) -> None:
    cursor = wp.int32(graph.shop.operations)
    node = first_on(graph, 1 - side, machine)
    while node != graph.shop.operations and end_of(graph, side, node) >= since:
        store(graph.end, _on_side(graph, side, node), _STALE)
        cursor = node
        node = machine_pred(graph, side, node)
    store(graph.cursor, machine, cursor)


@inline
def _advance(graph: Graph, side: int, machine: int, counts_depth: bool) -> bool:
    """Goes on until none of the lanes' machines can. Returns whether any could."""
    sentinel = graph.shop.operations
    node = wp.int32(sentinel)
    pred = wp.int32(sentinel)
    if machine < graph.shop.machines:
        node = load(graph.cursor, machine)
        pred = machine_pred(graph, side, node)
    clock = end_of(graph, side, pred)
    has_moved = wp.bool(False)
    while True:
        barrier()
        ready = wp.int32(_STALE)
        if node != sentinel:
            ready = _ready_by_job(graph, side, node, counts_depth)
        barrier()
        if not any_lane(ready != _STALE):
            break
        has_moved = True
        if ready != _STALE:
            if counts_depth:
                clock = wp.max(clock, ready) + 1
            else:
                clock += setup_between(graph, side, machine, pred, node)
                clock = wp.max(clock, ready) + duration_of(graph, node)
            store(graph.end, _on_side(graph, side, node), clock)
            pred = node
            node = machine_succ(graph, side, node)
    if machine < graph.shop.machines:
        store(graph.cursor, machine, node)
    return has_moved


@inline
def _join(graph: Graph, machine: int, pred: int, succ: int) -> None:
    """Makes two operations neighbours. Either may be the sentinel, for an end of the machine."""
    for side in range(2):
        earlier = wp.where(side == FORWARDS, pred, succ)
        later = pred + succ - earlier
        if later != graph.shop.operations:
            store(graph.machine_pred, _on_side(graph, side, later), earlier)
        if earlier == graph.shop.operations:
            store(graph.first, side * graph.shop.machines + machine, later)


@inline
def _add_work(graph: Graph, machine: int, work: int) -> None:
    store(graph.workload, machine, load(graph.workload, machine) + work)
    store(graph.workload, graph.shop.machines, load(graph.workload, graph.shop.machines) + work)


@inline
def _link(graph: Graph, operation: int, pred: int, succ: int) -> None:
    machine = machine_of(graph, operation)
    _join(graph, machine, pred, operation)
    _join(graph, machine, operation, succ)
    _add_work(graph, machine, duration_of(graph, operation))


@inline
def relink(graph: Graph, operation: int, choice: int, pred: int, succ: int) -> None:
    """Moves `operation` to the machine of this choice, between `pred` and `succ`. For one lane."""
    machine = machine_of(graph, operation)
    before = machine_pred(graph, FORWARDS, operation)
    _join(graph, machine, before, machine_succ(graph, FORWARDS, operation))
    _add_work(graph, machine, -duration_of(graph, operation))
    if graph.shop.options > 1:
        store(graph.choice, operation, choice)
    _link(graph, operation, pred, succ)


@inline
def build_graph(graph: Graph, sequence: Cells, choice: Cells) -> bool:
    """Links a chromosome's operations in its order, with all ends at 0. False if it is invalid."""
    shop = graph.shop
    is_wrong = wp.bool(False)
    for operation in range(lane(), shop.operations, lanes()):
        is_wrong = is_wrong or not is_option(shop, operation, load(choice, operation))
    if any_lane(is_wrong):
        return False
    genes = part_of(graph.end, 0, shop.operations)
    copy_together(genes, sequence)
    copy_together(graph.choice, choice)
    fill_together(graph.machine_pred, shop.operations)
    fill_together(graph.first, shop.operations)
    fill_together(graph.workload, 0)
    barrier()
    if lane() == 0:
        is_wrong = not _link_in_turn(graph, genes, part_of(graph.end, genes.length, shop.jobs))
    barrier()
    fill_together(graph.end, 0)
    barrier()
    return not any_lane(is_wrong)


@inline
def _link_in_turn(graph: Graph, genes: Cells, upcoming: Cells) -> bool:
    rewind_jobs(graph.shop, upcoming)
    for position in range(genes.length):
        operation = take_operation(graph.shop, upcoming, load(genes, position))
        if operation == NONE:
            return False
        last = first_on(graph, MIRRORED, machine_of(graph, operation))
        _link(graph, operation, last, graph.shop.operations)
    return True


@inline
def save_links(graph: Graph, links: Cells, choice: Cells) -> None:
    """Writes each operation's machine predecessor and its choice, for `restore_links`."""
    for operation in range(lane(), graph.shop.operations, lanes()):
        store(links, operation, machine_pred(graph, FORWARDS, operation))
    save_choices(graph, choice)


@inline
def save_choices(graph: Graph, choice: Cells) -> None:
    for operation in range(lane(), graph.shop.operations, lanes()):
        store(choice, operation, choice_of(graph, operation))


@inline
def restore_links(graph: Graph, links: Cells, choice: Cells) -> None:
    """Goes back to what `save_links` has written, for `encode_graph`."""
    sentinel = graph.shop.operations
    copy_together(graph.choice, choice)
    fill_together(graph.machine_pred, sentinel)
    fill_together(graph.first, sentinel)
    barrier()
    for operation in range(lane(), sentinel, lanes()):
        _join(graph, machine_of(graph, operation), load(links, operation), operation)
    barrier()
    for operation in range(lane(), sentinel, lanes()):
        if machine_succ(graph, FORWARDS, operation) == sentinel:
            _join(graph, machine_of(graph, operation), operation, sentinel)


@inline
def encode_graph(graph: Graph, sequence: Cells) -> None:
    """Writes the operations' jobs by depth, and then by number. It overwrites the ends."""
    count = graph.shop.operations
    barrier()
    compute_ends(graph, FORWARDS, 0, True)
    # A counting sort: for each depth from 1, the next place of its operations.
    place = part_of(graph.end, count + 1, count)
    fill_together(place, 0)
    barrier()
    if lane() == 0:
        for operation in range(count):
            level = end_of(graph, FORWARDS, operation) - 1
            store(place, level, load(place, level) + 1)
        total = wp.int32(0)
        for level in range(count):
            size = load(place, level)
            store(place, level, total)
            total += size
        for operation in range(count):
            level = end_of(graph, FORWARDS, operation) - 1
            store(sequence, load(place, level), entry(graph.shop, Table.JOB, operation))
            store(place, level, load(place, level) + 1)
