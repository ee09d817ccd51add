"""The twin of `annealing.weighing`, for one point."""

from jaxsched_instances.ticks import MAX_TICKS
from jaxsched_kernels.cpu.ffi.buffers import inputs, row_of
from jaxsched_kernels.cpu.ffi.compiler import inline
from jaxsched_kernels.cpu.ffi.pointers import Pointer, widen
from jaxsched_kernels.local_search.annealing.annealers import GUIDES, Aims


@inline
def read_aims(call: Pointer) -> Aims[Pointer]:
    """Returns the current row's."""
    weights, caps, leads = inputs(call, Aims)
    return Aims(row_of(call, weights), row_of(call, caps), row_of(call, leads))


@inline
def lead_of(aims: Aims[Pointer], turn: int) -> int:
    """Returns the objective that decides which jobs are critical at this turn."""
    return widen(aims.leads[turn % len(GUIDES)])


@inline
def cost_of(values: Pointer, weights: Pointer) -> int:
    """Returns what the run minimises."""
    total = 0
    for index in range(len(GUIDES)):
        total += min(widen(values[index]) * weights[index], MAX_TICKS)
    return min(total, MAX_TICKS)


@inline
def guide_of(values: Pointer, weights: Pointer) -> int:
    """The same, with the surrogate in place of the tardy jobs."""
    total = 0
    for index in range(len(GUIDES)):
        total += min(widen(values[GUIDES[index]]) * weights[index], MAX_TICKS)
    return min(total, MAX_TICKS)
