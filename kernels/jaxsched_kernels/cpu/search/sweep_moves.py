"""The lengths of paths as a sweep sees them, and the moves that change an operation's machine.

Times are scaled, maxima are soft, and a sweep may run backwards. Node N + 1 + j stands before and
after job j, and holds its release date and its tail. Where all machines are busy to the end, no
single operation can leave its own, so two may also trade places.
"""

from typing import NamedTuple

from jaxsched_kernels.cpu.calls.searches import SweepArrays, SweepRules
from jaxsched_kernels.cpu.shop import RawProblem, duration_of, machine_of
from jaxsched_kernels.cpu.timing import setup_entry, setups_of
from jaxsched_kernels.model.tables import Tables
from jaxsched_kernels.runtime.native.compiler import inline
from jaxsched_kernels.runtime.native.pointers import widen
from jaxsched_kernels.runtime.native.twin import Pointer

UNPLACED = -1
# Scaled times stop at these, so that the sums of a few cannot overflow.
_LONGEST_STEP = 2**24
LONGEST_PATH = 2**28


class Softness(NamedTuple):
    """The difference up to which the smaller of two values counts, and 2**18 over that."""

    width: int
    curvature: int


class Paths(NamedTuple):
    """One sweep's view of the shop. A head includes the operation's duration, as a tail does.

    `tables` is None in a shop without setups.
    """

    tables: Tables | None
    is_forward: bool
    scale: int
    softness: Softness
    overlap: int
    job_pred: Pointer
    job_succ: Pointer
    head: Pointer
    tail: Pointer


@inline
def scaled(time: int, scale: int, most: int) -> int:
    up = max(scale, 0)
    return min(time >> up - scale, most >> up) << up


@inline
def softness_of(width: int) -> Softness:
    return Softness(width, 2**18 // width)


@inline
def soft_maximum(softness: Softness, one: int, other: int) -> int:
    """Adds up to a quarter of the width to the larger value."""
    nearness = max(softness.width - abs(one - other), 0)
    return max(one, other) + (nearness * nearness * softness.curvature >> 20)


@inline
def scaled_setup(paths: Paths, machine: int, pred: int, succ: int) -> int:
    return _setup_in(paths.tables, paths, machine, pred, succ)


@inline
def _setup_in(tables: Tables | None, paths: Paths, machine: int, pred: int, succ: int) -> int:
    """Numba drops a branch on None only if that is an argument."""
    if tables is None:
        return 0
    earlier, later = (pred, succ) if paths.is_forward else (succ, pred)
    return scaled(
        setup_entry(setups_of(tables), machine, earlier, later), paths.scale, _LONGEST_STEP
    )


@inline
def job_ready(paths: Paths, operation: int) -> int:
    return paths.head[paths.job_pred[operation]] - paths.overlap


@inline
def job_rest(paths: Paths, operation: int) -> int:
    return paths.tail[paths.job_succ[operation]] - paths.overlap


class SweepRun(NamedTuple):
    """One row's run. `choice` is its row of the results."""

    shop: RawProblem
    rules: SweepRules
    choice: Pointer
    front: SweepArrays


@inline
def assign_option(run: SweepRun, operation: int, choice: int) -> None:
    option = operation * run.shop.max_options + choice
    run.choice[operation] = choice
    run.front.machine[operation] = machine_of(run.shop.options, option)
    run.front.duration[operation] = _scaled_duration(run, option)


@inline
def try_reassignment(
    run: SweepRun, paths: Paths, operation: int, choice: int, allowed: int
) -> bool:
    """Moves the operation to the front of another machine, if that costs less than `allowed`."""
    shop, rules, _, front = run
    option = operation * shop.max_options + choice
    old = widen(front.machine[operation])
    new = widen(machine_of(shop.options, option))
    old_duration = widen(front.duration[operation])
    new_duration = _scaled_duration(run, option)
    own = old, widen(front.last[old]), widen(front.succ[operation])
    other = new, widen(front.last[new]), widen(front.waiting[new])
    change = _through_machines(paths, operation, new_duration, other, own)
    change -= _through_machines(paths, operation, old_duration, own, other)
    change += (new_duration - old_duration) * rules.work_weight >> 4
    if change >= allowed:
        return False
    front.waiting[old] = front.succ[operation]
    front.succ[operation] = front.waiting[new]
    assign_option(run, operation, choice)
    return True


@inline
def try_trade(run: SweepRun, paths: Paths, operation: int, choice: int, allowed: int) -> int:
    """Trades places with the operation at the front of another machine, and returns it; or N."""
    shop, rules, _, front = run
    option = operation * shop.max_options + choice
    old = widen(front.machine[operation])
    new = widen(machine_of(shop.options, option))
    partner = widen(front.waiting[new])
    if partner == shop.operations or paths.head[paths.job_pred[partner]] == UNPLACED:
        return shop.operations
    first = partner * shop.max_options
    back = 0
    while machine_of(shop.options, first + back) != old:
        back += 1
        if back == shop.num_options[partner]:
            return shop.operations
    own = old, widen(front.last[old]), widen(front.succ[operation])
    other = new, widen(front.last[new]), widen(front.succ[partner])
    was = widen(front.duration[operation]), widen(front.duration[partner])
    will_be = _scaled_duration(run, option), _scaled_duration(run, first + back)
    change = soft_maximum(
        paths.softness,
        _through(paths, operation, will_be[0], other),
        _through(paths, partner, will_be[1], own),
    ) - soft_maximum(
        paths.softness,
        _through(paths, operation, was[0], own),
        _through(paths, partner, was[1], other),
    )
    change += (will_be[0] + will_be[1] - was[0] - was[1]) * rules.work_weight >> 4
    if change >= allowed:
        return shop.operations
    front.succ[operation], front.succ[partner] = front.succ[partner], front.succ[operation]
    assign_option(run, operation, choice)
    assign_option(run, partner, back)
    return partner


@inline
def _scaled_duration(run: SweepRun, option: int) -> int:
    return scaled(widen(duration_of(run.shop.options, option)), run.rules.scale, _LONGEST_STEP)


@inline
def _through(paths: Paths, operation: int, duration: int, place: tuple[int, int, int]) -> int:
    """Returns the length of the paths through an operation on a machine, between two others."""
    machine, pred, succ = place
    free = paths.head[pred] + scaled_setup(paths, machine, pred, operation)
    onwards = scaled_setup(paths, machine, operation, succ) + paths.tail[succ]
    start = soft_maximum(paths.softness, free, job_ready(paths, operation))
    return start + duration + soft_maximum(paths.softness, onwards, job_rest(paths, operation))


@inline
def _through_machines(
    paths: Paths,
    operation: int,
    duration: int,
    taken: tuple[int, int, int],
    left: tuple[int, int, int],
) -> int:
    """Returns the length of the paths across the fronts of two machines.

    Each is a machine with the operations before and after its front. The operation is on the first.
    """
    inside = _through(paths, operation, duration, taken)
    machine, pred, succ = left
    past = paths.head[pred] + scaled_setup(paths, machine, pred, succ) + paths.tail[succ]
    return soft_maximum(paths.softness, inside, past)
