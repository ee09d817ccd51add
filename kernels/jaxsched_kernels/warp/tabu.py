"""The twin of `xla.tabu`. A warp makes all the steps of one walker, in shared memory."""

import functools
from typing import Any

import warp as wp

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.model.population import NONE
from jaxsched_kernels.model.tabu import TENURE_DRAW, TabuRules
from jaxsched_kernels.warp.graph import (
    Graph,
    build_graph,
    choice_of,
    compute_ends,
    encode_graph,
    end_of,
    first_on,
    lay_out,
    machine_succ,
    relink,
    restore_links,
    save_choices,
    save_links,
)
from jaxsched_kernels.warp.lanes import (
    WARP_SIZE,
    barrier,
    copy_together,
    fill_together,
    lane,
    lanes,
    least,
    most,
)
from jaxsched_kernels.warp.launch import compiled_alone
from jaxsched_kernels.warp.memory import inline, row_of, shared_memory, store
from jaxsched_kernels.warp.paths import random_critical_path
from jaxsched_kernels.warp.randomness import bits, substream
from jaxsched_kernels.warp.shop import (
    FORWARDS,
    MIRRORED,
    Feature,
    Shop,
    Table,
    entry,
    has,
    lag_before,
    open_shop,
)
from jaxsched_kernels.warp.tabu_moves import Move, Selection, choose_move, tabu_slot

# The columns of a walker's row of numbers: its rules, the two words of its stream, its counters.
_STEPS, _TENURE, _MACHINE_TENURE, _WORK_WEIGHT, _TOTAL_CAP, _MACHINE_CAP = range(
    len(TabuRules._fields)
)
_STREAM = len(TabuRules._fields)
_MAKESPAN, _STEP, _LAST_GAIN = range(_STREAM + 2, _STREAM + 5)


@functools.cache
def walk_kernel(is_plain: bool, shared_bytes: int) -> Any:
    """Returns the kernel for shops without or with lags, whose graphs fit into so many bytes.

    A walker starts with an empty tabu table if `given_tabu` has no columns.
    """
    reserve = shared_memory(shared_bytes)

    def kernel(
        words: wp.array[int],
        numbers: wp.array2d[int],
        given_sequence: wp.array2d[int],
        given_choice: wp.array2d[int],
        given_best_sequence: wp.array2d[int],
        given_best_choice: wp.array2d[int],
        given_tabu: wp.array2d[int],
        sequence: wp.array2d[int],
        choice: wp.array2d[int],
        best_sequence: wp.array2d[int],
        best_choice: wp.array2d[int],
        makespan: wp.array[int],
        last_step: wp.array[int],
        last_gain: wp.array[int],
        tabu: wp.array2d[int],
    ) -> None:
        walker = wp.tid() // WARP_SIZE
        if wp.tid() % WARP_SIZE >= lanes():
            return
        graph = lay_out(open_shop(words, wp.static(is_plain)), reserve(), tabu.shape[1])
        fill_together(graph.tabu, 0)
        copy_together(graph.tabu, row_of(given_tabu, walker))
        record = numbers[walker, _MAKESPAN]
        step = numbers[walker, _STEP]
        gained_at = numbers[walker, _LAST_GAIN]
        # The best's sequence holds its machine arcs, until the walk is over.
        links = row_of(best_sequence, walker)

        if build_graph(graph, row_of(given_sequence, walker), row_of(given_choice, walker)):
            stop = step + numbers[walker, _STEPS]
            words_of_stream = wp.vec2i(numbers[walker, _STREAM], numbers[walker, _STREAM + 1])
            stream = wp.vec2ui(words_of_stream)
            graph.target = _target(graph.shop, record)
            since = wp.vec2i(0, 0)
            while True:
                _retime(graph, since)
                found = _feasible_makespan(graph)
                if found < record:
                    record = found
                    gained_at = step
                    save_links(graph, links, row_of(best_choice, walker))
                    graph.target = _target(graph.shop, record)
                    if has(graph.shop, Feature.DEADLINES):
                        since = wp.vec2i(INVALID, 0)
                        continue
                if step >= stop:
                    break
                since = _make_move(graph, numbers, walker, step, substream(stream, step))
                step += 1

            save_choices(graph, row_of(choice, walker))
            encode_graph(graph, row_of(sequence, walker))
        else:
            copy_together(row_of(sequence, walker), row_of(given_sequence, walker))
            copy_together(row_of(choice, walker), row_of(given_choice, walker))

        if record < numbers[walker, _MAKESPAN]:
            restore_links(graph, links, row_of(best_choice, walker))
            encode_graph(graph, links)
        else:
            copy_together(links, row_of(given_best_sequence, walker))
            copy_together(row_of(best_choice, walker), row_of(given_best_choice, walker))
        copy_together(row_of(tabu, walker), graph.tabu)
        if lane() == 0:
            makespan[walker] = record
            last_step[walker] = step
            last_gain[walker] = gained_at

    name = f"tabu_walk{'' if is_plain else '_with_lags'}_{shared_bytes}"
    return compiled_alone(kernel, name)


