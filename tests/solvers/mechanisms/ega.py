import numpy as np
import pytest

import jaxsched as js
from jaxsched_kernels.functions.operators import initialization, mutation, selection
from tests.solvers.mechanisms.harness import (
    CLONES,
    FASTEST,
    GENES,
    NO_FASTEST,
    NO_GREEDY_MACHINES,
    NO_POX,
    NO_TWO_POINT,
    NO_UNIFORM,
    RANDOM,
    SIZE,
    TWO_KINDS,
    makespans,
    mechanism,
    share_new,
    switches,
    unchanged,
    workloads,
)

GREEDY = initialization.greedy_selection


def ega(**parameters):
    return js.EGA(**{"population_size": SIZE, "crossover_rate": 0, "mutation_rate": 0} | parameters)


def first_workloads(bench, global_share, local_share):
    return workloads(
        bench.first(ega(global_share=global_share, local_share=local_share)).population
    )


@mechanism(initialization, "greedy_selection", lambda k, shop, rows: GREEDY(k, shop, rows & False))
def global_selection(bench):
    assert first_workloads(bench, 1, 0)[1] < 0.95 * first_workloads(bench, 0, 1)[1]


@mechanism(*NO_GREEDY_MACHINES)
def local_selection(bench):
    assert first_workloads(bench, 0, 1)[0] < 0.7 * first_workloads(bench, 0, 0)[0]


@mechanism(js.EGA, "builder", "semi_active")
def gaps_are_filled(bench):
    state = bench.step(ega(), bench.first(ega(), RANDOM))
    assert (state.cost == makespans(state.population, "insertion")).all()


@mechanism(selection, "tournament", lambda key, cost, count, size: np.arange(count))
def tournaments_of_three(bench):
    parents = bench.first(ega(), RANDOM)
    winners = np.random.default_rng(0).choice(parents.cost, (9999, 3)).min(axis=1)
    assert bench.step(ega(), parents).cost.mean() == pytest.approx(winners.mean(), rel=0.02)


@mechanism(*NO_POX)
def sequence_crossover(bench):
    children = bench.children(ega(crossover_rate=1), RANDOM)
    assert share_new(children.sequence, RANDOM.sequence) > 0.7


@mechanism(*NO_TWO_POINT)
def two_point_machine_crossover(bench):
    assert (
        switches(bench.children(ega(crossover_rate=1, two_point_share=1), TWO_KINDS).choice).max()
        == 2
    )


@mechanism(*NO_UNIFORM)
def uniform_machine_crossover(bench):
    found = switches(bench.children(ega(crossover_rate=1, two_point_share=0), TWO_KINDS).choice)
    assert found[found > 0].sum() == pytest.approx((found > 0).sum() * (GENES - 1) / 2, rel=0.1)
    assert found.any()


@mechanism(mutation, "swap_mutation", unchanged)
def sequence_mutation(bench):
    children = bench.children(ega(mutation_rate=0.02), CLONES)
    # A swap within one job changes nothing.
    expected = 1 - (1 - 0.02 * 5 / 6) ** GENES
    assert share_new(children.sequence, CLONES.sequence) == pytest.approx(expected, abs=0.08)


@mechanism(*NO_FASTEST)
def machine_mutation(bench):
    choice = bench.children(ega(mutation_rate=0.1), CLONES).choice
    assert (choice == FASTEST).mean() == pytest.approx(0.1, abs=0.02)
