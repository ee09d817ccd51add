"""The four builders, for one thread. Each returns whether it could, and the total setup."""

from typing import Any, NamedTuple

import warp as wp

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.model.population import NONE
from jaxsched_kernels.warp.genes import (
    KEY,
    ORDER,
    SORTING_ROWS,
    Individual,
    list_operations,
    locate_operations,
    rewind_jobs,
    scratch_row,
    sort_by_key,
    step_of,
    take_operation,
)
from jaxsched_kernels.warp.memory import (
    Cells,
    fill,
    inline,
    load,
    load_record,
    part_of,
    store,
    store_record,
)
from jaxsched_kernels.warp.shop import Feature, Shop, Table, entry, has
from jaxsched_kernels.warp.timing import (
    Step,
    elapsed_end,
    job_ready,
    setup_entry,
    setup_gap,
    start_time,
)


@wp.struct
class State:
    """A thread's own words.

    Attributes:
        job_end: [J]. When each job's latest operation ends.
        upcoming: [J]. Its next one.
        machine_end: [M]. When each machine's last operation ends, in its working time.
        machine_last: [M]. Which one that is. Only setups need it.
        more: The builder's further words for each job or machine.
        scratch: Rows of N words.
        gaps: [N] records. The idle gap before each operation, if it is listed.
        end: [N]. The operations' ends, in working time. Empty if only scores are wanted.
        shortest: The shortest duration. A gap that is shorter holds nothing, and is not listed.
    """

    job_end: Cells
    upcoming: Cells
    machine_end: Cells
    machine_last: Cells
    more: Cells
    scratch: Cells
    gaps: Cells
    end: Cells
    shortest: int


# A gap's record: when it opens and after what, and the next listed one back in time with its close.
_OPENS, _PRED, _EARLIER, _EARLIER_CLOSES = range(4)


@inline
def semi_active(shop: Shop, individual: Individual, state: State) -> tuple[bool, int]:
    return _place_in_turn(shop, individual, state, False)


@inline
def insertion(shop: Shop, individual: Individual, state: State) -> tuple[bool, int]:
    return _place_in_turn(shop, individual, state, True)


@inline
def _place_in_turn(
    shop: Shop, individual: Individual, state: State, fills_gaps: bool
) -> tuple[bool, int]:
    rewind_jobs(shop, state.upcoming)
    _make_idle(shop, state, fills_gaps)
    total_setup = wp.int32(0)
    for position in range(shop.operations):
        job = load(individual.sequence, position)
        operation = take_operation(shop, state.upcoming, job)
        if operation == NONE:
            return False, 0
        step = step_of(shop, individual, operation, job)
        total_setup += _place(shop, individual, state, step, fills_gaps)
    return True, total_setup


@inline
def _make_idle(shop: Shop, state: State, fills_gaps: bool) -> None:
    fill(state.job_end, 0)
    fill(state.machine_end, 0)
    fill(state.machine_last, shop.operations)
    if fills_gaps:
        fill(state.more, NONE)


