"""Annealing of the general builder's list. Each step makes one move, and scores it exactly.

The list is an order of priority: what comes first has the first pick of machines, workers and
tools. So most moves put a step that had to wait before the one that it waited for. The scratch
space holds two schedules. A move copies what the list places before its first change, and places
the rest anew; if it is accepted, the two trade roles.
"""

from typing import Any

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.cpu.builders.bookings import (
    END,
    OWNER,
    START,
    lane_at,
    lanes_of,
    units_per_step,
)
from jaxsched_kernels.cpu.builders.general import (
    LOST,
    MISSED_A_PIN,
    PLACED,
    RESERVED,
    place_anew,
    place_from,
    prepare_placing,
    read_list,
    score,
)
from jaxsched_kernels.cpu.calls.general import SLOT_WORDS, ListMoves, Placing
from jaxsched_kernels.cpu.randomness import draw, substream
from jaxsched_kernels.cpu.search.judging import accepts, add_surrogate, judge_of, sets_record
from jaxsched_kernels.cpu.search.list_moves import ACCEPTANCE_DRAW, make_move
from jaxsched_kernels.cpu.search.walks import focus_of
from jaxsched_kernels.cpu.shop import RawProblem, prepare, read_genes
from jaxsched_kernels.cpu.timing import prepare_timing
from jaxsched_kernels.model.annealing import FINENESS, MOST_WORK, TARDY_SURROGATE, Annealers
from jaxsched_kernels.model.demands import Demands
from jaxsched_kernels.model.objectives import OBJECTIVE_INDEX
from jaxsched_kernels.model.tables import Tables
from jaxsched_kernels.runtime.native.buffers import (
    copy_to_outputs,
    inputs,
    lengths,
    next_row,
    outputs,
    settings_of,
    shared,
    workspace,
)
from jaxsched_kernels.runtime.native.compiler import inline, never_inline, outlined
from jaxsched_kernels.runtime.native.pointers import copy, fill, offset, widen
from jaxsched_kernels.runtime.native.twin import Pointer

_MAKESPAN = OBJECTIVE_INDEX["makespan"]
# A tick that a job reaches into the last twelfth of the makespan counts as this many of that.
_LAST_PART, _REACH_WEIGHT = 12, 8


def anneal_lists(call: Pointer) -> None:
    shop, work = prepare(call)
    prepare_timing(call, shop)
    chains = prepare_placing(call, shop)
    given = inputs(call, Annealers).current
    while next_row(call):
        copy_to_outputs(call, Annealers)
        if read_genes(shop, work, given.sequence, given.choice):
            read_list(call, shop, work, widen(0), given.sequence, given.choice)
            _run_steps(call, shop, chains)


@outlined
def _run_steps(call: Pointer, shop: RawProblem, chains: int) -> None:
    never_inline()
    placing, moves = workspace(call, Placing), workspace(call, ListMoves)
    found, judge = outputs(call, Annealers), judge_of(call)
    side = widen(0)
    fill(moves.is_dragged, shop.jobs, -1)
    is_whole = place_anew(call, side, chains) != LOST
    _score(call, shop, side, is_whole, moves.old)
    if is_whole and sets_record(judge, moves.old):
        _encode(call, chains, side, found.best)
    copy(moves.order, placing.order, chains)
    for step in range(found.step[0], found.step[0] + judge.rules.steps):
        draws, trial = substream(found.stream, step), 1 - side
        copy(lanes_of(call, trial).choice, lanes_of(call, side).choice, shop.operations)
        focus = focus_of(moves.old, judge.scalarization, step) if is_whole else -1
        first, stop = make_move(call, shop, side, chains, focus, step, draws)
        if first >= stop:
            continue
        outcome = MISSED_A_PIN
        if is_whole and _keeps_all_pins(call, side):
            _copy_before(call, side, first)
            outcome = place_from(call, trial, first, stop)
            if outcome == PLACED and _changes_nothing(call, side):
                copy(offset(moves.order, first), offset(placing.order, first), stop - first)
                continue
            if outcome == PLACED:
                outcome = place_from(call, trial, stop, chains)
        if outcome == MISSED_A_PIN:
            outcome = place_anew(call, trial, chains)
        if outcome == LOST:
            fill(placing.is_free, shop.operations, 0)
        _score(call, shop, trial, outcome == PLACED, moves.new)
        random_bits = draw(draws, ACCEPTANCE_DRAW)
        if not is_whole or (outcome == PLACED and _accepts(call, shop, side, random_bits)):
            side, is_whole = trial, outcome == PLACED
            copy(moves.old, moves.new, TARDY_SURROGATE + 1)
            copy(offset(moves.order, first), offset(placing.order, first), stop - first)
            if is_whole and sets_record(judge, moves.old):
                _encode(call, chains, side, found.best)
        else:
            copy(offset(placing.order, first), offset(moves.order, first), stop - first)
    _encode(call, chains, side, found.current)
    found.step[0] += judge.rules.steps


