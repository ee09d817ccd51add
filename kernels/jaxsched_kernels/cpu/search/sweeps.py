"""Sweeps through a schedule, forwards and backwards in turn.

A sweep gives each operation a turn, in the order of time. By then the heads of all before it are
new, and the tails of all after it still hold from the sweep before. So a move at the front of the
sweep is scored in constant time, and can make no cycle: what is placed never waits for what is not.
The first sweep only finds the heads.

The makespan is the longest path, so it ignores all moves but those on that path. Here every maximum
is rounded off, and each path counts a little. Times are scaled by a power of two, which keeps that
arithmetic in int32. The scaled times only guide the search.
"""

from jaxsched_kernels.cpu.calls.searches import SweepArrays, SweepRules
from jaxsched_kernels.cpu.calls.shop import Sorter, Streams, Work
from jaxsched_kernels.cpu.randomness import Stream, draw, exponential_noise, randint, substream
from jaxsched_kernels.cpu.search.sweep_moves import (
    LONGEST_PATH,
    UNPLACED,
    Paths,
    SweepRun,
    assign_option,
    rest_before,
    scaled,
    soft_maximum,
    start_after,
    try_reassignment,
    try_trade,
)
from jaxsched_kernels.cpu.shop import prepare, read_genes
from jaxsched_kernels.cpu.sorting import sort_by_key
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
_MOST_PASSES = 3
# The counters of a turn's draws. Those of the passes lie below these.
_OPTION_DRAW, _REASSIGNMENT_DRAW, _DRAWS_PER_TURN = range(_MOST_PASSES, _MOST_PASSES + 3)
# The turns of a sweep are ordered by scaled times without this many bits.
_COARSENESS = 4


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
        rules = rules_of(call, SweepRules)
        run = SweepRun(shop, rules, choice, front, workspace(call, Sorter))
        _read_schedule(run, work, tables, sequence)
        for number in range(2 * rules.rounds + 1):
            draws = substream(inputs(call, Streams).stream, number)
            _sweep(run, _paths_of(run, tables, number), draws, number > 0)
        for position in range(shop.operations):
            sequence[position] = front.job[front.placed[position]]


@inline
def _read_schedule(run: SweepRun, work: Work, tables: Tables, sequence: Pointer) -> None:
    shop, rules, choice, front, _ = run
    sentinel = shop.operations
    fill(front.to_end, sentinel + 1, 0)
    fill(run.sorter.key, sentinel + 1 + shop.jobs, 0)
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
def _paths_of(run: SweepRun, tables: Tables, number: int) -> Paths:
    front = run.front
    is_forward = number % 2 == 0
    logarithm = run.rules.log_softness - max(number - 1, 0) // 2 * run.rules.cooling
    softness = OCTAVE + (logarithm & OCTAVE - 1) >> 23 - (logarithm >> 23)  # from 1 to 2,047
    return Paths(
        tables,
        has_setups(tables),
        is_forward,
        run.rules.scale,
        softness,
        2**18 // softness,
        front.earlier if is_forward else front.later,
        front.later if is_forward else front.earlier,
        front.from_start if is_forward else front.to_end,
        front.to_end if is_forward else front.from_start,
    )


@outlined
def _sweep(run: SweepRun, paths: Paths, draws: Stream, makes_moves: bool) -> None:
    """Takes the operations in the reverse of `front.placed`, and leaves them there by time."""
    never_inline()
    shop, _, _, front, sorter = run
    sentinel = shop.operations
    fill(front.last, shop.machines, sentinel)
    fill(front.waiting, shop.machines, sentinel)
    fill(paths.head, sentinel, UNPLACED)
    for position in range(sentinel):
        operation = widen(front.placed[position])
        front.order[sentinel - 1 - position] = operation
        front.succ[operation] = front.waiting[front.machine[operation]]
        front.waiting[front.machine[operation]] = operation
    horizon = widen(largest(paths.tail, sentinel))

    count = 0
    for turn in range(sentinel):
        operation = widen(front.order[turn])
        if paths.head[operation] != UNPLACED:
            continue
        counter = _DRAWS_PER_TURN * turn
        if makes_moves and shop.num_options[operation] > 1:
            choice = randint(draws, counter + _OPTION_DRAW, widen(shop.num_options[operation]))
            if choice != run.choice[operation]:
                allowed = _allowed(paths, draws, counter + _REASSIGNMENT_DRAW)
                if not try_reassignment(run, paths, operation, choice, allowed):
                    partner = try_trade(run, paths, operation, choice, allowed)
                    if partner != sentinel:
                        _place(run, paths, partner, horizon, count)
                        count += 1
        for passes in range(_MOST_PASSES if makes_moves else 0):
            other = widen(front.succ[operation])
            if other == sentinel or paths.head[paths.job_pred[other]] == UNPLACED:
                break
            succ = widen(front.succ[other])
            change = _through_pair(run, paths, other, operation, succ)
            change -= _through_pair(run, paths, operation, other, succ)
            if change >= _allowed(paths, draws, counter + passes):
                break
            front.succ[operation] = succ
            _place(run, paths, other, horizon, count)
            count += 1
        _place(run, paths, operation, horizon, count)
        count += 1
    sort_by_key(sorter, front.placed, sentinel, widen(largest(sorter.key, sentinel)))


@inline
def _allowed(paths: Paths, draws: Stream, counter: int) -> int:
    """Returns by how much a move may worsen things."""
    return (exponential_noise(draw(draws, counter)) >> 15) * paths.softness >> 10


@inline
def _place(run: SweepRun, paths: Paths, operation: int, horizon: int, position: int) -> None:
    front = run.front
    key = run.sorter.key
    machine = widen(front.machine[operation])
    pred = widen(front.last[machine])
    start = start_after(paths, machine, pred, operation, widen(paths.head[pred]))
    head = min(start + front.duration[operation], LONGEST_PATH)
    middle = head - paths.tail[operation] + horizon >> _COARSENESS
    paths.head[operation] = head
    key[operation] = max(middle, key[pred], key[paths.job_pred[operation]])
    front.last[machine] = operation
    front.waiting[machine] = front.succ[operation]
    front.placed[position] = operation


@inline
def _through_pair(run: SweepRun, paths: Paths, first: int, second: int, succ: int) -> int:
    """Returns the length of the paths through two operations, if they come next in this order."""
    front = run.front
    machine = widen(front.machine[first])
    pred = widen(front.last[machine])
    end = start_after(paths, machine, pred, first, widen(paths.head[pred])) + front.duration[first]
    later = start_after(paths, machine, first, second, end) + front.duration[second]
    onwards = later + rest_before(paths, machine, second, succ)
    return soft_maximum(paths, end + paths.tail[paths.job_succ[first]], onwards)
