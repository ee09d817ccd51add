"""The rule of `timing` for downtime, for sixteen schedules at once."""

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.cpu.ffi.compiler import inline
from jaxsched_kernels.cpu.ffi.pointers import Pointer, offset, widen
from jaxsched_kernels.cpu.ffi.vectors import (
    Lanes,
    Mask,
    Vector,
    any_lane,
    at_most,
    both,
    but_not,
    least,
    maximum,
    minus,
    plus,
    where,
)
from jaxsched_kernels.cpu.model.constraints import Tables


@inline
def skip_downtime(
    tables: Tables, stretch: Pointer, machine: int, duration: Lanes, ready: Vector, lanes: Mask
) -> Vector:
    """Returns the first starts from `ready` on that meet no downtime, in the given lanes.

    `stretch` holds, by machine, where the last search of its uptime ended; at first 0.
    """
    if not any_lane(lanes):
        return ready
    uptime = offset(tables.uptime, machine * tables.edges)
    soonest_end = least(where(lanes, plus(ready, duration), INVALID))
    edge = widen(stretch[machine])
    while edge > 0 and uptime[edge - 1] >= soonest_end:
        edge -= 2
    start = ready
    while True:
        candidate = maximum(ready, uptime[edge])
        fits = both(lanes, at_most(candidate, minus(uptime[edge + 1], duration)))
        start = where(fits, candidate, start)
        lanes = but_not(lanes, fits)
        if not any_lane(lanes) or uptime[edge + 1] == INVALID:
            break
        edge += 2
    stretch[machine] = edge
    return start
