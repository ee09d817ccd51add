import dataclasses
import itertools
import math

import jax
import numpy as np
import pytest

import jaxsched as js
from jaxsched_kernels.model.problem import host_problem
from jaxsched_solvers.base.solver import Resources
from jaxsched_solvers.local_search import sweeps
from jaxsched_solvers.memetic import pool
from jaxsched_solvers.memetic.pool import distance_at
from jaxsched_solvers.memetic.stages import WHOLE, Pacer, stage_of
from tests.kernels.neighborhoods.test_neighbors import machine_orders
from tests.searches import host_context
from tests.shops import population_of, shop_of_size

SHOP = shop_of_size(0, 5, 4, 20, 3, range(1, 30))
CONTEXT = host_context(SHOP)


def test_it_is_the_default_and_comes_near_the_optimum_of_ta01():
    result = js.solve(js.load("ta01"), generations=60)
    assert result.solver == "memetic"
    assert 1231 <= result.schedule.makespan <= 1245
    walking = 60 - result.parameters["opening"]
    assert result.counts["tabu_steps"] == walking * 8 * result.parameters["steps"]
    assert (
        result.counts["sweeps"] > result.parameters["opening"] * 8 * result.parameters["sweeps"] > 0
    )
    assert result.counts["walks"] > 8


def test_a_timed_run_repeats_from_its_parameters_and_generations():
    shop = js.load("ta01")
    timed = js.solve(shop, js.Memetic(walkers=4, steps=300, sweeps=10), time_limit=1)
    assert timed.parameters["opening"] > 0
    again = js.solve(shop, js.Memetic(**timed.parameters), generations=timed.generations)
    assert again.schedule == timed.schedule
    assert (again.history.mean == timed.history.mean).all()


def course(generations, *lengths):
    return [stage_of(number, *lengths) for number in range(1, generations + 1)]


def test_after_the_lead_each_cycle_is_twice_as_long_as_the_last():
    stages = course(2 + 5 + 10 + 20, 2, 2, 3)
    letters = "".join("o" if one.is_opening else "b" for one in stages)
    assert letters == "bb" + "".join(2 * n * "o" + 3 * n * "b" for n in (1, 2, 4))
    assert [one.generation for one in stages if one.starts_cycle] == [8, 18]
    assert [one.generation for one in stages if one.starts_breeding] == [5, 12, 26]
    assert [one.left for one in stages[:7]] == [1, 0, 1, 0, 2, 1, 0]
    assert sum(one.gain for one in stages[17:25]) == sum(one.gain for one in stages[25:]) == WHOLE
    latest = stage_of(2**31 - 2, 0, 2**20, 2**20)
    assert 0 <= latest.progress <= WHOLE


@pytest.mark.parametrize("pace", [15, 40, 400])
def test_the_stages_end_on_time_and_their_past_does_not_change(pace):
    solver = js.Memetic(lead=5, opening=1000, breeding=1000)
    pacer, seconds, lived = Pacer({"opening": 4, "breeding": 10}), 0, []
    while seconds < 9.9:
        lived.append(stage_of(len(lived) + 1, 5, solver.opening, solver.breeding))
        # A generation of the opening is twice as quick.
        seconds += 1 / pace / (1 + lived[-1].is_opening)
        solver = pacer(solver, len(lived), seconds)
    assert (5 + solver.opening / 2) / pace == pytest.approx(4, abs=0.1)
    assert solver.breeding / pace == pytest.approx(6, abs=0.2)
    repeated = course(len(lived), 5, solver.opening, solver.breeding)
    assert [one[:-1] for one in lived] == [one[:-1] for one in repeated]


def test_a_large_shop_gains_more_from_the_opening_than_from_walks():
    shop = js.random_shop(60, 60, seed=1)
    swept, walked = (
        js.solve(shop, js.Memetic(population_size=2, lead=1, opening=opening), generations=40)
        for opening in (38, 0)
    )
    assert swept.schedule.makespan < 0.98 * walked.schedule.makespan


def test_an_opening_is_no_stall():
    solver = js.Memetic(population_size=2, steps=200, sweeps=1, lead=2, opening=20)
    result = js.solve(js.load("ta01"), solver, stall_generations=3)
    assert result.stop_reason == "stalled"
    assert result.generations >= 2 + 20 + 3


def test_a_new_cycle_keeps_the_best_and_renews_the_rest():
    solver = js.Memetic(population_size=4, steps=20, patience=20, breeding=30)
    history = js.solve(js.random_shop(10, 10, seed=1), solver, generations=31).history
    assert history.mean[31] > history.mean[30]
    assert history.best[31] <= history.best[30]