@inline
def _target(shop: Shop, record: int) -> int:
    if has(shop, Feature.DEADLINES):
        return wp.min(record - 1, entry(shop, Table.FAR_TARGET, 0))
    return record - 1


@inline
def _retime(graph: Graph, since: wp.vec2i) -> None:
    compute_ends(graph, FORWARDS, since[FORWARDS], False)
    compute_ends(graph, MIRRORED, since[MIRRORED], False)


@inline
def _feasible_makespan(graph: Graph) -> int:
    """Returns when the last job is done; or `INVALID`, if a deadline is passed."""
    shop = graph.shop
    makespan = wp.int32(0)
    for job in range(lane(), shop.jobs, lanes()):
        last = entry(shop, Table.FIRST_OPERATION, job + 1) - 1
        done = end_of(graph, FORWARDS, last) + lag_before(shop, MIRRORED, last)
        if has(shop, Feature.DEADLINES) and done > entry(shop, Table.WORKING_DEADLINE, job):
            done = INVALID
        makespan = wp.max(makespan, done)
    return most(makespan)


@inline
def _make_move(
    graph: Graph, numbers: wp.array2d[int], walker: int, step: int, draws: wp.vec2ui
) -> wp.vec2i:
    """Makes the best move, if there is one. Returns from which end on each side is out of date."""
    weight = numbers[walker, _WORK_WEIGHT]
    caps = wp.vec2i(numbers[walker, _TOTAL_CAP], numbers[walker, _MACHINE_CAP])
    selection = Selection(step, draws, weight, caps[0], caps[1])
    move = choose_move(graph, random_critical_path(graph, draws), selection)
    barrier()
    since = wp.vec2i(INVALID, INVALID)
    if move.operation != NONE:
        leaves = move.choice != choice_of(graph, move.operation)
        tenure = numbers[walker, wp.where(leaves, _MACHINE_TENURE, _TENURE)]
        extra = wp.int32(bits(draws, TENURE_DRAW) % wp.uint32(tenure + 1))
        _make_tabu(graph, move, leaves, step + 1 + tenure + extra)
        since = _apply(graph, move)
    barrier()
    return wp.vec2i(least(since[FORWARDS]), least(since[MIRRORED]))


@inline
def _make_tabu(graph: Graph, move: Move, leaves: bool, until: int) -> None:
    """Forbids the arcs that `move` breaks, or else the operation's next change of machine."""
    if leaves:
        store(graph.tabu, tabu_slot(graph, FORWARDS, move.operation, graph.shop.operations), until)
        return
    passed = wp.int32(move.operation)
    while passed != move.target:
        passed = machine_succ(graph, move.side, passed)
        store(graph.tabu, tabu_slot(graph, move.side, move.operation, passed), until)


@inline
def _apply(graph: Graph, move: Move) -> wp.vec2i:
    """Relinks, and returns for each side the soonest end of what has got another predecessor.

    Nothing that ended sooner can follow from those, so it keeps its time.
    """
    shop = graph.shop
    behind = machine_succ(graph, move.side, move.target)
    if move.target == shop.operations:
        machine = entry(shop, Table.MACHINE, move.operation * shop.options + move.choice)
        behind = first_on(graph, move.side, machine)
    pred = wp.where(move.side == FORWARDS, move.target, behind)
    succ = move.target + behind - pred
    since = wp.vec2i(
        _soonest_end(graph, FORWARDS, move.operation, succ),
        _soonest_end(graph, MIRRORED, move.operation, pred),
    )
    relink(graph, move.operation, move.choice, pred, succ)
    return since


@inline
def _soonest_end(graph: Graph, side: int, operation: int, new_succ: int) -> int:
    """Its old successor ends no sooner than it does."""
    own = end_of(graph, side, operation)
    return wp.where(
        new_succ == graph.shop.operations, own, wp.min(own, end_of(graph, side, new_succ))
    )