@inline
def _place(shop: Shop, individual: Individual, state: State, step: Step, fills_gaps: bool) -> int:
    """Takes the earliest time that the machine has free, and returns the setup that this adds.

    A machine's idle gaps form a list, from the latest back in time. Each link says when its gap
    closes, so a gap that closes too early is never read. Most steps read one, or none.
    """
    machine = step.machine
    ready = job_ready(shop, state.job_end, step)
    succ = wp.int32(shop.operations)
    gap = wp.vec4i(load(state.machine_end, machine), succ, NONE, NONE)
    if has(shop, Feature.SETUPS):
        gap[_PRED] = load(state.machine_last, machine)
    if fills_gaps:
        gap[_EARLIER] = load(state.more, 2 * machine)
        gap[_EARLIER_CLOSES] = load(state.more, 2 * machine + 1)
    start = _start_in(shop, individual, step, ready, gap)

    closed_by = gap[_EARLIER]
    closes = gap[_EARLIER_CLOSES]
    while fills_gaps and closes - ready >= step.duration:
        earlier = load_record(state.gaps, closed_by)
        sooner = _start_in(shop, individual, step, ready, earlier)
        are_instant = _are_instant(shop, individual, step, closed_by)
        onwards = setup_gap(shop, machine, step.operation, closed_by, are_instant)
        if sooner <= closes - step.duration - onwards:
            succ = closed_by
            gap = earlier
            start = sooner
        closed_by = earlier[_EARLIER]
        closes = earlier[_EARLIER_CLOSES]

    end = start + step.duration
    rest = wp.vec4i(end, step.operation, gap[_EARLIER], gap[_EARLIER_CLOSES])
    if fills_gaps and start - gap[_OPENS] >= state.shortest:
        store_record(state.gaps, step.operation, gap)
        rest = wp.vec4i(end, step.operation, step.operation, start)
    if succ == shop.operations:
        _keep_last_gap(shop, state, machine, rest, fills_gaps)
    else:
        store_record(state.gaps, succ, rest)
    _note_end(shop, state, step, end)
    into = setup_entry(shop, machine, gap[_PRED], step.operation, True)
    parted = setup_entry(shop, machine, gap[_PRED], succ, True)
    return into + setup_entry(shop, machine, step.operation, succ, True) - parted


@inline
def _start_in(shop: Shop, individual: Individual, step: Step, ready: int, gap: wp.vec4i) -> int:
    are_instant = _are_instant(shop, individual, step, gap[_PRED])
    setup = setup_gap(shop, step.machine, gap[_PRED], step.operation, are_instant)
    return start_time(shop, step, ready, gap[_OPENS] + setup)


@inline
def _are_instant(shop: Shop, individual: Individual, step: Step, neighbor: int) -> bool:
    if not has(shop, Feature.SETUPS) or step.duration > 0 or neighbor == shop.operations:
        return False
    return step_of(shop, individual, neighbor, NONE).duration == 0


@inline
def _keep_last_gap(shop: Shop, state: State, machine: int, gap: wp.vec4i, fills_gaps: bool) -> None:
    """The gap that never closes lies with the clocks."""
    store(state.machine_end, machine, gap[_OPENS])
    if has(shop, Feature.SETUPS):
        store(state.machine_last, machine, gap[_PRED])
    if fills_gaps:
        store(state.more, 2 * machine, gap[_EARLIER])
        store(state.more, 2 * machine + 1, gap[_EARLIER_CLOSES])


@inline
def _note_end(shop: Shop, state: State, step: Step, end: int) -> None:
    store(state.job_end, step.job, elapsed_end(shop, step, end))
    if state.end.length > 0:
        store(state.end, step.operation, end)


# Of each job's upcoming operation. A finished job's never starts.
_MACHINE, _DURATION, _START, _POSITION, _WAITING_WORDS = range(5)


@inline
def giffler_thompson(shop: Shop, individual: Individual, state: State) -> tuple[bool, int]:
    """All threads go through the jobs in step."""
    position_of = scratch_row(shop, state.scratch, KEY)
    if not locate_operations(shop, individual.sequence, state.upcoming, position_of):
        return False, 0
    _make_idle(shop, state, False)
    for job in range(shop.jobs):
        _offer(shop, individual, state, job, entry(shop, Table.FIRST_OPERATION, job))
    for _turn in range(shop.operations):
        chosen = _choose(shop, state)
        own = _waiting(state, chosen)
        step = Step(load(state.upcoming, chosen), chosen, load(own, _MACHINE), load(own, _DURATION))
        end = load(own, _START) + step.duration
        store(state.machine_end, step.machine, wp.max(load(state.machine_end, step.machine), end))
        _note_end(shop, state, step, end)
        for job in range(shop.jobs):
            rival = _waiting(state, job)
            if load(rival, _MACHINE) == step.machine:
                store(rival, _START, wp.max(load(rival, _START), end))
        _offer(shop, individual, state, chosen, step.operation + 1)
    return True, 0


