"""Giffler and Thompson's builder for sixteen schedules at once, one in each lane of a vector.

Vectors look through the jobs, with no reduction across lanes to wait for. Each lane then places its
own operation in scalar code, since many processors gather more slowly than that.

A lane reads a chromosome from a table of entries: each job's operations, and after them one that
never starts. Lanes may share a table, and each may give one entry another machine and duration.
"""

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.cpu.calls.builders import Candidates, LaneState
from jaxsched_kernels.cpu.calls.shop import Work
from jaxsched_kernels.cpu.shop import RawProblem, prepare, read_row, sequence_of, write_row
from jaxsched_kernels.model.population import NONE
from jaxsched_kernels.runtime.native.buffers import current_row, go_to_row, next_row, workspace
from jaxsched_kernels.runtime.native.compiler import inline, never_inline, outlined, rarely
from jaxsched_kernels.runtime.native.pointers import as_pairs, fill, offset
from jaxsched_kernels.runtime.native.twin import Pointer
from jaxsched_kernels.runtime.native.vectors import (
    LANES,
    Vector,
    load,
    maximum,
    minimum,
    splat,
    store,
    where,
)

_NEVER = INVALID
# The words of an entry: an operation with its position in the sequence.
MACHINE, DURATION, POSITION, END, ENTRY = range(5)


@inline
def _first_entry(shop: RawProblem, table: int, job: int) -> int:
    return ENTRY * (table * (shop.operations + shop.jobs) + shop.first_operation[job] + job)


@inline
def fill_table(
    shop: RawProblem, work: Work, sequence: Pointer, lanes: LaneState, table: int
) -> None:
    """Sorts the chromosome that has just been read by job."""
    for job in range(shop.jobs):
        work.upcoming[job] = _first_entry(shop, table, job)
    for position in range(shop.operations):
        entry = offset(lanes.entries, work.upcoming[sequence[position]])
        work.upcoming[sequence[position]] += ENTRY
        as_pairs(entry)[0] = as_pairs(work.pairs)[position]
        entry[POSITION] = position
    for job in range(shop.jobs):
        finished = offset(lanes.entries, work.upcoming[job])
        finished[MACHINE] = shop.machines
        finished[DURATION] = finished[POSITION] = 0


@inline
def machine_ends(shop: RawProblem, lanes: LaneState, lane: int) -> Pointer:
    ends: Pointer = offset(lanes.machine_end, lane * (shop.machines + 1))
    return ends


@inline
def start_lane(
    shop: RawProblem, waiting: Candidates, lanes: LaneState, lane: int, table: int
) -> None:
    """Offers each job's first operation. `lanes.moved` and `lanes.moved_pairs` must be set."""
    lanes.machine[lane] = NONE
    lanes.until[lane] = 0
    machine_end = machine_ends(shop, lanes, lane)
    fill(machine_end, shop.machines, 0)
    machine_end[shop.machines] = _NEVER
    for job in range(shop.jobs):
        _offer(shop, waiting, lanes, lane, job * LANES + lane, _first_entry(shop, table, job), 0)


@outlined
def place_all(shop: RawProblem, waiting: Candidates, lanes: LaneState, filled: int) -> None:
    """Builds the schedules in the first lanes. What the vectors find in the others is not used."""
    never_inline()
    for _ in range(shop.operations):
        soonest, leader, machine = _delay_and_lead(shop, waiting, lanes)
        store(lanes.machine, machine)
        store(lanes.job, _first_in_conflict(shop, waiting, machine, soonest, leader))
        for lane in range(filled):
            slot = lanes.job[lane] * LANES + lane
            entry = waiting.entry[slot]
            end = waiting.start[slot] + waiting.duration[slot]
            lanes.entries[entry + END] = lanes.until[lane] = end
            machine_ends(shop, lanes, lane)[lanes.machine[lane]] = end
            _offer(shop, waiting, lanes, lane, slot, entry + ENTRY, end)


@inline
def _offer(
    shop: RawProblem,
    waiting: Candidates,
    lanes: LaneState,
    lane: int,
    slot: int,
    entry: int,
    ready: int,
) -> None:
    """Makes an entry its job's candidate."""
    machine = lanes.entries[entry + MACHINE]
    duration = lanes.entries[entry + DURATION]
    if rarely(entry == lanes.moved[lane]):
        machine = lanes.moved_pairs[2 * lane]
        duration = lanes.moved_pairs[2 * lane + 1]
    waiting.start[slot] = max(ready, machine_ends(shop, lanes, lane)[machine])
    waiting.entry[slot] = entry
    waiting.machine[slot] = machine
    waiting.position[slot] = lanes.entries[entry + POSITION]
    waiting.duration[slot] = duration


@inline
def _delay_and_lead(
    shop: RawProblem, waiting: Candidates, lanes: LaneState
) -> tuple[Vector, Vector, Vector]:
    """Delays what waits for the machine just taken. Returns the first to end: when, who, where."""
    taken = load(lanes.machine)
    until = load(lanes.until)
    # Positions lie below this, so adding it puts a zero duration last among equals.
    penalty = shop.operations
    soonest = splat(_NEVER)
    leader = splat(_NEVER)
    leaders_machine = splat(NONE)
    for slot in range(0, shop.jobs * LANES, LANES):
        machine = load(offset(waiting.machine, slot))
        start = load(offset(waiting.start, slot))
        start = where(machine == taken, maximum(start, until), start)
        store(offset(waiting.start, slot), start)
        duration = load(offset(waiting.duration, slot))
        position = load(offset(waiting.position, slot))
        tie_break = where(duration == 0, position + penalty, position)
        end = start + duration
        leads = (end < soonest) | (end == soonest) & (tie_break < leader)
        leader = where(leads, tie_break, leader)
        leaders_machine = where(leads, machine, leaders_machine)
        soonest = minimum(soonest, end)
    return soonest, where(leader < penalty, leader, leader + -penalty), leaders_machine


@inline
def _first_in_conflict(
    shop: RawProblem, waiting: Candidates, machine: Vector, soonest: Vector, leader: Vector
) -> Vector:
    """Returns the job whose operation comes first, of the leader and those in conflict with it."""
    first = splat(_NEVER)
    chosen = splat(0)
    for job in range(shop.jobs):
        position = load(offset(waiting.position, job * LANES))
        shares_machine = load(offset(waiting.machine, job * LANES)) == machine
        starts_before = load(offset(waiting.start, job * LANES)) < soonest
        competes = shares_machine & (starts_before | (position == leader))
        is_first = competes & (position < first)
        first = where(is_first, position, first)
        chosen = where(is_first, job, chosen)
    return chosen


def giffler_thompson_in_lanes(call: Pointer) -> None:
    shop, work = prepare(call)
    waiting = workspace(call, Candidates)
    lanes = workspace(call, LaneState)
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
def _empty_lane(call: Pointer, shop: RawProblem, work: Work, lanes: LaneState, lane: int) -> None:
    """Writes the result of the row that a lane holds."""
    go_to_row(call, lanes.row[lane])
    fill(work.workload, shop.machines, 0)
    for job in range(shop.jobs):
        finished = _first_entry(shop, lane, job + 1) - ENTRY
        work.job_end[job] = lanes.entries[finished - ENTRY + END]
        for at in range(_first_entry(shop, lane, job), finished, ENTRY):
            entry = offset(lanes.entries, at)
            work.workload[entry[MACHINE]] += entry[DURATION]
            if shop.wants_plans:
                as_pairs(work.pairs)[entry[POSITION]] = as_pairs(entry)[0]
                work.end[entry[POSITION]] = entry[END]
    write_row(call, shop, work)
