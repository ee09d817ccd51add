"""Giffler and Thompson's builder for sixteen schedules at once, one in each lane of a vector.

Vectors look through the jobs, with no reduction across lanes to wait for. Each lane then places its
own operation in scalar code, since many processors gather more slowly than that.

A lane reads a chromosome from a table of entries: each job's operations, and after them one that
never starts. Lanes may share a table, and each may give one entry another machine and duration.
"""

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.cpu.builders.bindings import Candidates, Lanes
from jaxsched_kernels.cpu.ffi.compiler import inline, never_inline, outlined, rarely
from jaxsched_kernels.cpu.ffi.pointers import Pointer, as_pairs, fill, offset
from jaxsched_kernels.cpu.ffi.vectors import (
    LANES,
    Vector,
    both,
    either,
    equal,
    less,
    load,
    maximum,
    minimum,
    plus,
    splat,
    store,
    where,
)
from jaxsched_kernels.cpu.model.problem import (
    RawProblem,
    Work,
)
from jaxsched_kernels.model.population import NONE

_NEVER = INVALID
# The words of an entry: an operation with its position in the sequence.
MACHINE, DURATION, POSITION, END, ENTRY = range(5)

_Candidates = Candidates[Pointer]
_Lanes = Lanes[Pointer]


@inline
def first_entry(shop: RawProblem, table: int, job: int) -> int:
    return ENTRY * (table * (shop.operations + shop.jobs) + shop.first_operation[job] + job)


@inline
def fill_table(shop: RawProblem, work: Work, sequence: Pointer, lanes: _Lanes, table: int) -> None:
    """Sorts the chromosome that has just been read by job."""
    for job in range(shop.jobs):
        work.upcoming[job] = first_entry(shop, table, job)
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
def machine_ends(shop: RawProblem, lanes: _Lanes, lane: int) -> Pointer:
    ends: Pointer = offset(lanes.machine_end, lane * (shop.machines + 1))
    return ends


@inline
def start_lane(
    shop: RawProblem, waiting: _Candidates, lanes: _Lanes, lane: int, table: int
) -> None:
    """Offers each job's first operation. `lanes.moved` and `lanes.moved_pairs` must be set."""
    lanes.machine[lane] = NONE
    lanes.until[lane] = 0
    machine_end = machine_ends(shop, lanes, lane)
    fill(machine_end, shop.machines, 0)
    machine_end[shop.machines] = _NEVER
    for job in range(shop.jobs):
        _offer(shop, waiting, lanes, lane, job * LANES + lane, first_entry(shop, table, job), 0)


@outlined
def place_all(shop: RawProblem, waiting: _Candidates, lanes: _Lanes, filled: int) -> None:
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
    waiting: _Candidates,
    lanes: _Lanes,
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
    shop: RawProblem, waiting: _Candidates, lanes: _Lanes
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
        start = where(equal(machine, taken), maximum(start, until), start)
        store(offset(waiting.start, slot), start)
        duration = load(offset(waiting.duration, slot))
        position = load(offset(waiting.position, slot))
        tie_break = where(equal(duration, 0), plus(position, penalty), position)
        end = plus(start, duration)
        leads = either(less(end, soonest), both(equal(end, soonest), less(tie_break, leader)))
        leader = where(leads, tie_break, leader)
        leaders_machine = where(leads, machine, leaders_machine)
        soonest = minimum(soonest, end)
    return soonest, where(less(leader, penalty), leader, plus(leader, -penalty)), leaders_machine


@inline
def _first_in_conflict(
    shop: RawProblem, waiting: _Candidates, machine: Vector, soonest: Vector, leader: Vector
) -> Vector:
    """Returns the job whose operation comes first, of the leader and those in conflict with it."""
    first = splat(_NEVER)
    chosen = splat(0)
    for job in range(shop.jobs):
        position = load(offset(waiting.position, job * LANES))
        shares_machine = equal(load(offset(waiting.machine, job * LANES)), machine)
        starts_before = less(load(offset(waiting.start, job * LANES)), soonest)
        competes = both(shares_machine, either(starts_before, equal(position, leader)))
        is_first = both(competes, less(position, first))
        first = where(is_first, position, first)
        chosen = where(is_first, job, chosen)
    return chosen
