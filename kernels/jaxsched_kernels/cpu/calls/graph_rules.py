"""What steers the annealing of operations."""

from typing import Any, NamedTuple

from jaxsched_kernels.model.arrays import Array

# The counters of a step's draws.
JOB_DRAW, KIND_DRAW, PLACE_DRAW, OPTION_DRAW, REACH_DRAW, ACCEPTANCE_DRAW = range(6)
# What an accepted move takes off the logarithm of the temperature.
COOLING_STEP = 2**16


class OperationMove(NamedTuple):
    """What sort of move to try.

    Attributes:
        is_guided: Whether to pick a critical operation, and not just any.
        changes_machine: Whether to, where the operation could also move on its own machine.
        goes_earlier: Whether to, where it could move either way.
        reach: It passes at most this many operations: 1, 2, 4, 8 or 16.
    """

    is_guided: Any
    changes_machine: Any
    goes_earlier: Any
    reach: Any


def decode_operation_move(bits: Any) -> OperationMove:
    """Splits one draw. Seven moves in eight are guided, and one in four changes the machine."""
    reach = 1 << ((bits >> 6 & 255) * 5 >> 8)
    return OperationMove(bits & 7 != 0, bits >> 3 & 3 == 0, bits >> 5 & 1 == 0, reach)


class GraphRules(NamedTuple):
    """What steers an annealing run: int32 [] or [W] each.

    Attributes:
        steps: how many to make in this call.
        reheating: what a refused move adds to `log_temperature`. `reheating_for` gives it.
        work_weight: in 256ths, up to 1,024: how much added work and setup count against a move.
        tardy_penalty: in the surrogate a tardy job costs this, plus its tardiness up to twice this.
    """

    steps: Array
    reheating: Array
    work_weight: Array
    tardy_penalty: Array


def reheating_for(share: Array) -> Array:
    """Returns the `reheating` that accepts this share, given times `COOLING_STEP`: below a half."""
    return COOLING_STEP * share // (COOLING_STEP - share)