def test_it_sizes_itself_to_the_shop_the_time_and_the_cores():
    def sized(name, seconds, cores, backend="cpu", **given):
        return js.Memetic(**given).resolve_defaults(
            js.load(name), Resources(seconds, cores, (), backend)
        )

    assert sized("ta01", 1, 2).population_size < sized("ta01", 600, 2).population_size
    assert sized("ta71", 60, 2).population_size < sized("ta01", 60, 2).population_size
    assert [sized("ta01", 10, cores).walkers for cores in (2, 64)] == [4, 64]
    assert sized("ta71", 10, 2).walkers == 2
    assert sized("ta01", None, 2) == sized("ta01", None, 64) == sized("ta01", None, 2, "xla")
    assert sized("ta01", 10, 2, "xla", population_size=4096).walkers == 4096
    assert sized("ta01", 10, 8, population_size=3).walkers == 3


@pytest.mark.slow
def test_the_result_does_not_depend_on_64_bit_mode():
    usual = js.solve(SHOP, js.Memetic(steps=5, patience=5), generations=9)
    with jax.enable_x64():
        wide = js.solve(SHOP, js.Memetic(steps=5, patience=5), generations=9, backend="xla")
    assert (wide.schedule, wide.counts) == (usual.schedule, usual.counts)
    assert usual.counts["walks"] > 8


def test_features_describe_the_machine_orders():
    population = population_of(SHOP, 6)
    for row, features in zip(population, (pool.extract_features(CONTEXT, population)), strict=True):
        for machine, order in machine_orders(SHOP, row.sequence, row.choice, "insertion")[
            0
        ].items():
            assert (SHOP.machines[order, features.choice[order]] == machine).all()
            assert (np.diff(features.rank[order]) > 0).all()


def test_a_child_lies_between_its_parents():
    parents = pool.extract_features(CONTEXT, population_of(SHOP, 6))
    random, first, second = np.random.default_rng(0), parents[6 * [0]], parents[6 * [1]]
    children = pool.interpolate_parents(random, CONTEXT.problem, first, first)
    assert (pool.extract_features(CONTEXT, children).rank == parents.rank[0]).all()
    children = pool.interpolate_parents(random, CONTEXT.problem, first, second)
    assert ((children.choice == parents.choice[0]) | (children.choice == parents.choice[1])).all()
    assert js.evaluate(SHOP, children).makespan.max() < js.INVALID
    assert all((children.choice != parent).any() for parent in parents.choice[:2])


def test_a_splice_begins_as_one_parent_and_goes_on_as_the_other():
    parents = pool.extract_features(CONTEXT, population_of(SHOP, 12))
    problem = CONTEXT.problem
    cuts = [0, 1, 7, 12, 19, 20]
    children = pool.splice_parents(problem, np.array(cuts, np.int32), parents[:6], parents[6:])
    for child, cut, first, second in zip(children, cuts, parents[:6], parents[6:], strict=True):
        early = np.argsort(first.rank)[:cut].tolist()
        late = [operation for operation in np.argsort(second.rank) if operation not in early]
        assert child.sequence.tolist() == np.asarray(problem.job)[early + late].tolist()
        assert child.choice.tolist() == [
            (first if operation in early else second).choice[operation] for operation in range(20)
        ]


def test_about_a_quarter_of_the_children_are_splices_and_all_are_valid():
    members = pool.extract_features(CONTEXT, population_of(SHOP, 6))
    children, is_splice = pool.make_children(
        np.random.default_rng(0), CONTEXT.problem, members, 200
    )
    assert 30 < is_splice.sum() < 70
    assert js.evaluate(SHOP, children).makespan.max() < js.INVALID


def test_the_distance_falls_to_its_least_and_then_to_nothing():
    stages = course(60, 0, 0, 60)
    full, half = ([float(distance_at(one, size, 0.1)) for one in stages] for size in (12, 6))
    assert (full[0], half[0]) == pytest.approx((0.2, 0.1))
    assert full == sorted(full, reverse=True)
    assert full[45] == half[45] == pytest.approx(0.1)
    assert full[53:] == half[53:] == [0] * 7


@pytest.mark.parametrize("comparisons_in_tile", [1, 2**13, 2**24])
def test_the_survivors_are_those_of_a_plain_sort(comparisons_in_tile, monkeypatch):
    monkeypatch.setattr(pool, "_COMPARISONS_IN_TILE", comparisons_in_tile)
    random = np.random.default_rng(0)
    for _ in range(10):
        rank = np.int32([random.permutation(8) for _ in range(8)])
        candidates = pool.ScheduleFeatures(rank, random.integers(2, size=(8, 8), dtype=np.int32))
        cost, apart = random.integers(4, size=8), int(random.integers(10_000))
        between = pool.distances(candidates, candidates)
        better_first = sorted(range(8), key=lambda row: (cost[row], -row))
        keys = {}
        for place, row in enumerate(better_first):
            nearest = min(between[row, better_first[:place]], default=np.inf)
            keys[row] = (0, 0, place) if nearest > apart else (1, -nearest, place)
        rows = pool.select_survivors(candidates, cost, 5, apart).tolist()
        assert sorted(rows) == sorted(sorted(keys, key=keys.get)[:5])
        assert all(row == place for place, row in enumerate(rows) if row < 5)


