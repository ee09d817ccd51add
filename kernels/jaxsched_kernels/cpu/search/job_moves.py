"""The moves of the annealing of jobs: the twin of `xla.job_moves`, for sixteen at a time.

It lists the current schedule in the order of time, and merges the round's lists into one of events.
"""

from typing import NamedTuple

from jaxsched_kernels.cpu.calls.searches import Built, Entries, Events, Listed
from jaxsched_kernels.cpu.calls.shop import Sorter, Work
from jaxsched_kernels.cpu.graph import arcs_before
from jaxsched_kernels.cpu.objectives import completion_of, job_excess
from jaxsched_kernels.cpu.randomness import Stream, draw, randint
from jaxsched_kernels.cpu.shop import RawProblem, duration_of, machine_of
from jaxsched_kernels.cpu.sorting import sort_by_key
from jaxsched_kernels.cpu.timing import Step, elapsed_start, job_ready, note_end, working_time
from jaxsched_kernels.model.annealing import (
    DRAWS_PER_MOVE,
    KIND_DRAW,
    OPERATION_DRAW,
    OPTION_DRAW,
    JobMove,
    decode_job_move,
)
from jaxsched_kernels.model.objectives import IS_BY_JOB, IS_MAXIMUM
from jaxsched_kernels.model.tables import Tables
from jaxsched_kernels.runtime.native.compiler import inline, never_inline, outlined
from jaxsched_kernels.runtime.native.pointers import copy, fill, widen
from jaxsched_kernels.runtime.native.twin import Pointer
from jaxsched_kernels.runtime.native.vectors import LANES

_ALL_LANES = 2**LANES - 1
_decode_kind = inline(decode_job_move)


class Space(NamedTuple):
    """All that a run works with."""

    shop: RawProblem
    tables: Tables
    work: Work
    sorter: Sorter
    listed: Listed
    entries: Entries
    events: Events
    built: Built
    elapsed: Pointer
    hints: Pointer


@outlined
def list_schedule(space: Space, objective_index: int) -> None:
    """Fills the rest of `listed` from its ends."""
    never_inline()
    shop, tables, listed, entries = space.shop, space.tables, space.listed, space.entries
    sentinel = shop.operations
    most = 0
    for operation in range(sentinel):
        step = step_at(entries, operation)
        end = widen(listed.end[operation])
        note_end(tables, space.elapsed, step, end)
        middle = elapsed_start(tables, step.machine, end - step.duration) + space.elapsed[operation]
        space.sorter.key[operation] = middle
        most = max(most, middle)
    # Ties keep this order, in which an assembly comes after what it needs.
    copy(listed.order, tables.order, sentinel)
    sort_by_key(space.sorter, listed.order, sentinel, most)
    last = space.work.machine_end
    fill(last, shop.machines, sentinel)
    for position in range(sentinel):
        operation = listed.order[position]
        listed.position[operation] = position
        listed.machine_pred[operation] = last[entries.machine[operation]]
        last[entries.machine[operation]] = operation
    _mark_last_operations(space, objective_index)
    takes_any = not IS_BY_JOB[objective_index]
    count = 0
    for position in range(sentinel - 1, -1, -1):
        operation = widen(listed.order[position])
        is_first = operation == shop.first_operation[entries.job[operation]]
        ready, job_pred = job_ready(
            arcs_before(tables), space.elapsed, sentinel if is_first else operation - 1, operation
        )
        ready = working_time(tables, widen(entries.machine[operation]), ready, True)
        machine_pred = widen(listed.machine_pred[operation])
        has_pred = machine_pred != sentinel
        waits = has_pred & (listed.end[operation] - entries.duration[operation] > ready)
        is_critical = listed.is_critical[operation]
        listed.is_critical[job_pred + waits * (machine_pred - job_pred)] |= is_critical
        listed.delayed[count] = operation
        count += (is_critical & waits) | (takes_any & has_pred)
    listed.num_delayed[0] = count


@inline
def step_at(entries: Entries, entry: int) -> Step:
    """Returns the operation of an entry, as that assigns it."""
    return Step(
        widen(entries.operation[entry]),
        widen(entries.machine[entry]),
        widen(entries.duration[entry]),
    )


@inline
def _mark_last_operations(space: Space, objective_index: int) -> None:
    """Marks as critical the ends of the jobs that affect the objective."""
    shop, tables, listed = space.shop, space.tables, space.listed
    fill(listed.is_critical, shop.operations + 1, 0)
    excess = space.work.job_end
    least = 1
    for job in range(shop.jobs):
        completion = completion_of(shop, tables, space.elapsed, job)
        excess[job] = job_excess(tables, objective_index, job, completion)
        least = max(least, IS_MAXIMUM[objective_index] * excess[job])
    for job in range(shop.jobs):
        listed.is_critical[shop.first_operation[job + 1] - 1] = excess[job] >= least


