"""The moves along one critical path, each with an estimate from heads and tails.

An estimate is the longest path through the operations that the move touches. A move is offered only
if heads and tails prove that it makes no cycle, in a way that holds for zero durations too.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels import randomness
from jaxsched_kernels.problem import Problem
from jaxsched_kernels.randomness import FIRST_MULTIPLIER, STRIDE
from jaxsched_kernels.tabu.graph import Graph, View
from jaxsched_kernels.tabu.walkers import PATH_DRAWS, Rules

_Carry = tuple[jax.Array, ...]


class Candidates(NamedTuple):
    """[N, some] each, by place on the path. `operation` would go between `before` and `after`."""

    valid: jax.Array
    operation: jax.Array
    choice: jax.Array
    before: jax.Array
    after: jax.Array
    estimate: jax.Array
    added_work: jax.Array
    is_tabu: jax.Array


def critical_path(view: View, draws: jax.Array) -> jax.Array:
    """int32 [N]: one path's operations, then N. At a fork, the luckier one goes next."""
    none = len(view.end) - 1
    nodes = jnp.arange(none + 1, dtype=jnp.int32)
    luck = randomness.bits(draws, PATH_DRAWS - nodes)
    # Every job's first operation that has the whole makespan ahead of it begins a path.
    begins = (view.job_before == none) & (view.rest == view.rest.max()) & (nodes < none)
    tail = view.rest - view.duration
    by_job, by_machine = (
        (n != none) & (view.rest[n] == tail) for n in (view.job_after, view.after)
    )
    by_job &= ~by_machine | (luck[view.job_after] > luck[view.after])
    follower = jnp.where(by_job, view.job_after, jnp.where(by_machine, view.after, none))

    def double(level: jax.Array, state: _Carry) -> _Carry:
        """Pointer jumping: place k takes the jumps that its binary digits name."""
        path, jump = state
        return jnp.where(nodes[:-1] >> level & 1, jump[path], path), jump[jump]

    start: _Carry = jnp.full(none, luckiest(begins, luck)), follower
    path: jax.Array = lax.fori_loop(jnp.int32(0), none.bit_length(), double, start)[0]
    return path


def luckiest(marked: jax.Array, luck: jax.Array) -> jax.Array:
    """Draws with different counters always differ, so there is no tie."""
    return lax.argmax(marked & (luck == jnp.where(marked, luck, 0).max()), 0, jnp.int32)


def slot_of(first: jax.Array, second: jax.Array, slots: int) -> jax.Array:
    """Where the tabu table keeps an arc. One to node N stands for a change of machine."""
    mixed = first.astype(jnp.uint32) * jnp.uint32(STRIDE)
    mixed += second.astype(jnp.uint32) * jnp.uint32(FIRST_MULTIPLIER)
    return jnp.asarray(mixed >> 33 - slots.bit_length(), jnp.int32)


def plus(one: jax.Array, other: jax.Array) -> jax.Array:
    """A sum that stops at the largest int32. Estimates may count an operation more than once."""
    return one + jnp.minimum(other, INVALID - one)


def block_moves(
    graph: Graph, view: View, path: jax.Array, forbidden: jax.Array, mirror: bool
) -> Candidates:
    """N7, one direction of it: [N, 2], each operation to its block's end, and the front to it.

    Only moves that change an inner end of a block can shorten the path, so only those are offered.
    """
    none, places = len(path), jnp.arange(len(path), dtype=jnp.int32)
    real, linked = path != none, view.after[path] == jnp.append(path[1:], none)
    closes = real & ~(linked & jnp.append(real[1:], False))
    first = lax.cummax(jnp.where(jnp.roll(closes, 1), places, 0))
    last = lax.cummin(jnp.where(closes, places, none - 1), reverse=True)
    front, back, open_front, open_back = path[first], path[last], first > 0, last < real.sum() - 1
    if mirror:
        view, front, back, open_front, open_back = (
            view.mirrored(),
            back,
            front,
            open_back,
            open_front,
        )
    to_end = (path != back) & (open_back | open_front & (path == front))
    to_here = (path != back) & (path != front) & open_front
    operation, target = jnp.stack([path, front], axis=1), jnp.stack([back, path], axis=1)
    valid = real[:, None] & jnp.stack([to_end, to_here], axis=1) & _safe(view, operation, target)
    if mirror:
        # A swap of two neighbours is its own mirror image.
        valid &= view.after[operation] != target
    estimate, is_tabu = _pass_over(view, operation, target, valid, forbidden, mirror)
    place = (view.after[target], target) if mirror else (target, view.after[target])
    choice = graph.choice[operation]
    return Candidates(valid, operation, choice, *place, estimate, 0 * estimate, is_tabu)


