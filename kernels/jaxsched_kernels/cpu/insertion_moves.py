"""Scores moves under the insertion builder. All that follows a move is placed again."""

from jaxsched_kernels.cpu.gaps import copy_gaps, make_idle, spare_gaps
from jaxsched_kernels.cpu.insertion import insert_range, prepare_gaps
from jaxsched_kernels.cpu.moves import Edit, read_moves, write_scores, write_window
from jaxsched_kernels.cpu.pointers import Pointer, copy, fill, largest
from jaxsched_kernels.cpu.runtime import next_row, workspace
from jaxsched_kernels.cpu.tasks import prepare, sequence_of
from jaxsched_kernels.cpu.workspaces import Clocks, Window


def insertion_moves(call: Pointer) -> None:
    shop, work = prepare(call)
    edit: Edit = workspace(call, Window)
    job_end: Pointer = workspace(call, Clocks).job_end
    parent = prepare_gaps(call, shop)
    gaps = spare_gaps(parent, shop.machines)
    while next_row(call):
        if not read_moves(call, shop, work, edit):
            continue
        sequence, placed = sequence_of(call), 0
        fill(work.job_end, shop.jobs, 0)
        for machine in range(shop.machines):
            make_idle(parent, machine)
        for source in range(shop.operations):
            move = edit.first_move[source]
            if move >= 0:
                insert_range(parent, sequence, work.tasks, work.end, work.job_end, placed, source)
                placed = source
            while move >= 0:
                stop = write_window(call, shop, work, edit, move)
                copy_gaps(gaps, parent, shop.machines)
                copy(job_end, work.job_end, shop.jobs)
                insert_range(gaps, edit.job, edit.pairs, work.end, job_end, source, stop)
                insert_range(gaps, sequence, work.tasks, work.end, job_end, stop, shop.operations)
                write_scores(call, shop, work, move, largest(job_end, shop.jobs))
                move = edit.next_move[move]
