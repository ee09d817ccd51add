"""SBX, the polynomial mutation and PPS, against their defining distributions."""

import jax
import numpy as np
import pytest

import jaxsched as js
from jaxsched_kernels.functions.operators import real_coded
from jaxsched_kernels.model.problem import as_problem
from tests.kernels.operators.test_operators import KEY, SHOP, frequencies
from tests.shops import population_of

# So many machines that rounding hardly shows.
WIDE = as_problem(js.Instance.from_jobs([[dict.fromkeys(range(2000), 1)]]))


def genes(value):
    return np.full((40_000, 1), value, np.int32)


@pytest.mark.parametrize("index", [3, 20])
def test_sbx_keeps_the_mean_and_spreads_as_deb_says(index):
    one, other = jax.device_get(
        real_coded.simulated_binary_crossover(KEY, WIDE, genes(900), genes(1100), index)
    )
    assert np.mean(one + other == 2000) > 0.999
    assert np.mean(one > other) == pytest.approx(0.25, abs=0.01)
    spread = abs(one - other) / 200
    assert np.mean(spread < 0.895) == pytest.approx(0.895 ** (index + 1) / 4, abs=0.006)
    assert np.mean(spread > 1.105) == pytest.approx(1.105 ** -(index + 1) / 4, abs=0.006)


@pytest.mark.parametrize("index", [3, 20])
def test_the_polynomial_mutation_moves_as_deb_says(index):
    share = (real_coded.polynomial_mutation(KEY, WIDE, genes(1000), 0.5, index) - 1000) / 2000
    for side in (share, -share):
        assert np.mean(side > 0.1) == pytest.approx(0.9 ** (index + 1) / 4, abs=0.006)


def test_real_coded_children_use_eligible_machines():
    problem, first, second = as_problem(SHOP), population_of(SHOP, 99), population_of(SHOP, 99, 1)
    for choice in (
        *real_coded.simulated_binary_crossover(KEY, problem, first.choice, second.choice, 0),
        real_coded.polynomial_mutation(KEY, problem, first.choice, 1, 0),
    ):
        assert ((choice >= 0) & (choice < problem.num_options)).all()
        assert (choice != first.choice).any()


def test_pps_moves_a_gene_anywhere_between_its_jobs_other_genes():
    parent = 0, 1, 0, 2, 3, 0
    children = js.operators.shift_mutation(KEY, np.tile(np.int32(parent), (200_000, 1)), 0.01)
    expected = {parent: 0.99**6}
    for source, job in enumerate(parent):
        rest = parent[:source] + parent[source + 1 :]
        step = parent[:source].count(job)
        targets = [t for t in range(6) if t != source and rest[:t].count(job) == step]
        for target in targets:
            child = (*rest[:target], job, *rest[target:])
            expected[child] = expected.get(child, 0) + 0.01 * 0.99**5 / len(targets)
    found = frequencies(children)
    assert {row: found[row] for row in expected} == pytest.approx(expected, rel=0.2)
    assert sum(found[row] for row in expected) > 0.998


def test_pps_keeps_a_sequence_valid():
    parents = population_of(SHOP, 50)
    children = np.asarray(js.operators.shift_mutation(KEY, parents.sequence, 1))
    assert (np.sort(children) == np.sort(parents.sequence)).all()
    assert (children != parents.sequence).any(axis=1).all()
