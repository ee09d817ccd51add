"""The twins of the crossovers by sets of jobs, the swap mutation, and the choices of machines."""

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.cpu.calls.operators import (
    MutationRules,
    Parents,
    RebalancingRules,
    SelectionRules,
    Spare,
)
from jaxsched_kernels.cpu.calls.shop import Streams, Values, Work
from jaxsched_kernels.cpu.randomness import Stream, bits, draw
from jaxsched_kernels.cpu.shop import RawProblem, duration_of, machine_of, prepare
from jaxsched_kernels.model.draws import CHANCE_BITS
from jaxsched_kernels.runtime.native.buffers import (
    inputs,
    next_row,
    outputs,
    rules_of,
    settings_of,
    widths,
    workspace,
)
from jaxsched_kernels.runtime.native.compiler import inline, rarely
from jaxsched_kernels.runtime.native.pointers import copy, fill, offset, widen
from jaxsched_kernels.runtime.native.twin import Pointer


def keep_and_fill(call: Pointer) -> None:
    """Precedence-preserving order-based crossover (POX)."""
    parents = inputs(call, Parents)
    last_job = widths(parents).kept - 1
    genes = widths(parents).keeper
    filling = workspace(call, Spare).genes
    while next_row(call):
        kept = parents.kept
        keeper = parents.keeper
        donor = parents.donor
        child = outputs(call, Values).values
        # Both loops write every time and advance only sometimes: a branch would be a coin flip.
        count = 0
        for gene in range(genes):
            filling[count] = job = donor[gene]
            count += 1 - kept[min(max(job, 0), last_job)]
        fill(offset(filling, count), genes - count, -1)
        count = 0
        for gene in range(genes):
            job = keeper[gene]
            hole = 1 - kept[min(max(job, 0), last_job)]
            child[gene] = job ^ (job ^ filling[count]) & -hole
            count += hole


def interleave(call: Pointer) -> None:
    """Set-partition crossover (SPX)."""
    parents = inputs(call, Parents)
    last_job = widths(parents).kept - 1
    genes = widths(parents).keeper
    taken = workspace(call, Spare).genes
    while next_row(call):
        kept = parents.kept
        keeper = parents.keeper
        donor = parents.donor
        count = 0
        for gene in range(genes):
            taken[count] = job = keeper[gene]
            count += kept[min(max(job, 0), last_job)]
            taken[count] = job = donor[gene]
            count += 1 - kept[min(max(job, 0), last_job)]
        fill(offset(taken, count), genes - count, -1)
        copy(outputs(call, Values).values, taken, genes)


def swap_genes(call: Pointer) -> None:
    genes = settings_of(call).operations
    draws = workspace(call, Spare).genes
    while next_row(call):
        stream = inputs(call, Streams).stream
        threshold = rules_of(call, MutationRules).threshold
        child = outputs(call, Values).values
        first = stream[0]
        second = stream[1]
        copy(child, inputs(call, Values).values, genes)
        for gene in range(genes):
            draws[gene] = bits(first, second, gene) >> 32 - CHANCE_BITS
        for gene in range(genes):
            if rarely(draws[gene] < threshold):
                other = bits(first, second, genes + gene) % genes
                child[gene], child[other] = child[other], child[gene]


def greedy_selection(call: Pointer) -> None:
    shop, work = prepare(call)
    given = inputs(call, Streams)
    jobs = work.upcoming
    while next_row(call):
        stream = given.stream[0], given.stream[1]
        is_global = rules_of(call, SelectionRules).is_global
        choice = outputs(call, Values).values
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
    given = inputs(call, Streams)
    while next_row(call):
        stream = given.stream[0], given.stream[1]
        original = inputs(call, Values).values
        choice = outputs(call, Values).values
        copy(choice, original, shop.operations)
        moves, cap = rules_of(call, RebalancingRules)
        for move in range(moves):
            _sum_workloads(shop, work, choice)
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
