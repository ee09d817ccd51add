"""Scores reassignments under Giffler and Thompson's builder. Each lane takes a move.

All lanes read the one table of their parent, so no neighbour is ever written out.
"""

from jaxsched_kernels.cpu.builders.bindings import Candidates, Lanes
from jaxsched_kernels.cpu.builders.lanes import (
    ENTRY,
    fill_table,
    machine_ends,
    place_all,
    start_lane,
)
from jaxsched_kernels.cpu.ffi.buffers import array, inputs, next_row, row_of, workspace
from jaxsched_kernels.cpu.ffi.pointers import Pointer, as_pairs, largest
from jaxsched_kernels.cpu.ffi.vectors import LANES
from jaxsched_kernels.cpu.model.problem import prepare, sequence_of
from jaxsched_kernels.cpu.neighborhoods.bindings import MoveBuffers, Window
from jaxsched_kernels.cpu.neighborhoods.moves import option_of, read_moves, write_move_scores


def giffler_thompson_moves(call: Pointer) -> None:
    shop, work = prepare(call)
    waiting: Candidates[Pointer] = workspace(call, Candidates)
    lanes: Lanes[Pointer] = workspace(call, Lanes)
    moves = inputs(call, MoveBuffers)
    columns = array(call, moves.source).width
    while next_row(call):
        if not read_moves(call, shop, work, workspace(call, Window)):
            continue
        sequence = sequence_of(call)
        fill_table(shop, work, sequence, lanes, 0)
        filled = 0
        for move in range(columns):
            source = row_of(call, moves.source)[move]
            if source >= 0:
                lanes.row[filled] = move
                # Every earlier job has one entry more than it has operations.
                lanes.moved[filled] = ENTRY * (
                    row_of(call, moves.operation)[move] + sequence[source]
                )
                as_pairs(lanes.moved_pairs)[filled] = as_pairs(shop.options)[
                    option_of(call, shop, move)
                ]
                start_lane(shop, waiting, lanes, filled, 0)
                filled += 1
            if filled == LANES or (filled > 0 and move == columns - 1):
                place_all(shop, waiting, lanes, filled)
                for lane in range(filled):
                    makespan = largest(machine_ends(shop, lanes, lane), shop.machines)
                    write_move_scores(call, shop, work, lanes.row[lane], makespan)
                filled = 0