def test_a_member_gives_way_to_its_own_walks_best():
    solver = js.Memetic(population_size=4, steps=50, patience=1).resolve_defaults(SHOP)
    search, random = solver.search_on(CONTEXT), np.random.default_rng(0)
    first = search.start(random)
    walked = search.step(random, first, 1)
    assert (walked.cost <= first.cost).all()
    assert walked.cost.sum() < first.cost.sum()
    assert (walked.cost == js.evaluate(SHOP, walked.population).makespan).all()


def test_the_pool_improves_and_stays_diverse():
    shop = js.random_shop(8, 5, seed=3)
    solver = js.Memetic(population_size=6, walkers=1, steps=50, patience=50).resolve_defaults(shop)
    state = solver.search_on(host_context(shop)).start(np.random.default_rng(0))

    def mean_distance(solver, state):
        search, random = solver.search_on(host_context(shop)), np.random.default_rng(1)
        for _ in range(400):
            before, state = state, search.step(random, state, 1)
            assert state.cost.min() <= before.cost.min()
        assert (state.cost == js.evaluate(shop, state.population).makespan).all()
        return pool.distances(state.features, state.features).mean()

    loose, strict = (dataclasses.replace(solver, min_distance=share) for share in (0.0, 0.9))
    assert mean_distance(strict, state) > mean_distance(loose, state)


def test_a_shop_of_one_operation_and_a_pool_of_one():
    shop = js.Instance.from_jobs([[{0: 3, 1: 2}]])
    assert js.solve(shop, population_size=1).schedule.makespan == 2


def on_card(seconds, resident=2112, objective="makespan"):
    goals = js.Context.of(js.load("ft06"), objective).goals
    return Resources(seconds, 8, goals, "warp", True, resident)


def test_with_the_definitions_on_an_accelerator_a_timed_search_has_walkers_enough_to_fill_it():
    shop = js.load("ta01")
    timed, untimed = (
        js.Memetic().resolve_defaults(shop, Resources(seconds, backend="xla", has_accelerator=True))
        for seconds in (10, None)
    )
    threads_of_an_a100 = 108 * 2048
    assert 1 <= timed.walkers * shop.num_operations / threads_of_an_a100 < 2
    assert timed.walkers == timed.population_size
    assert untimed == js.Memetic().resolve_defaults(shop)


def test_on_a_gpu_a_timed_search_is_wide_and_an_untimed_one_is_as_anywhere():
    shop = js.load("ta01")
    timed = js.Memetic().resolve_defaults(shop, on_card(10))
    assert (timed.walkers, timed.sweeps, timed.opening) == (2112, 0, 0)
    assert timed.population_size <= 128
    assert timed.steps <= timed.patience <= 1000
    assert js.Memetic().resolve_defaults(shop, on_card(None)) == js.Memetic().resolve_defaults(shop)
    played = js.Memetic(walkers=2112).resolve_defaults(shop)
    assert (played.population_size, played.patience) == (timed.population_size, timed.patience)


def test_only_a_search_that_is_mostly_tabu_walks_has_walkers_for_a_gpu():
    def walkers(name, solver, **how):
        return solver.tabu_walkers(js.load(name), on_card(10, **how))

    assert walkers("ta01", js.Memetic()) == 2112
    assert walkers("ta01", js.Pareto(), objective=["makespan", "max_workload"]) == 512
    assert walkers("ta01", js.Memetic(), objective="total_flow_time") == 0
    assert walkers("ta71", js.Memetic()) == walkers("ta01", js.EGA()) == 0


def test_a_wide_search_breeds_from_fewer_and_fewer_members_that_begin_farther_apart():
    stages, cost = course(60, 0, 0, 60), np.arange(128)[::-1]
    first, last = (pool.parents_at(stage, cost) for stage in (stages[0], stages[-1]))
    assert (len(first), len(last), cost[last].max()) == (128, 33, 32)
    assert distance_at(stages[0], 128, 0.1, is_wide=True) > distance_at(stages[0], 128, 0.1)


