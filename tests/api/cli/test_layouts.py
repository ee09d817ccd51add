"""A layout's file, and the questions at a terminal that lead to one."""

import io
import json
import re
import sys
import tomllib

import pytest

import jaxsched as js
from jaxsched.cli import questions, sources
from jaxsched_instances.io.readers.options import options_from
from tests.api.cli.test_commands import run
from tests.conftest import FIXTURES

pytestmark = pytest.mark.filterwarnings("ignore::jaxsched.InputWarning")

HEADER = 'Ordem;Centro;Qty;Run time (min);"Preço ""€"""'
THIS_WEEK = f"{HEADER}\nA;Saw;2;1,5;9\nA;Mill;2;4;7\n"
NEXT_WEEK = f"{HEADER}\nB;Saw;3;1.200;9\n"
FLAGS = "--columns", "job=Ordem,machine=Centro", "--time-per", "piece", "--ignore", 'Preço "€"'


@pytest.fixture(autouse=True)
def _exports(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "this.csv").write_text(THIS_WEEK)
    (tmp_path / "next.csv").write_text(NEXT_WEEK)


@pytest.fixture
def layout(tmp_path):
    assert run("info", "this.csv", *FLAGS, "--save-layout", "shop.toml").returncode == 0
    return tmp_path / "shop.toml"


def test_next_weeks_export_is_read_by_what_this_weeks_showed(layout):
    shop = js.read("next.csv", layout=layout, strict=True)
    assert (shop.durations.tolist(), shop.job_names, shop.cautions) == ([[3600]], ("B",), ())
    facts = json.loads(run("info", "next.csv", "--layout", "shop.toml", "--json").stdout)
    assert facts["first_job"]["steps"] == {"1": {"Saw": 3600}}
    assert js.read("next.csv", layout=layout, time_per="step").durations.tolist() == [[1200]]


def test_the_stored_format_is_read():
    shop = js.read("next.csv", layout=FIXTURES / "layout_v1.toml")
    assert shop.durations.tolist() == [[3600]]


def test_it_can_hold_every_flag_and_each_example_in_it_is_valid(layout):
    layout.write_text(re.sub(r"(?m)^# (?=\w+ = )", "", layout.read_text()))
    every = tomllib.loads(layout.read_text())
    layout.with_name("orders.csv").write_text("Job,Due\nA,9")
    assert options_from({}, layout).precision == 2
    flags = vars(sources.ReadingFlags()).keys() - {"layout"}
    assert every.keys() == {*flags, "format_version", "tables"}


def test_changed_columns_are_named(layout):
    with pytest.raises(js.InputError, match=r"line 1: .* \(gone: 'Qty'; new: 'Menge'\)"):
        js.read(io.StringIO(NEXT_WEEK.replace("Qty", "Menge")), layout=layout)
    longer = js.read(io.StringIO(f"{HEADER};Note\nB;Saw;3;2;9;rush"), layout=layout)
    assert ["(new: 'Note')" in caution for caution in longer.cautions] == [True]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_per = piece", "line 1"),
        ('timeper = "piece"', "did you mean 'time_per'"),
        ('time_per = "lot"', "choose from piece, step"),
        ('ignore = "Price"', r'ignore must be like \["Price"\]'),
        ("tables = 3", "tables must be like"),
        ("format_version = 2", "only 1 is known"),
    ],
)
def test_a_faulty_layout_is_named(text, message, tmp_path):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(js.InputError, match=f"^bad.toml: .*{message}"):
        js.read("this.csv", layout="bad.toml")


def test_a_layout_never_replaces_the_shop(tmp_path):
    assert run("info", "this.csv", *FLAGS, "--save-layout", "this.csv").returncode == 2
    assert (tmp_path / "this.csv").read_text() == THIS_WEEK


def at_a_terminal(monkeypatch, *typed):
    monkeypatch.setattr(questions, "has_terminal", lambda: True)
    monkeypatch.setattr(sys, "stdin", io.StringIO("".join(f"{line}\n" for line in typed)))
    return sources.open_shop("this.csv", sources.ReadingFlags().options())


def test_a_terminal_asks_and_saves_the_answers(monkeypatch):
    shop = at_a_terminal(monkeypatch, "9", "1", "Ordem", "", "Centro", "Run time (min)", "1", "y")
    assert (shop.durations.tolist(), shop.machine_names) == ([[3], [8]], ("Mill", "Saw"))
    assert js.read("this.csv", layout="this.layout.toml") == shop


def test_no_answer_is_the_usual_refusal(monkeypatch, tmp_path):
    with pytest.raises(js.InputError, match="cannot tell what the columns"):
        at_a_terminal(monkeypatch, "")
    assert not [*tmp_path.glob("*.toml")]
    assert run("info", "this.csv").returncode == 2
