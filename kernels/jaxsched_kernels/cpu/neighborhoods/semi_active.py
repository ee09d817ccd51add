"""Scores moves under the semi-active builder, without placing what follows them.

The operations behind a move's window keep their tails. Every path that leaves the window does so
along a job or a machine, so the makespan is the largest sum of a clock and the tail that meets it.
"""

from numba import types

from jaxsched_kernels.cpu.ffi.buffers import next_row, workspace
from jaxsched_kernels.cpu.ffi.compiler import inline
from jaxsched_kernels.cpu.ffi.pointers import Pointer, copy, fill, offset
from jaxsched_kernels.cpu.model.problem import (
    RawProblem,
    Work,
    duration_of,
    machine_of,
    prepare,
    sequence_of,
)
from jaxsched_kernels.cpu.neighborhoods.bindings import Sweep, Window
from jaxsched_kernels.cpu.neighborhoods.moves import (
    Edit,
    read_moves,
    write_move_scores,
    write_window,
)

_Sweep = Sweep[Pointer]


def semi_active_moves(call: Pointer) -> None:
    shop, work = prepare(call)
    edit: Edit = workspace(call, Window)
    sweep: _Sweep = workspace(call, Sweep)
    count = shop.jobs + shop.machines
    while next_row(call):
        if not read_moves(call, shop, work, edit):
            continue
        sequence = sequence_of(call)
        _find_tails(shop, work, sweep, sequence)
        for source in range(shop.operations):
            move = edit.first_move[source]
            while move >= 0:
                stop = write_window(call, shop, work, edit, move)
                copy(sweep.neighbor, sweep.parent, 2 * count)
                for position in range(source, stop):
                    _append(shop, sweep.neighbor, edit.job, edit.pairs, position)
                    _pass(shop, work, sweep, sweep.neighbor, sequence, position)
                write_move_scores(call, shop, work, move, _longest(sweep.neighbor, count))
                move = edit.next_move[move]
            _append(shop, sweep.parent, sequence, work.pairs, source)
            _pass(shop, work, sweep, sweep.parent, sequence, source)


@inline
def _find_tails(shop: RawProblem, work: Work, sweep: _Sweep, sequence: Pointer) -> None:
    """Leaves the parent's state before its first operation."""
    fill(sweep.parent, 2 * (shop.jobs + shop.machines), 0)
    tails = offset(sweep.parent, shop.jobs + shop.machines)
    for position in range(shop.operations - 1, -1, -1):
        job = sequence[position]
        machine = shop.jobs + machine_of(work.pairs, position)
        sweep.job_tail[position] = tails[job]
        sweep.machine_tail[position] = tails[machine]
        tail = max(tails[job], tails[machine]) + duration_of(work.pairs, position)
        tails[job] = tails[machine] = tail


@inline
def _append(shop: RawProblem, state: Pointer, jobs: Pointer, pairs: Pointer, position: int) -> None:
    job = jobs[position]
    machine = shop.jobs + machine_of(pairs, position)
    state[job] = state[machine] = max(state[job], state[machine]) + duration_of(pairs, position)


@inline
def _pass(
    shop: RawProblem, work: Work, sweep: _Sweep, state: Pointer, sequence: Pointer, position: int
) -> None:
    """Takes the parent's operation at `position` out of the tails."""
    tails = offset(state, shop.jobs + shop.machines)
    tails[sequence[position]] = sweep.job_tail[position]
    tails[shop.jobs + machine_of(work.pairs, position)] = sweep.machine_tail[position]


@inline
def _longest(state: Pointer, count: int) -> int:
    # In int32, of which AVX2 can take maxima.
    makespan: int = types.int32(0)
    for index in range(count):
        makespan = max(makespan, types.int32(state[index] + state[count + index]))
    return makespan
