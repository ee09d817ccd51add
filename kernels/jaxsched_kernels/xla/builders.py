"""The schedule builders, for a shop in which nothing but its jobs and machines delays."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.model.encoding import start_key
from jaxsched_kernels.model.problem import Problem, features_of
from jaxsched_kernels.runtime.backends import Tuning
from jaxsched_kernels.xla import indexing
from jaxsched_kernels.xla.links import in_needed_order
from jaxsched_kernels.xla.operations import Clocks, Operations
from jaxsched_kernels.xla.tiles import most_in_tile, number_repeats, scan_blocks, sorted_by


def sequence_operations(
    problem: Problem, sequence: jax.Array, machine: jax.Array, duration: jax.Array, tuning: Tuning
) -> tuple[Operations, jax.Array]:
    """Decodes `sequence`, and says whether it is valid. If not, the operations come job by job."""
    job = jnp.clip(sequence, 0, problem.num_jobs - 1)
    operation = number_repeats(job, problem.first_operation[:-1], tuning)
    # The N genes fill every job exactly if none of them is numbered outside its job.
    first = indexing.read(problem.first_operation, job)
    stop = indexing.read(problem.first_operation, job + 1)
    valid = ((job == sequence) & (first <= operation) & (operation < stop)).all()
    operation = jnp.where(valid, operation, jnp.arange(len(job), dtype=jnp.int32))
    job = jnp.where(valid, job, problem.job)
    if features_of(problem).links:
        operation = in_needed_order(problem, operation)
        job = indexing.read(problem.job, operation)
    machine = indexing.read(machine, operation)
    duration = indexing.read(duration, operation)
    return Operations(operation, job, machine, duration), valid


def semi_active(problem: Problem, operations: Operations, tuning: Tuning) -> jax.Array:
    """Each operation goes after all that its job and its machine already hold.

    Returns the end time of every operation, int32 [N].
    """
    return scan_blocks(_append_block, Clocks.full(problem, 0), operations, tuning.block)


def _append_block(clocks: Clocks, block: Operations) -> tuple[Clocks, jax.Array]:
    """Places a few operations with one read and one write of the clocks."""
    _, job, machine, duration = block
    ready = jnp.maximum(indexing.read(clocks.job, job), indexing.read(clocks.machine, machine))
    end = ready + duration
    for at in range(len(end) - 1):
        waits = (jnp.arange(len(end)) > at) & ((job == job[at]) | (machine == machine[at]))
        end = jnp.where(waits, jnp.maximum(end, end[at] + duration), end)
    job_end = indexing.scatter_max(clocks.job, job, end)
    return Clocks(job_end, indexing.scatter_max(clocks.machine, machine, end)), end


_NEVER = INVALID
_Gap = tuple[jax.Array, ...]


def insertion(problem: Problem, operations: Operations, tuning: Tuning) -> jax.Array:
    """Each operation goes into the earliest idle gap that holds it (Zhang, Gao and Shi, 4.2).

    A machine starts with one endless gap, and every operation splits a gap in two, so a machine
    with n operations needs n + 1 slots. One table holds the slots of all machines, machine after
    machine: first when each gap opens, then when it closes, and last when each job ends. Gaps stay
    unordered, so an operation is one search of its machine's slots, and one write of four words.

    Gaps of length zero stay too: an operation of zero duration may use them.

    Returns the end time of every operation, int32 [N].
    """
    first_slot, new_slot, slots = assign_slots(problem, operations, tuning)
    table = jnp.concatenate(
        [
            jnp.zeros(slots, jnp.int32),
            jnp.full(slots, _NEVER, jnp.int32),
            jnp.zeros(problem.num_jobs, jnp.int32),
        ]
    )
    # `max_gaps` allows for a machine that gets all it could, and is seldom needed.
    widths = [width for width in tuning.search_widths if width < problem.max_gaps]
    in_use = most_in_tile(new_slot - first_slot)
    narrowest = sum((in_use > width for width in widths), jnp.zeros_like(in_use))

    def search(width: int, table: jax.Array, entry: tuple[jax.Array, ...]) -> _Gap:
        job, duration, first_slot, new_slot, _ = entry
        slot = first_slot + jnp.arange(width, dtype=jnp.int32)
        job_end = 2 * slots + job
        if tuning.reads_slices:
            opens, closes = (
                indexing.read_slice(table, at + first_slot, width) for at in (0, slots)
            )
        else:
            # Beyond the slots in use, the last is read again, which touches no more memory.
            filled = jnp.minimum(slot, new_slot - 1)
            opens, closes = (indexing.read(table, at + filled) for at in (0, slots))
            # Read once per slot, the job's end fuses into the search. Read once, it is a launch.
            job_end = jnp.where(slot < new_slot, job_end, filled)
        begin = jnp.maximum(opens, indexing.read(table, job_end))
        fits = (slot < new_slot) & (closes - begin >= duration)
        return indexing.where_least([jnp.where(fits, begin, _NEVER)], slot, closes)

    def insert(table: jax.Array, entry: tuple[jax.Array, ...]) -> tuple[jax.Array, jax.Array]:
        job, duration, _, new_slot, narrowest = entry
        searches = [functools.partial(search, width) for width in (*widths, problem.max_gaps)]
        start, slot, close = lax.switch(narrowest, searches, table, entry)
        end = start + duration
        changed = _row(slots + slot, new_slot, slots + new_slot, 2 * slots + job)
        return indexing.write(table, changed, _row(start, end, close, end)), end

    columns = operations.job, operations.duration, first_slot, new_slot, narrowest
    return lax.scan(insert, table, columns, unroll=tuning.block)[1]


def assign_slots(
    problem: Problem, operations: Operations, tuning: Tuning
) -> tuple[jax.Array, jax.Array, int]:
    """Returns the first slot of each operation's machine, the slot after it, and their number."""
    zeros = jnp.zeros(problem.num_machines, jnp.int32)
    loads = indexing.add(zeros, operations.machine, jnp.ones_like(operations.machine))
    before = jnp.cumsum(loads, dtype=jnp.int32) - loads
    first_slot = indexing.read(before, operations.machine) + operations.machine
    new_slot = number_repeats(operations.machine, before, tuning) + operations.machine + 1
    # A search may read `max_gaps` slots, so the last machine needs room behind it.
    return first_slot, new_slot, problem.num_operations + problem.num_machines + problem.max_gaps


