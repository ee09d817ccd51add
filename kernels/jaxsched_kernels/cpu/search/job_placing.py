"""The builder of the annealing of jobs: sixteen schedules at once, one in each lane.

An operation goes into its machine's newest idle gap, or to its end. A list that is nearly in the
order of time has little use for older gaps, and without them there is no search.
"""

from jaxsched_kernels.cpu.calls.searches import MACHINE_VECTORS
from jaxsched_kernels.cpu.search.job_moves import Space, step_at
from jaxsched_kernels.cpu.timing import (
    Step,
    elapsed_end,
    has_links,
    has_setups,
    has_waits,
    hint_of,
    setup_row,
    start_time,
    working_time,
)
from jaxsched_kernels.model.tables import Tables
from jaxsched_kernels.runtime.native.buffers import widths
from jaxsched_kernels.runtime.native.compiler import inline, never_inline, outlined, rarely
from jaxsched_kernels.runtime.native.pointers import fill, offset, widen
from jaxsched_kernels.runtime.native.twin import Pointer
from jaxsched_kernels.runtime.native.vectors import (
    LANES,
    Mask,
    Vector,
    any_lane,
    gather,
    load,
    mask_of,
    maximum,
    splat,
    store,
    store_whole,
    where,
)

# A machine's newest gap and its end. With setups also the row of setups from the operation before
# that gap, the family after it, and the setup time in it; the row from the last operation; and that
# operation if it takes no time, or else -1.
_OPENS, _CLOSES, _END, _BEFORE, _AFTER, _BRIDGE, _LAST, _INSTANT = range(
    0, LANES * MACHINE_VECTORS, LANES
)


@inline
def place_events(space: Space, count: int, fills_gaps: bool) -> Vector:
    """Fills the ends of the events and of the jobs, and returns the total setups."""
    shop, tables = space.shop, space.tables
    for job in range(shop.jobs):
        store(_clock_of(space, job), tables.release[job])
    if has_links():
        fill(space.built.finished, shop.jobs + 1, 0)
    for machine in range(shop.machines):
        state = _state_of(space, machine)
        fill(state, _INSTANT, 0)
        store(offset(state, _LAST), _first_row(tables, machine))
        store(offset(state, _INSTANT), -1)
    # Each copy is compiled with this as a constant.
    if has_setups(tables):
        return _place_with_setups(space, count, fills_gaps)
    return _place_without_setups(space, count, fills_gaps)


@outlined
def _place_with_setups(space: Space, count: int, fills_gaps: bool) -> Vector:
    never_inline()
    return _place(space, count, fills_gaps, widen(1))


@outlined
def _place_without_setups(space: Space, count: int, fills_gaps: bool) -> Vector:
    never_inline()
    return _place(space, count, fills_gaps, widen(0))


