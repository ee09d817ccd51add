"""Sweeps through a schedule, forwards and backwards in turn.

A sweep gives each operation a turn, in the order of time. By then the heads of all before it are
new, and the tails of all after it still hold from the sweep before. So a move at the front of the
sweep is scored in constant time, and can make no cycle: what is placed never waits for what is not.
The first sweep only finds the heads.

The makespan is the longest path, so it ignores all moves but those on that path. Here every maximum
is rounded off, and each path counts a little. Times are scaled by a power of two, which keeps that
arithmetic in int32. The scaled times only guide the search. Rounding lengthens the paths, most
where a job has no slack, so a job's operations may overlap a little to make up for it.
"""

from typing import NamedTuple

from jaxsched_kernels.cpu.calls.searches import SWEEP_UNIT, SweepArrays, SweepRules
from jaxsched_kernels.cpu.calls.shop import Streams, Work
from jaxsched_kernels.cpu.randomness import Stream, draw, exponential_noise, randint, substream
from jaxsched_kernels.cpu.search.sweep_moves import (
    LONGEST_PATH,
    UNPLACED,
    Paths,
    Softness,
    SweepRun,
    assign_option,
    job_ready,
    job_rest,
    scaled,
    scaled_setup,
    soft_maximum,
    softness_of,
    try_reassignment,
    try_trade,
)
from jaxsched_kernels.cpu.shop import prepare, read_genes
from jaxsched_kernels.cpu.timing import has_setups
from jaxsched_kernels.model.annealing import OCTAVE
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.tables import Tables
from jaxsched_kernels.runtime.native.buffers import (
    copy_to_outputs,
    inputs,
    next_row,
    outputs,
    rules_of,
    shared,
    workspace,
)
from jaxsched_kernels.runtime.native.compiler import inline, never_inline, outlined
from jaxsched_kernels.runtime.native.pointers import copy, fill, largest, widen
from jaxsched_kernels.runtime.native.twin import Pointer

# In one turn, an operation lets at most this many others go first on its machine.
_MOST_PASSES = 4
# In sixteenths of the softness.
_OVERLAP = 6
# The counters of a turn's draws. Those of the passes lie below these.
_OPTION_DRAW, _REASSIGNMENT_DRAW, _DRAWS_PER_TURN = range(_MOST_PASSES, _MOST_PASSES + 3)
# The turns are sorted by four times their scaled times, without at least this many bits.
_COARSENESS = 9


class Chances(NamedTuple):
    """What decides on one sweep's moves. The paths through a pair are compared by `wide`.

    That is softer than the heads and tails at first, so the shorter path has a say too.
    """

    passes: int
    temperature: int
    wide: Softness
    draws: Stream


def sweep(call: Pointer) -> None:
    shop, work = prepare(call)
    tables = shared(call, Tables)
    front = workspace(call, SweepArrays)
    while next_row(call):
        copy_to_outputs(call, Population)
        sequence = outputs(call, Population).sequence
        choice = outputs(call, Population).choice
        if not read_genes(shop, work, sequence, choice):
            continue
        run = SweepRun(shop, rules_of(call, SweepRules), choice, front)
        _read_schedule(run, work, tables, sequence)
        if has_setups(tables):
            _sweep_rounds(run, tables, inputs(call, Streams).stream)
        else:
            _sweep_rounds(run, None, inputs(call, Streams).stream)
        for position in range(shop.operations):
            sequence[position] = front.job[front.placed[position]]


@inline
def _read_schedule(run: SweepRun, work: Work, tables: Tables, sequence: Pointer) -> None:
    shop, rules, choice, front = run
    sentinel = shop.operations
    fill(front.to_end, sentinel + 1, 0)
    fill(front.key, sentinel + 1 + shop.jobs, 0)
    front.from_start[sentinel] = 0
    for job in range(shop.jobs):
        first = shop.first_operation[job]
        stop = shop.first_operation[job + 1]
        for operation in range(first, stop):
            front.job[operation] = job
            front.earlier[operation] = operation - 1
            front.later[operation] = operation + 1
            assign_option(run, operation, widen(choice[operation]))
        outside = front.earlier[first] = front.later[stop - 1] = sentinel + 1 + job
        tail = max(rules.target - tables.working_deadline[job], 0)
        front.from_start[outside] = scaled(widen(tables.release[job]), rules.scale, LONGEST_PATH)
        front.to_end[outside] = scaled(tail, rules.scale, LONGEST_PATH)
    copy(work.upcoming, shop.first_operation, shop.jobs)
    for position in range(sentinel):
        front.placed[sentinel - 1 - position] = work.upcoming[sequence[position]]
        work.upcoming[sequence[position]] += 1


