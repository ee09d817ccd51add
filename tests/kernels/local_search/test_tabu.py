import graphlib
import itertools

import jax
import numpy as np
import pytest

import jaxsched as js
from jaxsched_kernels.functions import tabu
from jaxsched_kernels.model.problem import as_problem
from jaxsched_kernels.model.tabu import TabuRules, start_walks
from jaxsched_kernels.runtime.backends import FOR_CPU
from jaxsched_kernels.xla import graph, randomness, tabu_moves
from tests import real_shops, reference
from tests.kernels.neighborhoods.test_neighbors import SIZE, arcs_of, cases, longest_before
from tests.shops import assert_same, population_of, shop_of_size
from tests.workshops import workshop

KEY = jax.random.key(0)
walk = jax.jit(tabu.walk, static_argnums=3)


def start(population):
    return start_walks(randomness.streams(KEY, len(population)), population)


def rules(steps, **changes):
    return TabuRules(steps, 3, 5, 11, js.INVALID, js.INVALID)._replace(**changes)


@pytest.mark.strict
def test_both_backends_make_the_same_moves_step_for_step():
    moved = 0
    for index, (shop, population) in enumerate(cases()):
        population.sequence[0, 0] = -1
        scores = js.evaluate(shop, population)
        caps = {"total_cap": scores.total_workload, "machine_cap": scores.max_workload}
        own = rules(1, **{name: np.where(index % 5, js.INVALID, cap) for name, cap in caps.items()})
        state = start(population)
        for _ in range(30):
            before, state = state, walk(shop, state, own, "cpu")
            assert_same(state, walk(shop, before, own, "xla"))
            moved += (
                (np.asarray(state.current.sequence) != before.current.sequence).any(axis=1).sum()
            )
        assert_same(state, walk(shop, start(population), own._replace(steps=30), "cpu"))
    assert moved > 1000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "durations"), [(1, range(1, 99)), (3, range(9)), (2, [1, 2, 3 * 10**7])]
)
def test_they_agree_on_long_walks_with_long_blocks(options, durations):
    shop = shop_of_size(1, 15, 3, 70, options, durations)
    first = start(population_of(shop, 2))
    cpu, xla = (walk(shop, first, rules(400), backend) for backend in ("cpu", "xla"))
    assert_same(cpu, xla)
    assert (cpu.makespan == js.evaluate(shop, cpu.best, "semi_active").makespan).all()


def shops_with_lags(durations):
    mixes = itertools.cycle([["release", "setups"], ["setups"]])
    return [real_shops.real_shop(seed, next(mixes), durations) for seed in range(8)]


@pytest.mark.strict
def test_with_release_dates_and_setups_both_backends_make_the_same_moves():
    for shop in [*shops_with_lags(real_shops.DURATIONS), *shops_with_lags([1, 2, 3 * 10**7])[:2]]:
        first = start(population_of(shop, 4))
        cpu, xla = (walk(as_problem(shop), first, rules(60), on) for on in ("cpu", "xla"))
        assert_same(cpu, xla)
        assert (cpu.last_gain > 0).any()


def test_with_release_dates_and_setups_a_walk_knows_its_makespan():
    shops = shops_with_lags(range(1, 9))
    for shop in [*shops, real_shops.real_shop(0, ["release"])]:
        walked = walk(as_problem(shop), start(population_of(shop, 4)), rules(300), "cpu")
        assert (walked.makespan == js.evaluate(shop, walked.best, "semi_active").makespan).all()
        assert (js.evaluate(shop, walked.current, "semi_active").makespan < js.INVALID).all()