@inline
def _score(call: Pointer, shop: RawProblem, side: int, is_whole: bool, values: Pointer) -> None:
    if is_whole:
        lanes = lanes_of(call, side)
        score(call, shop, lanes, values)
        add_surrogate(shop, shared(call, Tables), lanes.returned, judge_of(call), values)


@inline
def _accepts(call: Pointer, shop: RawProblem, side: int, random_bits: int) -> bool:
    """Judges the other schedule against this one.

    Few moves change the makespan, so what steers towards it is how far all jobs reach into the last
    part of it.
    """
    moves, judge = workspace(call, ListMoves), judge_of(call)
    old, new = lanes_of(call, side).returned, lanes_of(call, 1 - side).returned
    weight = judge.scalarization.weights[_MAKESPAN]
    near_end = moves.old[_MAKESPAN] - moves.old[_MAKESPAN] // _LAST_PART - 1
    reach = 0
    for job in range(shop.jobs if weight else 0):
        last = shop.first_operation[job + 1] - 1
        reach += max(new[last], near_end) - max(old[last], near_end)
    guide = max(-MOST_WORK, min(reach * weight, MOST_WORK)) * _REACH_WEIGHT * FINENESS
    return accepts(moves.old, moves.new, judge, random_bits, guide)


@inline
def _keeps_all_pins(call: Pointer, side: int) -> bool:
    """Says whether the schedule began with every pinned step in its place, as a new one does."""
    demands, turn = shared(call, Demands), lanes_of(call, side).turn
    keeps = True
    for at in range(lengths(demands).pinned - 1):
        keeps &= turn[demands.pinned[at]] == RESERVED
    return keeps


@inline
def _changes_nothing(call: Pointer, side: int) -> bool:
    """Says whether all is booked as before. If so, this side takes the other's turns."""
    old, new = lanes_of(call, side), lanes_of(call, 1 - side)
    operations, count = settings_of(call).operations, units_per_step(call)
    differs = False
    for operation in range(operations):
        differs |= (old.start[operation] != new.start[operation]) | (
            old.choice[operation] != new.choice[operation]
        )
    if differs:
        return False
    for at in range(operations * count):
        differs |= old.units[at] != new.units[at]
    if not differs:
        copy(old.turn, new.turn, operations)
        copy(old.blocker, new.blocker, operations)
    return not differs


@outlined
def _copy_before(call: Pointer, side: int, first: int) -> None:
    """Gives the other schedule all that this one has placed before a position of the list."""
    never_inline()
    old, new, settings = lanes_of(call, side), lanes_of(call, 1 - side), settings_of(call)
    copy(new.machine, old.machine, settings.operations)
    copy(new.start, old.start, settings.operations)
    copy(new.duration, old.duration, settings.operations)
    copy(new.end, old.end, settings.operations)
    copy(new.returned, old.returned, settings.operations)
    copy(new.excess, old.excess, settings.operations)
    copy(new.turn, old.turn, settings.operations)
    copy(new.blocker, old.blocker, settings.operations)
    copy(new.units, old.units, settings.operations * units_per_step(call))
    for number in range(settings.lanes):
        source, target = lane_at(call, old, number), lane_at(call, new, number)
        kept = 0
        for at in range(0, SLOT_WORDS * old.filled[number], SLOT_WORDS):
            target[kept + START] = source[at + START]
            target[kept + END] = source[at + END]
            target[kept + OWNER] = owner = source[at + OWNER]
            kept += SLOT_WORDS * (old.turn[owner] < first)
        new.filled[number] = kept // SLOT_WORDS


@inline
def _encode(call: Pointer, chains: int, side: int, genes: Any) -> None:
    placing, max_wait = workspace(call, Placing), shared(call, Demands).max_wait
    copy(genes.choice, lanes_of(call, side).choice, settings_of(call).operations)
    gene = 0
    for position in range(chains):
        operation = placing.order[position]
        while True:
            genes.sequence[gene] = placing.job[operation]
            gene += 1
            if max_wait[operation] == INVALID:
                break
            operation += 1
