"""SPX, the insertion and inversion mutations, roulette and dispatching."""

import itertools

import jax
import numpy as np
import pytest

import jaxsched as js
from jaxsched import operators
from jaxsched_kernels.functions.operators import dispatching, mutation
from jaxsched_kernels.model.problem import as_problem
from tests.kernels.operators.test_operators import KEY, SHOP, frequencies
from tests.shops import assert_same, population_of


def copies(genes, count):
    return np.tile(np.int32(genes), (count, 1))


def spx(jobs, first, second):
    pairs = (
        ((one, one in jobs), (two, two not in jobs)) for one, two in zip(first, second, strict=True)
    )
    return tuple(gene for pair in pairs for gene, taken in pair if taken)


@pytest.mark.parametrize("backend", ["cpu", "xla"])
def test_spx_on_the_papers_parents(backend):
    first, second = (np.array([*map(int, genes)]) - 1 for genes in ("123321321", "122231331"))
    shop = js.Instance.from_jobs(3 * [3 * [(0, 1)]])
    children = operators.spx(KEY, shop, copies(first, 200), copies(second, 200), backend)
    splits = [jobs for size in (1, 2) for jobs in itertools.combinations(range(3), size)]
    expected = {spx(jobs, first, second) + spx(jobs, second, first) for jobs in splits}
    assert set(frequencies(np.hstack(children))) == expected
    assert (0, 1, 1, 2, 0, 2, 1, 2, 0) in frequencies(children[0])


@pytest.mark.strict
def test_spx_backends_agree_on_parents_that_are_not_valid():
    first, second = np.random.default_rng(0).integers(-3, 9, (2, 50, 20), np.int32)
    assert_same(*(operators.spx(KEY, SHOP, first, second, backend) for backend in ("cpu", "xla")))


def test_the_insertion_mutation_goes_forwards_or_backwards_with_equal_chance():
    expected = {}
    for source, target in itertools.permutations(range(4), 2):
        child = [*range(4)]
        child.insert(target, child.pop(source))
        expected[tuple(child)] = expected.get(tuple(child), 0) + 1 / 12
    children = operators.insertion_mutation(KEY, copies(range(4), 30_000))
    assert frequencies(children) == pytest.approx(expected, rel=0.08)


def test_the_inversion_mutation_on_the_papers_example():
    child = mutation.invert_segment(np.arange(1, 9, dtype=np.int32), 2, 3, 4)
    assert child.tolist() == [1, 2, 6, 7, 5, 4, 3, 8]


def test_the_inversion_mutation_puts_any_stretch_anywhere_in_reverse():
    genes, expected = tuple(range(5)), set()
    for first, stop in itertools.combinations(range(6), 2):
        rest, stretch = genes[:first] + genes[stop:], genes[first:stop][::-1]
        expected |= {rest[:place] + stretch + rest[place:] for place in range(len(rest) + 1)}
    assert set(frequencies(operators.inversion_mutation(KEY, copies(genes, 3000)))) == expected


@pytest.mark.parametrize(
    ("fitness", "chances"),
    [
        ([0, 1, 0, 3, -2], {1: 0.25, 3: 0.75}),
        ([3e38, 0, 3e38, 0, np.nan], {0: 0.5, 2: 0.5}),
        ([0] * 5, dict.fromkeys(range(5), 0.2)),
    ],
)
def test_roulette_draws_in_proportion(fitness, chances):
    drawn = operators.roulette(KEY, np.float32(fitness), 20_000)
    expected = {(index,): chance for index, chance in chances.items()}
    assert frequencies(drawn[:, None]) == pytest.approx(expected, rel=0.06)


def test_each_dispatching_rule_picks_its_own_operation():
    # All three want machine 0 at once. Whoever comes last is better off on a machine of its own.
    jobs = [[{0: 2, 1: 8}], [{0: 3, 2: 8}], [{0: 4, 3: 8}]]
    problem, rule = as_problem(js.Instance.from_jobs(jobs)), np.arange(400, dtype=np.int32) % 4
    choices = np.asarray(dispatching.dispatched_choices(KEY, problem, rule))
    fifo, spt, lpt, random = (
        set(frequencies(choices[rule == one])) for one in dispatching.COMPOSITE_RULES
    )
    assert (spt, lpt) == ({(0, 0, 1)}, {(1, 0, 0)})
    assert fifo == random == {(0, 0, 1), (0, 1, 0), (1, 0, 0)}


def test_dispatched_machines_are_eligible_and_beat_random_ones():
    random, rule = population_of(SHOP, 400), np.arange(400, dtype=np.int32) % 4
    choice = dispatching.dispatched_choices(KEY, as_problem(SHOP), rule)
    scores = jax.device_get(js.evaluate(SHOP, js.Population(random.sequence, choice)))
    assert scores.makespan.max() < js.INVALID
    assert scores.makespan.mean() < 0.9 * js.evaluate(SHOP, random).makespan.mean()
