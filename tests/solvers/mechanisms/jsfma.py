import dataclasses

import jax.numpy as jnp
import numpy as np

import jaxsched as js
from jaxsched_kernels.functions.operators import mutation, selection
from jaxsched_solvers.papers import jsfma as algorithm
from tests.solvers.mechanisms.harness import (
    CLONES,
    FASTEST,
    NO_FASTEST,
    NO_GREEDY_MACHINES,
    NO_POX,
    NO_UNIFORM,
    RANDOM,
    SIZE,
    TWO_KINDS,
    mechanism,
    share_new,
    switches,
    unchanged,
    workloads,
)

GROUPS = 6
ANNEAL = algorithm.anneal_sequences


def jsfma(**parameters):
    quiet = {"crossover_rate": 0, "mutation_rate": 0, "machine_mutation_rate": 0}
    return js.JSFMA(**{"population_size": SIZE} | quiet | parameters)


def by_group(cost):
    return np.sort(cost.reshape(GROUPS, -1))


def new_halves(population):
    return population[np.arange(SIZE).reshape(GROUPS, 2, -1)[:, 1].ravel()]


@mechanism(*NO_GREEDY_MACHINES)
def first_machines(bench):
    assert workloads(bench.first(jsfma()).population)[0] < 0.75 * workloads(RANDOM)[0]


@mechanism(js.JSFMA, "deal_into_groups", lambda solver, *groups: groups)
def dealing_and_regrouping(bench):
    solver = jsfma(temperatures=0)
    first = bench.first(solver, RANDOM)
    for state in (first, bench.step(solver, first, generation=10)):
        assert (np.diff(by_group(state.cost).T.ravel()) >= 0).all()


@mechanism(selection, "roulette", lambda key, fitness, count: jnp.arange(count))
def roulette(bench):
    first = bench.first(jsfma(), RANDOM)
    fittest = np.arange(GROUPS) * SIZE // GROUPS + 30
    first = dataclasses.replace(
        first, cost=np.where(np.isin(range(SIZE), fittest), 1, 10**8).astype(np.int32)
    )
    children = new_halves(bench.step(jsfma(), first).population)
    assert share_new(children.sequence, first.population.sequence[fittest]) == 0


@mechanism(*NO_POX)
def sequence_crossover(bench):
    children = new_halves(bench.children(jsfma(crossover_rate=1), RANDOM))
    assert share_new(children.sequence, RANDOM.sequence) > 0.7


@mechanism(mutation, "inversion_mutation", unchanged)
def sequence_mutation(bench):
    children = new_halves(bench.children(jsfma(mutation_rate=1), CLONES))
    assert share_new(children.sequence, CLONES.sequence) > 0.7


@mechanism(*NO_UNIFORM)
def machine_crossover(bench):
    assert (switches(bench.children(jsfma(crossover_rate=1), TWO_KINDS).choice) > 2).mean() > 0.05


@mechanism(*NO_FASTEST)
def machine_mutation(bench):
    children = new_halves(bench.children(jsfma(machine_mutation_rate=0.1), CLONES))
    assert (children.choice == FASTEST).mean() > 0.1


@mechanism(js.JSFMA, "replace_worse_halves", lambda solver, old, new: new)
def the_better_half_stays(bench):
    solver = jsfma(crossover_rate=1)
    first = bench.first(solver, RANDOM)
    kept = bench.step(solver, first).cost.reshape(GROUPS, 2, -1)[:, 0]
    assert (kept == by_group(first.cost)[:, : SIZE // GROUPS // 2]).all()


@mechanism(js.JSFMA, "_anneal", lambda solver, key, context, groups: groups)
def annealing(bench):
    first = bench.first(jsfma(), RANDOM)
    ninth, tenth = (bench.step(jsfma(), first, generation).cost for generation in (9, 10))
    assert tenth.mean() < 0.96 * ninth.mean()


@mechanism(algorithm, "anneal_sequences", lambda *given: ANNEAL(*given[:-1], lambda step: 0.0))
def uphill_moves(bench):
    first = bench.first(jsfma(), RANDOM)
    usual, hot = (
        bench.step(jsfma(first_temperature=heat, last_temperature=heat), first, 10).cost.mean()
        for heat in (0.001, 10)
    )
    assert usual < hot
