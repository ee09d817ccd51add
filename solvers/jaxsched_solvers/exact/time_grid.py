"""Says again what `ShopModel` says, with a literal for each option and start time.

Its linear relaxation sees that the jobs cannot fill the machines' first and last ticks. That closes
tightly packed flexible shops which intervals alone cannot, but it suits only very short horizons.
"""

import collections
from typing import Any, NamedTuple

from jaxsched_instances.bounds.chains import earliest_times, shortest_durations, tails
from jaxsched_instances.model.instance import Instance
from jaxsched_kernels.model.features import Features
from jaxsched_solvers.exact.model import ShopModel

# The operations' options times the ticks. Beyond it the relaxation is too slow to help.
_MOST_CELLS = 10_000
_MOST_TICKS = 30


class _Placement(NamedTuple):
    start: int
    end: int
    literal: Any


def suits(shop: Instance, makespan: int) -> bool:
    """Says whether a grid may help to prove this makespan."""
    cells = shop.flexibility * shop.num_operations * makespan
    has = Features.of(shop)
    is_chains = not (has.waits or has.links or has.unlimited or has.calendars)
    is_flexible_chains = shop.flexibility > 1 and is_chains
    return is_flexible_chains and makespan <= _MOST_TICKS and cells <= _MOST_CELLS


def add_time_grid(model: ShopModel, shop: Instance, horizon: int) -> None:
    """Adds the literals, for schedules that end by `horizon`."""
    cp = model.cp
    work = shortest_durations(shop)
    head, tail = earliest_times(shop, work)[0], tails(shop, work)
    placements: dict[int, list[_Placement]] = collections.defaultdict(list)
    for options in model.options:
        running = collections.defaultdict(list)
        for operation, duration, is_chosen, *_ in options:
            starts = range(head[operation], horizon - tail[operation] - duration + 1)
            own = [_Placement(start, start + duration, cp.new_bool_var("")) for start in starts]
            cp.add(sum(place.literal for place in own) == is_chosen)
            placements[operation] += own
            for start, end, literal in own:
                cp.add(model.starts[operation] == start).only_enforce_if(literal)
                for tick in range(start, end):
                    running[tick].append(literal)
        for literals in running.values():
            cp.add_at_most_one(literals)
    for operation in range(shop.num_operations):
        cp.add_exactly_one(place.literal for place in placements[operation])
        if operation in shop.first_operations:
            continue
        for tick in range(horizon):
            has_begun = [place.literal for place in placements[operation] if place.start <= tick]
            is_awaited = [place.literal for place in placements[operation - 1] if place.end > tick]
            cp.add_at_most_one(has_begun + is_awaited)
