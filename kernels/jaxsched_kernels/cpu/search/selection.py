"""How a tabu step chooses among the moves that it is offered, and what it then forbids."""

from typing import NamedTuple

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.cpu.graph import Graph
from jaxsched_kernels.cpu.moves import Move
from jaxsched_kernels.cpu.randomness import Stream, draw
from jaxsched_kernels.model.draws import FIRST_MULTIPLIER, STRIDE
from jaxsched_kernels.model.tabu import MOST_ADDED_WORK, TENURE_DRAW, TabuRules
from jaxsched_kernels.runtime.native.compiler import inline
from jaxsched_kernels.runtime.native.twin import Pointer

# The best move so far, in int64. The last five are a `Move`.
SCORE, ADDED_WORK, TIE_BREAK, ESTIMATE, OPERATION, CHOICE, PRED, SUCC, WAY = range(9)
NO_MOVE = 2**40
# The first three.
Merit = tuple[int, int, int]


class Selection(NamedTuple):
    """One step's choice of a move. With `ignores_tabu`, all moves are allowed and score alike."""

    step: int
    draws: Stream
    record: int
    columns: int
    slot_shift: int
    ignores_tabu: bool
    tabu: Pointer
    chosen: Pointer


@inline
def tabu_slot(selection: Selection, first: int, second: int) -> int:
    return (first * STRIDE + second * FIRST_MULTIPLIER & 0xFFFFFFFF) >> selection.slot_shift


@inline
def arc_slot(selection: Selection, first: int, second: int, way: int) -> int:
    return tabu_slot(selection, first, second) if way > 0 else tabu_slot(selection, second, first)


@inline
def score_of(selection: Selection, rules: TabuRules, estimate: int, added: int) -> int:
    penalty = min(max(added, -MOST_ADDED_WORK), MOST_ADDED_WORK) * rules.work_weight >> 3
    score = min(min(estimate, INVALID) + penalty, INVALID)
    return 0 if selection.ignores_tabu else score


@inline
def most_estimate(selection: Selection, penalty: int) -> int:
    """Returns an estimate above which a move cannot win, if its score adds at least `penalty`."""
    best = selection.chosen[SCORE]
    return NO_MOVE if selection.ignores_tabu | (best >= INVALID) else best - penalty


@inline
def is_allowed(graph: Graph, selection: Selection, move: Move, estimate: int) -> bool:
    """By the aspiration criterion, a move that beats the record may be tabu."""
    if selection.ignores_tabu or estimate < selection.record:
        return True
    tabu, operation = selection.tabu, move.operation
    if move.way == 0:
        return tabu[tabu_slot(selection, operation, graph.sentinel)] <= selection.step
    links = graph.nodes.machine_succ if move.way > 0 else graph.nodes.machine_pred
    passed = operation
    while passed != (move.pred if move.way > 0 else move.succ):
        passed = links[passed]
        if tabu[arc_slot(selection, passed, operation, move.way)] > selection.step:
            return False
    return True


@inline
def merit_of(selection: Selection, score: int, added: int, counter: int) -> Merit:
    """`counter` numbers the draw that breaks the move's ties."""
    return score, 0 if selection.ignores_tabu else added, draw(selection.draws, counter)


@inline
def wins(selection: Selection, merit: Merit) -> bool:
    """Says whether a move beats the best so far, given that its score is no worse."""
    chosen = selection.chosen
    score, added, tie_break = merit
    return score < chosen[SCORE] or (added, -tie_break) < (chosen[ADDED_WORK], -chosen[TIE_BREAK])


@inline
def take(selection: Selection, move: Move, estimate: int, merit: Merit) -> None:
    chosen = selection.chosen
    chosen[SCORE], chosen[ADDED_WORK], chosen[TIE_BREAK] = merit
    chosen[ESTIMATE] = estimate
    chosen[OPERATION], chosen[CHOICE], chosen[PRED], chosen[SUCC], chosen[WAY] = move


@inline
def chosen_move(selection: Selection) -> Move:
    chosen = selection.chosen
    return Move(chosen[OPERATION], chosen[CHOICE], chosen[PRED], chosen[SUCC], chosen[WAY])


@inline
def make_tabu(graph: Graph, selection: Selection, rules: TabuRules, move: Move) -> None:
    """Forbids the arcs that `move` breaks, or else the operation's next change of machine."""
    tenure = rules.tenure if move.way else rules.machine_tenure
    spread = tenure if rules.spread < 0 else rules.spread
    until = selection.step + 1 + tenure + draw(selection.draws, TENURE_DRAW) % (spread + 1)
    if move.way == 0:
        selection.tabu[tabu_slot(selection, move.operation, graph.sentinel)] = until
        return
    links = graph.nodes.machine_succ if move.way > 0 else graph.nodes.machine_pred
    passed = move.operation
    while passed != (move.pred if move.way > 0 else move.succ):
        passed = links[passed]
        selection.tabu[arc_slot(selection, move.operation, passed, move.way)] = until
