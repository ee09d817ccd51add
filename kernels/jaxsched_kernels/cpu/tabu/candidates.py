"""The twin of `tabu.candidates`. It keeps only the best move so far, and skips what cannot win."""

from typing import NamedTuple

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.cpu.compiler import inline, never_inline, outlined
from jaxsched_kernels.cpu.pointers import Pointer, fill, offset, sum_of
from jaxsched_kernels.cpu.randomness import bits
from jaxsched_kernels.cpu.tabu.graph import Graph, View, mirrored
from jaxsched_kernels.cpu.tasks import Shop, duration_of, machine_of
from jaxsched_kernels.randomness import FIRST_MULTIPLIER, STRIDE
from jaxsched_kernels.tabu.walkers import BLOCK_MOVES, MOST_WORK, PATH_DRAWS, Rules

# The best move so far, in int64. Its way is 1 or -1 within a block, and 0 to another machine.
SCORE, ADDED_WORK, LUCK, OPERATION, CHOICE, BEFORE, AFTER, WAY = range(8)
NO_MOVE = 2**40


class Turn(NamedTuple):
    """One step's choice. When `is_free`, nothing is tabu, and all moves score alike."""

    step: int
    first_draw: int
    second_draw: int
    record: int
    columns: int
    slot_shift: int
    is_free: bool
    tabu: Pointer
    chosen: Pointer


@inline
def draw(turn: Turn, counter: int) -> int:
    return bits(turn.first_draw, turn.second_draw, counter)


@inline
def slot_of(turn: Turn, first: int, second: int) -> int:
    return (first * STRIDE + second * FIRST_MULTIPLIER & 0xFFFFFFFF) >> turn.slot_shift


@inline
def arc_slot(turn: Turn, first: int, second: int, way: int) -> int:
    return slot_of(turn, first, second) if way > 0 else slot_of(turn, second, first)


@inline
def find_path(shop: Shop, graph: Graph, turn: Turn, makespan: int) -> int:
    """Fills `ordering.path`, and returns its length."""
    none, view, _, ordering = graph
    operation, luck, length = none, -1, 0
    for job in range(shop.jobs):
        first = shop.first_operation[job]
        if view.rest[first] == makespan and draw(turn, PATH_DRAWS - first) > luck:
            operation, luck = first, draw(turn, PATH_DRAWS - first)
    while operation != none:
        ordering.path[length] = operation
        length += 1
        tail = view.rest[operation] - view.duration[operation]
        step, after = view.job_after[operation], view.after[operation]
        by_job = (step != none) & (view.rest[step] == tail)
        by_machine = (after != none) & (view.rest[after] == tail)
        if by_job & by_machine:
            by_job = draw(turn, PATH_DRAWS - step) > draw(turn, PATH_DRAWS - after)
        operation = step if by_job else after if by_machine else none
    return length


@outlined
def offer_block_moves(graph: Graph, turn: Turn, length: int) -> None:
    never_inline()
    view, path, first = graph.links, graph.ordering.path, 0
    for last in range(length):
        if last + 1 < length and view.after[path[last]] == path[last + 1]:
            continue
        size, open_front, open_back = last - first + 1, first > 0, last + 1 < length
        if size > 1:
            _offer_block(graph, view, turn, offset(path, first), 1, size, open_front, open_back)
        if size > 2:
            backwards, block = mirrored(view), offset(path, last)
            _offer_block(graph, backwards, turn, block, -1, size, open_back, open_front)
        first = last + 1


@inline
def _offer_block(
    graph: Graph,
    view: View,
    turn: Turn,
    block: Pointer,
    way: int,
    size: int,
    open_front: bool,
    open_back: bool,
) -> None:
    """Both kinds of move in one direction, each kind in one pass over `block[way * i]`."""
    front, back, column = block[0], block[way * (size - 1)], 1 - way
    if open_front:
        clock, longest = view.end[view.before[front]] + 0, 0
        for index in range(1, size - 1):
            target = block[way * index]
            clock = max(clock, view.end[view.job_before[target]]) + view.duration[target]
            longest = max(longest, clock + view.rest[view.job_after[target]])
            if way > 0 or index > 1:
                _offer_pass(
                    graph, view, turn, front, target, way, clock, longest, target, column + 1
                )
    # If the block's last operations may start at t, they end at max(t + work, floor), and the
    # longest path out of them along a job is max(t + reach, longest).
    work = floor = reach = longest = 0
    for index in range(size - 2, -1, -1):
        operation, passed = block[way * index], block[way * (index + 1)]
        ready, work = view.end[view.job_before[passed]], work + view.duration[passed]
        reach = max(reach, view.rest[view.job_after[passed]]) + view.duration[passed]
        floor, longest = max(floor, ready + work), max(longest, ready + reach)
        if (open_back or (open_front and index == 0)) and (way > 0 or index < size - 2):
            start = view.end[view.before[operation]]
            clock, through = max(start + work, floor), max(start + reach, longest)
            _offer_pass(graph, view, turn, operation, back, way, clock, through, operation, column)


