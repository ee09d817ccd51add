import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsched as js
from jaxsched import solving
from jaxsched_kernels.execution import randomness
from jaxsched_kernels.local_search.workloads import rebalance_workloads
from jaxsched_kernels.model.problem import as_problem
from jaxsched_solvers.components import nsga
from jaxsched_solvers.driver import loop
from jaxsched_solvers.driver.sizing import island_solver
from tests import reference
from tests.shops import population_of, shop_of_size


@pytest.mark.slow
def test_it_is_the_default_for_several_objectives_and_finds_the_brute_force_front():
    sizes = []
    for seed in range(6):
        shop = js.random_shop(3, 3, steps=2, options=3, durations=(3, 9), seed=seed)
        sequences = set(itertools.permutations(np.repeat(range(3), shop.job_lengths)))
        choices = itertools.product(*map(range, (shop.machines >= 0).sum(axis=1)))
        every = itertools.product(sequences, choices)
        points = np.unique(
            [reference.build("semi_active", shop, *genes)[1] for genes in every], axis=0
        )
        front = points[(points[None] <= points[:, None]).all(axis=2).sum(axis=1) == 1]
        result = js.solve(
            shop, objectives=["makespan", "total_workload", "max_workload"], generations=40
        )
        assert [[*schedule.objectives.values()] for schedule in result.front] == front.tolist()
        sizes.append(len(front))
    assert result.solver == "pareto"
    assert max(sizes) > 2


@pytest.mark.slow
def test_it_is_the_default_for_a_workload_alone():
    result = js.solve(shop_of_size(0, 5, 4, 20, 3, range(9)), objectives="total_workload")
    assert (result.solver, result.stop_reason, len(result.front)) == ("pareto", "optimal", 1)


def test_a_workload_move_is_the_best_one_by_excess_and_then_by_total():
    shop, stream = (
        shop_of_size(2, 5, 4, 20, 3, range(9)),
        randomness.streams(jax.random.key(0), 1)[0],
    )
    genes, move = np.repeat(range(5), shop.job_lengths), jax.jit(rebalance_workloads)

    def merit(choice, cap):
        tasks = reference.tasks_of(shop, genes, choice)
        loads = [sum(t.duration for t in tasks if t.machine == machine) for machine in range(4)]
        return sum(max(load - cap, 0) for load in loads), sum(loads)

    for choice, cap in zip(population_of(shop, 12).choice, range(10, 46, 3), strict=True):
        options = zip(*(shop.machines >= 0).nonzero(), strict=True)
        others = [[*choice[:o], c, *choice[o + 1 :]] for o, c in options if c != choice[o]]
        moved = move(as_problem(shop), stream, choice, cap, 1).tolist()
        assert merit(moved, cap) == min(merit(other, cap) for other in others)
        assert (move(as_problem(shop), stream, choice, cap, 3) != choice).sum() == 3


def test_repeats_are_numbered_in_the_order_of_their_rows():
    points = jnp.array([[1, 2], [0, 5], [1, 2], [1, 3], [1, 2], [0, 5]])
    assert nsga._repeats(points).tolist() == [0, 0, 1, 0, 2, 1]


def test_a_front_to_start_from_may_be_larger_than_the_population_would_be(monkeypatch):
    shop = js.load("example2x5")
    schedules = 70 * [js.solve(shop, "ega").schedule]
    with pytest.raises(js.InputError, match="70 initial schedules need a population_size of as"):
        js.solve(shop, "dls", initial=schedules)
    monkeypatch.setattr(loop, "run", lambda request, *_: [island_solver(request)])
    monkeypatch.setattr(solving, "build_result", lambda _, solver: solver.population_size)
    assert [js.solve(shop, "pareto", initial=given) for given in (None, schedules)] == [64, 70]
