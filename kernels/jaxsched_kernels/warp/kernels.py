"""The kernels. Each takes the shop, then rows, and writes its results and its threads' state.

There are only as many threads as there is state for, and each takes every so-manyth row.
"""

import functools
from typing import Any

import warp as wp

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.model.population import NONE
from jaxsched_kernels.warp.builders import BUILDERS
from jaxsched_kernels.warp.model import (
    Individual,
    Shop,
    State,
    has_valid_choices,
    locate_operations,
    option_of,
    scores_of,
)


def _compiled_alone(function: Any, name: str) -> Any:
    """Warp names a kernel's XLA target after the function, and numbers those of one name."""
    function.__name__ = function.__qualname__ = name
    return wp.kernel(function, module="unique", enable_backward=False)


@functools.cache
def build_kernel(builder: str) -> Any:
    """Returns the kernel for scores and plans, with an individual for each thread.

    Its genes are [N, P], so that a warp reads each in one go. Plans of no columns are left out.
    """
    build = BUILDERS[builder][0]

    def kernel(
        first_operation: wp.array[int],
        job: wp.array[int],
        num_options: wp.array[int],
        machines: wp.array2d[int],
        durations: wp.array2d[int],
        sequences: wp.array2d[int],
        choices: wp.array2d[int],
        makespan: wp.array[int],
        total_workload: wp.array[int],
        max_workload: wp.array[int],
        start: wp.array2d[int],
        end: wp.array2d[int],
        machine: wp.array2d[int],
        by_job: wp.array3d[int],
        by_machine: wp.array3d[int],
        by_operation: wp.array3d[int],
    ) -> None:
        thread = wp.tid()
        shop = Shop(first_operation, job, num_options, machines, durations)
        for row in range(thread, makespan.shape[0], by_job.shape[2]):
            individual = Individual(sequences[:, row], choices[:, row], NONE, NONE)
            state = _state_of(thread, by_job, by_machine, by_operation)
            state.end = end[row]
            is_valid = has_valid_choices(shop, individual) and build(shop, individual, state)
            longest, total, busiest = scores_of(state, is_valid)
            makespan[row] = longest
            total_workload[row] = total
            max_workload[row] = busiest
            _complete_plan(shop, individual, is_valid, start[row], end[row], machine[row])

    return _compiled_alone(kernel, f"build_{builder}")


@functools.cache
def moves_kernel(builder: str) -> Any:
    """Returns the kernel that scores reassignments, with a neighbour for each thread.

    Its genes are [P, N]: the threads of a warp share a parent, and so read the same words.
    """
    build = BUILDERS[builder][0]

    def kernel(
        first_operation: wp.array[int],
        job: wp.array[int],
        num_options: wp.array[int],
        machines: wp.array2d[int],
        durations: wp.array2d[int],
        sequences: wp.array2d[int],
        choices: wp.array2d[int],
        moved_operation: wp.array2d[int],
        moved_choice: wp.array2d[int],
        makespan: wp.array2d[int],
        total_workload: wp.array2d[int],
        max_workload: wp.array2d[int],
        by_job: wp.array3d[int],
        by_machine: wp.array3d[int],
        by_operation: wp.array3d[int],
    ) -> None:
        thread = wp.tid()
        shop = Shop(first_operation, job, num_options, machines, durations)
        state = _state_of(thread, by_job, by_machine, by_operation)
        columns = makespan.shape[1]
        for index in range(thread, makespan.shape[0] * columns, by_job.shape[2]):
            row = index // columns
            column = _column_in_turn(moved_operation[row], index % columns)
            operation = moved_operation[row, column]
            individual = Individual(
                sequences[row], choices[row], operation, moved_choice[row, column]
            )
            is_move = operation != NONE and has_valid_choices(shop, individual)
            longest, total, busiest = scores_of(state, is_move and build(shop, individual, state))
            makespan[row, column] = longest
            total_workload[row, column] = total
            max_workload[row, column] = busiest

    return _compiled_alone(kernel, f"score_moves_{builder}")


@functools.cache
def proposal_kernel() -> Any:
    """Returns the kernel that lists reassignments, with an individual for each thread.

    With one column for each operation it lists the moves of "dls", and else those of "reassign".
    """

    def kernel(
        first_operation: wp.array[int],
        job: wp.array[int],
        num_options: wp.array[int],
        machines: wp.array2d[int],
        durations: wp.array2d[int],
        sequences: wp.array2d[int],
        choices: wp.array2d[int],
        operation: wp.array2d[int],
        choice: wp.array2d[int],
        after: wp.array2d[int],
        source: wp.array2d[int],
        target: wp.array2d[int],
        valid: wp.array2d[wp.bool],
        by_job: wp.array3d[int],
        by_machine: wp.array3d[int],
        by_operation: wp.array3d[int],
    ) -> None:
        thread = wp.tid()
        shop = Shop(first_operation, job, num_options, machines, durations)
        state = _state_of(thread, by_job, by_machine, by_operation)
        position_of = state.by_operation[0]
        width = operation.shape[1] // job.shape[0]
        for row in range(thread, operation.shape[0], by_job.shape[2]):
            individual = Individual(sequences[row], choices[row], NONE, NONE)
            is_valid = has_valid_choices(shop, individual) and locate_operations(
                shop, individual, state, position_of
            )
            for column in range(operation.shape[1]):
                own = column // width
                old = choices[row, own]
                new = wp.where(width == 1, _fastest_other(shop, own, old), column % width)
                is_move = is_valid and new != old and new < num_options[own]
                operation[row, column] = wp.where(is_move, own, NONE)
                choice[row, column] = wp.where(is_move, new, NONE)
                after[row, column] = NONE
                source[row, column] = wp.where(is_move, position_of[own], NONE)
                target[row, column] = source[row, column]
                valid[row, column] = is_move

    return _compiled_alone(kernel, "propose_reassignments")


@wp.func
def _state_of(
    thread: int, by_job: wp.array3d[int], by_machine: wp.array3d[int], by_operation: wp.array3d[int]
) -> State:
    state = State()
    state.by_job = by_job[:, :, thread]
    state.by_machine = by_machine[:, :, thread]
    state.by_operation = by_operation[:, :, thread]
    return state


@wp.func
def _complete_plan(
    shop: Shop,
    individual: Individual,
    is_valid: bool,
    start: wp.array[int],
    end: wp.array[int],
    machine: wp.array[int],
) -> None:
    for operation in range(end.shape[0]):
        if is_valid:
            own, duration = option_of(shop, individual, operation)
            start[operation] = end[operation] - duration
            machine[operation] = own
        else:
            start[operation] = INVALID
            end[operation] = INVALID
            machine[operation] = INVALID


@wp.func
def _column_in_turn(moved_operation: wp.array[int], turn: int) -> int:
    """Hands out the columns with a move first, so that whole warps work and the others leave."""
    front = wp.int32(0)
    back = moved_operation.shape[0] - 1
    for column in range(moved_operation.shape[0]):
        is_move = moved_operation[column] != NONE
        if turn == wp.where(is_move, front, back):
            return column
        front += wp.where(is_move, 1, 0)
        back -= wp.where(is_move, 0, 1)
    return NONE


@wp.func
def _fastest_other(shop: Shop, operation: int, choice: int) -> int:
    """Returns the lowest of the fastest other options, or `choice` if there is none."""
    best = wp.int32(choice)
    for other in range(shop.num_options[operation]):
        if other != choice and (
            best == choice or shop.duration[operation, other] < shop.duration[operation, best]
        ):
            best = other
    return best