def test_a_wide_search_repeats_resumes_and_beats_its_first_walks(tmp_path):
    shop, solver = js.load("ta01"), js.Memetic(walkers=64, steps=100, patience=100, breeding=40)
    whole = js.solve(shop, solver, generations=40)
    saving = {"checkpoint": tmp_path / "saved", "resume": True}
    js.solve(shop, solver, generations=15, **saving)
    assert js.solve(shop, solver, generations=40, **saving).schedule == whole.schedule
    assert whole.counts["tabu_steps"] == 64 * 100 * 40
    assert len(whole.population) == 32
    assert whole.schedule.makespan <= 1250 < whole.history.best[4]


@pytest.mark.parametrize("members", [8, 128, None])
def test_the_comparisons_grow_no_faster_than_the_walkers(monkeypatch, members):
    """With None, the pool grows with them."""
    random, compared = np.random.default_rng(0), []
    between = pool._between
    monkeypatch.setattr(
        pool,
        "_between",
        lambda *both: compared.append(math.prod(map(len, both))) or between(*both),
    )

    def comparisons(walkers):
        size = members or walkers
        rank = random.permuted(np.tile(np.arange(8, dtype=np.int32), (size + walkers, 1)), axis=1)
        cost = random.permutation(size + walkers)
        compared.clear()
        rows = pool.admit(pool.ScheduleFeatures(rank, 0 * rank), cost, size, apart=0)
        assert len({*rows}) == size
        assert cost[rows].min() == 0
        assert all(row == place for place, row in enumerate(rows) if row < size)
        return sum(compared)

    assert comparisons(5120) <= 10 * comparisons(512)


def test_an_entrant_contends_if_it_beats_a_member_or_is_among_the_best():
    assert pool.contenders(np.array([9, 4, 8, 7]), np.array([3, 5])).tolist() == [1, 3]
    assert pool.contenders(np.array([5, 4, 8, 3]), np.array([3, 5])).tolist() == [0, 1, 3]


def test_the_distance_is_a_metric_that_counts_places_and_machines():
    members = pool.extract_features(CONTEXT, population_of(SHOP, 9))
    between = pool.distances(members, members)
    assert ((between > 0) == ~np.eye(9, dtype=bool)).all()
    assert (between == between.T).all()
    assert (between[:, None] <= between[:, :, None] + between[None]).all()
    rank, choice = np.arange(20, dtype=np.int32), np.zeros(20, np.int32)
    ranks = np.stack([rank, np.r_[1, 0, rank[2:]], np.roll(rank, 1), rank]).astype(np.int32)
    edits = pool.ScheduleFeatures(ranks, np.stack([choice, choice, choice, rank == 0]))
    _, swap, long_move, reassignment = pool.distances(edits[:1], edits)[0]
    assert 0 < reassignment < swap < long_move / 10


def test_it_comes_near_the_least_weighted_tardiness_of_a_mid_sized_shop():
    """Ten seconds find about 2,320, two generations 2,950, and the first pool has 8,500."""
    shop = js.load("ta01")
    work = shop.durations.reshape(shop.num_jobs, -1).sum(axis=1)
    shop = shop.with_constraints(due_dates=13 * work // 10, weights=[*3 * [4], *9 * [2], *3 * [1]])
    runs = js.solve_runs(shop, seeds=range(4), objectives="weighted_tardiness", generations=20)
    assert np.mean([run.schedule.weighted_tardiness for run in runs]) < 2600


def full_shop(machines, steps, horizon=10**5):
    """Cuts every machine's time into operations, and chains those that follow closely into jobs."""
    random, jobs = np.random.default_rng(0), []
    cuts = [np.sort([0, *random.integers(1, horizon, steps - 1), horizon]) for _ in range(machines)]
    spans = [
        (*span, machine) for machine, own in enumerate(cuts) for span in itertools.pairwise(own)
    ]
    for start, end, machine in sorted(spans):
        free = [job for job in jobs if job[-1][1] <= start and job[-1][2] != machine]
        if not free:
            jobs.append([])
        (min(free, key=lambda job: job[-1][1]) if free else jobs[-1]).append((start, end, machine))
    return js.Instance.from_jobs([[(int(m), int(b - a)) for a, b, m in job] for job in jobs])


def test_packing_brings_a_full_shop_to_its_optimum(monkeypatch):
    shop, solver = full_shop(60, 100), js.Memetic(population_size=2, sweeps=40, lead=1, opening=30)
    assert not sweeps.is_full(host_problem(js.load("ta01")))
    assert js.solve(shop, solver, generations=32).schedule.makespan == 10**5
    monkeypatch.setattr(sweeps, "_PACKING_SLIP", 0)
    assert js.solve(shop, solver, generations=32).schedule.makespan > 1.03 * 10**5
