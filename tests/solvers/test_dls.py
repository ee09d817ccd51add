import dataclasses
import itertools
from fractions import Fraction

import jax
import numpy as np
import pytest

import jaxsched as js
from jaxsched_instances.model.objectives import BASIC_OBJECTIVES
from jaxsched_kernels.model.problem import as_problem
from jaxsched_solvers.base.context import Context
from jaxsched_solvers.papers.dls import first_improvement, is_better
from tests import reference
from tests.shops import population_of, shop_of_size

SHOP = shop_of_size(3, 4, 5, 14, 3, range(1, 30))
SOLVER = js.DLS(archive_size=64)


def context_of(shop):
    return Context(as_problem(shop), BASIC_OBJECTIVES, "cpu")


def points_of(result):
    return [tuple(schedule.objectives.values()) for schedule in result.front]


def weighted_sum(point):
    weights = [Fraction(1, value) for value in point]
    return sum(w * value for w, value in zip(weights, point, strict=True)) / sum(weights)


def algorithm_3(shop, sequence, choice):
    """The operation that moves, or -1, and those that were tried."""
    steps = [[sorted(step.items()) for step in job] for job in shop.to_jobs()]
    before, tried = reference.build("giffler_thompson", shop, sequence, choice)[1], []
    for task in reference.tasks_of(shop, sequence, choice):
        options = steps[task.job][task.step]
        operation = sum(map(len, steps[: task.job])) + task.step
        if others := [(t, c) for c, (machine, t) in enumerate(options) if machine != task.machine]:
            tried.append(operation)
            changed = [*choice[:operation], min(others)[1], *choice[operation + 1 :]]
            after = reference.build("giffler_thompson", shop, sequence, changed)[1]
            if weighted_sum(after) < weighted_sum(before):
                return operation, tried
    return -1, tried


def test_the_batched_search_takes_the_move_of_the_papers_loop():
    @jax.jit
    def search(context, population):
        points = context.points(population, "giffler_thompson")
        around, column, tried = first_improvement(context, population, points, "giffler_thompson")
        return around.apply(column), around.valid, column, tried

    outcomes = set()
    for seed in range(6):
        shop = shop_of_size(seed, 4, 5, 14, 3, range(1, 4 if seed % 2 else 40))
        population = population_of(shop, 6, seed)
        for _ in range(6):
            moved, scored, columns, tried = jax.device_get(search(context_of(shop), population))
            for row, column, own in zip(population, columns, tried, strict=True):
                operation, expected = algorithm_3(shop, row.sequence, row.choice)
                assert (column, np.flatnonzero(own).tolist()) == (operation, sorted(expected))
                outcomes.add((operation >= 0, len(expected)))
            assert (scored >= tried).all()
            population = moved
    assert {found for found, _ in outcomes} == {True, False}
    assert len(outcomes) > 10


def test_one_tick_counts_among_huge_values_and_zeros_do_no_harm():
    old = np.array([[2**30, 2**30, 2**30], [0, 0, 0], [10, 50, 11]], np.int32)
    new = np.array([[2**30 - 1, 2**30, 2**30], [0, 0, 0], [11, 50, 10]], np.int32)
    assert is_better(new, old).tolist() == [True, False, False]
    assert not is_better(old, new).any()


def test_defaults_are_the_papers():
    solver = js.DLS().resolve_defaults(SHOP)
    assert (solver.population_size, solver.default_generations) == (50, 30)
    assert (solver.crossover_rate, solver.mutation_rate) == (1, 1 / 14)


def test_the_first_population_is_40_percent_mor_and_40_percent_mpr():
    state = jax.jit(js.DLS.init)(SOLVER.resolve_defaults(SHOP), jax.random.key(0), context_of(SHOP))

    def follows(row, weight):
        tasks = reference.tasks_of(SHOP, row.sequence, row.choice)
        left = [sum(weight(t) for t in tasks[i:] if t.job == tasks[i].job) for i in range(14)]
        return left == sorted(left, reverse=True)

    rows = jax.device_get(state.population)
    kinds = [(follows(row, lambda _: 1), follows(row, lambda t: t.duration)) for row in rows]
    assert [kinds.count(kind) for kind in [(1, 0), (0, 1), (0, 0)]] == [20, 20, 10]


@pytest.fixture(scope="module")
def result():
    return js.solve(SHOP, SOLVER)


def test_the_front_is_sorted_feasible_and_free_of_dominated_points(result):
    points = points_of(result)
    assert len(points) > 2
    assert points == sorted(points)
    assert result.schedule == result.front[0]
    assert all(js.check(SHOP, schedule) == [] for schedule in result.front)
    assert not any(np.less_equal(*pair).all() for pair in itertools.permutations(points, 2))


def test_no_point_is_lost_unless_a_later_one_beats_it(result):
    for generations in (0, 1, 5):
        for point in points_of(js.solve(SHOP, SOLVER, generations=generations)):
            assert np.less_equal(points_of(result), point).all(axis=1).any()


def test_both_counts_lie_within_the_papers_bound(result):
    flexible = ((SHOP.machines >= 0).sum(axis=1) > 1).sum()
    sequential, real = result.counts["sequential_evaluations"], result.counts["evaluations"]
    assert 50 + 30 * 50 * 2 < sequential < real <= 50 + 30 * 50 * (1 + flexible)


def test_a_front_stalls_only_when_it_stops_changing():
    stalled = js.solve(SHOP, SOLVER, stall_generations=6)
    last_gain = stalled.generations - 6
    fronts = [points_of(js.solve(SHOP, SOLVER, generations=last_gain + d)) for d in (-1, 0)]
    assert fronts[0] != fronts[1] == points_of(stalled)


def test_a_front_is_optimal_only_if_one_schedule_meets_every_bound():
    idle = dataclasses.replace(SHOP, durations=0 * SHOP.durations)
    assert js.solve(idle, SOLVER).stop_reason == "optimal"
    # One long job decides the makespan, and the other objectives still conflict.
    durations = SHOP.durations.copy()
    durations[0][SHOP.machines[0] >= 0] = 10**6
    result = js.solve(dataclasses.replace(SHOP, durations=durations), SOLVER, target=0)
    assert (result.stop_reason, result.schedule.makespan) == ("generations", result.lower_bound)


def test_the_summary_and_the_result_file_hold_the_whole_front(result, tmp_path):
    table = [
        tuple(map(int, line.split()[1:])) for line in str(result).split("\n\n")[1].split("\n")[1:]
    ]
    assert table == points_of(result)
    js.write_result(result, tmp_path / "front.json")
    assert js.read_schedules(SHOP, tmp_path / "front.json") == list(result.front)
    assert js.check_file(SHOP, tmp_path / "front.json") == []
    assert "3 more found no room" in str(dataclasses.replace(result, dropped=3))


@pytest.mark.slow
def test_two_objectives_on_a_tiny_shop_give_the_brute_force_front():
    shop = js.load("example2x5")
    genes = np.repeat([0, 1], shop.job_lengths)
    choices = itertools.product(*map(range, (shop.machines >= 0).sum(axis=1)))
    points = {reference.build("semi_active", shop, genes, choice)[1][:0:-1] for choice in choices}
    front = sorted(p for p in points if sum(np.less_equal(q, p).all() for q in points) == 1)
    result = js.solve(shop, SOLVER, objectives=["max_workload", "total_workload"])
    assert [point[:0:-1] for point in points_of(result)] == front
    assert len(front) > 1