@outlined
def draw_events(space: Space, draws: Stream, moves: int) -> int:
    """Draws a move for each of the first lanes, and returns the number of events."""
    never_inline()
    shop, listed, entries, events = space.shop, space.listed, space.entries, space.events
    count = shop.operations
    fill(events.arrivals, count + 1, 0)
    fill(events.stays, count, _ALL_LANES)
    for lane in range(LANES):
        entries.operation[count + lane] = count
    moved = 0
    for lane in range(moves):
        moved = _draw_move(space, draws, lane, moved)
    # A counting sort. `arrivals` turns into the next free event before each position.
    total = 0
    for position in range(count):
        arrivals = events.arrivals[position]
        events.arrivals[position] = total
        events.entry[total + arrivals] = listed.order[position]
        events.mask[total + arrivals] = events.stays[position]
        total += arrivals + 1
    events.arrivals[count] = total
    for index in range(moved):
        event = events.arrivals[events.moved_to[index]]
        events.arrivals[events.moved_to[index]] = event + 1
        events.entry[event] = events.moved_entry[index]
        events.mask[event] = events.moved_mask[index]
    return count + moved


@inline
def _draw_move(space: Space, draws: Stream, lane: int, moved: int) -> int:
    """Notes one lane's move after the `moved` operations of the others. Returns their new count."""
    shop, listed, entries = space.shop, space.listed, space.entries
    counter = DRAWS_PER_MOVE * lane
    kind = _decode_kind(draw(draws, counter + KIND_DRAW) >> 8)
    operation, distance = _pick_operation(space, kind, draws, counter + OPERATION_DRAW)
    job = widen(entries.job[operation])
    first = widen(shop.first_operation[job]) if kind.takes_head else operation
    last = shop.first_operation[job + 1] - 1 if kind.takes_tail else operation
    renumbered = 0
    if shop.num_options[operation] > 1 and kind.changes_machine:
        first = last = operation
        distance >>= 3
        renumbered = shop.operations + lane - operation
        _reassign(space, operation, operation + renumbered, draws, counter + OPTION_DRAW)
    elif kind.exchanges:
        landing = min(max(listed.position[operation] + 2 * distance, 0), shop.operations - 1)
        partner = widen(entries.job[listed.order[landing]])
        if partner != job:
            moved = _take_places(space, min(job, partner), max(job, partner), lane, moved)
            return _take_places(space, max(job, partner), min(job, partner), lane, moved)

    target = listed.position[first] + distance
    pushed = first
    while pushed > shop.first_operation[job] and listed.position[pushed - 1] >= target:
        pushed -= 1
    for moving in range(pushed, first):
        moved = _note(space, moving, moving, target, lane, moved)
    for moving in range(first, last + 1):
        target = listed.position[moving] + distance
        moved = _note(space, moving, moving + renumbered, target, lane, moved)
    pushed = last + 1
    while pushed < shop.first_operation[job + 1] and listed.position[pushed] < target:
        moved = _note(space, pushed, pushed, target, lane, moved)
        pushed += 1
    return moved


@inline
def _pick_operation(space: Space, kind: JobMove, draws: Stream, counter: int) -> tuple[int, int]:
    """Returns the operation that leads a move, and how many places it goes."""
    shop, listed = space.shop, space.listed
    if not kind.is_guided or listed.num_delayed[0] == 0:
        reach = 1 + (kind.reach * min(shop.jobs, shop.machines) >> 4)
        return randint(draws, counter, shop.operations), -reach if kind.goes_earlier else reach
    waiting = widen(listed.delayed[randint(draws, counter, listed.num_delayed[0])])
    ahead = widen(listed.machine_pred[waiting])
    if not kind.goes_earlier:
        return ahead, listed.position[waiting] - listed.position[ahead] + 1
    for _ in range(kind.extra_hops):
        if listed.machine_pred[ahead] != shop.operations:
            ahead = widen(listed.machine_pred[ahead])
    return waiting, listed.position[ahead] - listed.position[waiting]


@inline
def _reassign(space: Space, operation: int, entry: int, draws: Stream, counter: int) -> None:
    """Makes `entry` the operation on another of its machines."""
    options = space.shop.num_options[operation]
    choice = space.entries.choice[operation] + 1 + randint(draws, counter, options - 1)
    assign(space, entry, operation, choice - options * (choice >= options))
    space.entries.job[entry] = space.entries.job[operation]


@inline
def assign(space: Space, entry: int, operation: int, choice: int) -> None:
    """Makes `entry` the operation with this choice."""
    option = operation * space.shop.max_options + choice
    space.entries.operation[entry] = operation
    space.entries.choice[entry] = choice
    space.entries.machine[entry] = machine_of(space.shop.options, option)
    space.entries.duration[entry] = duration_of(space.shop.options, option)


@inline
def _take_places(space: Space, job: int, other: int, lane: int, moved: int) -> int:
    firsts = space.shop.first_operation
    for operation in range(firsts[job], firsts[job + 1]):
        counterpart = min(firsts[other] + operation - firsts[job], firsts[other + 1] - 1)
        moved = _note(space, operation, operation, space.listed.position[counterpart], lane, moved)
    return moved


@inline
def _note(space: Space, operation: int, entry: int, target: int, lane: int, moved: int) -> int:
    events = space.events
    target = min(max(target, 0), space.shop.operations)
    events.moved_entry[moved] = entry
    events.moved_to[moved] = target
    events.moved_mask[moved] = 1 << lane
    events.arrivals[target] += 1
    events.stays[space.listed.position[operation]] -= 1 << lane
    return moved + 1
