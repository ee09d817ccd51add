import hashlib

import numpy as np
import pytest

import jaxsched as js
from jaxsched_kernels.cpu.calls import searches
from jaxsched_kernels.cpu.calls.searches import GraphRules, SweepRules
from jaxsched_kernels.model.annealing import (
    OCTAVE,
    AnnealingRules,
    reheating_for,
    scalarize,
    start_runs,
)
from jaxsched_kernels.model.problem import host_problem
from tests import real_shops
from tests.real_shops import real_shop
from tests.release.record import OBJECTIVES
from tests.shops import assert_same, population_of, streams_of
from tests.workshops import KINDS, simulate, workshop

# Each objective alone, twice; three sums, of which one passes int32; and a row for no chromosome.
ALONE = np.eye(len(OBJECTIVES), dtype=np.int32)[np.arange(14) % len(OBJECTIVES)]
SUMS = [[1, 0, 0, 5, 0, 0, 0, 0], [3, 1, 0, 0, 40, 0, 2, 0], [0, 0, 1, 0, 0, 2**24, 0, 7]]
WEIGHTS = np.array([*ALONE, *SUMS, ALONE[0]], np.int32)


def scalarization(caps):
    """With a column for the violation, which these shops do not have."""
    return scalarize(*(np.pad(table, ((0, 0), (0, 1))) for table in (WEIGHTS, caps)))


def annealed(problem, runs, steps, caps):
    rules = AnnealingRules(steps, reheating_for(0.2), 99, 16, 8)
    return searches.anneal(problem, runs, rules, scalarization(caps))


def graphs_annealed(problem, runs, steps, caps):
    # It accepts a fifth of the worsening moves.
    rules = GraphRules(steps, searches.GRAPH_COOLING_STEP // 4 - 1, 16, 8)
    return searches.anneal_graphs(problem, runs, rules, scalarization(caps))


def shops_of(kind):
    if kind == "constraints":
        return [
            real_shop(at, durations=[real_shops.DURATIONS, range(1, 30)][at % 2]) for at in range(6)
        ]
    mixes = KINDS, [one for one in KINDS if one != "setups"]
    return [
        workshop(at, mixes[at % 2], [range(1, 10), real_shops.DURATIONS][at % 2]) for at in range(8)
    ]


@pytest.mark.strict
@pytest.mark.parametrize(("search", "steps"), [(annealed, 60), (graphs_annealed, 300)])
@pytest.mark.parametrize("kind", ["constraints", "workshops"])
def test_runs_know_their_costs_keep_their_caps_and_gain(search, steps, kind):
    for seed, shop in enumerate(shops_of(kind)):
        problem, population = host_problem(shop), population_of(shop, 18, seed)
        population.sequence[17] = 0
        before = simulated_points(shop, population[:17])
        caps = np.full(WEIGHTS.shape, js.INVALID, np.int32)
        caps[8:14] = before[8:14]
        runs = search(problem, start_runs(problem, streams_of(18, seed), population), steps, caps)
        after = simulated_points(shop, runs.best[:17])
        assert (after <= caps[:17]).all()
        old, new = ((one * WEIGHTS[:17]).sum(axis=1) for one in (before, after))
        assert (runs.cost[:17] == new.clip(max=js.INVALID - 1)).all()
        assert (new < old)[:14].sum() >= 8
        assert (new < old)[14:16].all()
        assert_same(runs.current[17], population[17])


def simulated_points(shop, population):
    return np.array(
        [simulate("semi_active", shop, row.sequence, row.choice)[1] for row in population]
    )


@pytest.mark.parametrize("kind", ["constraints", "workshops"])
def test_two_calls_make_the_moves_of_one_that_is_as_long(kind):
    caps = np.full(WEIGHTS.shape, js.INVALID, np.int32)
    for shop in shops_of(kind):
        problem = host_problem(shop)
        runs = start_runs(problem, streams_of(18), population_of(shop, 18))
        halfway = graphs_annealed(problem, runs, 100, caps)
        assert_same(
            graphs_annealed(problem, halfway, 200, caps), graphs_annealed(problem, runs, 300, caps)
        )


# What a second implementation, in JAX, has given too: for the annealing of jobs, of operations, and
# for sweeps. A change to a search's moves or draws changes these, and no other change may.
DIGESTS = {
    "real 0": "1d21e139e352 57d15e91d91d f76aaf09d0fb",
    "real 1": "481de887b415 b68ba8819c48 367aba7c735f",
    "real 2": "8dbdad1d8bdd 82545cba98e1 6f89e4bf7e5e",
    "real 3": "9596ce03c1bd f2ad137bedec a5e1885b78ed",
    "workshop 0": "6fc2be68eb3d a64402c0716d",
    "workshop 1": "682abc7bf178 10c22e5734d9",
    "workshop 2": "1996f89e48d7 a10e457a3238",
    "workshop 3": "e3ec9d03dd9d 79e9a002c948",
    "workshop 4": "7e5114823f6b 63b4909de22b",
    "workshop 5": "a5a388dcfeae c9ddff9e1a5d",
}


@pytest.mark.strict
@pytest.mark.parametrize("name", DIGESTS)
def test_the_searches_make_the_recorded_moves(name):
    at = int(name[-1])
    shop = real_shop(at, durations=[real_shops.DURATIONS, range(1, 30)][at % 2])
    if name.startswith("workshop"):
        left_out = [("release",), ("release", "setups", "downtime"), ("needs",)][at % 3]
        durations = real_shops.DURATIONS if at % 3 == 1 else range(1, 10)
        shop = workshop(at, [kind for kind in KINDS if kind not in left_out], durations)
    problem, population, streams = host_problem(shop), population_of(shop, 18), streams_of(18)
    runs, caps = (
        start_runs(problem, streams, population),
        np.full(WEIGHTS.shape, js.INVALID, np.int32),
    )
    found = [
        annealed(problem, runs, 60, caps).current,
        graphs_annealed(problem, runs, 300, caps).current,
    ]
    if name.startswith("real"):
        rules = SweepRules(12, 9 * OCTAVE, 4 * OCTAVE // 12, 8, 5)
        found.append(searches.sweep(problem, population, streams, rules))
    genes = (repr([one.sequence.tolist(), one.choice.tolist()]).encode() for one in found)
    assert " ".join(hashlib.sha256(one).hexdigest()[:12] for one in genes) == DIGESTS[name]
