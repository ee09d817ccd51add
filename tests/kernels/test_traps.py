"""Mistakes that a batch interface invites, and that must not go unnoticed."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsched as js
from jaxsched import operators
from tests.real_shops import real_shop
from tests.shops import assert_same, population_of, shop_of_size, spoiled

KEY = jax.random.key(0)
SHOP = shop_of_size(0, 4, 5, 14, 3, range(9))
POPULATION = population_of(SHOP, 6)

pytestmark = pytest.mark.filterwarnings("error")


def test_stacked_shops_share_their_ticks():
    shops = [js.Instance.from_jobs([[(0, duration)]]) for duration in (10, 10.5, 10.25)]
    with pytest.warns(js.InputWarning, match="a time of 1 is 100 ticks"):
        stacked = js.stack(shops)
    population = population_of(shops[0], 1)
    scores = jax.vmap(lambda shop: js.evaluate(shop, population))(stacked)
    assert scores.makespan[:, 0].tolist() == [1000, 1050, 1025]


def test_finer_ticks_scale_every_time_and_no_count():
    shop = real_shop(1, durations=[1, 2, 5, 9])
    population = population_of(shop, 6)
    coarse, fine = (js.evaluate(one, population) for one in (shop, shop.with_decimals(2)))
    for name, values in vars(coarse).items():
        assert_same(getattr(fine, name), values * (1 if name == "tardy_jobs" else 100))


def test_scores_and_plans_say_which_rows_are_valid():
    population = spoiled(SHOP, POPULATION, 0)
    for found in (js.evaluate(SHOP, population), js.decode(SHOP, population)):
        assert found.valid.tolist() == 3 * [False, True]
    around = js.neighbors(SHOP, POPULATION)
    assert_same(around.scores.valid, around.valid)


def test_an_invalid_row_has_the_worst_value_of_a_users_objective():
    falling = js.Objective("falling", lambda plans: -plans.end.sum(axis=1))
    share = js.Objective("share", lambda plans: 1 / plans.end.max(axis=1))
    scores = js.evaluate(SHOP, spoiled(SHOP, POPULATION, 0), objectives=[falling, share])
    assert (scores.falling[::2].tolist(), scores.share[::2].tolist()) == (
        3 * [js.INVALID],
        3 * [np.inf],
    )


def test_nan_loses_every_tournament_against_a_number():
    cost = jnp.array([np.nan, np.inf, -np.nan, 3.0])
    winners = np.bincount(operators.tournament(KEY, cost, 40_000, size=2), minlength=4) / 40_000
    # NaN wins only if both entrants are NaN, and infinity unless it meets the 3.
    np.testing.assert_allclose([winners[::2].sum(), *winners[1::2]], np.array([4, 5, 7]) / 16, 0.05)


def test_neighbors_says_when_a_classic_shop_has_no_moves():
    shop = js.load("ft06")
    population = population_of(shop, 2)
    with pytest.warns(js.InputWarning, match='use neighborhood="n5"'):
        js.neighbors(shop, population)
    assert js.neighbors(shop, population, "n5").valid.any()


def test_ranks_count_the_objectives_that_are_named():
    shop = real_shop(0)
    scores = js.evaluate(shop, population_of(shop, 40))
    names = ["makespan", "weighted_tardiness"]
    points = np.stack([scores.makespan, scores.weighted_tardiness], axis=1)
    ranks = js.pareto_rank(scores, objectives=names)
    assert_same(ranks, js.pareto_rank(points))
    assert_same(
        js.crowding_distance(scores, ranks, objectives=names), js.crowding_distance(points, ranks)
    )
    with pytest.warns(js.InputWarning, match="objectives="):
        assert (js.pareto_rank(scores) != ranks).any()
    with pytest.raises(js.InputError, match="no 'tardy_jobs'"):
        js.pareto_rank(js.evaluate(SHOP, POPULATION), objectives="tardy_jobs")


CALLS = {
    "evaluate": lambda rows: js.evaluate(SHOP, rows),
    "decode": lambda rows: js.decode(SHOP, rows),
    "neighbors": lambda rows: js.neighbors(SHOP, rows).scores,
    "critical_path": lambda rows: js.critical_path(SHOP, rows),
    "heads_and_tails": lambda rows: js.heads_and_tails(SHOP, rows),
    "tabu_search": lambda rows: js.tabu_search(KEY, SHOP, rows, 20),
    "pox": lambda rows: operators.pox(KEY, SHOP, rows.sequence, rows.sequence[..., ::-1]),
    "swap_mutation": lambda rows: operators.swap_mutation(KEY, rows.sequence, 0.3),
    "fastest": lambda rows: operators.fastest_machine_mutation(KEY, SHOP, rows.choice, 0.5),
}


@pytest.mark.parametrize("name", CALLS)
def test_any_width_of_integer_and_a_single_chromosome_will_do(name):
    call, rows = CALLS[name], POPULATION[:1]
    expected = call(rows)
    for dtype in (np.int64, np.uint8):
        assert_same(call(jax.tree.map(lambda genes: genes.astype(dtype), rows)), expected)  # noqa: B023
    assert_same(call(rows[0]), jax.tree.map(lambda field: field[0], expected))
