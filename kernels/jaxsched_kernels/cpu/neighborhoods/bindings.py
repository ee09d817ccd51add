"""The buffers of the twins that score moves, and how to call them."""

from typing import Any, Generic, NamedTuple, TypeVar

from jaxsched_kernels.cpu.builders.bindings import gap_scratch, lane_scratch, suits_lanes
from jaxsched_kernels.cpu.ffi.call import call_twin
from jaxsched_kernels.cpu.ffi.twin import Twin
from jaxsched_kernels.cpu.model.bindings import Chromosomes, ScoreBuffers, row_scratch, shop_buffers
from jaxsched_kernels.model.objectives import Scores
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.problem import Problem
from jaxsched_kernels.neighborhoods.moves import Moves

T = TypeVar("T")
# The builders that have such a twin, and roughly how many decodings' work a parent's moves are.
_EFFORT = {"semi_active": 4, "insertion": 16, "giffler_thompson": 64}


class MoveBuffers(NamedTuple, Generic[T]):
    """What scoring needs of `Moves`."""

    operation: T
    choice: T
    source: T
    target: T


class Window(NamedTuple, Generic[T]):
    """The moves of one parent by position, and the stretch that the move at hand rewrites."""

    first_move: T  # by position in the sequence: the head of a list of moves, or -1
    next_move: T  # by move
    job: T  # by position in the sequence, after the move at hand
    pairs: T


class Sweep(NamedTuple, Generic[T]):
    """A state is the jobs' and machines' clocks, and then their tails."""

    parent: T
    neighbor: T
    job_tail: T  # by position in the sequence: the work ahead, by way of the job's next operation
    machine_tail: T  # and by way of the machine's


class JobClocks(NamedTuple, Generic[T]):
    """When each job of the neighbour ends so far."""

    job_end: T


def can_score(problem: Problem, builder: str, reorders: bool) -> bool:
    """Returns whether a twin scores such moves under this builder."""
    if builder == "giffler_thompson" and (reorders or not suits_lanes(problem)):
        return False
    return builder in _EFFORT and problem.constraints is None


def score_moves(problem: Problem, origin: Population, moves: Moves, builder: str) -> Scores:
    """Returns the scores after each move, if `can_score` says so."""
    count = problem.num_operations
    columns = moves.operation.shape[1]
    state = 2 * (problem.num_jobs + problem.num_machines)
    own: dict[str, list[Any]] = {
        "semi_active": [Sweep(state, state, job_tail=count, machine_tail=count)],
        "insertion": [gap_scratch(problem, copies=2), JobClocks(problem.num_jobs)],
        "giffler_thompson": lane_scratch(problem, tables=1),
    }
    window = Window(first_move=count, next_move=columns, job=count, pairs=2 * count)
    twin = Twin(
        kernel=f"neighborhoods.{builder}.{builder}_moves",
        outputs=[ScoreBuffers(*3 * [(columns,)])],
        scratch=[row_scratch(problem), window, *own[builder]],
        effort=_EFFORT[builder],
    )
    listed = MoveBuffers(moves.operation, moves.choice, moves.source, moves.target)
    [scores] = call_twin(twin, [shop_buffers(problem)], [Chromosomes(**vars(origin)), listed])
    return Scores(**scores._asdict())
