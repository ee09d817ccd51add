"""Each operator against its defining property, or the paper's example."""

import itertools
from collections import Counter

import jax
import numpy as np
import pytest

import jaxsched as js
from jaxsched import operators
from jaxsched_kernels.xla import randomness
from tests.shops import assert_same, population_of, shop_of_size

KEY = jax.random.key(7)
SHOP = shop_of_size(3, 5, 4, 20, 3, range(1, 9))
both_backends = pytest.mark.parametrize("backend", ["cpu", "xla"])


def frequencies(rows):
    rows = np.asarray(rows).tolist()
    return {row: count / len(rows) for row, count in Counter(map(tuple, rows)).items()}


def test_random_chromosomes_are_equally_likely():
    shop = js.load("example2x5")
    population = js.random_population(KEY, shop, 40_000)
    sequences = dict.fromkeys(itertools.permutations([0, 0, 1, 1, 1]), 1 / 10)
    assert frequencies(population.sequence) == pytest.approx(sequences, rel=0.06)
    choices = dict.fromkeys(itertools.product(*map(range, [5, 2, 3, 3, 4])), 1 / 360)
    assert frequencies(population.choice) == pytest.approx(choices, rel=0.4)


@pytest.mark.parametrize(
    "make", [jax.random.key, jax.random.PRNGKey, lambda s: jax.random.key(s, impl="rbg")]
)
def test_streams_of_close_keys_are_unrelated(make):
    streams = np.stack([randomness.streams(make(seed), 64) for seed in range(16)]).reshape(-1, 2)
    assert len(np.unique(streams)) == streams.size
    draws = np.asarray(jax.vmap(randomness.bits, (0, None))(streams, np.arange(4096))) / 2**32
    assert draws.mean() == pytest.approx(0.5, abs=0.001)
    # Six standard deviations of a correlation, between streams and between counters.
    assert np.abs(np.corrcoef(draws) - np.eye(1024)).max() < 6 / 4096**0.5
    assert np.abs(np.corrcoef(draws[:, :512].T) - np.eye(512)).max() < 6 / 1024**0.5


def greedy_outcomes(jobs, job_orders, afresh):
    """Every choice string that the greedy rule allows, whichever way ties are broken."""
    outcomes = set()
    for order in job_orders:
        partial = [({}, Counter())]
        for job, step in [(j, s) for j in order for s in range(len(jobs[j]))]:
            extended, options = [], list(jobs[job][step].items())
            for chosen, load in partial:
                load = Counter() if afresh and step == 0 else load
                least = min(load[machine] + time for machine, time in options)
                extended += [
                    (chosen | {(job, step): index}, load + Counter({machine: time}))
                    for index, (machine, time) in enumerate(options)
                    if load[machine] + time == least
                ]
            partial = extended
        outcomes |= {tuple(chosen[key] for key in sorted(chosen)) for chosen, _ in partial}
    return outcomes


@pytest.mark.strict
@pytest.mark.parametrize("seed", range(4))
def test_global_and_local_selection_give_just_the_greedy_choices(seed):
    shop = shop_of_size(seed, 3, 4, 8, 3, range(1, 5))
    jobs = shop.to_jobs()
    found = set(frequencies(operators.global_selection(KEY, shop, 3000)))
    assert found == greedy_outcomes(jobs, itertools.permutations(range(3)), afresh=False)
    found = set(frequencies(operators.local_selection(KEY, shop, 3000)))
    assert found == greedy_outcomes(jobs, [range(3)], afresh=True)


def test_the_papers_selections():
    """Figures 5 and 6 of Zhang, Gao and Shi."""
    shop = js.load("example2x5")
    assert (1, 2, 1, 3, 1) in frequencies(operators.global_selection(KEY, shop, 100) + 1)
    assert frequencies(operators.local_selection(KEY, shop, 100) + 1) == {(1, 2, 1, 3, 3): 1}


@pytest.mark.parametrize("size", [1, 3])
def test_tournament_wins_follow_the_ranks(size):
    cost = np.array([30, 10, js.INVALID, 20], np.int32)
    wins = np.bincount(operators.tournament(KEY, cost, 40_000, size)) / 40_000
    expected = [((4 - rank) / 4) ** size - ((3 - rank) / 4) ** size for rank in (2, 0, 3, 1)]
    assert wins == pytest.approx(expected, abs=0.01)


def test_two_point_crossover_exchanges_any_one_segment():
    zeros = np.zeros((20_000, 4), np.int32)
    first, second = operators.two_point_crossover(KEY, zeros, zeros + 1)
    assert (first + second == 1).all()
    cuts = itertools.combinations(range(5), 2)
    segments = {tuple(int(a <= gene < b) for gene in range(4)): 1 / 10 for a, b in cuts}
    assert frequencies(first) == pytest.approx(segments, rel=0.1)