@inline
def _sweep_rounds(run: SweepRun, tables: Tables | None, stream: Pointer) -> None:
    rules = run.rules
    for number in range(2 * rules.rounds + 1):
        logarithm = rules.log_softness - max(number - 1, 0) // 2 * rules.cooling
        width = OCTAVE + (logarithm & OCTAVE - 1) >> 23 - (logarithm >> 23)  # from 1 to 2,047
        chances = Chances(
            _MOST_PASSES * (number > 0),
            width,
            softness_of(width + 2 * width * width // SWEEP_UNIT),
            substream(stream, number),
        )
        _sweep(run, _paths_of(run, tables, number % 2 == 0, width), chances)


@inline
def _paths_of(run: SweepRun, tables: Tables | None, is_forward: bool, width: int) -> Paths:
    front = run.front
    return Paths(
        tables,
        is_forward,
        run.rules.scale,
        softness_of(width),
        width * _OVERLAP >> 4,
        front.earlier if is_forward else front.later,
        front.later if is_forward else front.earlier,
        front.from_start if is_forward else front.to_end,
        front.to_end if is_forward else front.from_start,
    )


@outlined
def _sweep(run: SweepRun, paths: Paths, chances: Chances) -> None:
    """Takes the operations in the reverse of `front.placed`, and leaves them there by time."""
    never_inline()
    shop, _, _, front = run
    fill(front.last, shop.machines, shop.operations)
    fill(front.waiting, shop.machines, shop.operations)
    fill(paths.head, shop.operations, UNPLACED)
    for position in range(shop.operations):
        operation = widen(front.placed[position])
        front.succ[operation] = front.waiting[front.machine[operation]]
        front.waiting[front.machine[operation]] = operation
    count = widen(0)
    for turn in range(shop.operations):
        operation = widen(front.placed[shop.operations - 1 - turn])
        if paths.head[operation] == UNPLACED:
            if (shop.max_options > 1) and chances.passes and shop.num_options[operation] > 1:
                count = _change_machine(run, paths, chances, operation, count)
            count = _take_turn(run, paths, chances, operation, count)
    _sort_by_time(run, paths)


@inline
def _change_machine(
    run: SweepRun, paths: Paths, chances: Chances, operation: int, count: int
) -> int:
    """Tries one other machine. Returns how many operations are then placed."""
    counter = _DRAWS_PER_TURN * operation
    choice = randint(chances.draws, counter + _OPTION_DRAW, widen(run.shop.num_options[operation]))
    if choice == run.choice[operation]:
        return count
    allowed = _allowed(chances, counter + _REASSIGNMENT_DRAW)
    if try_reassignment(run, paths, operation, choice, allowed):
        return count
    partner = try_trade(run, paths, operation, choice, allowed)
    if partner == run.shop.operations:
        return count
    machine = widen(run.front.machine[partner])
    pred = widen(run.front.last[machine])
    _place(run, paths, machine, pred, widen(paths.head[pred]), partner, count)
    run.front.last[machine], run.front.waiting[machine] = partner, run.front.succ[partner]
    return count + 1


@inline
def _take_turn(run: SweepRun, paths: Paths, chances: Chances, operation: int, count: int) -> int:
    """Places the operation, after any that it lets go first. Returns how many are then placed."""
    front = run.front
    machine, other = widen(front.machine[operation]), widen(front.succ[operation])
    pred = widen(front.last[machine])
    free = widen(paths.head[pred])
    for passes in range(chances.passes):
        if other == run.shop.operations or paths.head[paths.job_pred[other]] == UNPLACED:
            break
        around = machine, pred, free, widen(front.succ[other])
        change = _through_pair(run, paths, chances.wide, other, operation, around)
        change -= _through_pair(run, paths, chances.wide, operation, other, around)
        if change >= _allowed(chances, _DRAWS_PER_TURN * operation + passes):
            break
        free = _place(run, paths, machine, pred, free, other, count)
        pred, other = other, around[3]
        count += 1
    _place(run, paths, machine, pred, free, operation, count)
    front.last[machine], front.waiting[machine] = operation, other
    return count + 1


@inline
def _allowed(chances: Chances, counter: int) -> int:
    """Returns by how much a move may worsen things."""
    return (exponential_noise(draw(chances.draws, counter)) >> 15) * chances.temperature >> 10


@inline
def _place(
    run: SweepRun, paths: Paths, machine: int, pred: int, free: int, operation: int, position: int
) -> int:
    """Returns the operation's head, after `pred`, whose head is `free`."""
    free += scaled_setup(paths, machine, pred, operation)
    idle = soft_maximum(paths.softness, free, job_ready(paths, operation)) - free
    head = min(free + (idle >> run.rules.slip) + run.front.duration[operation], LONGEST_PATH)
    paths.head[operation] = head
    run.front.order[position] = operation
    return head


@inline
def _through_pair(
    run: SweepRun,
    paths: Paths,
    wide: Softness,
    first: int,
    second: int,
    around: tuple[int, int, int, int],
) -> int:
    """Returns the length of the paths through two operations, if they come next in this order.

    `around` has their machine, the operation before them with its head, and the one after them.
    """
    machine, pred, free, succ = around
    duration = run.front.duration
    end = max(free + scaled_setup(paths, machine, pred, first), job_ready(paths, first))
    end += duration[first]
    later = max(end + scaled_setup(paths, machine, first, second), job_ready(paths, second))
    onwards = scaled_setup(paths, machine, second, succ) + paths.tail[succ]
    later += duration[second] + max(onwards, job_rest(paths, second))
    return soft_maximum(wide, end + job_rest(paths, first), later)


@inline
def _sort_by_time(run: SweepRun, paths: Paths) -> None:
    """Counts `front.order` into `front.placed`: mostly by latest start, and after predecessors."""
    shop, _, _, front = run
    key, counts, machine_key = front.key, front.counts, front.last
    horizon = widen(largest(paths.tail, shop.operations))
    shift = _COARSENESS
    while 4 * horizon >> shift > shop.operations:
        shift += 1
    most = 6 * horizon >> shift if horizon else 2 * shop.operations
    fill(counts, most + 1, 0)
    fill(machine_key, shop.machines, 0)
    for position in range(shop.operations):
        operation = widen(front.order[position])
        machine = front.machine[operation]
        start = paths.head[operation] - front.duration[operation]
        own = min(start + 3 * (horizon - paths.tail[operation]) >> shift, most)
        own = max(own, machine_key[machine], key[paths.job_pred[operation]])
        key[operation] = machine_key[machine] = own
        counts[own] += 1
    total = 0
    for bucket in range(most + 1):
        total, counts[bucket] = total + counts[bucket], total
    for position in range(shop.operations):
        operation = widen(front.order[position])
        front.placed[counts[key[operation]]] = operation
        counts[key[operation]] += 1
