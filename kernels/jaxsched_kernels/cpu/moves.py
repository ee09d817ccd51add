"""What the twins that score moves share.

Each sweeps once through the parent's sequence. At every position it copies the parent's state, and
goes on from there for each move that starts at that position. A move rewrites only a window of the
sequence, and changes only two workloads.
"""

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.cpu.compiler import inline
from jaxsched_kernels.cpu.pointers import Pointer, as_pairs, fill, largest, sum_of
from jaxsched_kernels.cpu.runtime import array, row_of
from jaxsched_kernels.cpu.tasks import (
    FIRST_EXTRA,
    Shop,
    Work,
    duration_of,
    machine_of,
    read_tasks,
    sequence_of,
)
from jaxsched_kernels.cpu.workspaces import Window

_OPERATION, _CHOICE, _SOURCE, _TARGET, _RESULTS = range(FIRST_EXTRA, FIRST_EXTRA + 5)

Edit = Window[Pointer]


@inline
def read_moves(call: Pointer, shop: Shop, work: Work, edit: Edit) -> bool:
    """Reads the parent, and lists its moves by position. False if there is nothing to score."""
    columns, source, found = array(call, _SOURCE).width, row_of(call, _SOURCE), False
    for result in range(_RESULTS, _RESULTS + 3):
        fill(row_of(call, result), columns, INVALID)
    fill(edit.first_move, shop.operations, -1)
    for move in range(columns):
        if source[move] >= 0:
            edit.next_move[move], edit.first_move[source[move]] = (
                edit.first_move[source[move]],
                move,
            )
            found = True
    if not (found and read_tasks(call, shop, work)):
        return False
    fill(work.workload, shop.machines, 0)
    for position in range(shop.operations):
        work.workload[machine_of(work.tasks, position)] += duration_of(work.tasks, position)
    return True


@inline
def write_window(call: Pointer, shop: Shop, work: Work, edit: Edit, move: int) -> int:
    """Fills `edit.job` and `edit.pairs` from the move's source on, and returns where they end."""
    source, stop = row_of(call, _SOURCE)[move], row_of(call, _TARGET)[move] + 1
    sequence, tasks, pairs = sequence_of(call), as_pairs(work.tasks), as_pairs(edit.pairs)
    job, place = sequence[source], source
    for position in range(source + 1, stop):
        edit.job[place], pairs[place] = sequence[position], tasks[position]
        place += sequence[position] != job
    edit.job[place], pairs[place] = job, as_pairs(shop.options)[_option(call, shop, move)]
    for position in range(source + 1, stop):
        if sequence[position] == job:
            place += 1
            edit.job[place], pairs[place] = job, tasks[position]
    return stop


@inline
def write_scores(call: Pointer, shop: Shop, work: Work, move: int, makespan: int) -> None:
    source, option = row_of(call, _SOURCE)[move], _option(call, shop, move)
    _transfer(work, source, shop.options, option, 1)
    row_of(call, _RESULTS)[move] = makespan
    row_of(call, _RESULTS + 1)[move] = sum_of(work.workload, shop.machines)
    row_of(call, _RESULTS + 2)[move] = largest(work.workload, shop.machines)
    _transfer(work, source, shop.options, option, -1)


@inline
def _option(call: Pointer, shop: Shop, move: int) -> int:
    return row_of(call, _OPERATION)[move] * shop.max_options + row_of(call, _CHOICE)[move]


@inline
def _transfer(work: Work, position: int, options: Pointer, option: int, sign: int) -> None:
    work.workload[machine_of(work.tasks, position)] -= sign * duration_of(work.tasks, position)
    work.workload[machine_of(options, option)] += sign * duration_of(options, option)
