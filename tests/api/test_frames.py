"""DataFrames go into `read`, and come out of results."""

import io
import sys

import numpy as np
import pandas as pd
import pytest

import jaxsched as js

TABLE = "job,step,machine,duration\n007,1,Saw,1.5\n007,2,=Mill,0.1\nNA,1,=Mill,4\n"
SHOP = js.read(io.StringIO(TABLE))
FRAME = pd.read_csv(io.StringIO(TABLE), dtype={"job": str}, keep_default_na=False)


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.set_index("job"),
        FRAME.set_index(["job", "step"]),
        FRAME.set_index("job", drop=False),
        FRAME.set_axis([7, 3, 5]),
        FRAME.convert_dtypes(),
        FRAME.astype({"duration": np.float32, "machine": "category", "step": float}),
    ],
)
def test_a_frame_is_the_shop_of_its_csv(frame):
    shop = js.read(frame)
    assert shop.to_jobs() == SHOP.to_jobs()
    assert (shop.job_names, shop.machine_names) == (("007", "NA"), ("=Mill", "Saw"))


def test_a_frame_can_be_a_companion():
    shop = js.read(FRAME, companions=[pd.DataFrame({"job": ["NA", "007"], "due": [None, 9.5]})])
    assert shop.constraints.due_dates.tolist() == [95, js.INVALID]


@pytest.mark.parametrize("cell", [np.nan, -1, "soon"])
def test_a_wrong_cell_is_named_by_its_position(cell):
    with pytest.raises(js.InputError, match=r"the DataFrame, row 2\b"):
        js.read(FRAME.assign(duration=[1, 2, cell]))


def test_a_schedule_a_front_and_a_history_come_out_in_the_users_terms():
    result = js.solve(SHOP, objectives=["makespan", "total_flow_time"], generations=3)
    schedule = result.schedule.to_frame()
    assert schedule.job.tolist() == ["007", "007", "NA"]
    assert schedule.machine.tolist() == ["Saw", "=Mill", "=Mill"]
    assert schedule.end.tolist() == [1.5, 4.1, 4]
    front = result.to_frame()[["makespan", "total_flow_time"]]
    assert front.to_numpy().tolist() == [[4.1, 8.1], [5.6, 7.2]]
    assert result.history.to_frame().best.tolist() == result.history.best.tolist()


def test_without_pandas_the_message_says_how_to_get_it(monkeypatch):
    result = js.solve(SHOP, generations=0)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(js.InputError, match="pip install pandas"):
        result.to_frame()
