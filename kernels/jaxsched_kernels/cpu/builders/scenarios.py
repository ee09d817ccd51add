"""`semi_active` under many sets of durations. A row is one chromosome, and a lane one scenario.

All lanes place the same operation on the same machine, so no access is a gather.
"""

from jaxsched_instances.model.objectives import Term
from jaxsched_kernels.cpu.calls.builders import ScenarioDurations, ScenarioScratch
from jaxsched_kernels.cpu.calls.shop import Timing, Values, Work
from jaxsched_kernels.cpu.objectives import begin_values, take_in, take_in_job
from jaxsched_kernels.cpu.shop import RawProblem, machine_of, prepare, read_row, sequence_of
from jaxsched_kernels.cpu.timing import (
    Step,
    has_downtime,
    has_setups,
    hint_of,
    prepare_timing,
    setup_entry,
    setup_time,
    setups_of,
    start_time,
)
from jaxsched_kernels.model.population import NONE
from jaxsched_kernels.model.tables import Tables
from jaxsched_kernels.runtime.native.buffers import (
    lengths,
    next_row,
    outputs,
    settings_of,
    shared,
    widths,
    workspace,
)
from jaxsched_kernels.runtime.native.compiler import inline, never_inline, outlined, rarely
from jaxsched_kernels.runtime.native.pointers import copy, fill, offset, widen
from jaxsched_kernels.runtime.native.twin import Pointer
from jaxsched_kernels.runtime.native.vectors import (
    LANES,
    Vector,
    everywhere,
    load,
    maximum,
    splat,
    store,
    where,
)


def semi_active_in_scenarios(call: Pointer) -> None:
    shop, work = prepare(call)
    tables = prepare_timing(call, shop)
    scratch = workspace(call, ScenarioScratch)
    scenarios = shared(call, ScenarioDurations)
    blocks = lengths(scenarios).blocks
    hints = workspace(call, Timing).hints
    while next_row(call):
        if not read_row(call, shop, work):
            continue
        sequence = sequence_of(call)
        setup = _list_steps(shop, work, tables, scratch, sequence)
        scores = outputs(call, Values).values
        for block in range(blocks):
            durations = offset(scenarios.blocks, block * widths(scenarios).blocks)
            _make_idle(shop, tables, scratch)
            if has_setups(tables) or has_downtime(tables):
                _append_with_delays(shop, work, tables, scratch, sequence, durations, hints)
            else:
                _append_all(shop, work, scratch, sequence, durations)
            _score(shop, tables, scratch, setup)
            for index in range(settings_of(call).columns):
                target = offset(scores, LANES * (index * blocks + block))
                store(target, load(offset(scratch.values, LANES * index)))


@outlined
def _list_steps(
    shop: RawProblem, work: Work, tables: Tables, scratch: ScenarioScratch, sequence: Pointer
) -> int:
    """Finds what no duration changes: the options and the setups. Returns the total setup."""
    never_inline()
    sentinel = shop.operations
    copy(work.upcoming, shop.first_operation, shop.jobs)
    fill(scratch.last, shop.machines, sentinel)
    total = 0
    for position in range(sentinel):
        operation = widen(work.upcoming[sequence[position]])
        work.upcoming[sequence[position]] += 1
        machine = widen(machine_of(work.pairs, position))
        pred = widen(scratch.last[machine])
        scratch.last[machine] = operation
        scratch.option[position] = work.option[operation]
        gap = scratch.gap[position] = setup_entry(setups_of(tables), machine, pred, operation)
        total += setup_time(tables, machine, pred, operation)
        is_out_of_turn = (
            (gap < tables.zero_duration_gap[0]) & (operation < pred) & (pred < sentinel)
        )
        scratch.out_of_turn[position] = work.option[pred] if is_out_of_turn else NONE
    return total


@inline
def _make_idle(shop: RawProblem, tables: Tables, scratch: ScenarioScratch) -> None:
    for job in range(shop.jobs):
        store(offset(scratch.job_end, LANES * job), tables.release[job])
    for machine in range(shop.machines):
        store(_clock_of(scratch, machine), 0)
        store(offset(_clock_of(scratch, machine), LANES), tables.frozen_workload[machine])


@outlined
def _append_all(
    shop: RawProblem, work: Work, scratch: ScenarioScratch, sequence: Pointer, durations: Pointer
) -> None:
    never_inline()
    for position in range(shop.operations):
        job_end = offset(scratch.job_end, LANES * sequence[position])
        clock = _clock_of(scratch, widen(machine_of(work.pairs, position)))
        duration = load(offset(durations, LANES * scratch.option[position]))
        _book(job_end, clock, maximum(load(job_end), load(clock)), duration)


@outlined
def _append_with_delays(
    shop: RawProblem,
    work: Work,
    tables: Tables,
    scratch: ScenarioScratch,
    sequence: Pointer,
    durations: Pointer,
    hints: Pointer,
) -> None:
    never_inline()
    for position in range(shop.operations):
        machine = widen(machine_of(work.pairs, position))
        job_end = offset(scratch.job_end, LANES * sequence[position])
        clock = _clock_of(scratch, machine)
        duration = load(offset(durations, LANES * scratch.option[position]))
        gap = splat(scratch.gap[position])
        if rarely(scratch.out_of_turn[position] != NONE):
            before = load(offset(durations, LANES * scratch.out_of_turn[position]))
            gap = where(maximum(before, duration) == 0, tables.zero_duration_gap[0], gap)
        step = Step(scratch.option[position] // shop.max_options, machine, duration)
        start = start_time(
            tables,
            step,
            load(job_end),
            load(clock) + gap,
            everywhere(True),
            hint_of(hints, machine),
        )
        _book(job_end, clock, start, duration)


@inline
def _book(job_end: Pointer, clock: Pointer, start: Vector, duration: Vector) -> None:
    end = start + duration
    store(job_end, end)
    store(clock, end)
    store(offset(clock, LANES), load(offset(clock, LANES)) + duration)


@outlined
def _score(shop: RawProblem, tables: Tables, scratch: ScenarioScratch, setup: int) -> None:
    never_inline()
    begin_values(tables, scratch.values, splat(setup))
    for machine in range(shop.machines):
        take_in(scratch.values, Term.WORKLOAD, load(offset(_clock_of(scratch, machine), LANES)))
    for job in range(shop.jobs):
        take_in_job(tables, scratch.values, job, load(offset(scratch.job_end, LANES * job)))


@inline
def _clock_of(scratch: ScenarioScratch, machine: int) -> Pointer:
    """Returns a machine's end, which its workload follows."""
    clock: Pointer = offset(scratch.machine, 2 * LANES * machine)
    return clock
