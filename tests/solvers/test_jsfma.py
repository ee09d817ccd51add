import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsched as js
from jaxsched_kernels.functions.operators import mutation
from jaxsched_kernels.model.problem import as_problem
from jaxsched_kernels.xla import randomness
from jaxsched_solvers.base.context import Context
from jaxsched_solvers.papers.sequence_annealing import anneal_sequences

FT06 = js.load("ft06")
CONTEXT = Context(as_problem(FT06), ("makespan",), "cpu")
KEY = jax.random.key(0)
init, step = jax.jit(js.JSFMA.init), jax.jit(js.JSFMA.step)


def labelled(cost):
    """Individuals of one gene, which is their cost."""
    cost = jnp.array(cost)
    return js.Population(cost[:, None], cost[:, None]), cost


def costs_of(groups):
    assert (groups[0].sequence[:, 0] == groups[1]).all()
    return groups[1].tolist()


def test_defaults_are_the_papers_and_groups_are_filled():
    solver = js.JSFMA().resolve_defaults(FT06)
    assert (solver.population_size, solver.groups, solver.default_generations) == (204, 6, 150)
    assert (solver.crossover_rate, solver.mutation_rate) == (0.8, 0.01)
    assert (solver.annealing_interval, solver.moves_per_temperature) == (10, 10)
    assert [
        js.JSFMA(population_size=n).resolve_defaults(FT06).population_size for n in (1, 100)
    ] == [12, 102]


def test_ranks_are_dealt_round_the_groups():
    dealt = js.JSFMA(population_size=6, groups=3).deal_into_groups(*labelled([5, 3, 1, 6, 2, 4]))
    assert costs_of(dealt) == [1, 4, 2, 5, 3, 6]


def test_each_group_keeps_the_better_half_of_old_and_of_new():
    old, new = labelled([4, 1, 3, 2, 8, 5, 7, 6]), labelled([12, 11, 14, 13, 18, 17, 16, 15])
    replaced = js.JSFMA(population_size=8, groups=2).replace_worse_halves(old, new)
    assert costs_of(replaced) == [1, 2, 11, 12, 5, 6, 15, 16]


def test_the_temperature_falls_by_a_constant_factor_every_ten_moves():
    solver = js.JSFMA(temperatures=3, first_temperature=0.4, last_temperature=0.1)
    temperatures = solver.temperature(jnp.array([0, 9, 10, 19, 20, 29]))
    assert temperatures.tolist() == pytest.approx([0.4, 0.4, 0.2, 0.2, 0.1, 0.1])


@pytest.mark.parametrize("temperature", [0, 5, 20])
def test_annealing_climbs_as_often_as_boltzmann_says(temperature):
    """From 012, the best order is two swaps away, and each first swap costs 10."""

    def cost_of(population):
        in_place = (population.sequence == jnp.arange(3)).sum(axis=1)
        return jnp.select([in_place == 3, in_place == 1], [5, 15], 0)

    start = js.Population(*2 * [jnp.tile(jnp.arange(3), (20_000, 1))])
    streams = randomness.streams(KEY, 20_000)
    best, cost = anneal_sequences(
        streams, start, cost_of, mutation.swap_pair, 2, lambda _: temperature
    )
    assert (cost == cost_of(best)).all()
    assert set(cost.tolist()) <= {0, 5}
    climbs = np.exp(-10 / temperature) if temperature else 0
    assert np.mean(cost == 0) == pytest.approx(climbs * 2 / 3, abs=0.01)


def test_groups_stay_apart_until_they_are_regrouped():
    def homes(state):
        return [
            {row.tobytes() for row in group}
            for group in np.split(np.asarray(state.population.sequence), 6)
        ]

    solver = js.JSFMA(crossover_rate=0, mutation_rate=0, annealing_interval=99)
    first = init(solver, KEY, CONTEXT)
    for generation, stay_apart in ((9, True), (10, False)):
        later = step(solver, KEY, CONTEXT, first, generation)
        assert all(map(set.issubset, homes(later), homes(first))) == stay_apart


def test_annealing_improves_the_better_halves_every_ten_generations():
    solver = js.JSFMA(regrouping_interval=99)
    first = init(solver, KEY, CONTEXT)
    plain, annealed = (step(solver, KEY, CONTEXT, first, generation) for generation in (19, 20))
    assert (plain.counts["evaluations"], annealed.counts["evaluations"]) == (204, 204 + 102 * 301)
    assert (annealed.cost == js.evaluate(FT06, annealed.population).makespan).all()
    assert (annealed.cost <= plain.cost).all()
    before, gained = (
        np.reshape(plain.cost, (6, 34)),
        np.reshape(annealed.cost < plain.cost, (6, 34)),
    )
    assert 90 < gained.sum() <= 102
    assert not (gained & (before > np.median(before, axis=1, keepdims=True))).any()
    assert annealed.best.cost == 55
