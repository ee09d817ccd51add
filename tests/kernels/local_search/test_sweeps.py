import numpy as np
import pytest

import jaxsched as js
from jaxsched_kernels.cpu.calls.searches import SweepRules, sweep
from jaxsched_kernels.model.annealing import OCTAVE
from jaxsched_kernels.model.problem import host_problem
from tests import real_shops
from tests.shops import assert_same, population_of, shop_of_size, streams_of

STREAMS = streams_of(6)


def cooling(rounds, scale):
    return SweepRules(rounds, 9 * OCTAVE, 4 * OCTAVE // max(rounds, 1), 8, scale)


def makespans(shop, population):
    return np.asarray(js.evaluate(shop, population, "semi_active").makespan)


@pytest.mark.strict
@pytest.mark.parametrize("kind", ["plain", "constrained"])
def test_they_keep_the_chromosomes_valid(kind):
    for seed, durations in enumerate([range(1, 30), range(3), [0, 1, 3 * 10**7], range(9)]):
        shop = shop_of_size(seed, 5, 4, 20, 3, durations)
        if kind == "constrained":
            shop = real_shops.real_shop(seed, durations=durations)
        population = population_of(shop, 6, seed)
        population.sequence[5] = 0
        # Also scales that do not suit the shop, where the scaled times reach their limits.
        rules = cooling(12, np.int32([5, 9, 0, -16, 9, 5]))
        swept = sweep(host_problem(shop), population, STREAMS, rules)
        assert_same(swept[5], population[5])
        assert (makespans(shop, swept[:5]) < js.INVALID).all()
        assert (np.asarray(swept.choice) != population.choice).any()


def test_no_round_leaves_the_schedule_as_it_is():
    shop = shop_of_size(0, 5, 4, 20, 3, range(1, 30))
    population = population_of(shop, 6)
    same = sweep(host_problem(shop), population, STREAMS, cooling(0, 5))
    assert_same(*(js.decode(shop, one, "semi_active") for one in (population, same)))


def test_they_bring_random_schedules_of_ta01_near_its_optimum():
    shop = js.load("ta01")
    found = sweep(host_problem(shop), population_of(shop, 6), STREAMS, cooling(1000, 3))
    assert 1231 <= makespans(shop, found).min() <= 1231 * 1.04


@pytest.mark.strict
def test_they_end_a_job_with_a_deadline_that_much_before_their_target():
    shop = js.load("ta01").with_constraints(deadlines=[1000, *14 * [None]])
    rules = cooling(1000, 3)
    unaimed, aimed = (
        js.evaluate(shop, sweep(host_problem(shop), population_of(shop, 6), STREAMS, own))
        for own in (rules, rules._replace(target=1400))
    )
    assert aimed.violation.max() == 0 < unaimed.violation.min()
