"""The twins of global and local selection, and of the rebalancing of workloads."""

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.cpu.execution.randomness import Stream, draw
from jaxsched_kernels.cpu.ffi.buffers import inputs, next_row, outputs, row_of
from jaxsched_kernels.cpu.ffi.compiler import inline
from jaxsched_kernels.cpu.ffi.pointers import Pointer, copy, fill, widen
from jaxsched_kernels.cpu.model.problem import RawProblem, Work, duration_of, machine_of, prepare
from jaxsched_kernels.cpu.operators.bindings import Genes, Rebalancing, Selection


def greedy_selection(call: Pointer) -> None:
    shop, work = prepare(call)
    given = inputs(call, Selection)
    jobs = work.upcoming
    while next_row(call):
        stream = row_of(call, given.stream)[0], row_of(call, given.stream)[1]
        is_global = row_of(call, given.is_global)[0]
        choice = row_of(call, outputs(call, Genes).values)
        for position in range(shop.jobs):
            other = draw(stream, position) % (position + 1) if is_global else position
            jobs[position] = jobs[other]
            jobs[other] = position
        for position in range(shop.jobs):
            if position == 0 or not is_global:
                fill(work.workload, shop.machines, 0)
            job = jobs[position]
            for operation in range(shop.first_operation[job], shop.first_operation[job + 1]):
                choice[operation] = _assign_greedily(shop, work, stream, operation)


@inline
def _assign_greedily(shop: RawProblem, work: Work, stream: Stream, operation: int) -> int:
    """Adds the operation to the machine that then has the least work, and returns that option."""
    first = work.first_option[operation]
    least = widen(INVALID)
    highest_draw = chosen = 0
    for option in range(first, first + shop.num_options[operation]):
        added = work.workload[machine_of(shop.options, option)] + duration_of(shop.options, option)
        tie_break = draw(stream, shop.jobs + option) | 1
        if added < least or (added == least and tie_break > highest_draw):
            least = added
            highest_draw = tie_break
            chosen = option
    work.workload[machine_of(shop.options, chosen)] = least
    return chosen - first


def rebalance_workloads(call: Pointer) -> None:
    shop, work = prepare(call)
    given = inputs(call, Rebalancing)
    while next_row(call):
        stream = row_of(call, given.stream)[0], row_of(call, given.stream)[1]
        original = row_of(call, given.choice)
        choice = row_of(call, outputs(call, Genes).values)
        copy(choice, original, shop.operations)
        for move in range(row_of(call, given.moves)[0]):
            _sum_workloads(shop, work, choice)
            cap = row_of(call, given.cap)[0]
            option = _best_reassignment(shop, work, stream, move, cap, original, choice)
            if option >= 0:
                choice[option // shop.max_options] = option % shop.max_options


@inline
def _sum_workloads(shop: RawProblem, work: Work, choice: Pointer) -> None:
    """Also notes each operation's option. A choice that does not exist counts as the nearest."""
    fill(work.workload, shop.machines, 0)
    for operation in range(shop.operations):
        nearest = min(max(choice[operation], 0), shop.num_options[operation] - 1)
        option = work.option[operation] = work.first_option[operation] + nearest
        work.workload[machine_of(shop.options, option)] += duration_of(shop.options, option)


@inline
def _best_reassignment(
    shop: RawProblem,
    work: Work,
    stream: Stream,
    move: int,
    cap: int,
    original: Pointer,
    choice: Pointer,
) -> int:
    """Returns the option, among all of the shop's, that an unmoved operation should take; or -1."""
    least_change = least_added = widen(INVALID)
    highest_draw = 0
    best = -1
    for operation in range(shop.operations):
        if choice[operation] != original[operation]:
            continue
        first = work.first_option[operation]
        own = duration_of(shop.options, work.option[operation])
        left = work.workload[machine_of(shop.options, work.option[operation])]
        relief = max(left - own - cap, 0) - max(left - cap, 0)
        for option in range(first, first + shop.num_options[operation]):
            duration = duration_of(shop.options, option)
            joined = work.workload[machine_of(shop.options, option)]
            change = relief + max(joined + duration - cap, 0) - max(joined - cap, 0)
            added = duration - own
            is_worse = change > least_change or (change == least_change and added > least_added)
            if is_worse or option - first == choice[operation]:
                continue
            tie_break = draw(stream, move * shop.operations * shop.max_options + option) | 1
            if change < least_change or added < least_added or tie_break > highest_draw:
                least_change = change
                least_added = added
                highest_draw = tie_break
                best = option
    return best
