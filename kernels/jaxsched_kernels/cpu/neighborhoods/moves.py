"""What the twins that score moves share.

Those that place in the order of the sequence sweep once through the parent's. At every position
they copy its state, and go on from there for each move that starts at that position. A move
rewrites only a window of the sequence, and changes only two workloads.
"""

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.cpu.ffi.buffers import array, fill_outputs, inputs, outputs, row_of
from jaxsched_kernels.cpu.ffi.compiler import inline
from jaxsched_kernels.cpu.ffi.pointers import Pointer, as_pairs, fill, largest, sum_of
from jaxsched_kernels.cpu.model.bindings import ScoreBuffers
from jaxsched_kernels.cpu.model.problem import (
    RawProblem,
    Work,
    duration_of,
    machine_of,
    read_chromosome,
    sequence_of,
)
from jaxsched_kernels.cpu.neighborhoods.bindings import MoveBuffers, Window

Edit = Window[Pointer]


@inline
def read_moves(call: Pointer, shop: RawProblem, work: Work, edit: Edit) -> bool:
    """Reads the parent, and lists its moves by position. False if there is nothing to score."""
    columns = array(call, inputs(call, MoveBuffers).source).width
    source = row_of(call, inputs(call, MoveBuffers).source)
    found = False
    fill_outputs(call, INVALID)
    fill(edit.first_move, shop.operations, -1)
    for move in range(columns):
        if source[move] >= 0:
            edit.next_move[move] = edit.first_move[source[move]]
            edit.first_move[source[move]] = move
            found = True
    if not (found and read_chromosome(call, shop, work)):
        return False
    fill(work.workload, shop.machines, 0)
    for position in range(shop.operations):
        work.workload[machine_of(work.pairs, position)] += duration_of(work.pairs, position)
    return True


@inline
def write_window(call: Pointer, shop: RawProblem, work: Work, edit: Edit, move: int) -> int:
    """Fills `edit.job` and `edit.pairs` from the move's source on, and returns where they end."""
    source = row_of(call, inputs(call, MoveBuffers).source)[move]
    stop = row_of(call, inputs(call, MoveBuffers).target)[move] + 1
    sequence = sequence_of(call)
    parent_pairs = as_pairs(work.pairs)
    pairs = as_pairs(edit.pairs)
    job = sequence[source]
    place = source
    for position in range(source + 1, stop):
        edit.job[place] = sequence[position]
        pairs[place] = parent_pairs[position]
        place += sequence[position] != job
    edit.job[place] = job
    pairs[place] = as_pairs(shop.options)[option_of(call, shop, move)]
    for position in range(source + 1, stop):
        if sequence[position] == job:
            place += 1
            edit.job[place] = job
            pairs[place] = parent_pairs[position]
    return stop


@inline
def write_move_scores(
    call: Pointer, shop: RawProblem, work: Work, move: int, makespan: int
) -> None:
    source = row_of(call, inputs(call, MoveBuffers).source)[move]
    option = option_of(call, shop, move)
    _transfer(work, source, shop.options, option, 1)
    scores = outputs(call, ScoreBuffers)
    row_of(call, scores.makespan)[move] = makespan
    row_of(call, scores.total_workload)[move] = sum_of(work.workload, shop.machines)
    row_of(call, scores.max_workload)[move] = largest(work.workload, shop.machines)
    _transfer(work, source, shop.options, option, -1)


@inline
def option_of(call: Pointer, shop: RawProblem, move: int) -> int:
    return (
        row_of(call, inputs(call, MoveBuffers).operation)[move] * shop.max_options
        + row_of(call, inputs(call, MoveBuffers).choice)[move]
    )


@inline
def _transfer(work: Work, position: int, options: Pointer, option: int, sign: int) -> None:
    work.workload[machine_of(work.pairs, position)] -= sign * duration_of(work.pairs, position)
    work.workload[machine_of(options, option)] += sign * duration_of(options, option)
