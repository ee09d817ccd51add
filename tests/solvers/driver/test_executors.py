"""Islands on four virtual CPU devices, and runs in a batch."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsched as js
from jaxsched_kernels.model.problem import as_problem
from jaxsched_solvers.base.context import Context
from jaxsched_solvers.driver import tracker
from jaxsched_solvers.driver.checkpoints import zip_format
from tests.searches import assert_same_search

SHOP = js.random_shop(8, 5, seed=3)


def islands(**arguments):
    usual = {"population_size": 38, "devices": 4, "migration_interval": 3, "generations": 20}
    return js.solve(SHOP, "ega", **usual | arguments)


def saved_populations(path):
    saved = zip_format.Reader(path)
    shape = 10, SHOP.num_operations
    rows = [saved.array(f"{at}/state/population/sequence", shape, np.int32) for at in range(4)]
    saved.close()
    return rows


def test_a_size_that_does_not_divide_is_rounded_up():
    result = islands()
    assert (result.parameters["population_size"], result.counts) == (40, {"evaluations": 21 * 40})
    assert result.device.endswith("4 islands")
    assert result.history.best[-1] == result.schedule.makespan
    assert_same_search(islands(population_size=40, devices=jax.devices()), result)


def test_each_islands_elite_reaches_the_next_when_it_is_due(tmp_path):
    for generations, is_due in ((2, False), (3, True)):
        islands(generations=generations, checkpoint=tmp_path / "saved", resume=True)
        rows = saved_populations(tmp_path / "saved")
        sets = [{row.tobytes() for row in island} for island in rows]
        assert [bool(sets[at - 1] & sets[at]) for at in range(4)] == 4 * [is_due]


def test_chunks_and_resuming_change_nothing(tmp_path, monkeypatch):
    whole = islands()
    monkeypatch.setattr(tracker, "REPORT_SECONDS", 0)
    islands(generations=10, checkpoint=tmp_path / "saved")
    assert_same_search(islands(checkpoint=tmp_path / "saved", resume=True), whole)


def test_all_islands_stop_in_the_generation_in_which_one_meets_a_limit():
    best = islands().history.best
    assert islands(target=best[-1], generations=10**9).generations == np.argmin(best)
    stalled = islands(stall_generations=7, generations=None)
    assert stalled.generations == np.argmin(stalled.history.best) + 7


@pytest.mark.slow
def test_fronts_are_merged(tmp_path):
    result = js.solve(
        SHOP,
        js.DLS(population_size=8, archive_size=32),
        generations=4,
        devices=2,
        migration_interval=2,
        checkpoint=tmp_path / "saved",
    )
    saved = zip_format.Reader(tmp_path / "saved")
    own = [saved.array(f"{at}/state/best/points", (32, 3), np.int32) for at in range(2)]
    saved.close()
    points = np.concatenate(own)
    beaten = (points[None] <= points[:, None]).all(2) & (points[None] < points[:, None]).any(2)
    expected = sorted({*map(tuple, points[~beaten.any(axis=1)].tolist())})
    assert [tuple(schedule.objectives.values()) for schedule in result.front] == expected
    assert not np.array_equal(*own)


@pytest.mark.slow
@pytest.mark.parametrize(
    "solver",
    [js.Memetic(population_size=4, min_distance=0), js.ALPINE(population_size=4, order_swaps=0)],
    ids=["memetic", "alpine"],
)
def test_a_solver_with_a_state_of_its_own_keeps_it_true_for_migrants(solver):
    solver, context = solver.resolve_defaults(SHOP), Context(as_problem(SHOP), ("makespan",), "cpu")

    @jax.jit
    def migrate(keys):
        states = jax.lax.map(lambda key: solver.init(key, context), keys)
        home, away = (jax.tree.map(lambda field, at=at: field[at], states) for at in (0, 1))
        # Only the better island's elite is sure of a place.
        home, away = jax.lax.cond(
            home.cost[0] < away.cost[0],
            lambda: (away, home),
            lambda: (home, away),
        )
        return (
            home,
            away,
            solver.receive_migrants(context, home, *solver.select_migrants(away, 1, jnp.int32(1))),
        )

    home, away, state = migrate(jax.random.split(jax.random.key(0)))
    assert state.cost.min() == away.cost.min() <= home.cost.min()
    assert (state.population.choice[state.cost.argmin()] == away.population.choice[0]).all()
    assert (state.cost == js.evaluate(SHOP, state.population, solver.builder).makespan).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"devices": 5}, "devices is 5, but JAX has 4 cpu"),
        ({"devices": "gpu"}, 'devices, unless "all", must be a whole number'),
        ({"devices": []}, "or a list from jax.devices"),
        ({"devices": 2 * jax.devices()}, "must be different ones"),
        ({"migration_interval": 0}, "migration_interval"),
    ],
)
def test_wrong_arguments_raise(arguments, message):
    with pytest.raises(js.InputError, match=message):
        islands(**arguments)


def test_a_batch_gives_the_results_of_runs_one_by_one():
    limits = {"stall_generations": 6, "generations": 14}
    together = [*js.solve_runs(SHOP, "ega", seeds=[5, 0, 2**40, 1], batch=True, **limits)]
    alone = [*js.solve_runs(SHOP, "ega", seeds=[5, 0, 2**40, 1], batch=False, **limits)]
    assert len({result.generations for result in alone}) > 1
    assert len({result.compile_seconds for result in together}) == 1
    for one, other in zip(together, alone, strict=True):
        assert_same_search(one, other)
        assert (one.seed, one.stop_reason) == (other.seed, other.stop_reason)
    with pytest.raises(js.InputError, match="cannot be batched with a time limit"):
        js.solve_runs(SHOP, seeds=[0, 1], batch=True, time_limit=1)
