import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsched as js
from jaxsched_kernels.model.problem import as_problem
from jaxsched_kernels.xla.operations import assign_machines
from jaxsched_solvers.base.context import Context
from jaxsched_solvers.papers.alpine import beliefs, niches, ordering, simplex
from jaxsched_solvers.papers.alpine.niches import sum_by_digits
from tests.kernels.operators.test_operators import frequencies
from tests.shops import assert_same, population_of, shop_of_size

KEY = jax.random.key(0)
SHOP = js.random_shop(6, 4, steps=3, options=(2, 4), seed=1)
CONTEXT = Context(as_problem(SHOP), ("makespan",), "cpu")
SOLVER = js.ALPINE().resolve_defaults(SHOP)
init, step = jax.jit(js.ALPINE.init), jax.jit(js.ALPINE.step)


def test_defaults_are_the_papers():
    assert (SOLVER.population_size, SOLVER.niches, SOLVER.default_generations) == (100, 20, 200)
    assert (SOLVER.crossover_rate, SOLVER.mutation_rate, SOLVER.replacement_rate) == (
        0.75,
        0.2,
        0.1,
    )
    assert (SOLVER.learning_interval, SOLVER.belief_size, SOLVER.dispatched_share) == (5, 10, 0.8)
    with pytest.raises(js.InputError, match="20 niches need a population_size of at least"):
        js.solve(SHOP, js.ALPINE(niches=20), population_size=10)


@pytest.mark.slow
@pytest.mark.parametrize("durations", [[1, 2], [0, 1, 2], range(1, 100), [10**6, 10**6 + 1]])
def test_the_batched_form_gives_the_schedule_of_the_two_linear_programs(durations):
    for seed in range(8):
        shop = shop_of_size(seed, 5, 4, 20, 3, durations)
        problem, choice = as_problem(shop), population_of(shop, 6, seed).choice
        machine, duration, _ = jax.vmap(assign_machines, (None, 0))(problem, choice)
        sequence = jax.vmap(ordering.batched_order, (None, 0))(problem, duration)
        plans = jax.device_get(js.decode(shop, js.Population(sequence, choice), "semi_active"))
        last = shop.job_lengths.cumsum() - 1
        for plan in plans:
            program = simplex.program(np.asarray(problem.job), plan.machine, plan.end - plan.start)
            assert simplex.starts(program)[last].round().tolist() == plan.start[last].tolist()
        solved = simplex.sequences(problem.job, machine, duration, np.ones(6, bool))
        ends = np.asarray(js.decode(shop, js.Population(solved, choice), "semi_active").end)
        # A sequence by start time may let zero durations at one instant pass each other.
        holds = np.equal if min(durations) else np.less_equal
        assert holds(ends[:, last], plans.end[:, last]).all()


def test_a_cycle_is_retried_with_ten_times_h(monkeypatch):
    """Two jobs cross two machines, and each is told to wait for the other's last step."""
    program = simplex.program(*map(np.int32, ([0, 0, 1, 1], [0, 1, 1, 0], [3, 4, 5, 2])))
    rule, first_pass, tried = simplex.other_goes_first, simplex.first_pass, []
    monkeypatch.setattr(simplex, "first_pass", lambda *a: tried.append(a[1]) or first_pass(*a))
    cycle = np.array([True, False])
    monkeypatch.setattr(
        simplex, "other_goes_first", lambda *a: cycle if len(tried) < 3 else rule(*a)
    )
    assert simplex.starts(program)[[1, 3]].tolist() == [5, 5]
    assert tried == [500, 5000, 50000]
    monkeypatch.setattr(simplex, "other_goes_first", lambda *_: cycle)
    assert simplex.starts(program).tolist() == [0, 3, 0, 5]


def test_niches_are_lloyds_from_slices_by_total_time():
    duration = np.random.default_rng(0).integers(0, 1000, (300, 7), np.int32)
    niche = np.argsort(np.argsort(duration.sum(axis=1), stable=True)) // 75
    for _ in range(3):
        means = np.stack([duration[niche == one].mean(axis=0) for one in range(4)])
        niche = np.linalg.norm(duration[:, None] - means[None], axis=2).argmin(axis=1)
    assert niches.k_means(duration + 10**8, 4, 3).tolist() == niche.tolist()


