"""A user's solver gets all that ours do; and populations go in and come out."""

import dataclasses

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsched as js
from jaxsched_solvers.registry import SOLVERS
from tests.real_shops import real_shop
from tests.searches import assert_same_search
from tests.shops import assert_same, population_of, spoiled

SHOP = js.random_shop(8, 4, options=(1, 2), seed=1)


@dataclasses.dataclass(frozen=True)
class Climbers(js.Solver):
    """Its rate follows its successes, so it needs its memory."""

    population_size: int = 16
    rate: float = 0.2

    def init(self, key, context):
        population = js.random_population(key, context.shop, self.population_size)
        return context.first_state(population, {"rate": jnp.float32(self.rate)})

    def step(self, key, context, state, generation):
        rate = state.memory["rate"]
        sequence = js.operators.swap_mutation(key, state.population.sequence, rate)
        tried = js.Population(sequence, state.population.choice)
        points = context.points(tried)
        gains = points < state.points
        kept = jax.tree.map(
            lambda new, old: jnp.where(gains, new, old),
            (tried, points),
            (state.population, state.points),
        )
        return state.advance(*kept, {"rate": rate * jnp.where(gains.mean() > 0.2, 1.0, 0.9)})


@pytest.fixture(scope="module")
def whole():
    return js.solve(SHOP, Climbers(), generations=30)


def test_it_gets_a_checked_result_with_a_history(whole):
    assert js.check(SHOP, whole.schedule) == []
    assert whole.history.best[0] > whole.history.best[-1] == whole.schedule.makespan
    assert (whole.solver, whole.counts) == ("Climbers", {"evaluations": 31 * 16})
    assert whole.parameters == {"population_size": 16, "rate": 0.2}


def test_it_gets_the_time_limit_and_progress():
    seen = []
    result = js.solve(SHOP, Climbers(), time_limit=0.5, callback=seen.append)
    assert result.stop_reason == js.StopReason.TIME_LIMIT
    assert (seen[0].generation, seen[-1].generation) == (0, result.generations)


def test_it_resumes_exactly(whole, tmp_path):
    js.solve(SHOP, Climbers(), generations=11, checkpoint=tmp_path / "run")
    resumed = js.solve(SHOP, Climbers(), generations=30, checkpoint=tmp_path / "run", resume=True)
    assert_same_search(resumed, whole)
    assert_same(resumed.population, whole.population)
    with pytest.raises(js.InputError, match="rate"):
        js.solve(SHOP, Climbers(rate=0.3), checkpoint=tmp_path / "run", resume=True)


def test_two_islands_exchange_their_best():
    def shared_machines(interval):
        result = js.solve(SHOP, Climbers(), generations=10, devices=2, migration_interval=interval)
        # This solver never changes a choice, so each is as good as a name.
        one, other = ({*map(bytes, half)} for half in np.split(result.population.choice, 2))
        return len(one & other)

    assert shared_machines(100) == 0 < shared_machines(5)


def test_it_takes_constraints_any_objective_and_a_batch_of_seeds():
    shop = real_shop(0)
    late = js.Objective("late", lambda plans: plans.start.mean(axis=1))
    alone = js.solve(shop, Climbers(), objectives=late, generations=5, seed=1)
    runs = js.solve_runs(shop, Climbers(), objectives=late, generations=5, seeds=[0, 1], batch=True)
    assert_same_search([*runs][1], alone)
    assert alone.points[0, 0] == pytest.approx(alone.schedule.start.mean())


def test_a_new_float_compiles_nothing():
    chex.clear_trace_counter()

    class Counted(Climbers):
        @chex.assert_max_traces(2)
        def step(self, *arguments):
            return Climbers.step(self, *arguments)

    found = [js.solve(SHOP, Counted(rate=rate), generations=3) for rate in (0.0, 0.1, 0.2, 0.3)]
    assert found[0].history.mean[-1] == found[0].history.mean[0] > found[1].history.mean[-1]


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda state: state.population, "step must return"),
        (
            lambda state: state.advance(state.population[1:], state.points[1:]),
            "population must stay",
        ),
        (
            lambda state: state.advance(state.population, state.cost),
            r"points must stay int32\[16, 1\]",
        ),
        (
            lambda state: state.advance(state.population, state.points, {"rate": 1}),
            "memory must stay",
        ),
        (lambda state: state.advance(state.population, state.points - 1), "must be context.points"),
    ],
)
def test_a_mistake_in_step_is_named(step, message):
    class Mistaken(Climbers):
        def step(self, key, context, state, generation):
            return step(state)

    with pytest.raises(js.InputError, match=message):
        js.solve(SHOP, Mistaken(), generations=2)


