"""The moves along one critical path, each with an estimate from heads and tails.

An estimate is the longest path through the operations that the move touches. A move is offered only
if heads and tails prove that it makes no cycle, in a way that holds for zero durations too.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.model.draws import FIRST_MULTIPLIER, STRIDE
from jaxsched_kernels.model.population import where
from jaxsched_kernels.model.problem import Problem
from jaxsched_kernels.model.tabu import MOST_PASSED, TabuRules
from jaxsched_kernels.xla.graph import Graph, View


class _Pass(NamedTuple):
    """The loop carry of `_pass_over`: the last operation passed, and the paths so far."""

    goes_on: jax.Array
    node: jax.Array
    clock: jax.Array
    longest: jax.Array
    is_tabu: jax.Array


class _Place(NamedTuple):
    """A place on a machine, between two operations, and the longest path through it."""

    exists: jax.Array
    pred: jax.Array
    succ: jax.Array
    through: jax.Array


class Candidates(NamedTuple):
    """Moves by place on the path, [N, some] each: `operation` between `pred` and `succ`."""

    valid: jax.Array
    operation: jax.Array
    choice: jax.Array
    pred: jax.Array
    succ: jax.Array
    estimate: jax.Array
    added_work: jax.Array
    is_tabu: jax.Array


def tabu_slot(first: jax.Array, second: jax.Array, slots: int) -> jax.Array:
    """Hashes an arc to its slot in the tabu table. An arc to N stands for a change of machine."""
    mixed = first.astype(jnp.uint32) * jnp.uint32(STRIDE)
    mixed += second.astype(jnp.uint32) * jnp.uint32(FIRST_MULTIPLIER)
    return jnp.asarray(mixed >> 33 - slots.bit_length(), jnp.int32)


def saturating_add(one: jax.Array, other: jax.Array | int) -> jax.Array:
    """Adds, and stops at the largest int32. An estimate may count an operation more than once."""
    return one + jnp.minimum(other, INVALID - one)


def _blocks_of(view: View, path: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Returns for each place on the path the first and the last place of its block."""
    sentinel = len(path)
    places = jnp.arange(len(path), dtype=jnp.int32)
    real = path != sentinel
    linked = view.machine_succ[path] == jnp.append(path[1:], sentinel)
    closes = real & ~(linked & jnp.append(real[1:], False))
    first = lax.cummax(jnp.where(jnp.roll(closes, 1), places, 0))
    return first, lax.cummin(jnp.where(closes, places, sentinel - 1), reverse=True)


def block_moves(
    graph: Graph, view: View, path: jax.Array, forbidden: jax.Array, mirror: bool
) -> Candidates:
    """Lists one direction of N7, [N, 2]: each operation to its block's end, and the front to it.

    Only moves that change an inner end of a block can shorten the path, so only those are offered
    (Zhang, Li, Guan and Rao, 2007).
    """
    real = path != len(path)
    first, last = _blocks_of(view, path)
    front = path[first]
    back = path[last]
    open_front = first > 0
    open_back = last < real.sum() - 1
    if mirror:
        view = view.mirror()
        front, back = back, front
        open_front, open_back = open_back, open_front
    to_end = (path != back) & (open_back | open_front & (path == front))
    to_here = (path != back) & (path != front) & open_front
    operation = jnp.stack([path, front], axis=1)
    target = jnp.stack([back, path], axis=1)
    valid = (
        real[:, None] & jnp.stack([to_end, to_here], axis=1) & is_acyclic(view, operation, target)
    )
    if mirror:
        # A swap of two neighbours is its own mirror image.
        valid &= view.machine_succ[operation] != target
    estimate, is_tabu = _pass_over(view, operation, target, valid, forbidden, mirror)
    place = (view.machine_succ[target], target) if mirror else (target, view.machine_succ[target])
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
    """Estimates the move of `operation` to just after `target`; and is any new arc tabu?"""

    def place(node: jax.Array, clock: jax.Array) -> jax.Array:
        return saturating_add(
            jnp.maximum(clock, view.end[view.job_pred[node]]), view.duration[node]
        )

    def advance(state: _Pass) -> _Pass:
        node = view.machine_succ[state.node]
        end = place(node, state.clock)
        through = saturating_add(end, view.duration_plus_tail[view.job_succ[node]])
        arc = (operation, node) if mirror else (node, operation)
        return _Pass(
            goes_on=state.goes_on & (node != target),
            node=node,
            clock=jnp.where(state.goes_on, end, state.clock),
            longest=jnp.maximum(state.longest, state.goes_on * through),
            is_tabu=state.is_tabu | state.goes_on & forbidden[tabu_slot(*arc, len(forbidden))],
        )

    clock = view.end[view.machine_pred[operation]]
    first = _Pass(valid, operation, clock, jnp.zeros_like(clock), jnp.zeros_like(valid))
    last = lax.while_loop(lambda state: state.goes_on.any(), advance, first)
    rest = view.duration_plus_tail
    ahead = jnp.maximum(rest[view.job_succ[operation]], rest[view.machine_succ[target]])
    through = saturating_add(place(operation, last.clock), ahead)
    return jnp.maximum(last.longest, through), last.is_tabu


