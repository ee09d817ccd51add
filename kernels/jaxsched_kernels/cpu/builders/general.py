"""The twin of `xla.general`. A list can also be placed from some position on, for searches."""

from jaxsched_instances.model.ticks import INVALID, MAX_TICKS
from jaxsched_kernels.cpu.builders.bookings import (
    OWNER,
    Fit,
    best_fit,
    book,
    cancel,
    insert,
    lane_at,
    lanes_of,
    units_per_step,
)
from jaxsched_kernels.cpu.calls.general import SLOT_WORDS, Lanes, Placing
from jaxsched_kernels.cpu.calls.shop import ShopArrays, Values, Work
from jaxsched_kernels.cpu.graph import arcs_before
from jaxsched_kernels.cpu.links import in_needed_order
from jaxsched_kernels.cpu.objectives import write_scores
from jaxsched_kernels.cpu.shop import (
    RawProblem,
    choice_of,
    duration_of,
    machine_of,
    prepare,
    read_row,
    sequence_of,
)
from jaxsched_kernels.cpu.timing import (
    Step,
    elapsed_end,
    elapsed_start,
    has_setups,
    job_ready,
    prepare_timing,
    setup_time,
    working_time,
)
from jaxsched_kernels.model.demands import BOOKING_WORDS, SINCE, SPARE_TRIES, UNIT, UNTIL, Demands
from jaxsched_kernels.model.objectives import VIOLATION
from jaxsched_kernels.model.population import StaffedPlans
from jaxsched_kernels.model.tables import Tables
from jaxsched_kernels.runtime.native.buffers import (
    fill_outputs,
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

# The turn of what is booked before the list begins.
RESERVED = -1
# How placing a list can end.
PLACED, MISSED_A_PIN, LOST = range(3)


def build_general(call: Pointer) -> None:
    shop, work = prepare(call)
    tables = prepare_timing(call, shop)
    chains = prepare_placing(call, shop)
    side = widen(0)
    while next_row(call):
        if not read_row(call, shop, work):
            continue
        read_list(call, shop, work, side, sequence_of(call), choice_of(call))
        if place_anew(call, side, chains) == LOST:
            fill_outputs(call, INVALID)
        elif shop.wants_plans:
            _write_plan(call, tables, lanes_of(call, side))
        else:
            score(call, shop, lanes_of(call, side), outputs(call, Values).values)


@inline
def prepare_placing(call: Pointer, shop: RawProblem) -> int:
    """Sets up what holds for every row, and returns the number of chains."""
    placing, max_wait = workspace(call, Placing), shared(call, Demands).max_wait
    chains = 0
    for job in range(shop.jobs):
        for operation in range(shop.first_operation[job], shop.first_operation[job + 1]):
            is_head = operation == 0 or max_wait[operation - 1] == INVALID
            placing.head[operation] = operation if is_head else placing.head[operation - 1]
            placing.job[operation] = job
            placing.is_free[operation] = 0
            chains += is_head
    for side in range(settings_of(call).copies):
        lanes = lanes_of(call, side)
        lanes.returned[shop.operations] = lanes.duration[shop.operations] = 0
        lanes.turn[shop.operations] = RESERVED
    return chains


@outlined
def read_list(
    call: Pointer, shop: RawProblem, work: Work, side: int, sequence: Pointer, choice: Pointer
) -> None:
    """Takes the list and the choices from a valid chromosome, which `work` holds."""
    never_inline()
    placing = workspace(call, Placing)
    sequence = in_needed_order(call, shared(call, Tables), shop, work, sequence, choice)
    copy(lanes_of(call, side).choice, choice, shop.operations)
    copy(work.upcoming, shop.first_operation, shop.jobs)
    chains = 0
    for position in range(shop.operations):
        operation = placing.order[chains] = work.upcoming[sequence[position]]
        work.upcoming[sequence[position]] += 1
        chains += placing.head[operation] == operation


@outlined
def place_anew(call: Pointer, side: int, chains: int) -> int:
    """Places the pinned steps and the whole list, until no pin is missed."""
    never_inline()
    demands, settings = shared(call, Demands), settings_of(call)
    placing, lanes = workspace(call, Placing), lanes_of(call, side)
    pins = lengths(demands).pinned - 1
    fill(placing.is_dropped, settings.operations, 0)
    while True:
        fill(lanes.filled, settings.lanes, 0)
        fill(lanes.turn, settings.operations, chains)
        fill(placing.floor, settings.machines, 0)
        for row in range(lengths(demands).frozen - 1):
            booking = offset(demands.frozen, BOOKING_WORDS * row)
            number = settings.machines + booking[UNIT]
            slot = widen(booking[SINCE]), widen(booking[UNTIL]), widen(settings.operations)
            insert(call, lanes, number, widen(lanes.filled[number]), slot)
        for at in range(pins):
            operation = widen(demands.pinned[at])
            is_dropped = placing.is_dropped[operation]
            if not (is_dropped or _place(call, side, operation, widen(RESERVED), widen(0))):
                return LOST
        outcome = place_from(call, side, widen(0), chains)
        if outcome != MISSED_A_PIN:
            return outcome
        for at in range(pins):
            operation = widen(demands.pinned[at])
            placing.is_dropped[operation] |= placing.is_missed[operation]


@outlined
def place_from(call: Pointer, side: int, first: int, stop: int) -> int:
    """Places the chains at these positions of the list. The lanes must hold all earlier ones."""
    never_inline()
    placing, max_wait = workspace(call, Placing), shared(call, Demands).max_wait
    outcome = PLACED
    for position in range(first, stop):
        operation = widen(placing.order[position])
        if max_wait[operation] == INVALID:
            is_placed = _place(call, side, operation, position, widen(0))
        else:
            is_placed = _place_chain(call, side, operation, position)
        if not is_placed:
            return LOST
        while True:
            outcome = MISSED_A_PIN if placing.is_missed[operation] else outcome
            if max_wait[operation] == INVALID:
                break
            operation += 1
    return outcome


@outlined
def _place_chain(call: Pointer, side: int, head: int, position: int) -> bool:
    never_inline()
    tables, max_wait = shared(call, Tables), shared(call, Demands).max_wait
    placing, lanes = workspace(call, Placing), lanes_of(call, side)
    most_tries = settings_of(call).operations + SPARE_TRIES
    last = head
    while max_wait[last] != INVALID:
        last += 1
    fill(offset(placing.least_end, head), last + 1 - head, 0)
    operation, tries = head, 0
    while operation <= last:
        may_retry = tries <= most_tries
        if not _place(call, side, operation, position, placing.least_end[operation] * may_retry):
            if not may_retry or tries == 0:
                return False
            tries = most_tries + 1
            placed = operation
        else:
            placed = operation + 1
            least_end = 0
            if may_retry and operation > head and lanes.turn[operation - 1] != RESERVED:
                machine, start = widen(lanes.machine[operation]), widen(lanes.start[operation])
                least_end = elapsed_start(tables, machine, start) - max_wait[operation - 1]
            if least_end <= 0 or least_end <= lanes.end[operation - 1]:
                operation += 1
                continue
            placing.least_end[operation - 1] = least_end
            tries += 1
        for undone in range(placed - 1, head - 1, -1):
            placing.floor[lanes.machine[undone]] = placing.old_floor[undone]
            if lanes.turn[undone] != RESERVED:
                cancel(call, lanes, undone)
        operation = head
    return True


@outlined
def _place(call: Pointer, side: int, operation: int, turn: int, least_end: int) -> bool:
    """Places one step, or for one that has its place notes whether its job is in time for that."""
    never_inline()
    placing, lanes = workspace(call, Placing), lanes_of(call, side)
    if rarely(placing.is_free[operation] != 0) and turn != RESERVED:
        placing.is_free[operation] = 0
        _choose_machine(call, side, operation)
    step, option = _step_of(call, operation, widen(lanes.choice[operation]))
    ready = widen(0) if turn == RESERVED else _ready(call, lanes, step)
    has_place = lanes.turn[operation] == RESERVED
    placing.is_missed[operation] = has_place and ready > lanes.start[operation]
    if not has_place:
        fit = _fit(call, side, step, option, ready, least_end)
        if fit.start == INVALID:
            return False
        book(call, lanes, operation, step.machine, fit)
        end = _end_of(call, step.machine, fit)
        lanes.machine[operation], lanes.turn[operation] = step.machine, turn
        lanes.start[operation], lanes.duration[operation] = fit.start, fit.duration
        lanes.end[operation], lanes.blocker[operation] = end, fit.blocker
        lanes.returned[operation] = _after_lead_time(call, operation, end)
    if turn != RESERVED:
        placing.old_floor[operation] = placing.floor[step.machine]
        placing.floor[step.machine] = max(placing.floor[step.machine], lanes.start[operation])
        lanes.excess[operation] = _excess(call, lanes, operation)
    return True


@outlined
def _fit(call: Pointer, side: int, step: Step, option: int, ready: int, least_end: int) -> Fit:
    never_inline()
    pin = widen(shared(call, Demands).pin[step.operation])
    if rarely(pin != INVALID):
        ready = max(ready, working_time(shared(call, Tables), step.machine, pin, True))
    if not settings_of(call).fills_gaps:
        ready = max(ready, workspace(call, Placing).floor[step.machine])
    return best_fit(call, lanes_of(call, side), step, option, ready, least_end)


@outlined
def _choose_machine(call: Pointer, side: int, operation: int) -> None:
    """Gives a step the machine on which it would end first. Its own wins a tie."""
    never_inline()
    lanes, options = lanes_of(call, side), shared(call, ShopArrays).num_options[operation]
    own, soonest_end = widen(lanes.choice[operation]), widen(INVALID)
    for further in range(options if options > 1 and lanes.turn[operation] != RESERVED else 0):
        choice = (own + further) % options
        step, option = _step_of(call, operation, choice)
        fit = _fit(call, side, step, option, _ready(call, lanes, step), widen(0))
        if fit.start != INVALID and _end_of(call, step.machine, fit) < soonest_end:
            soonest_end = _end_of(call, step.machine, fit)
            lanes.choice[operation] = choice


@inline
def _end_of(call: Pointer, machine: int, fit: Fit) -> int:
    end = fit.start + fit.duration
    return widen(elapsed_end(shared(call, Tables), machine, end, fit.duration, True))


@inline
def _step_of(call: Pointer, operation: int, choice: int) -> tuple[Step, int]:
    """Returns the step that a choice stands for, and its option."""
    options, first = shared(call, ShopArrays).options, operation * settings_of(call).options
    option = widen(shared(call, Demands).option[first + choice])
    machine, duration = machine_of(options, first + option), duration_of(options, first + option)
    return Step(operation, widen(machine), widen(duration)), option


@inline
def job_pred_of(call: Pointer, operation: int) -> int:
    """Returns the operation before this one in its job, or N."""
    job = workspace(call, Placing).job
    is_first = operation == 0 or job[operation - 1] != job[operation]
    return widen(settings_of(call).operations) if is_first else operation - 1


@inline
def _ready(call: Pointer, lanes: Lanes, step: Step) -> int:
    """Returns the earliest start that the arcs allow, in the working time of the step's machine."""
    tables, demands = shared(call, Tables), shared(call, Demands)
    operation, machine, duration = step
    pred = job_pred_of(call, operation)
    lots = offset(demands.lots, pred * widths(demands).lots)
    if lots[0] < 0:
        ready, _ = job_ready(arcs_before(tables), lanes.returned, pred, operation)
        return widen(working_time(tables, machine, ready, True))
    source, start = widen(lanes.machine[pred]), widen(lanes.start[pred])
    ready = working_time(tables, machine, elapsed_start(tables, source, start), True)
    for at in range(0, widths(demands).lots, 2):
        if lots[at] < 0:
            break
        done = max(lanes.duration[pred] - lots[at], 0)
        leaves = elapsed_end(tables, source, start + done, done, True)
        arrives = _after_lead_time(call, pred, leaves) + tables.lag_before[operation]
        used = min(lots[at + 1], max(duration - 1, 0))
        ready = max(ready, working_time(tables, machine, arrives, True) - used)
    return widen(ready)


@inline
def _after_lead_time(call: Pointer, operation: int, time: int) -> int:
    tables, lead_time = shared(call, Tables), shared(call, Demands).lead_time[operation]
    if not rarely(lead_time > 0):
        return time
    business = settings_of(call).machines + settings_of(call).workers + 1
    return elapsed_start(tables, business, working_time(tables, business, time, True) + lead_time)


@inline
def _excess(call: Pointer, lanes: Lanes, operation: int) -> int:
    demands, pred = shared(call, Demands), job_pred_of(call, operation)
    limits = demands.max_wait[pred], demands.pin[operation], demands.latest_start[operation]
    if min(limits) == INVALID:
        return widen(0)
    machine, start = widen(lanes.machine[operation]), widen(lanes.start[operation])
    start = elapsed_start(shared(call, Tables), machine, start)
    waited = 0 if limits[0] == INVALID else start - lanes.end[pred]
    return max(waited - limits[0], start - limits[1], start - limits[2], 0)


@outlined
def score(call: Pointer, shop: RawProblem, lanes: Lanes, values: Pointer) -> None:
    """Writes every objective of a whole schedule."""
    never_inline()
    tables, workload = shared(call, Tables), workspace(call, Placing).workload
    fill(workload, shop.machines, 0)
    excess = setup = 0
    for operation in range(shop.operations):
        workload[lanes.machine[operation]] += lanes.duration[operation]
        excess += lanes.excess[operation]
    for machine in range(shop.machines if has_setups(tables) else 0):
        lane, pred = lane_at(call, lanes, machine), widen(shop.operations)
        for place in range(lanes.filled[machine]):
            setup += setup_time(tables, machine, pred, widen(lane[SLOT_WORDS * place + OWNER]))
            pred = widen(lane[SLOT_WORDS * place + OWNER])
    write_scores(shop, tables, lanes.returned, workload, setup, values)
    values[VIOLATION] = min(values[VIOLATION] + excess, MAX_TICKS)


@inline
def _write_plan(call: Pointer, tables: Tables, lanes: Lanes) -> None:
    plan, settings = outputs(call, StaffedPlans), settings_of(call)
    for operation in range(settings.operations):
        machine = widen(lanes.machine[operation])
        plan.start[operation] = elapsed_start(tables, machine, widen(lanes.start[operation]))
        plan.end[operation] = lanes.end[operation]
        plan.machine[operation] = tables.label[machine]
        own = offset(lanes.units, operation * units_per_step(call))
        copy(offset(plan.workers, operation * settings.turns), own, settings.turns)
