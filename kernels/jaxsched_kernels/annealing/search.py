"""Annealing runs. Each step moves one operation, scores the result exactly, and keeps it or not."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_kernels import randomness
from jaxsched_kernels.annealing import annealers as runs
from jaxsched_kernels.annealing.annealers import Annealers, Rules, logarithm
from jaxsched_kernels.annealing.moves import draw_move, gaps_of
from jaxsched_kernels.backends import Backend, Tuning, dispatch
from jaxsched_kernels.cpu.constrained import twins
from jaxsched_kernels.extras import Extras
from jaxsched_kernels.loops import map_tiles
from jaxsched_kernels.population import where
from jaxsched_kernels.problem import Problem
from jaxsched_kernels.scores import all_scores, capped_sum, completions, workloads
from jaxsched_kernels.tabu.graph import (
    Graph,
    chromosome_of,
    fixed_point,
    graph_of,
    job_links,
    relinked,
)


class _Point(NamedTuple):
    """A graph, its operations' ends [N + 1], and its objectives with the strain [8]."""

    graph: Graph
    end: jax.Array
    values: jax.Array


class _Run(NamedTuple):
    point: _Point
    best: Graph
    cost: jax.Array
    level: jax.Array


def anneal(
    problem: Problem,
    annealers: Annealers,
    rules: Rules[jax.Array | int],
    caps: jax.Array,
    backend: Backend,
) -> Annealers:
    """The runs after `rules.steps` more steps. Two calls make the moves of one as long.

    No move raises an objective beyond its entry in `caps`, int32 [W, 7].
    """
    extras, own = (
        problem.extras,
        Rules(*(jnp.full(len(annealers), one, jnp.int32) for one in rules)),
    )
    assert extras is not None

    def define(tuning: Tuning) -> Annealers:
        words, rows = (
            problem.num_operations * (40 + 4 * extras.uptime.shape[1]),
            (annealers, own, caps),
        )
        return map_tiles(lambda row: _anneal(problem, extras, tuning, *row), rows, tuning, words)

    return dispatch(backend, define, lambda: twins.anneal(problem, extras, annealers, own, caps))


def _anneal(
    problem: Problem,
    extras: Extras,
    tuning: Tuning,
    annealer: Annealers,
    rules: Rules[jax.Array],
    caps: jax.Array,
) -> Annealers:
    def step(number: jax.Array, run: _Run) -> _Run:
        draws, old = randomness.substream(annealer.stream, number), run.point
        move = draw_move(problem, extras, old.graph, old.end, rules.lead, draws)
        graph = where(move.exists, relinked(problem, old.graph, *move[1:]), old.graph)
        is_sound = move.exists & ~_lies_on_cycle(problem, graph, move.operation)
        new = _scored(problem, extras, where(is_sound, graph, old.graph), rules)
        is_sound &= (new.values[:-1] <= jnp.maximum(caps, old.values[:-1])).all()
        change, is_record = (
            _change(new.values - old.values, rules),
            new.values[rules.lead] < run.cost,
        )
        is_uphill = is_sound & (change > 0) & ~is_record
        is_lucky = logarithm(change) - logarithm(_exponential(draws)) <= run.level
        level = run.level + is_uphill * jnp.where(is_lucky, -runs.FALL, rules.rise)
        point = where(is_sound & (is_lucky | ~is_uphill), new, old)
        return _noted(
            run._replace(point=point, level=level.clip(runs.COLDEST, runs.HOTTEST)), rules
        )

    graph, valid = graph_of(problem, annealer.current, tuning)
    run = _noted(
        _Run(_scored(problem, extras, graph, rules), graph, annealer.cost, annealer.level), rules
    )
    stop = annealer.step + rules.steps
    run = lax.fori_loop(annealer.step, stop, step, run)
    best = where(run.cost < annealer.cost, chromosome_of(problem, run.best), annealer.best)
    current = chromosome_of(problem, run.point.graph)
    return where(
        valid, Annealers(current, best, run.cost, stop, run.level, annealer.stream), annealer
    )


def _noted(run: _Run, rules: Rules[jax.Array]) -> _Run:
    cost = run.point.values[rules.lead]
    return where(cost < run.cost, run._replace(best=run.point.graph, cost=cost), run)


def _lies_on_cycle(problem: Problem, graph: Graph, operation: jax.Array) -> jax.Array:
    previous, is_source = job_links(problem)[0], jnp.arange(len(graph.before)) == operation

    def spread(follows: jax.Array) -> jax.Array:
        reached = follows | is_source
        return reached[previous] | reached[graph.before]

    return fixed_point(spread, jnp.zeros_like(is_source))[operation]


def _scored(problem: Problem, extras: Extras, graph: Graph, rules: Rules[jax.Array]) -> _Point:
    previous, gap = job_links(problem)[0], gaps_of(extras, graph)
    release = jnp.pad(extras.release[problem.job], (0, 1))

    def relax(end: jax.Array) -> jax.Array:
        ready = jnp.maximum(jnp.maximum(end[previous], release), end[graph.before] + gap)
        start = extras.earliest_start(graph.machine, ready, graph.duration)
        return (start + graph.duration).at[-1].set(0)

    end, nodes = fixed_point(relax, graph.duration), jnp.arange(len(gap), dtype=jnp.int32)
    setup = extras.setup_time(graph.machine, graph.before, nodes).sum(dtype=jnp.int32)
    completion = completions(problem, end)
    scores = all_scores(
        problem, completion, workloads(problem, graph.machine, graph.duration), setup
    )
    late = completion - extras.due
    strain = capped_sum(jnp.where(late > 0, rules.grace + late.clip(max=2 * rules.grace), 0))
    return _Point(graph, end, jnp.stack([*vars(scores).values(), strain]))


def _change(changes: jax.Array, rules: Rules[jax.Array]) -> jax.Array:
    """How much worse a move makes things, in sixteenths of a tick."""
    own = changes[jnp.where(rules.lead == runs.TARDY, runs.STRAIN, rules.lead)]
    work = (changes[runs.WORKLOAD] + changes[runs.SETUP]).clip(-runs.MOST_WORK, runs.MOST_WORK)
    own = own.clip(-runs.MOST_CHANGE, runs.MOST_CHANGE)
    return own * runs.FINENESS + (work * rules.work_weight >> 4)


def _exponential(draws: jax.Array) -> jax.Array:
    """A draw from about the exponential distribution, times `OCTAVE`."""
    uniform = 1 + (randomness.bits(draws, runs.LUCK_DRAW) >> 8).astype(jnp.int32)
    return logarithm(jnp.int32(2**24)) - logarithm(uniform)
