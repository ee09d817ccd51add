"""What steers the sweeps, and their arithmetic.

The makespan is the longest path, so it ignores all moves but those on that path. Here every maximum
is rounded off, and each path counts a little. Times are scaled by a power of two, to a mean of
about `UNIT`, which keeps that arithmetic in int32. The scaled times only guide the search.
"""

from typing import Any, NamedTuple

from jaxsched_kernels.model.annealing import OCTAVE
from jaxsched_kernels.model.arrays import Array

UNIT = 2**9
# Scaled times stop at these, so that the sums of a few cannot overflow.
LONGEST_STEP = 2**24
LONGEST_PATH = 2**28
# In one turn, an operation lets at most this many others go first on its machine.
MOST_PASSES = 3
# The counters of a turn's draws. Those of the passes lie below these.
OPTION_DRAW, REASSIGNMENT_DRAW, DRAWS_PER_TURN = range(MOST_PASSES, MOST_PASSES + 3)
# The turns of a sweep are ordered by scaled times without this many bits.
COARSENESS = 4


class SweepRules(NamedTuple):
    """What steers a run of sweeps: int32 [] or [W] each.

    Attributes:
        rounds: how many to make in this call. A round is a sweep backwards and one forwards.
        log_softness: `OCTAVE` times the base-2 logarithm of the first round's softness: the scaled
            difference up to which the shorter of two paths counts. The temperature follows it.
        cooling: how much smaller that logarithm is in each round than in the one before.
        work_weight: in sixteenths, up to 64: how much added work counts against a move.
        scale: by how many bits times are shifted to the left; to the right if negative.
        target: the makespan to aim at. A job whose deadline is sooner has the difference as a tail.
    """

    rounds: Array
    log_softness: Array
    cooling: Array
    work_weight: Array
    scale: Array
    target: Array = 0


def softness_in(rules: SweepRules, number: Any) -> Any:
    """Returns the softness in the round of this number. It must lie between 1 and 2,047."""
    logarithm = rules.log_softness - number * rules.cooling
    return OCTAVE + (logarithm & OCTAVE - 1) >> 23 - (logarithm >> 23)


def curvature_for(softness: Any) -> Any:
    """Returns the factor that `rounding` needs."""
    return 2**18 // softness


def rounding(overlap: Any, curvature: Any) -> Any:
    """Returns what the soft maximum adds to the larger value: up to a quarter of the softness.

    `overlap` is the softness less the difference of the two values, or 0 if that is negative.
    """
    return overlap * overlap * curvature >> 20


def tolerance(noise: Any, softness: Any) -> Any:
    """Returns by how much a move may worsen things, from a draw of `exponential_noise`."""
    return (noise >> 15) * softness >> 10
