"""The shops, plans and checkpoints that a release has written open whole."""

import dataclasses
import shutil

import numpy as np
import pytest

import jaxsched as js
from tests.conftest import RELEASES
from tests.release import record

FOLDER = RELEASES["b2f3b7d"]


@pytest.mark.parametrize(
    "name", ["constrained.json", "constrained.xlsx", "flexible.csv", "workshop.json"]
)
def test_a_shop_is_the_one_that_was_written(name):
    assert js.read(FOLDER / "files" / name) == record.SHOPS[name.partition(".")[0]]


@pytest.mark.parametrize("name", ["constrained", "workshop"])
def test_a_plan_is_the_same_in_every_format_and_feasible(name):
    shop, files = record.SHOPS[name], sorted((FOLDER / "files").glob(f"{name}-plan.*"))
    first, *others = (js.read_schedules(shop, file) for file in files)
    assert others == [first, first]
    assert [js.check_file(shop, file) for file in files] == [[], [], []]


@pytest.mark.slow
@pytest.mark.parametrize("name", record.SAVED_RUNS)
def test_a_checkpoint_goes_on_with_its_history_and_its_population(name, tmp_path):
    saved = FOLDER / "checkpoints" / name
    resuming = {"checkpoint": shutil.copy(saved, tmp_path), "resume": True}
    done = record.SAVED_GENERATIONS
    opened = record.saved_run(name, generations=done, **resuming)
    resumed = record.saved_run(name, generations=done + 3, **resuming)
    with np.load(saved) as stored:
        sequences = stored["0/state/population/sequence"]
        assert (opened.population.sequence[: len(sequences)] == sequences).all()
        assert (resumed.history.best[: done + 1] == stored["history/best"]).all()
    assert resumed.generations == done + 3
    assert resumed.history.best[-1] <= resumed.history.best[done]
    if name in record.PAPERS:
        assert resumed.front == record.saved_run(name, generations=done + 3).front


def test_a_checkpoint_goes_on_with_the_walkers_that_its_release_cut_down_to_the_pool(tmp_path):
    shop, solver, _ = record.SAVED_RUNS["tabu"]
    resuming = {"checkpoint": shutil.copy(FOLDER / "checkpoints/tabu", tmp_path), "resume": True}
    for generations in (4, 5):
        more = dataclasses.replace(solver, walkers=9)
        resumed = js.solve(shop, more, generations=generations, seed=7, **resuming)
        assert resumed.parameters["walkers"] == 4