def is_acyclic(view: View, operation: jax.Array, target: jax.Array) -> jax.Array:
    """Is true only if no path leads from the operation's job successors to `target`."""
    is_free = _cannot_lead_to(view, view.job_succ[operation], target)
    if view.lags is None or (links := view.lags.after.links) is None:
        return is_free
    first, stop = links.first[operation], links.first[operation + 1]

    def check_link(turn: jax.Array, is_free: jax.Array) -> jax.Array:
        fed = links.other[jnp.minimum(first + turn, len(links.other) - 1)]
        return is_free & jnp.logical_or(first + turn >= stop, _cannot_lead_to(view, fed, target))

    return jnp.asarray(lax.fori_loop(0, links.most, check_link, is_free))


def _cannot_lead_to(view: View, step: jax.Array, target: jax.Array) -> jax.Array:
    sentinel = len(view.end) - 1
    starts_sooner = view.end[target] - view.duration[target] < view.end[step]
    lasts_longer = (
        view.duration_plus_tail[step] - view.duration[step] < view.duration_plus_tail[target]
    )
    return (
        (step == sentinel)
        | (target == sentinel)
        | (step != target) & (starts_sooner | lasts_longer)
    )


def reassignments(
    problem: Problem,
    graph: Graph,
    view: View,
    path: jax.Array,
    forbidden: jax.Array,
    rules: TabuRules,
) -> Candidates:
    """Lists, [N, K], each operation at its best place on each of its other machines."""
    sentinel = problem.num_operations
    machine = problem.machine[path]
    duration = problem.duration[path]
    operation = jnp.broadcast_to(path[:, None], machine.shape)
    choice = lax.broadcasted_iota(jnp.int32, machine.shape, 1)
    workload = jnp.zeros(problem.num_machines, jnp.int32).at[graph.machine].add(graph.duration)
    added = duration - graph.duration[operation]
    valid = (operation != sentinel) & problem.eligible[path] & (choice != graph.choice[operation])
    valid &= workload.sum(dtype=jnp.int32) + added <= rules.total_cap
    valid &= workload[machine] + duration <= rules.machine_cap
    firsts = jnp.where(
        graph.machine_pred == sentinel, jnp.arange(sentinel + 1, dtype=jnp.int32), sentinel
    )
    first = jnp.full(problem.num_machines, sentinel, jnp.int32).at[graph.machine].min(firsts)
    found, pred, succ, through = _best_places(
        view, operation, machine, duration, first[machine], valid
    )
    own = graph.machine[operation]
    before, after = view.machine_pred[operation], view.machine_succ[operation]
    left_behind = view.end[before] + view.setup(own, before, after) + view.duration_plus_tail[after]
    added += view.setups_around(machine, pred, operation, succ)
    added -= view.setups_around(own, before, operation, after)
    estimate = jnp.maximum(through, left_behind)
    is_tabu = forbidden[tabu_slot(operation, jnp.int32(sentinel), len(forbidden))]
    return Candidates(found, operation, choice, pred, succ, estimate, added, is_tabu)


def _best_places(
    view: View,
    operation: jax.Array,
    machine: jax.Array,
    duration: jax.Array,
    first: jax.Array,
    valid: jax.Array,
) -> _Place:
    """Walks down each machine from `first`, and returns the earliest best place with no cycle."""
    sentinel = len(view.end) - 1
    ready = view.job_ready(operation)
    ahead = view.job_rest(operation)

    def advance(carry: tuple[_Place, _Place]) -> tuple[_Place, _Place]:
        (exists, pred, succ, _), best = carry
        # What ends later than the job's previous step cannot lead to it. What ends no later, the
        # operation can follow at no cost.
        is_late_enough = (succ == sentinel) | (view.end[succ] > ready)
        is_place = exists & is_late_enough & is_acyclic(view, operation, pred)
        start = jnp.maximum(ready, view.end[pred] + view.setup(machine, pred, operation))
        onwards = view.setup(machine, operation, succ) + view.duration_plus_tail[succ]
        through = saturating_add(saturating_add(start, duration), jnp.maximum(ahead, onwards))
        wins = is_place & (~best.exists | (through < best.through))
        best = where(wins, _Place(is_place, pred, succ, through), best)
        # Later places would only delay the operation's own job.
        goes_on = ~is_late_enough | is_place & (view.duration_plus_tail[succ] > ahead)
        return _Place(exists & goes_on, succ, view.machine_succ[succ], through), best

    nowhere = jnp.full_like(first, sentinel)
    front = _Place(valid, nowhere, first, nowhere)
    start = front, front._replace(exists=jnp.zeros_like(valid))
    return lax.while_loop(lambda carry: carry[0].exists.any(), advance, start)[1]


