import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsched as js
from jaxsched_kernels.model.problem import as_problem
from jaxsched_solvers.base.context import Context
from jaxsched_solvers.papers.hga import descend
from tests.shops import population_of

FT06 = js.load("ft06")
CONTEXT = Context(as_problem(FT06), ("makespan",), "cpu")
KEY = jax.random.key(0)


def test_defaults_are_the_papers():
    solver = js.HGA().resolve_defaults(js.load("ta01"))
    assert (solver.population_size, solver.matings, solver.local_iterations) == (100, 5, 8)
    assert solver.generations_for(js.load("ta01")) == 15 * 15
    rates = solver.crossover_rate(jnp.array([0, 45, 225, 999]))
    assert rates.tolist() == pytest.approx([0.9, 0.82, 0.5, 0.5])


def n5_makespans(population):
    around = js.neighbors(FT06, population, "n5", "semi_active")
    return np.asarray(around.scores.makespan), np.asarray(around.valid)


def descended(population, tries):
    makespan = js.evaluate(FT06, population, "semi_active").makespan
    return makespan, jax.jit(descend, static_argnums=4)(KEY, CONTEXT, population, makespan, tries)


def test_with_many_tries_the_descent_ends_in_local_optima():
    before, after = descended(population_of(FT06, 2000), 200)
    assert (after.makespan == js.evaluate(FT06, after.population, "semi_active").makespan).all()
    assert after.makespan.mean() < 0.85 * before.mean()
    assert (n5_makespans(after.population)[0].min(axis=1) >= after.makespan).all()


def test_with_few_tries_it_gives_up_as_often_as_the_papers_loop():
    population = population_of(FT06, 2000)
    before, after = descended(population, 2)
    nearby, valid = n5_makespans(population)
    misses = 1 - (nearby < np.asarray(before)[:, None]).sum(axis=1) / valid.sum(axis=1).clip(1)
    assert np.mean(after.makespan == before) == pytest.approx(np.mean(misses**2), abs=0.03)


def test_a_pair_either_crosses_or_mutates_and_never_mates_with_itself():
    parents = jax.tree.map(jnp.asarray, population_of(FT06, 2))
    breed = jax.jit(js.HGA._breed)

    def are_mutants(rate):
        solver = js.HGA(first_crossover_rate=rate).resolve_defaults(FT06)
        children = np.asarray(breed(solver, KEY, CONTEXT, parents, 0).sequence)
        return [[is_one_shift(parent, child) for parent in parents.sequence] for child in children]

    assert np.sum(are_mutants(0), axis=0).tolist() == [5, 5]
    assert not np.any(are_mutants(1))


def is_one_shift(parent, child):
    rests = [
        {np.delete(np.asarray(row), gene).tobytes() for gene in range(36)}
        for row in (parent, child)
    ]
    return bool(rests[0] & rests[1])


def test_the_elite_is_kept_and_ft06_is_solved():
    solver = js.HGA().resolve_defaults(FT06)
    state, step, least = jax.jit(js.HGA.init)(solver, KEY, CONTEXT), jax.jit(js.HGA.step), []
    for generation in range(1, 13):
        elite = state.cost.min()
        state = step(solver, jax.random.key(generation), CONTEXT, state, generation)
        assert state.cost[0] <= elite
        assert (state.cost == js.evaluate(FT06, state.population, "full_active").makespan).all()
        least.append(state.cost.min())
    assert least[-1] == 55