@inline
def _place(space: Space, count: int, fills_gaps: bool, with_setups: int) -> Vector:
    tables = space.tables
    total_setup = splat(0)
    for event in range(count):
        entry = widen(space.events.entry[event])
        step, job = step_at(space.entries, entry), widen(space.entries.job[entry])
        active = mask_of(space.events.mask[event])
        state, hint = _state_of(space, step.machine), hint_of(space.hints, step.machine)
        ready = _job_ready(space, event, job, step.operation)
        ready = working_time(tables, step.machine, ready, active)
        family = widen(tables.family[step.operation])
        into = offset(tables.setup, family)
        own_row, first_row = (
            setup_row(tables, step.machine, family),
            _first_row(tables, step.machine),
        )
        # A setup is as long as its gap. But a machine's first one has the next row to itself.
        first_setup = into[first_row + widths(tables).setup_row - 1]

        opens, machine_end = load(offset(state, _OPENS)), load(offset(state, _END))
        latest = load(offset(state, _CLOSES)) - step.duration
        fits = active & (maximum(ready, opens) <= latest) & (fills_gaps & (step.duration > 0))
        gap = onwards = splat(0)
        looks_up_setups = with_setups != 0 and any_lane(fits)
        if looks_up_setups:
            gap = gather(into, load(offset(state, _BEFORE)))
            onwards = gather(offset(tables.setup, own_row), load(offset(state, _AFTER)))
        inside = start_time(tables, step, ready, opens + gap, fits, hint)
        fits = fits & (inside <= latest - onwards)
        if looks_up_setups:
            detour = where(load(offset(state, _BEFORE)) == first_row, first_setup, gap) + onwards
            total_setup += where(fits, detour - load(offset(state, _BRIDGE)), 0)
            _update(state, _BEFORE, fits, own_row)
            _update(state, _BRIDGE, fits, onwards)

        appends = active & ~fits
        last_row = load(offset(state, _LAST))
        gap = gather(into, last_row) if with_setups else splat(0)
        machine_ready = machine_end + (_in_turn(state, step, gap) if with_setups else gap)
        behind = start_time(tables, step, ready, machine_ready, appends, hint)
        idles = appends & (machine_ready < behind)
        if with_setups:
            setup = where(last_row == first_row, first_setup, gap)
            total_setup += where(appends, setup, 0)
            _update(state, _BEFORE, idles, last_row)
            _update(state, _AFTER, idles, family)
            _update(state, _BRIDGE, idles, setup)
            _update(state, _LAST, appends, own_row)
            _update(state, _INSTANT, appends, step.operation if step.duration == 0 else -1)

        end = where(fits, inside, behind) + step.duration
        store(offset(state, _OPENS), where(fits, end, where(idles, machine_end, opens)))
        _update(state, _CLOSES, idles, behind)
        _update(state, _END, appends, end)
        _advance_job(space, event, job, step, end)
    return total_setup


@inline
def _first_row(tables: Tables, machine: int) -> int:
    """Returns where the row of the earliest first starts begins."""
    return setup_row(tables, machine, widths(tables).setup_row - 2)


@inline
def _in_turn(state: Pointer, step: Step, gap: Vector) -> Vector:
    """Steps of no length share an instant only in the order of their numbers, as in `setup_gap`."""
    if rarely(step.duration == 0):
        return where(step.operation < load(offset(state, _INSTANT)), maximum(gap, 1), gap)
    return gap


@inline
def _job_ready(space: Space, event: int, job: int, operation: int) -> Vector:
    """Does what `job_ready` does, from the jobs' clocks. Also notes which lanes break a link."""
    ready = load(_clock_of(space, job))
    if has_links():
        links, finished = space.tables.incoming, space.built.finished
        for link in range(links.first[operation], links.first[operation + 1]):
            source = links.other[link]
            needed = widen(space.entries.job[source])
            lag = links.lag[link] - space.tables.lag_after[source]
            ready = maximum(ready, load(_clock_of(space, needed)) + lag)
            finished[space.shop.jobs] |= space.events.mask[event] & ~finished[needed]
    return ready


@inline
def _advance_job(space: Space, event: int, job: int, step: Step, end: Vector) -> None:
    """Keeps an event's ends, and sets its job's clock to when that can go on."""
    active = mask_of(space.events.mask[event])
    done = elapsed_end(space.tables, step.machine, end, step.duration, active)
    if has_waits():
        done += space.tables.lag_after[step.operation]
    if has_links() and step.operation + 1 == space.shop.first_operation[job + 1]:
        space.built.finished[job] |= space.events.mask[event]
    _update(_clock_of(space, job), 0, active, done)
    store(offset(space.built.end_lanes, LANES * event), end)


@inline
def keeps_links(space: Space) -> Mask:
    """Returns the lanes in which each job was placed after those that it waits for."""
    return ~mask_of(space.built.finished[space.shop.jobs] if has_links() else 0)


@inline
def _clock_of(space: Space, job: int) -> Pointer:
    clock: Pointer = offset(space.built.job_lanes, LANES * job)
    return clock


@inline
def _state_of(space: Space, machine: int) -> Pointer:
    state: Pointer = offset(space.built.machine_lanes, LANES * MACHINE_VECTORS * machine)
    return state


@inline
def _update(state: Pointer, field: int, lanes: Mask, value: Vector) -> None:
    store_whole(offset(state, field), where(lanes, value, load(offset(state, field))))