@pytest.mark.slow
def test_with_setups_it_finds_the_brute_force_optimum_and_makes_no_individual_worse():
    for seed in range(6):
        shop = real_shops.real_shop(seed, ["release", "setups"], range(1, 9), (3, 3, 7, 2))
        sequences = set(itertools.permutations(np.repeat(range(3), shop.job_lengths)))
        choices = itertools.product(*map(range, (shop.machines >= 0).sum(axis=1)))
        everything = js.Population(
            *map(np.int32, zip(*itertools.product(sequences, choices), strict=True))
        )
        improved = js.tabu_search(KEY, shop, population_of(shop, SIZE), 200, "semi_active")
        found, optimum = (
            js.evaluate(shop, one, "semi_active").makespan.min() for one in (improved, everything)
        )
        assert found == optimum
    for shop in shops_with_lags(real_shops.DURATIONS):
        population = population_of(shop, 16)
        for builder in ("semi_active", "insertion"):
            improved = js.tabu_search(KEY, shop, population, 2, builder)
            before, after = (
                js.evaluate(shop, one, builder).makespan for one in (population, improved)
            )
            assert (after <= before).all()


@jax.jit
def offers(problem, individual):
    own, _ = graph.build_graph(problem, individual, FOR_CPU)
    view, forbidden = graph.compute_view(problem, own), np.zeros(64, bool)
    forbidden = jax.numpy.asarray(forbidden)
    path = graph.random_critical_path(view, own.machine, randomness.streams(KEY, 1)[0])
    kinds = [tabu_moves.block_moves(own, view, path, forbidden, flip) for flip in (False, True)]
    kinds.append(tabu_moves.reassignments(problem, own, view, path, forbidden, rules(1)))
    return jax.tree.map(lambda *fields: jax.numpy.hstack(fields).reshape(-1), *kinds)


def test_no_offered_move_makes_a_cycle_and_estimates_bound_the_path_through_it():
    checked = exact = 0
    for shop, population in cases():
        for row in population[:3]:
            moves = jax.device_get(offers(shop, row))
            tasks = reference.tasks_of(shop, row.sequence, row.choice)
            order = [sorted(tasks).index(task) for task in tasks]
            for move in (tabu_moves.Candidates(*one) for one in zip(*moves, strict=True) if one[0]):
                orders = {
                    m: [
                        o
                        for o, t in zip(order, tasks, strict=True)
                        if t.machine == m and o != move.operation
                    ]
                    for m in range(5)
                }
                queue = orders[shop.machines[move.operation, move.choice]]
                place = queue.index(move.pred) + 1 if move.pred < 14 else 0
                assert [*queue, 14][place] == move.succ
                queue.insert(place, move.operation)
                arcs, duration = arcs_of(shop, orders), [task.duration for task in sorted(tasks)]
                graphlib.TopologicalSorter(
                    {o: [a for a, b in arcs if b == o] for o in order}
                ).prepare()
                duration[move.operation] = int(shop.durations[move.operation, move.choice])
                head, tail = (
                    longest_before(way, duration) for way in (arcs, [arc[::-1] for arc in arcs])
                )
                assert (
                    move.estimate
                    >= head[move.operation] + duration[move.operation] + tail[move.operation]
                )
                exact += move.estimate == max(np.add(head, duration))
                checked += 1
    assert exact > checked / 4 > 150


def test_caps_hold_the_workloads():
    for shop, population in cases()[:12]:
        before = js.evaluate(shop, population)
        own = rules(50, total_cap=before.total_workload, machine_cap=before.max_workload)
        after = js.evaluate(shop, walk(shop, start(population), own, "cpu").current)
        assert (after.total_workload <= before.total_workload).all()
        assert (after.max_workload <= before.max_workload).all()


@pytest.mark.slow
@pytest.mark.parametrize("builder", reference.BUILDERS)
def test_no_individual_gets_worse_and_broken_rows_come_back_as_they_are(builder):
    for (shop, population), steps in zip(cases(), itertools.cycle([0, 1, 2, 5, 40]), strict=False):
        population.choice[0, 0] = 7
        improved = jax.device_get(js.tabu_search(KEY, shop, population, steps, builder))
        before, after = (js.evaluate(shop, one, builder).makespan for one in (population, improved))
        assert (after <= before).all()
        assert_same(improved[0], population[0])