def test_a_class_or_a_front_is_refused():
    with pytest.raises(js.InputError, match=r"pass an instance of the solver: Climbers\(\)"):
        js.solve(SHOP, Climbers)
    with pytest.raises(js.InputError, match="minimises one objective"):
        js.solve(SHOP, Climbers(), objectives=["makespan", "max_workload"])


def test_a_population_goes_in_gene_for_gene_and_the_last_one_comes_out(whole):
    assert_same(
        js.solve(SHOP, Climbers(), initial=whole.population, generations=0).population,
        whole.population,
    )
    assert js.evaluate(SHOP, whole.population).makespan.mean() == whole.history.mean[-1]


def test_of_too_many_rows_the_best_are_taken():
    given = population_of(SHOP, 100)
    taken = js.solve(SHOP, Climbers(), initial=given, generations=0).population
    best = sorted(js.evaluate(SHOP, given).makespan.tolist())[:16]
    assert sorted(js.evaluate(SHOP, taken).makespan.tolist()) == best


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_takes_a_population_and_gives_one(solver):
    good = js.solve(SHOP, generations=5).population
    builder = SOLVERS[solver]().builder
    result = js.solve(SHOP, solver, initial=good, population_size=12, generations=0)
    assert result.schedule.makespan <= js.evaluate(SHOP, good, builder).makespan.min()
    assert js.evaluate(SHOP, result.population).valid.tolist() == 12 * [True]


@pytest.mark.parametrize(
    ("initial", "message"),
    [
        (spoiled(SHOP, population_of(SHOP, 4), 0)[1:], "row 1 of the initial population"),
        (population_of(js.load("ft06"), 4), r"\[individuals, 32\], not int32 \[4, 36\]"),
        (population_of(SHOP, 0), r"not int32 \[0, 32\]"),
    ],
)
def test_a_wrong_population_raises(initial, message):
    with pytest.raises(js.InputError, match=message):
        js.solve(SHOP, initial=initial)


@pytest.mark.parametrize("name", ["plan.json", "plan.csv", "plan.xlsx"])
def test_a_decoded_plan_can_be_saved(name, tmp_path):
    plan = js.decode(SHOP, population_of(SHOP, 3))[1]
    js.write_result(plan, tmp_path / name, shop=SHOP)
    [schedule] = js.read_schedules(SHOP, tmp_path / name)
    assert (schedule.start.tolist(), js.check_file(SHOP, tmp_path / name)) == (
        plan.start.tolist(),
        [],
    )


def test_a_schedule_can_be_drawn_and_a_broken_one_says_so(whole, tmp_path):
    js.write_chart(whole.schedule, tmp_path / "plan.svg")
    assert str(whole.schedule.makespan) in (tmp_path / "plan.svg").read_text()
    broken = dataclasses.replace(whole.schedule, start=0 * whole.schedule.start)
    js.write_result(broken, tmp_path / "plan.json")
    assert "not feasible" in (tmp_path / "plan.json").read_text()


@pytest.mark.parametrize(
    ("rows", "shop", "message"),
    [(1, None, "pass shop="), (slice(None), SHOP, "pick one"), (0, SHOP, "INVALID")],
)
def test_what_is_no_single_plan_of_a_known_shop_is_not_saved(rows, shop, message, tmp_path):
    plans = js.decode(SHOP, spoiled(SHOP, population_of(SHOP, 3), 0))
    with pytest.raises(js.InputError, match=message):
        js.write_result(plans[rows], tmp_path / "plan.json", shop=shop)
    assert not [*tmp_path.iterdir()]