def _row(*scalars: jax.Array) -> jax.Array:
    """Stacks scalars by a select, which fuses into a scatter. A concatenation would be a launch."""
    index = jnp.arange(len(scalars), dtype=jnp.int32)
    return lax.select_n(index, *(jnp.broadcast_to(scalar, index.shape) for scalar in scalars))


class _NextOperations(NamedTuple):
    """Each job's next operation, int32 [J]. A finished job has the position N."""

    position: jax.Array
    machine: jax.Array
    duration: jax.Array
    start: jax.Array


_State = tuple[_NextOperations, jax.Array]


def giffler_thompson(problem: Problem, operations: Operations, tuning: Tuning) -> jax.Array:
    """Giffler and Thompson's (1960) active schedules, with the sequence as the priority rule.

    Of each job's next operation, take the one that could end first. Its conflict set is the
    operations that could start on its machine before then. Place the first in the sequence.

    Returns the end time of every operation, int32 [N]. Each step depends on the last.
    """
    count = problem.num_operations
    zeros = jnp.zeros(count, jnp.int32)
    position_of = indexing.write(zeros, operations.operation, jnp.arange(count, dtype=jnp.int32))
    ends_job = operations.operation + 1 == indexing.read(
        problem.first_operation[1:], operations.job
    )
    successor = jnp.where(
        ends_job, count, indexing.read(jnp.roll(position_of, -1), operations.operation)
    )

    def candidate(position: jax.Array, ready: jax.Array, machine_end: jax.Array) -> _NextOperations:
        at = jnp.minimum(position, count - 1)
        machine = indexing.read(operations.machine, at)
        start = jnp.maximum(ready, indexing.read(machine_end, machine))
        return _NextOperations(position, machine, indexing.read(operations.duration, at), start)

    def place(state: _State, _: None) -> tuple[_State, tuple[jax.Array, jax.Array]]:
        waiting, machine_end = state
        position, machine, end = _choose(waiting, count)
        # If the job stays on this machine, its own end makes up for the machine's old one.
        following = candidate(indexing.read(successor, position), end, machine_end)
        start = jnp.where(
            waiting.machine == machine, jnp.maximum(waiting.start, end), waiting.start
        )
        waiting = jax.tree.map(
            functools.partial(jnp.where, waiting.position == position),
            following,
            waiting._replace(start=start),
        )
        machine_end = jnp.where(jnp.arange(problem.num_machines) == machine, end, machine_end)
        return (waiting, machine_end), (position, end)

    idle = jnp.zeros(problem.num_machines, jnp.int32)
    first = candidate(indexing.read(position_of, problem.first_operation[:-1]), jnp.int32(0), idle)
    _, (position, end) = lax.scan(place, (first, idle), length=count, unroll=tuning.block)
    return indexing.write(zeros, position, end)


def _choose(waiting: _NextOperations, count: int) -> tuple[jax.Array, jax.Array, jax.Array]:
    """Returns the position of the operation to place next, its machine and its end."""
    end = jnp.where(waiting.position < count, waiting.start + waiting.duration, INVALID)
    # A zero duration loses ties. Placed first, it would block an operation that ends as it starts.
    tie_break = jnp.where(waiting.duration == 0, waiting.position + count, waiting.position)
    soonest, leader, machine = indexing.where_least((end, tie_break), waiting.machine)
    in_conflict = (waiting.machine == machine) & (waiting.start < soonest)
    competes = (waiting.position < count) & (in_conflict | (tie_break == leader))
    position, end = indexing.where_least((jnp.where(competes, waiting.position, INVALID),), end)
    return position, machine, end


def full_active(problem: Problem, operations: Operations, tuning: Tuning) -> jax.Array:
    """Insertion forwards, then backwards in time, then forwards again (Cai, Wang and Hu, III.B).

    Each pass takes the operations in the order in which the previous schedule, run backwards,
    starts them. So no pass is longer than the one before.

    Returns the end time of every operation, int32 [N].
    """

    def one_pass(index: jax.Array, state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, ...]:
        order, end = state
        order = lax.cond(
            index == 0, lambda: order, lambda: _backwards(operations, order, end, tuning)
        )
        reordered = jax.tree.map(lambda column: indexing.read(column, order), operations)
        return order, insertion(problem, reordered, tuning)

    # A loop, so that the insertion builder is compiled once.
    given = jnp.arange(problem.num_operations, dtype=jnp.int32)
    order, end = lax.fori_loop(0, 3, one_pass, (given, jnp.zeros_like(given)))
    return indexing.write(jnp.zeros_like(end), order, end)


def _backwards(
    operations: Operations, order: jax.Array, end: jax.Array, tuning: Tuning
) -> jax.Array:
    order = order[::-1]
    end = end[::-1]
    key = start_key(end.max() - end, indexing.read(operations.duration, order))
    return sorted_by(key, order, tuning)


# Each returns the end time of every operation, int32 [N].
BUILDERS: dict[str, Callable[[Problem, Operations, Tuning], jax.Array]] = {
    "semi_active": semi_active,
    "insertion": insertion,
    "giffler_thompson": giffler_thompson,
    "full_active": full_active,
}
