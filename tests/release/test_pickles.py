"""What the release has pickled loads whole, and still works."""

import dataclasses
import pickle
import subprocess
import sys

import jax
import numpy as np
import pytest

import jaxsched as js
from tests.conftest import RELEASES
from tests.release import record
from tests.shops import assert_same

PICKLES = sorted(path for folder in RELEASES.values() for path in (folder / "pickles").iterdir())


def loader_for(release):
    return lambda name: pickle.loads((RELEASES[release] / f"pickles/{name}.pickle").read_bytes())


@pytest.fixture(params=RELEASES)
def load(request):
    return loader_for(request.param)


@pytest.fixture(scope="module")
def fresh():
    return record.make_objects()


@pytest.mark.parametrize("path", PICKLES, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_it_becomes_todays_class(path, fresh):
    loaded = pickle.loads(path.read_bytes())
    assert type(loaded) is type(fresh[path.stem])
    assert repr(pickle.loads(pickle.dumps(loaded))) == repr(loaded)


@pytest.mark.parametrize(
    "name", ["Instance", "Schedule", "StopReason", "Violation", *record.SOLVER_CLASSES]
)
def test_a_value_equals_todays(name, load, fresh):
    assert load(name) == fresh[name]


@pytest.mark.parametrize("name", ["Population", "Plans", "Scores", "Moves"])
def test_a_batch_equals_todays(name, load, fresh):
    assert_same(load(name), fresh[name])


def test_neighbors_keep_the_released_fields_and_make_the_same_moves(load, fresh):
    old, new = load("Neighbors"), fresh["Neighbors"]
    # The releases left out a swap within a job, but did not mark it.
    assert_same(old, dataclasses.replace(new, arcs=None, cyclic=new.cyclic & False))
    assert_same(js.Neighbors.from_tuple(new.to_tuple()).scores, old.scores)
    column = old.valid.argmax(axis=1)
    assert_same(old.apply(column), new.apply(column))


def test_all_scores_keep_the_released_objectives(load, fresh):
    released = ["makespan", "total_workload", "max_workload", "weighted_tardiness", "tardy_jobs"]
    for name in [*released, "total_flow_time", "total_setup"]:
        assert getattr(load("AllScores")[1], name) == getattr(fresh["AllScores"][1], name)


def test_a_result_can_be_shown_and_written(load, fresh, tmp_path):
    result = load("Result")
    assert (result.front, result.instance) == (fresh["Result"].front, record.CONSTRAINED)
    assert result.schedule.objectives == fresh["Schedule"].objectives
    np.testing.assert_array_equal(result.history.best, fresh["History"].best)
    assert "Weighted tardiness" in str(result)
    js.write_result(result, tmp_path / "plan.json")
    assert js.check_file(record.CONSTRAINED, tmp_path / "plan.json") == []
    # Today's bound is the higher one.
    assert (load("Progress").lower_bound, fresh["Progress"].lower_bound) == (309, 310)
    assert load("Progress") == dataclasses.replace(
        fresh["Progress"], seconds=load("Progress").seconds, lower_bound=309
    )


def test_a_stack_of_shops_scores_as_todays(load, fresh):
    score = jax.jit(jax.vmap(lambda shop: js.evaluate(shop, fresh["Population"])))
    assert_same(score(load("Problem")), score(fresh["Problem"]))


def test_they_load_in_a_program_that_has_not_imported_jaxsched():
    program = "import pickle, sys; print(len([pickle.load(open(p, 'rb')) for p in sys.argv[1:]]))"
    printed = subprocess.check_output([sys.executable, "-c", program, *PICKLES], text=True)
    assert int(printed) == len(PICKLES) == 22 + 34


def test_a_workshop_keeps_its_constraints_and_its_scores(fresh):
    load = loader_for("b2f3b7d")
    assert load("Instance-workshop") == record.WORKSHOP
    assert load("Constraints") == record.WORKSHOP.constraints
    population = fresh["Population"]
    build = jax.jit(
        jax.vmap(lambda shop: (js.evaluate(shop, population), js.decode(shop, population)))
    )
    assert_same(build(load("Problem-workshop")), build(fresh["Problem-workshop"]))


@pytest.mark.parametrize("name", ["Context", "Context-scenarios"])
def test_a_context_scores_as_todays(name, fresh):
    points = (one.points(fresh["Population"]) for one in (loader_for("b2f3b7d")(name), fresh[name]))
    assert_same(*points)


def test_a_state_a_simulation_and_own_scores_keep_their_values(fresh):
    load = loader_for("b2f3b7d")
    state = load("SearchState")
    assert_same(
        state.advance(state.population, state.points).best.points, fresh["SearchState"].best.points
    )
    assert str(load("Simulation")) == str(fresh["Simulation"])
    assert_same(load("Scores-own").latest_start, fresh["Scores-own"].latest_start)
