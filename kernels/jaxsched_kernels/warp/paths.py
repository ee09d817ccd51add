"""The twin of `random_critical_path`. The lanes pick its end together, and then one follows it."""

import warp as wp

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.model.draws import PATH_DRAWS
from jaxsched_kernels.warp.graph import (
    Graph,
    end_of,
    job_lag,
    job_ready,
    machine_of,
    machine_pred,
    setup_between,
)
from jaxsched_kernels.warp.lanes import barrier, lane, lanes, least, most
from jaxsched_kernels.warp.memory import Cells, inline, part_of, store
from jaxsched_kernels.warp.randomness import rank_of_draw
from jaxsched_kernels.warp.shop import FORWARDS, MIRRORED, Table, entry, job_pred, links_before


@inline
def random_critical_path(graph: Graph, draws: wp.vec2ui) -> Cells:
    """Returns the operations of one critical path, from its first on.

    It is traced back from the end of a job. Without lags that is done in the mirror image.
    """
    sentinel = graph.shop.operations
    side = wp.where(graph.shop.features == 0, MIRRORED, FORWARDS)
    node = _last_to_end(graph, side, draws)
    length = wp.int32(0)
    while lane() == 0 and node != sentinel:
        store(graph.path, wp.where(side == MIRRORED, length, sentinel - 1 - length), node)
        node = _waited_for(graph, side, node, draws)
        length += 1
    barrier()
    length = most(length)
    return part_of(graph.path, wp.where(side == MIRRORED, 0, sentinel - length), length)


@inline
def _last_to_end(graph: Graph, side: int, draws: wp.vec2ui) -> int:
    latest = wp.int32(-1)
    rank = wp.int32(INVALID)
    chosen = wp.int32(INVALID)
    for job in range(lane(), graph.shop.jobs, lanes()):
        last = entry(graph.shop, Table.FIRST_OPERATION, job + 1 - side) - 1 + side
        done = end_of(graph, side, last) + job_lag(graph, 1 - side, last)
        own = rank_of_draw(draws, PATH_DRAWS - last)
        if done > latest or (done == latest and own < rank):
            latest = done
            rank = own
            chosen = last
    is_latest = latest == most(latest)
    is_first = rank == least(wp.where(is_latest, rank, INVALID))
    return least(wp.where(is_latest and is_first, chosen, INVALID))


@inline
def _waited_for(graph: Graph, side: int, node: int, draws: wp.vec2ui) -> int:
    shop = graph.shop
    ready = job_ready(graph, side, node)
    by_job = job_pred(shop, side, node)
    first, stop = links_before(shop, side, node)
    for link in range(first, stop):
        other = entry(shop, Table.LINKED, link)
        if end_of(graph, side, other) + entry(shop, Table.LINK_LAG, link) == ready:
            by_job = wp.min(by_job, other)
    by_machine = machine_pred(graph, side, node)
    setup = setup_between(graph, side, machine_of(graph, node), by_machine, node)
    lead = end_of(graph, side, by_machine) + setup - ready
    if lead != 0:
        return wp.where(lead > 0, by_machine, by_job)
    if by_machine == shop.operations or by_job == shop.operations:
        return wp.min(by_machine, by_job)
    ahead = rank_of_draw(draws, PATH_DRAWS - by_machine) < rank_of_draw(draws, PATH_DRAWS - by_job)
    return wp.where(ahead, by_machine, by_job)