@inline
def _waiting(state: State, job: int) -> Cells:
    return part_of(state.more, job * _WAITING_WORDS, _WAITING_WORDS)


@inline
def _offer(shop: Shop, individual: Individual, state: State, job: int, operation: int) -> None:
    own = _waiting(state, job)
    step = Step(operation, job, NONE, 0)
    start = wp.int32(INVALID)
    if operation < entry(shop, Table.FIRST_OPERATION, job + 1):
        step = step_of(shop, individual, operation, job)
        ready = job_ready(shop, state.job_end, step)
        start = start_time(shop, step, ready, load(state.machine_end, step.machine))
        store(own, _POSITION, load(scratch_row(shop, state.scratch, KEY), operation))
    store(state.upcoming, job, operation)
    store(own, _MACHINE, step.machine)
    store(own, _DURATION, step.duration)
    store(own, _START, start)


@inline
def _choose(shop: Shop, state: State) -> int:
    """Returns the job whose operation is placed next."""
    soonest = wp.int32(INVALID)
    least_tie_break = wp.int32(INVALID)
    chosen = wp.int32(0)
    for job in range(shop.jobs):
        own = _waiting(state, job)
        end = load(own, _START) + load(own, _DURATION)
        tie_break = load(own, _POSITION) + wp.where(load(own, _DURATION) == 0, shop.operations, 0)
        if end < soonest or (end == soonest and tie_break < least_tie_break):
            soonest = end
            least_tie_break = tie_break
            chosen = job
    machine = load(_waiting(state, chosen), _MACHINE)
    first = load(_waiting(state, chosen), _POSITION)
    for job in range(shop.jobs):
        own = _waiting(state, job)
        in_conflict = load(own, _MACHINE) == machine and load(own, _START) < soonest
        if in_conflict and load(own, _POSITION) < first:
            first = load(own, _POSITION)
            chosen = job
    return chosen


# Counted from here, twice any time fits into an int32.
MIDDLE_OF_TIME = INVALID // 2


@inline
def full_active(shop: Shop, individual: Individual, state: State) -> tuple[bool, int]:
    """Three passes of `insertion`. Each goes by the ends of the one before, from the latest."""
    key = scratch_row(shop, state.scratch, KEY)
    order = scratch_row(shop, state.scratch, ORDER)
    if not list_operations(shop, individual.sequence, state.upcoming, order):
        return False, 0
    # A loop that Warp leaves rolled, so that its body is compiled once.
    done = wp.int32(0)
    while done < 3:
        if done > 0:
            _reverse(order)
            sort_by_key(shop, state.scratch)
        _make_idle(shop, state, True)
        for position in range(shop.operations):
            operation = load(order, position)
            step = step_of(shop, individual, operation, entry(shop, Table.JOB, operation))
            _place(shop, individual, state, step, True)
            end = load(state.job_end, step.job)
            store(key, operation, 2 * (MIDDLE_OF_TIME - end) + wp.min(step.duration, 1))
        done += 1
    return True, 0


@inline
def _reverse(cells: Cells) -> None:
    for front in range(cells.length // 2):
        back = cells.length - 1 - front
        held = load(cells, front)
        store(cells, front, load(cells, back))
        store(cells, back, held)


class Builder(NamedTuple):
    """A builder, and how much of a `State` it needs.

    Attributes:
        build: Its function.
        job_words: The words of `more` for each job.
        machine_words: Those for each machine.
        scratch_rows: The rows of `scratch`.
        lists_gaps: Whether it needs `gaps`.
    """

    build: Any
    job_words: int = 0
    machine_words: int = 0
    scratch_rows: int = 0
    lists_gaps: bool = False


BUILDERS = {
    "semi_active": Builder(semi_active),
    "insertion": Builder(insertion, machine_words=2, lists_gaps=True),
    "giffler_thompson": Builder(giffler_thompson, job_words=_WAITING_WORDS, scratch_rows=1),
    "full_active": Builder(
        full_active, machine_words=2, scratch_rows=SORTING_ROWS, lists_gaps=True
    ),
}