def _pass_over(
    view: View,
    operation: jax.Array,
    target: jax.Array,
    valid: jax.Array,
    forbidden: jax.Array,
    mirror: bool,
) -> tuple[jax.Array, jax.Array]:
    """The estimate if `operation` goes right after `target`, and whether a new arc is tabu."""

    def place(node: jax.Array, clock: jax.Array) -> jax.Array:
        return plus(jnp.maximum(clock, view.end[view.job_before[node]]), view.duration[node])

    def advance(state: _Carry) -> _Carry:
        goes_on, node, clock, longest, is_tabu = state
        node = view.after[node]
        end, arc = place(node, clock), (operation, node) if mirror else (node, operation)
        longest = jnp.maximum(longest, goes_on * plus(end, view.rest[view.job_after[node]]))
        is_tabu |= goes_on & forbidden[slot_of(*arc, len(forbidden))]
        return goes_on & (node != target), node, jnp.where(goes_on, end, clock), longest, is_tabu

    start: _Carry = valid, operation, view.end[view.before[operation]], 0 * target, valid & False
    _, _, clock, longest, is_tabu = lax.while_loop(lambda state: state[0].any(), advance, start)
    ahead = jnp.maximum(view.rest[view.job_after[operation]], view.rest[view.after[target]])
    return jnp.maximum(longest, plus(place(operation, clock), ahead)), is_tabu


def _safe(view: View, operation: jax.Array, target: jax.Array) -> jax.Array:
    """True only if no path leads from the next step of the operation's job to `target`."""
    none, step = len(view.end) - 1, view.job_after[operation]
    starts_sooner = view.end[target] - view.duration[target] < view.end[step]
    lasts_longer = view.rest[step] - view.duration[step] < view.rest[target]
    return (step == none) | (target == none) | (step != target) & (starts_sooner | lasts_longer)


def reassignments(
    problem: Problem,
    graph: Graph,
    view: View,
    path: jax.Array,
    forbidden: jax.Array,
    rules: Rules[jax.Array],
) -> Candidates:
    """[N, K]: each operation to its best safe place on each other machine."""
    none = problem.num_operations
    machine, duration = problem.machine[path], problem.duration[path]
    operation = jnp.broadcast_to(path[:, None], machine.shape)
    choice = lax.broadcasted_iota(jnp.int32, machine.shape, 1)
    workload = jnp.zeros(problem.num_machines, jnp.int32).at[graph.machine].add(graph.duration)
    added = duration - graph.duration[operation]
    valid = (operation != none) & problem.eligible[path] & (choice != graph.choice[operation])
    valid &= workload.sum(dtype=jnp.int32) + added <= rules.total_cap
    valid &= workload[machine] + duration <= rules.machine_cap
    firsts = jnp.where(graph.before == none, jnp.arange(none + 1, dtype=jnp.int32), none)
    first = jnp.full(problem.num_machines, none, jnp.int32).at[graph.machine].min(firsts)
    found, before, after, through = _best_places(view, operation, duration, first[machine], valid)
    left_behind = view.end[view.before[operation]] + view.rest[view.after[operation]]
    estimate = jnp.maximum(through, left_behind)
    is_tabu = forbidden[slot_of(operation, jnp.int32(none), len(forbidden))]
    return Candidates(found, operation, choice, before, after, estimate, added, is_tabu)


def _best_places(
    view: View, operation: jax.Array, duration: jax.Array, first: jax.Array, valid: jax.Array
) -> _Carry:
    """Walks down each machine. Whether there is a safe place; the earliest best; its estimate."""
    none = len(view.end) - 1
    ready, ahead = view.end[view.job_before[operation]], view.rest[view.job_after[operation]]

    def advance(state: tuple[_Carry, _Carry]) -> tuple[_Carry, _Carry]:
        (goes_on, before, after), best = state
        # What ends later than the job's previous step cannot lead to it. What ends no later, the
        # operation can follow at no cost.
        is_place = goes_on & ((after == none) | (view.end[after] > ready))
        is_place &= _safe(view, operation, before)
        end = plus(jnp.maximum(ready, view.end[before]), duration)
        through = plus(end, jnp.maximum(ahead, view.rest[after]))
        wins = is_place & (~best[0] | (through < best[3]))
        rivals = zip((is_place, before, after, through), best, strict=True)
        best = tuple(jnp.where(wins, *pair) for pair in rivals)
        return (goes_on & (after != none), after, view.after[after]), best

    nowhere = jnp.full_like(first, none)
    start: tuple[_Carry, _Carry] = (valid, nowhere, first), (valid & False, *3 * [nowhere])
    return lax.while_loop(lambda state: state[0][0].any(), advance, start)[1]