class _Move(NamedTuple):
    """For each place on the path, the move of its operation to just after `target`."""

    exists: jax.Array
    target: jax.Array
    estimate: jax.Array
    added_setup: jax.Array
    is_tabu: jax.Array


class _Passing(NamedTuple):
    """The loop carry: the last operation passed, the paths so far, and the best moves so far."""

    passed: jax.Array
    goes_on: jax.Array
    node: jax.Array
    clock: jax.Array
    longest: jax.Array
    is_tabu: jax.Array
    best: _Move
    best_allowed: _Move


def insertions(
    graph: Graph, view: View, path: jax.Array, forbidden: jax.Array, record: jax.Array, mirror: bool
) -> Candidates:
    """Lists one direction, [N, 2]: each operation's best allowed move, or else its best one.

    With setups, a move inside a block can shorten the path too, though only if it saves setup time.
    So each operation tries every place in its block that could help, and offers the best.
    The second column is empty. It keeps the layout of `block_moves`.
    """
    places = jnp.arange(len(path), dtype=jnp.int32)
    real = path != len(path)
    front, back = _blocks_of(view, path)
    open_front = view.end[path[front]] > view.duration[path[front]]
    open_back = (back < real.sum() - 1) | (view.job_rest(path[back]) > 0)
    if mirror:
        view = view.mirror()
        front, back = back, front
        open_front, open_back = open_back, open_front
    to_back = abs(back - places)
    machine = graph.machine[path]
    before = view.machine_pred[path]
    saved = view.setups_around(machine, before, path, view.machine_succ[path])

    def advance(state: _Passing) -> _Passing:
        count = state.passed + 1
        target = view.machine_succ[state.node]
        succ = view.machine_succ[target]
        goes_on = state.goes_on & (count <= to_back) & is_acyclic(view, path, target)
        previous = jnp.where(count == 1, before, state.node)
        clock = saturating_add(state.clock, view.setup(machine, previous, target))
        clock = saturating_add(jnp.maximum(clock, view.job_ready(target)), view.duration[target])
        longest = jnp.maximum(state.longest, saturating_add(clock, view.job_rest(target)))
        arc = (path, target) if mirror else (target, path)
        is_tabu = state.is_tabu | forbidden[tabu_slot(*arc, len(forbidden))]
        start = saturating_add(clock, view.setup(machine, target, path))
        end = saturating_add(jnp.maximum(start, view.job_ready(path)), view.duration[path])
        onwards = view.setup(machine, path, succ) + view.duration_plus_tail[succ]
        through = saturating_add(end, jnp.maximum(view.job_rest(path), onwards))
        added = jnp.asarray(view.setups_around(machine, target, path, succ) - saved)
        helps = open_front & (places == front) | open_back & (count == to_back) | (added < 0)
        move = _Move(goes_on & helps, target, jnp.maximum(longest, through), added, is_tabu)
        allowed = move._replace(exists=move.exists & (~is_tabu | (move.estimate < record)))
        best = _better(move, state.best), _better(allowed, state.best_allowed)
        return _Passing(count, goes_on, target, clock, longest, is_tabu, *best)

    zeros = jnp.zeros_like(path)
    never = jnp.zeros_like(real)
    none = _Move(never, path, zeros, zeros, never)
    first = _Passing(jnp.int32(0), real, path, view.end[before], zeros, never, none, none)
    last = lax.while_loop(
        lambda state: state.goes_on.any() & (state.passed < MOST_PASSED), advance, first
    )
    move = where(last.best_allowed.exists, last.best_allowed, last.best)
    place = move.target, view.machine_succ[move.target]
    pred, succ = place[::-1] if mirror else place
    fields = path, graph.choice[path], pred, succ, move.estimate, move.added_setup, move.is_tabu
    return Candidates._make(
        jnp.stack([field, jnp.zeros_like(field)], 1) for field in (move.exists, *fields)
    )


def _better(new: _Move, old: _Move) -> _Move:
    return where(new.exists & (~old.exists | (new.estimate < old.estimate)), new, old)
