import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsched as js
from jaxsched_kernels.functions.operators import mutation, real_coded
from jaxsched_solvers.papers import dls as algorithm
from jaxsched_solvers.papers import dls as first_improvement
from jaxsched_solvers.papers import nsga
from tests.solvers.mechanisms.harness import (
    CLONES,
    GENES,
    NO_GREEDY_MACHINES,
    NO_POX,
    NO_UNIFORM,
    RANDOM,
    SHOP,
    SIZE,
    TWO_KINDS,
    in_sequence_order,
    makespans,
    mechanism,
    share_new,
    switches,
    unchanged,
    unchanged_in_shop,
    workloads,
)

DISPATCH = algorithm._dispatch
TIMELINE = algorithm.timeline
SURVIVORS = nsga.select_survivors
CONTEXT = js.Context.of(SHOP)


def dls(**parameters):
    return js.DLS(
        **{"population_size": SIZE, "crossover_rate": 0, "mutation_rate": 0.0} | parameters
    )


def bred(parents, **parameters):
    """The children, before the local search and the selection blur what made them."""
    breed = jax.jit(lambda solver, parents: solver._breed(jax.random.key(0), CONTEXT, parents))
    return jax.device_get(breed(dls(**parameters), parents))


def is_falling(population, by_operation):
    return (np.diff(in_sequence_order(population, by_operation)) <= 0).all(axis=1)


def remaining(duration):
    by_job = np.broadcast_to(duration, (SIZE, GENES)).reshape(SIZE, SHOP.num_jobs, -1)
    return by_job[..., ::-1].cumsum(axis=2)[..., ::-1].reshape(SIZE, GENES)


@mechanism(*NO_GREEDY_MACHINES)
def first_machines(bench):
    assert workloads(bench.first(dls()).population)[0] < 0.75 * workloads(RANDOM)[0]


@mechanism(algorithm, "_dispatch", lambda *given: DISPATCH(*given[:4], False), name="most_work")
@mechanism(algorithm, "_dispatch", lambda *given: DISPATCH(*given[:3], False, given[4]))
def most_operations_remaining(bench):
    population = bench.first(dls()).population
    duration = SHOP.durations[np.arange(GENES), population.choice]
    assert is_falling(population, remaining(1)).mean() == pytest.approx(0.4, abs=0.02)
    assert is_falling(population, remaining(duration)).mean() == pytest.approx(0.4, abs=0.02)


@mechanism(algorithm, "timeline", lambda *given: TIMELINE(*given[:3], "semi_active"))
def giffler_thompson_order(bench):
    population = bench.first(dls(mor_share=0, mpr_share=0)).population
    assert (makespans(population, "semi_active") == makespans(population, "insertion")).all()


@mechanism(nsga, "select_mates", lambda key, ranked: (ranked[::2], ranked[1::2]))
def binary_tournaments(bench):
    rank = {row.tobytes(): at for at, row in enumerate(RANDOM.sequence)}
    ranks = [rank[row.tobytes()] for row in bred(RANDOM).sequence]
    assert np.mean(ranks) == pytest.approx(SIZE / 3, rel=0.1)


@mechanism(real_coded, "simulated_binary_crossover", lambda key, shop, *pair: pair[:2])
def simulated_binary_crossover(bench):
    # Only a blend of the choices 0 and 2 gives 1.
    assert (bred(TWO_KINDS, crossover_rate=1).choice == 1).any()


@mechanism(*NO_UNIFORM)
def assignment_crossover(bench):
    choice = bred(TWO_KINDS, crossover_rate=1, crossover_index=0).choice
    assert ((choice != 1).all(axis=1) & (switches(choice) > 2)).mean() > 0.1


@mechanism(*NO_POX)
def sequence_crossover(bench):
    children = bred(RANDOM, crossover_rate=1)
    assert share_new(children.sequence, RANDOM.sequence) > 0.15


@mechanism(real_coded, "polynomial_mutation", unchanged_in_shop)
def polynomial_mutation(bench):
    children = bred(CLONES, mutation_rate=1.0)
    assert share_new(children.choice, CLONES.choice) == pytest.approx(1 / 3, abs=0.1)


@mechanism(mutation, "shift_mutation", unchanged)
def shift_mutation(bench):
    children = bred(CLONES, mutation_rate=1.0)
    assert share_new(children.sequence, CLONES.sequence) == pytest.approx(2 / 3, abs=0.1)


@mechanism(js.DLS, "_breed", lambda solver, key, context, parents: parents)
def the_children_are_bred(bench):
    assert share_new(bench.children(dls(crossover_rate=1), RANDOM).sequence, RANDOM.sequence) > 0.1


@mechanism(first_improvement, "is_better", lambda new, old: jnp.zeros(new.shape[:-1], bool))
def local_search(bench):
    changed = (bench.children(dls(), CLONES).choice != CLONES.choice).sum(axis=1)
    assert changed.max() == 1


def among_the_children(context, population, points, size, *others):
    return SURVIVORS(context, population[-size:], points[-size:], size, *others)


@mechanism(nsga, "select_survivors", among_the_children)
def parents_compete_with_children(bench):
    solver = dls(crossover_rate=1, mutation_rate=1.0)
    first = bench.first(solver)
    front = first.points[np.asarray(js.pareto_rank(first.points)) == 0]
    points = bench.step(solver, first).points
    assert (points[:, None] <= front).all(axis=2).any(axis=0).all()


@mechanism(nsga, "crowding_of_points", lambda points, ranks, backend: 0.0 * ranks)
def crowding(bench):
    points = bench.first(dls(), RANDOM).points
    ranks = np.asarray(js.pareto_rank(points))
    distance = np.asarray(js.crowding_distance(points, ranks))
    is_same_front = ranks[1:] == ranks[:-1]
    assert (np.diff(ranks) >= 0).all()
    assert (distance[1:] <= distance[:-1] + 1e-6)[is_same_front].mean() > 0.95