def test_a_representative_is_the_best_known_member_or_else_the_luckiest():
    makespan = jnp.array([js.INVALID, 9, 7, js.INVALID, js.INVALID, js.INVALID])
    niche, draws = jnp.array([0, 0, 0, 2, 2, 3]), jnp.array([0, 1, 2, 5, 4, 3])
    assert niches.representatives(niche, 4, makespan, draws).tolist() == [2, 2, 2, 4, 4, 5]


def test_the_mutation_prefers_machines_that_the_elite_do_not_use():
    problem = as_problem(js.Instance.from_jobs([[dict.fromkeys(range(n), 1) for n in (4, 1, 3)]]))
    believed = beliefs.beliefs_of(problem, np.int32([[0, 0, 0], [2, 0, 1], [0, 0, 2]]))
    mutants = beliefs.influenced_mutation(KEY, problem, np.zeros((4000, 3), np.int32), believed)
    expected = dict.fromkeys([(1, 0, 0), (3, 0, 0), (0, 0, 1), (0, 0, 2)], 0.25)
    assert frequencies(mutants) == pytest.approx(expected, rel=0.12)


def test_the_four_variants_of_table_1_come_in_the_papers_order():
    variants = [{"dispatched_share": s, "order_swaps": n} for s in (0.0, 1.0) for n in (0, 100)]
    shop = dataclasses.replace(SHOP, durations=SHOP.durations**2)
    context = Context(as_problem(shop), ("makespan",), "cpu")
    means = [init(dataclasses.replace(SOLVER, **one), KEY, context).cost.mean() for one in variants]
    assert (np.diff(means) < 0).all()


def test_the_criterion_decides_who_is_evaluated():
    first = init(SOLVER, KEY, CONTEXT)
    shut, wide = (
        jax.device_get(step(SOLVER, KEY, CONTEXT, first.replace(criterion=jnp.int32(limit)), 1))
        for limit in (0, 10**6)
    )
    assert shut.counts["evaluations"] <= SOLVER.niches < shut.counts["skipped_evaluations"]
    assert wide.counts == {"evaluations": sum(shut.counts.values()), "skipped_evaluations": 0}
    known = shut.makespan != js.INVALID
    assert (js.evaluate(SHOP, shut.population, "semi_active").makespan == shut.makespan)[
        known
    ].all()
    assert set(shut.cost[~known]) <= set(shut.makespan[known])
    assert (np.diff(shut.cost) >= 0).all()


def test_the_criterion_rises_when_the_search_stagnates_and_beliefs_wait_their_turn():
    first = init(SOLVER, KEY, CONTEXT)
    unbeatable = first.best.replace(points=0 * first.best.points)
    stuck = first.replace(best=unbeatable, criterion=jnp.int32(3), stagnant=jnp.int32(8))
    ninth = step(SOLVER, KEY, CONTEXT, stuck, 4)
    tenth = step(SOLVER, jax.random.key(1), CONTEXT, ninth, 5)
    assert [(one.criterion, one.stagnant) for one in (ninth, tenth)] == [(3, 9), (4, 0)]
    assert (ninth.beliefs == first.beliefs).all()
    assert (tenth.beliefs != first.beliefs).any()


@pytest.mark.slow
def test_simplex_gives_the_same_search_and_solves_only_what_is_counted(monkeypatch):
    solved, starts = [], simplex.starts
    monkeypatch.setattr(simplex, "starts", lambda program: solved.append(1) or starts(program))
    solver = js.ALPINE(lp="simplex", order_swaps=0, dispatched_share=0)
    hosted = js.solve(SHOP, solver, generations=4)
    assert len(solved) == hosted.counts["evaluations"]
    assert hosted.counts["skipped_evaluations"] > 100
    batched = js.solve(SHOP, dataclasses.replace(solver, lp="batched"), generations=4)
    assert_same(hosted.history.mean, batched.history.mean)


def test_an_accelerators_sums_by_niche_do_not_overflow():
    random = np.random.default_rng(0)
    values = random.integers(0, [5, 2**20, 2**31], (70_000, 3)).astype(np.int32)
    niche = random.integers(0, 2, len(values)).astype(np.int32)
    exact = [values[niche == one].sum(axis=0, dtype=np.int64) for one in range(3)]
    np.testing.assert_allclose(sum_by_digits(values, niche, 3), exact, rtol=1e-6)