def test_uniform_crossover_exchanges_each_gene_on_its_own():
    zeros = np.zeros((20_000, 4), np.int32)
    first, second = operators.uniform_crossover(KEY, zeros, zeros + 1)
    assert (first + second == 1).all()
    patterns = dict.fromkeys(itertools.product([0, 1], repeat=4), 1 / 16)
    assert frequencies(first) == pytest.approx(patterns, rel=0.1)


def plain_pox(kept, keeper, donor):
    others = (job for job in donor if job not in kept)
    return [job if job in kept else next(others) for job in keeper]


@both_backends
def test_pox_keeps_complementary_sets_of_jobs(backend):
    first, second = (population_of(SHOP, 500, seed).sequence for seed in (1, 2))
    children = operators.pox(KEY, SHOP, first, second, backend)
    jobs = set(range(5))
    splits = [set(split) for size in range(1, 5) for split in itertools.combinations(jobs, size)]
    used = set()
    for a, b, one, other in zip(
        *(rows.tolist() for rows in (first, second, *children)), strict=True
    ):
        fitting = [
            s for s in splits if (plain_pox(s, a, b), plain_pox(jobs - s, b, a)) == (one, other)
        ]
        assert fitting
        used.add(frozenset(fitting[0]))
    assert len(used) == len(splits)


@pytest.mark.strict
def test_pox_is_the_same_on_both_backends_even_for_invalid_parents():
    first, second = np.random.default_rng(0).integers(-3, 9, (2, 500, 20), np.int32)
    assert_same(*(operators.pox(KEY, SHOP, first, second, backend) for backend in ("cpu", "xla")))


@pytest.mark.strict
@pytest.mark.parametrize("rate", [0, 0.01, 0.3, 1])
def test_swap_mutation_permutes_and_is_the_same_on_both_backends(rate):
    genes = np.tile(np.arange(50, dtype=np.int32), (4000, 1))
    swapped = operators.swap_mutation(KEY, genes, float(rate), "cpu")
    assert_same(swapped, operators.swap_mutation(KEY, genes, float(rate), "xla"))
    assert (np.sort(swapped) == genes).all()
    if rate <= 0.01:
        # Each of the 50 genes swaps with one of the 49 others with probability rate * 49 / 50.
        untouched = (swapped == genes).all(axis=1).mean()
        assert untouched == pytest.approx((1 - rate * 49 / 50) ** 50, abs=2 * rate)


@pytest.mark.parametrize("rate", [0.0, 0.2, 1.0])
def test_machine_mutation_moves_to_the_fastest_machine(rate):
    """In Figure 9, the last operation goes from its fourth machine to its third."""
    slow, fastest = np.array([3, 0, 1, 1, 3], np.int32), [0, 1, 0, 0, 2]
    mutated = operators.fastest_machine_mutation(
        KEY, js.load("example2x5"), np.tile(slow, (9000, 1)), rate
    )
    assert ((mutated == slow[None]) | (mutated == np.array([fastest]))).all()
    assert (mutated != slow[None]).mean(axis=0) == pytest.approx(
        [rate] * 5, abs=0.015 * (0 < rate < 1)
    )


@both_backends
def test_operators_under_vmap_equal_separate_calls(backend):
    def breed(key, rate):
        population = js.random_population(key, SHOP, 6)
        child, _ = operators.pox(key, SHOP, population.sequence, population.sequence[::-1], backend)
        choice = operators.global_selection(key, SHOP, 6)
        return (
            operators.swap_mutation(key, child, rate, backend),
            operators.fastest_machine_mutation(key, SHOP, choice, rate),
        )

    keys, rates = jax.random.split(KEY, 2), np.array([0.1, 0.6], np.float32)
    together = jax.jit(jax.vmap(breed))(keys, rates)
    for index in range(2):
        assert_same(tuple(rows[index] for rows in together), breed(keys[index], rates[index]))


GENES = np.zeros((2, 20), np.int32)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: operators.swap_mutation(KEY, GENES, 1.5), "rate must be a number from 0 to 1"),
        (lambda: operators.pox(KEY, SHOP, GENES, GENES[:1]), "the same shape"),
        (lambda: operators.uniform_crossover(KEY, GENES, GENES * 1.0), "second must hold integers"),
        (lambda: operators.tournament(KEY, GENES, 4), r"shape \[individuals\]"),
        (lambda: js.random_population(KEY, SHOP, -1), "size must be a whole number"),
    ],
)
def test_wrong_arguments_raise(call, message):
    with pytest.raises(js.InputError, match=message):
        call()


def test_roulette_never_draws_a_fitness_of_zero_from_a_large_population():
    random = np.random.default_rng(0)
    fitness = np.float32(random.random(2**20) * (random.random(2**20) < 0.5))
    assert fitness[operators.roulette(KEY, fitness, 10**6)].min() > 0
