import numpy as np

import jaxsched as js
from jaxsched_kernels.functions.operators import mutation
from jaxsched_solvers.papers import hga as algorithm
from jaxsched_solvers.papers.hga import descend
from tests.solvers.mechanisms.harness import (
    CLONES,
    FASTEST,
    GENES,
    NO_FASTEST,
    NO_GREEDY_MACHINES,
    NO_SPX,
    NO_UNIFORM,
    RANDOM,
    SHOP,
    SIZE,
    TWO_KINDS,
    in_sequence_order,
    makespans,
    mechanism,
    switches,
    unchanged,
    workloads,
)

BREED = js.HGA._breed


def hga(crossing, **parameters):
    """With no local search, unless it is asked for."""
    rates = {"first_crossover_rate": crossing, "last_crossover_rate": crossing}
    quiet = {"population_size": SIZE, "local_iterations": 1, "machine_mutation_rate": 0}
    return js.HGA(**quiet | rates | parameters)


def mean_after(bench, solver, parents):
    return bench.step(solver, bench.first(solver, parents)).cost.mean()


@mechanism(*NO_GREEDY_MACHINES)
def first_machines(bench):
    assert workloads(bench.first(hga(0)).population)[0] < 0.75 * workloads(RANDOM)[0]


@mechanism(js.HGA, "builder", "insertion")
def full_active_schedules(bench):
    state = bench.first(hga(0), RANDOM)
    assert (state.cost == makespans(state.population, "full_active")).all()


@mechanism(*NO_SPX)
def sequence_crossover(bench):
    parents = js.Population(TWO_KINDS.sequence, CLONES.choice)
    assert len({*bench.step(hga(1), bench.first(hga(1), parents)).cost}) > 5


@mechanism(mutation, "insertion_mutation", unchanged)
def sequence_mutation(bench):
    assert len({*bench.step(hga(0), bench.first(hga(0), CLONES)).cost}) > 3


@mechanism(*NO_UNIFORM)
def machine_crossover(bench):
    assert (switches(bench.children(hga(1), TWO_KINDS).choice) > 2).mean() > 0.3


@mechanism(*NO_FASTEST)
def machine_mutation(bench):
    assert (
        bench.children(hga(0, machine_mutation_rate=0.1), CLONES).choice == FASTEST
    ).mean() > 0.1


@mechanism(js.HGA, "crossover_rate", lambda solver, generation: solver.first_crossover_rate)
def falling_crossover_rate(bench):
    solver = hga(1, last_crossover_rate=0)
    assert switches(bench.children(solver, TWO_KINDS, generation=GENES).choice).max() == 0


def copies_of_the_first_children(solver, *arguments):
    return BREED(solver, *arguments)[np.tile(np.arange(SIZE - 1), 2 * solver.matings)]


@mechanism(js.HGA, "_breed", copies_of_the_first_children)
def the_best_of_ten_children(bench):
    assert mean_after(bench, hga(1), RANDOM) < 0.85 * makespans(RANDOM, "full_active").mean()


def with_a_child_for_the_elite(*parts):
    is_elite = isinstance(parts[0], js.Population) and len(parts[0]) == 1
    return JOIN(parts[1][:1], parts[1]) if is_elite else JOIN(*parts)


JOIN = algorithm.concatenate_rows


@mechanism(algorithm, "concatenate_rows", with_a_child_for_the_elite)
def elitism(bench):
    best = js.encode(SHOP, js.solve(SHOP, generations=3).schedule)
    parents = JOIN(CLONES[1:], best)
    # Every child of the best is crossed with a slow clone.
    assert bench.step(hga(1), state := bench.first(hga(1), parents)).cost.min() <= state.cost.min()


def no_descent(key, context, population, makespan, tries):
    return descend(key, context, population, makespan, 0)


def descent_that_is_forgotten(key, context, population, *arguments):
    return descend(key, context, population, *arguments)._replace(population=population)


@mechanism(algorithm, "descend", no_descent, name="local_search")
@mechanism(algorithm, "descend", descent_that_is_forgotten, name="write_back_of_the_local_search")
def children_are_local_optima(bench):
    solver = hga(1, local_iterations=200)
    state = bench.step(solver, bench.first(solver, RANDOM))
    own = makespans(state.population, "semi_active")
    nearby = js.neighbors(SHOP, state.population, "n5", "semi_active").scores.makespan
    # Rewritten genes may put another of several critical paths first.
    assert (nearby.min(axis=1) >= own).mean() > 0.97


@mechanism(algorithm, "with_operation_order", lambda problem, population, order: population)
def write_back_of_the_full_active_schedule(bench):
    state = bench.step(hga(1), bench.first(hga(1), RANDOM))
    assert makespans(state.population, "semi_active").mean() < 1.02 * state.cost.mean()


@mechanism(algorithm, "_center_genes", lambda context, population: population)
def genes_are_centered(bench):
    children = bench.children(hga(1), RANDOM)
    heads, tails = js.heads_and_tails(SHOP, children, "semi_active")
    assert (np.diff(in_sequence_order(children, heads - tails)) >= 0).all()