@pytest.mark.slow
def test_it_finds_the_brute_force_optimum_of_tiny_shops():
    for seed in range(12):
        shop = shop_of_size(seed, 3, 3, 7, 2, range(seed % 2, 9))
        sequences = set(itertools.permutations(np.repeat(range(3), shop.job_lengths)))
        choices = itertools.product(*map(range, (shop.machines >= 0).sum(axis=1)))
        optimum = min(
            reference.build("semi_active", shop, *genes)[1][0]
            for genes in itertools.product(sequences, choices)
        )
        improved = js.tabu_search(KEY, shop, population_of(shop, SIZE), 200)
        assert js.evaluate(shop, improved).makespan.min() == optimum


def test_it_works_under_jit_and_vmap_with_traced_steps():
    shops, populations = zip(*cases()[:2], strict=True)
    stacked = jax.tree.map(lambda *rows: np.stack(rows), *populations)
    together = jax.jit(jax.vmap(js.tabu_search, (None, 0, 0, 0)))(
        KEY, js.stack(shops), stacked, np.int32([3, 9])
    )
    for index, steps in enumerate([3, 9]):
        assert_same(together[index], js.tabu_search(KEY, shops[index], populations[index], steps))
    with pytest.raises(js.InputError, match="steps must be a whole number"):
        js.tabu_search(KEY, shops[0], populations[0], 1.5)


@pytest.mark.strict
@pytest.mark.parametrize("old", [[], ["release", "setups"]])
def test_with_waits_and_assemblies_both_backends_walk_alike_and_know_their_makespan(old):
    mix = [*old, "waits", "unlimited", "needs"]
    shops = [
        workshop(seed, mix, [range(1, 9), real_shops.DURATIONS][seed % 2], (8, 4, 20, 3))
        for seed in range(8)
    ]
    stacked = js.stack(shops)
    for at, shop in enumerate(shops):
        problem = jax.tree.map(lambda table, at=at: table[at], stacked)
        first = start(population_of(shop, 4))
        cpu, xla = (walk(problem, first, rules(200), on) for on in ("cpu", "xla"))
        assert_same(cpu, xla)
        assert (cpu.last_gain > 0).any()
        # With setups, ties of zero duration stand a tick apart, which the arcs do not know.
        if not (old and at % 2):
            assert (cpu.makespan == js.evaluate(problem, cpu.best, "semi_active").makespan).all()


@pytest.mark.strict
@pytest.mark.parametrize("mix", [[], ["release", "setups", "waits", "needs"], ["shifts"]])
def test_with_deadlines_both_backends_walk_alike_and_record_only_what_keeps_them(mix):
    mended = 0
    shops = [workshop(seed, mix, range(1, 9), (8, 4, 20, 3)) for seed in (0, 3, 6)]
    ends = (js.solve(shop, generations=1).schedule.completions for shop in shops)
    shops = [
        shop.with_constraints(deadlines=[*done[:4], *4 * [None]])
        for shop, done in zip(shops, ends, strict=True)
    ]
    stacked = js.stack(shops)
    for at, shop in enumerate(shops):
        population = population_of(shop, 6)
        problem, first = jax.tree.map(lambda table, at=at: table[at], stacked), start(population)
        cpu, xla = (walk(problem, first, rules(150), on) for on in ("cpu", "xla"))
        assert_same(cpu, xla)
        assert_same(cpu, walk(problem, walk(problem, first, rules(70), "cpu"), rules(80), "cpu"))
        before, after = (js.evaluate(problem, one, "semi_active") for one in (population, cpu.best))
        has_record = cpu.makespan < js.INVALID
        assert ((after.violation == 0) == has_record).all()
        if "shifts" not in mix:
            assert (after.makespan == cpu.makespan)[has_record].all()
        mended += ((before.violation > 0) & has_record).sum()
    assert mended > 5