@inline
def _offer_pass(
    graph: Graph,
    view: View,
    turn: Turn,
    operation: int,
    target: int,
    way: int,
    clock: int,
    longest: int,
    anchor: int,
    column: int,
) -> None:
    """`operation` right after `target`, which then ends at `clock`."""
    end = max(clock, view.end[view.job_before[operation]]) + view.duration[operation]
    ahead = max(view.rest[view.job_after[operation]], view.rest[view.after[target]])
    estimate = min(max(longest, end + ahead), INVALID)
    score = 0 if turn.is_free else estimate
    if score > turn.chosen[SCORE] or not _safe(graph.none, view, operation, target):
        return
    if estimate >= turn.record and not turn.is_free:
        passed = operation
        while passed != target:
            passed = view.after[passed]
            if turn.tabu[arc_slot(turn, passed, operation, way)] > turn.step:
                return
    before, after = (target, view.after[target]) if way > 0 else (view.after[target], target)
    move = operation, graph.assigned.choice[operation], before, after, way
    _offer(turn, score, 0, anchor * turn.columns + column, move)


@inline
def _safe(none: int, view: View, operation: int, target: int) -> bool:
    step = view.job_after[operation]
    starts_sooner = view.end[target] - view.duration[target] < view.end[step]
    lasts_longer = view.rest[step] - view.duration[step] < view.rest[target]
    return (step == none) | (target == none) | (step != target) & (starts_sooner | lasts_longer)


@inline
def _offer(turn: Turn, score: int, added: int, counter: int, move: tuple[int, ...]) -> None:
    chosen, luck = turn.chosen, draw(turn, counter)
    if score == chosen[SCORE] and (added, -luck) > (chosen[ADDED_WORK], -chosen[LUCK]):
        return
    chosen[SCORE], chosen[ADDED_WORK], chosen[LUCK] = score, added, luck
    chosen[OPERATION], chosen[CHOICE], chosen[BEFORE], chosen[AFTER], chosen[WAY] = move


@outlined
def offer_reassignments(
    shop: Shop, graph: Graph, turn: Turn, rules: Rules[int], length: int
) -> None:
    never_inline()
    none, view, assigned, ordering = graph
    fill(assigned.cursor, shop.machines, none)
    spare_work = rules.total_cap - sum_of(assigned.workload, shop.machines)
    for index in range(length):
        operation = ordering.path[index]
        around = view.end[view.job_before[operation]] + view.rest[view.job_after[operation]]
        left_behind = view.end[view.before[operation]] + view.rest[view.after[operation]]
        for choice in range(shop.num_options[operation]):
            option = operation * shop.max_options + choice
            machine, duration = machine_of(shop.options, option), duration_of(shop.options, option)
            added = duration - view.duration[operation]
            least = _score(turn, rules, max(around + duration, left_behind), added)
            if (least > turn.chosen[SCORE]) | (choice == assigned.choice[operation]):
                continue
            if (added > spare_work) | (assigned.workload[machine] + duration > rules.machine_cap):
                continue
            through, before, after = _best_place(graph, operation, machine, duration)
            estimate = max(through, left_behind)
            score = _score(turn, rules, estimate, added)
            if through == NO_MOVE or score > turn.chosen[SCORE]:
                continue
            is_tabu = turn.tabu[slot_of(turn, operation, none)] > turn.step
            if turn.is_free or not is_tabu or estimate < turn.record:
                counter = operation * turn.columns + BLOCK_MOVES + choice
                move = operation, choice, before, after, 0
                _offer(turn, score, 0 if turn.is_free else added, counter, move)


@inline
def _score(turn: Turn, rules: Rules[int], estimate: int, added: int) -> int:
    penalty = min(max(added, -MOST_WORK), MOST_WORK) * rules.work_weight >> 3
    score = min(min(estimate, INVALID) + penalty, INVALID)
    return 0 if turn.is_free else score


@inline
def _best_place(graph: Graph, operation: int, machine: int, duration: int) -> tuple[int, int, int]:
    """The estimate, or `NO_MOVE`, and the place. A cursor follows the path down each machine."""
    none, view, assigned, _ = graph
    ready, ahead = view.end[view.job_before[operation]], view.rest[view.job_after[operation]]
    before = assigned.cursor[machine]
    while view.end[before] > ready:
        before = view.before[before]
    after = assigned.first[machine] if before == none else view.after[before]
    while after != none and view.end[after] <= ready:
        before, after = after, view.after[after]
    assigned.cursor[machine] = before
    best = NO_MOVE, before, after
    while _safe(none, view, operation, before):
        through = max(ready, view.end[before]) + duration + max(ahead, view.rest[after])
        if min(through, INVALID) < best[0]:
            best = min(through, INVALID), before, after
        if view.rest[after] <= ahead:
            break
        before, after = after, view.after[after]
    return best
