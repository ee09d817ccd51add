"""Scores under scenarios, against the same shops built one by one; and the sampler's laws."""

import dataclasses

import chex
import jax
import numpy as np
import pytest
from scipy import stats

import jaxsched as js
from jaxsched_instances.model.objectives import OBJECTIVES
from tests import real_shops, reference
from tests.real_shops import KINDS, MIXES, real_shop
from tests.shops import assert_same, population_of, shop_of_size, spoiled

KEY = jax.random.key(0)
SHOP = shop_of_size(0, 4, 5, 14, 3, range(9))
BACKENDS = "xla", "cpu"


def scenarios_of(shop, count, seed=0):
    """Ineligible options hold nonsense, which must not matter."""
    drawn = np.random.default_rng(seed).choice([0, 0, 1, 3, 8, 20], (count, *shop.durations.shape))
    return np.where(shop.machines >= 0, drawn, -7)


def one_by_one(shop, durations):
    for own in np.where(shop.machines >= 0, durations, 0):
        yield dataclasses.replace(shop, durations=own.astype(np.int32))


def stacked(results):
    return jax.tree.map(lambda *fields: np.stack(fields), *results)


@pytest.mark.parametrize("backend", [*BACKENDS, pytest.param("warp", marks=pytest.mark.slow)])
@pytest.mark.parametrize("builder", reference.BUILDERS)
def test_scores_and_plans_equal_those_of_the_shops_built_one_by_one(builder, backend):
    for seed in range(3):
        shop = shop_of_size(seed, 4, 5, 14, 3, range(9))
        population = spoiled(shop, population_of(shop, 6, seed), seed)
        durations = scenarios_of(shop, 5, seed)
        for function in (js.evaluate, js.decode):
            shops = one_by_one(shop, durations)
            assert_same(
                jax.device_get(function(shop, population, builder, backend, durations=durations)),
                stacked([function(one, population, builder, "cpu") for one in shops]),
            )


@pytest.mark.strict
@pytest.mark.parametrize("count", [1, 31, 33, 130])
def test_any_number_of_scenarios_fills_the_twins_lanes(count):
    population, durations = population_of(SHOP, 3), scenarios_of(SHOP, count)
    scores = js.evaluate(SHOP, population, "semi_active", "cpu", durations=durations)
    for scenario, shop in enumerate(one_by_one(SHOP, durations)):
        for row, one in enumerate(population):
            _, expected = reference.build("semi_active", shop, one.sequence, one.choice)
            assert tuple(int(field[scenario, row]) for field in vars(scores).values()) == expected


def assert_as_in_plain_python(mix, builder, backend):
    for seed in range(2):
        shop = real_shop(seed, mix)
        population, durations = population_of(shop, 3, seed), scenarios_of(shop, 4, seed)
        scores = js.evaluate(shop, population, builder, backend, durations=durations)
        expected = [
            [real_shops.build(builder, one, row.sequence, row.choice)[1] for row in population]
            for one in one_by_one(shop, durations)
        ]
        np.testing.assert_array_equal(real_shops.points(scores), expected)


@pytest.mark.strict
@pytest.mark.parametrize("mix", MIXES, ids="+".join)
def test_the_lanes_respect_every_mix_of_constraints(mix):
    assert_as_in_plain_python(mix, "semi_active", "cpu")


@pytest.mark.parametrize(
    ("builder", "backend"), [("semi_active", "xla"), ("insertion", "xla"), ("insertion", "cpu")]
)
def test_the_other_paths_respect_the_constraints(builder, backend):
    assert_as_in_plain_python(KINDS, builder, backend)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_scenario_that_is_negative_or_too_long_is_invalid_and_spoils_no_other(backend):
    population, durations = population_of(SHOP, 6), scenarios_of(SHOP, 5)
    sound = js.evaluate(SHOP, population, "semi_active", backend, durations=durations)
    durations[1, 3, 0] = -1
    durations[3, :, 0] = 2**28
    scores = js.evaluate(SHOP, population, "semi_active", backend, durations=durations)
    assert scores.valid.tolist() == [6 * [scenario % 2 == 0] for scenario in range(5)]
    assert_same(scores[::2], sound[::2])


def test_durations_are_traced_and_can_be_mapped_over_shops():
    chex.clear_trace_counter()
    population = population_of(SHOP, 6)

    @jax.jit
    @chex.assert_max_traces(1)
    def score(durations):
        return js.evaluate(SHOP, population, "semi_active", durations=durations)

    both = np.stack([scenarios_of(SHOP, 5, seed) for seed in range(2)]).astype(np.int32)
    assert_same(jax.device_get(jax.vmap(score)(both)), stacked([*map(score, both)]))


