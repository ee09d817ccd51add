"""The twin of `builders.giffler_thompson` for many rows of few jobs. Each lane takes a row."""

from jaxsched_kernels.cpu.builders.bindings import Candidates, Lanes
from jaxsched_kernels.cpu.builders.lanes import (
    DURATION,
    END,
    ENTRY,
    MACHINE,
    POSITION,
    fill_table,
    first_entry,
    place_all,
    start_lane,
)
from jaxsched_kernels.cpu.builders.rows import read_row, write_row
from jaxsched_kernels.cpu.ffi.buffers import current_row, go_to_row, next_row, workspace
from jaxsched_kernels.cpu.ffi.compiler import inline
from jaxsched_kernels.cpu.ffi.pointers import Pointer, as_pairs, fill, offset
from jaxsched_kernels.cpu.ffi.vectors import (
    LANES,
)
from jaxsched_kernels.cpu.model.problem import (
    RawProblem,
    Work,
    prepare,
    sequence_of,
)
from jaxsched_kernels.model.population import NONE

_Candidates = Candidates[Pointer]
_Lanes = Lanes[Pointer]


def giffler_thompson_in_lanes(call: Pointer) -> None:
    shop, work = prepare(call)
    waiting: _Candidates = workspace(call, Candidates)
    lanes: _Lanes = workspace(call, Lanes)
    fill(lanes.moved, LANES, NONE)
    filled = 0
    has_row = True
    while has_row:
        has_row = next_row(call)
        if has_row and read_row(call, shop, work):
            lanes.row[filled] = current_row(call)
            fill_table(shop, work, sequence_of(call), lanes, filled)
            start_lane(shop, waiting, lanes, filled, filled)
            filled += 1
        if filled == LANES or (filled > 0 and not has_row):
            latest = current_row(call)
            place_all(shop, waiting, lanes, filled)
            for lane in range(filled):
                _empty_lane(call, shop, work, lanes, lane)
            go_to_row(call, latest)
            filled = 0


@inline
def _empty_lane(call: Pointer, shop: RawProblem, work: Work, lanes: _Lanes, lane: int) -> None:
    """Writes the result of the row that a lane holds."""
    go_to_row(call, lanes.row[lane])
    fill(work.workload, shop.machines, 0)
    for job in range(shop.jobs):
        finished = first_entry(shop, lane, job + 1) - ENTRY
        work.job_end[job] = lanes.entries[finished - ENTRY + END]
        for at in range(first_entry(shop, lane, job), finished, ENTRY):
            entry = offset(lanes.entries, at)
            work.workload[entry[MACHINE]] += entry[DURATION]
            if shop.wants_plans:
                as_pairs(work.pairs)[entry[POSITION]] = as_pairs(entry)[0]
                work.end[entry[POSITION]] = entry[END]
    write_row(call, shop, work)
