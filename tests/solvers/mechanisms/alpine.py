import dataclasses

import jax.numpy as jnp
import numpy as np
import pytest

import jaxsched as js
from jaxsched_kernels.functions.operators import dispatching, initialization, selection
from jaxsched_solvers.papers.alpine import algorithm, beliefs, niches, ordering
from tests.solvers.mechanisms.harness import (
    CLONES,
    GENES,
    NO_TWO_POINT,
    SHOP,
    SIZE,
    TWO_KINDS,
    in_sequence_order,
    mechanism,
    share_new,
    switches,
    unchanged_in_shop,
)

ANNEAL = algorithm.anneal_sequences
MUTATE = beliefs.influenced_mutation
EVALUATE = js.ALPINE._evaluate_by_niche
STEP = js.ALPINE.step


def alpine(**parameters):
    quiet = {"crossover_rate": 0, "mutation_rate": 0, "replacement_rate": 0, "order_swaps": 0}
    return js.ALPINE(**{"population_size": SIZE, "dispatched_share": 0} | quiet | parameters)


def random_machines(key, problem, rule):
    return initialization.random_selection(key, problem, len(rule))


@mechanism(dispatching, "dispatched_choices", random_machines)
def dispatched_machines(bench):
    assert (
        bench.first(alpine(dispatched_share=1)).cost.mean()
        < 0.6 * bench.first(alpine()).cost.mean()
    )


@mechanism(ordering, "batched_order", lambda problem, duration: problem.job)
def the_order_of_the_linear_programs(bench):
    population = bench.first(alpine()).population
    duration = SHOP.durations[np.arange(GENES), population.choice].reshape(SIZE, SHOP.num_jobs, -1)
    earliest = (duration.cumsum(axis=2) - duration).reshape(SIZE, GENES)
    assert (np.diff(in_sequence_order(population, earliest)) >= 0).all()


@mechanism(algorithm, "anneal_sequences", lambda *given: ANNEAL(*given[:4], 0, given[5]))
def order_search(bench):
    assert (
        bench.first(alpine(order_swaps=100)).cost.mean() < 0.95 * bench.first(alpine()).cost.mean()
    )


@mechanism(selection, "tournament", lambda key, cost, count, size: jnp.arange(count))
def binary_tournaments(bench):
    parents = bench.first(alpine())
    winners = np.random.default_rng(0).choice(parents.cost, (9999, 2)).min(axis=1)
    assert bench.step(alpine(), parents).cost.mean() == pytest.approx(winners.mean(), rel=0.02)


@mechanism(*NO_TWO_POINT)
def crossover(bench):
    assert switches(bench.children(alpine(crossover_rate=1), TWO_KINDS).choice).max() == 2


@mechanism(beliefs, "influenced_mutation", unchanged_in_shop, name="mutation")
@mechanism(beliefs, "influenced_mutation", lambda *given: MUTATE(*given[:3], given[3] & False))
def the_beliefs_steer_the_mutation(bench):
    solver = alpine(mutation_rate=1)
    first = bench.first(solver, js.Population(CLONES.sequence, 0 * CLONES.choice))
    first = dataclasses.replace(first, beliefs=np.tile([True, True, False], (GENES, 1)))
    assert (bench.step(solver, first).population.choice.sum(axis=1) == 2).all()


@mechanism(beliefs, "beliefs_of", lambda problem, elite: jnp.ones(problem.duration.shape, bool))
def learning(bench):
    first = bench.first(alpine(), CLONES)
    first = dataclasses.replace(first, beliefs=np.ones_like(first.beliefs))
    assert bench.step(alpine(), first, generation=4).beliefs.all()
    assert bench.step(alpine(), first, generation=5).beliefs.sum() == GENES


def step_without_replacement(solver, *arguments):
    names, values = vars(solver), {"replacement_rate": 0.0}
    copy = object.__new__(js.ALPINE)
    vars(copy).update(names | values)
    return STEP(copy, *arguments)


@mechanism(js.ALPINE, "step", step_without_replacement)
def the_best_tenth_passes_on(bench):
    solver = alpine(mutation_rate=1, replacement_rate=0.1)
    first = bench.first(solver)
    children = bench.step(solver, first).population
    assert share_new(first.population.choice[: SIZE // 10], children.choice) == 0


def counts_at(bench, criterion):
    solver = alpine(mutation_rate=1)
    first = dataclasses.replace(bench.first(solver), criterion=np.int32(criterion))
    return bench.step(solver, first).counts


@mechanism(
    niches, "k_means", lambda duration, *_: jnp.zeros(len(duration), jnp.int32), name="niches"
)
@mechanism(js.ALPINE, "_evaluate_by_niche", lambda *given: EVALUATE(*given[:-1], js.INVALID - 1))
def only_representatives_are_evaluated_at_first(bench):
    assert counts_at(bench, 0)["evaluations"] == pytest.approx(SIZE // 5, rel=0.1)


@mechanism(js.ALPINE, "_evaluate_by_niche", lambda *given: EVALUATE(*given[:-1], 0))
def good_niches_are_evaluated_in_full(bench):
    assert counts_at(bench, 10**6)["evaluations"] == SIZE


def step_that_never_stagnates(solver, key, context, state, generation):
    return STEP(solver, key, context, dataclasses.replace(state, stagnant=0), generation)


@mechanism(js.ALPINE, "step", step_that_never_stagnates)
def the_criterion_rises(bench):
    first = dataclasses.replace(bench.first(alpine()), stagnant=np.int32(9))
    assert bench.step(alpine(), first).criterion == first.criterion + 1