def test_a_single_chromosome_an_empty_population_and_a_users_objective():
    population, durations = population_of(SHOP, 6), scenarios_of(SHOP, 5)
    own = js.Objective("last_end", lambda plans: plans.end.max(axis=1))
    scores = js.evaluate(SHOP, population, durations=durations, objectives=[own, *OBJECTIVES])
    assert_same(scores.last_end, scores.makespan)
    assert_same(
        js.evaluate(SHOP, population[2], durations=durations).makespan, scores.makespan[:, 2]
    )
    assert js.evaluate(SHOP, population[:0], durations=durations).makespan.shape == (5, 0)


@pytest.mark.parametrize("backend", BACKENDS)
def test_working_memory_grows_only_with_the_scores(backend):
    shop = shop_of_size(0, 20, 10, 400, 1, range(1, 99))

    def working_bytes(count, size):
        genes = jax.ShapeDtypeStruct((size, shop.num_operations), np.int32)
        durations = jax.ShapeDtypeStruct((count, *shop.durations.shape), np.int32)
        score = jax.jit(
            lambda rows, ticks: js.evaluate(shop, rows, "semi_active", backend, durations=ticks)
        )
        program = score.lower(js.Population(genes, genes), durations).compile()
        return program.memory_analysis().temp_size_in_bytes

    # One word for each operation of each pair would be 1,600 bytes.
    assert working_bytes(1024, 16384) - working_bytes(128, 1024) < 48 * 1024 * 16384


@pytest.mark.parametrize(
    ("durations", "message"),
    [
        (SHOP.durations, r"the shape \[scenarios, 14, 3\].*not \[14, 3\]"),
        (SHOP.durations[None][:0], r"not \[0, 14, 3\]"),
        (SHOP.durations[None] * 1.5, "whole ticks, not float64"),
        (SHOP.durations[None].tolist(), "an array of ticks, not list"),
        (SHOP.durations[None] + np.int64(2**40), "does not fit into int32"),
    ],
)
def test_wrong_durations_raise(durations, message):
    with pytest.raises(js.InputError, match=message):
        js.evaluate(SHOP, population_of(SHOP, 2), durations=durations)


LONG = js.Instance.from_jobs([[{0: 100_000, 1: 300_000}, (1, 0), (0, 100_000)]])
LAWS = {
    "uniform": stats.uniform(0.7, 0.6),
    "triangular": stats.triang(0.5, 0.7, 0.6),
    "normal": stats.norm(1, 0.3),
    "lognormal": stats.lognorm(np.log(1.09) ** 0.5, scale=1.09**-0.5),
    "gamma": stats.gamma(1 / 0.09, scale=0.09),
}


@pytest.mark.parametrize("law", LAWS)
def test_the_sampler_follows_scipys_law(law):
    drawn = np.asarray(js.sample_durations(KEY, LONG, 20_000, 0.3, law))
    assert stats.kstest(drawn[:, 0, 0] / 100_000, LAWS[law].cdf).pvalue > 0.01
    assert abs(drawn[:, 0, 1] - 3 * drawn[:, 0, 0]).max() <= 2
    assert abs(np.corrcoef(drawn[:, 0, 0], drawn[:, 2, 0])[0, 1]) < 0.03
    assert (drawn.min(), drawn[:, 1].max()) == (0, 0)


@pytest.mark.parametrize("law", LAWS)
def test_an_operation_with_no_spread_keeps_its_exact_duration(law):
    shop = js.Instance.from_jobs([[(0, 2**28 + 1), (0, 1000)]])
    drawn = np.asarray(js.sample_durations(KEY, shop, 50, [0, 0.5], law))[:, :, 0]
    assert {*drawn[:, 0]} == {2**28 + 1}
    assert len({*drawn[:, 1]}) > 30


@pytest.mark.filterwarnings("error")
def test_coarse_ticks_get_a_warning_whose_advice_helps():
    with pytest.warns(js.InputWarning, match=r"with_decimals\(2\)"):
        js.sample_durations(KEY, SHOP, 4, 0.1)
    js.sample_durations(KEY, SHOP.with_decimals(2), 4, 0.1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((4, 20), "such as 0.2 for 20%"),
        ((4, -0.1), "from 0 to 1"),
        ((4, float("nan")), "spread must be a share"),
        ((4, [0.1, 0.2]), "one number or 3"),
        ((0, 0.2), "count must be"),
        ((4, 0.2, "gauss"), "unknown law 'gauss'"),
    ],
)
def test_wrong_arguments_to_the_sampler_raise(arguments, message):
    with pytest.raises(js.InputError, match=message):
        js.sample_durations(KEY, LONG, *arguments)
