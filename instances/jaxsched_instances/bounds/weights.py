"""A bound for flexible shops that charges more for time on the busier machines.

Give each machine a weight. The weighted mean of the loads is no more than the highest load, and no
less than if each operation went where its weighted duration is least. Any weights give a bound. The
best are the dual of the linear program that splits operations over machines, and mirror ascent
comes near them.
"""

import math

import numpy as np
from numpy.typing import NDArray

from jaxsched_instances.bounds.chains import Marks, Ticks
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.steps import NO_MACHINE

_MOST_ROUNDS, _FEWEST_ROUNDS = 400, 10
# The entries of the [N, K] table that all rounds may read. A larger shop gets fewer rounds.
_BUDGET = 3_000_000
# The best weights are rounded to whole numbers up to this, and so the bound is exact.
_WHOLE = 2**24
_TOLERANCE = 1e-3


def weighted_bound(shop: Instance, counts: Marks, head: Ticks, tail: Ticks, known: int) -> int:
    """Raises a `known` bound on when the operations that `counts` marks, and their tails, end."""
    machines, durations = shop.machines[counts], shop.durations[counts].astype(np.int64)
    is_option = machines != NO_MACHINE
    rounds = min(_BUDGET // max(machines.size, 1), _FEWEST_ROUNDS * len(machines), _MOST_ROUNDS)
    if not is_option[:, 1:].any() or rounds < _FEWEST_ROUNDS:
        return known
    # The padding repeats the first option, and machines that nothing can use are left out.
    durations = np.where(is_option, durations, durations[:, :1])
    used, numbers = np.unique(np.where(is_option, machines, machines[:, :1]), return_inverse=True)
    options = numbers.reshape(durations.shape).astype(np.int64)
    idle = _least_by_machine(head[counts], options, len(used))
    idle += _least_by_machine(tail[counts], options, len(used))
    weights = _ascend(options, durations.astype(float), idle, rounds, known)
    total = sum((weights[options] * durations).min(axis=1).tolist())
    total += sum((weights * idle).tolist())
    return max(known, int(-(-total // int(weights.sum()))))


def _least_by_machine(times: Ticks, machines: Ticks, count: int) -> Ticks:
    """[M]. The least of `times` [N] among the operations that can run on each machine."""
    least = np.full(count, times.max())
    np.minimum.at(least, machines.ravel(), times.repeat(machines.shape[1]))
    return least


def _ascend(
    machines: Ticks, durations: NDArray[np.float64], idle: Ticks, rounds: int, known: int
) -> Ticks:
    """Returns the best weights [M] that it meets. A round raises those of the busier machines."""
    first_option = np.arange(0, machines.size, machines.shape[1])
    best = weights = np.full(len(idle), 1 / len(idle))
    highest = 0.0
    for number in range(1, rounds + 1):
        chosen = first_option + (weights.take(machines) * durations).argmin(axis=1)
        loads = idle + np.bincount(machines.take(chosen), durations.take(chosen), len(idle))
        if (bound := float(weights @ loads)) > highest:
            best, highest = weights, bound
        # No weights can give more than the highest load of any assignment.
        if loads.max() <= max(known, math.ceil(highest - _TOLERANCE)):
            break
        excess = np.minimum(loads / max(bound, 1) - 1, 1)
        weights = weights * np.exp(excess * (0.5 / number**0.75))
        weights /= weights.sum()
    return np.asarray(best / best.max() * _WHOLE, np.int64)
