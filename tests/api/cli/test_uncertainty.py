"""`simulate`, and the flags of `solve` for sums, orders and scenarios."""

import json
import re

import numpy as np
import pytest

import jaxsched as js
from tests.api.cli.test_commands import in_a_folder_with_a_shop, run  # noqa: F401


@pytest.fixture
def plan(tmp_path):
    (tmp_path / "shop.csv").write_text("job,machine,duration,due\n$A$,M1,10,11\nB,M2,10,13\n")
    assert run("solve", "shop.csv", "--out", "plan.xlsx").returncode == 0


@pytest.mark.usefixtures("plan")
def test_simulate_gives_the_figures_of_the_law(tmp_path):
    ran = run("simulate", "shop.csv", "plan.xlsx", "--spread", "20%", "--plot", "risk.svg")
    assert ran.returncode == 0, ran.stderr

    def figure(pattern):
        return float(re.search(pattern, ran.stdout, re.M)[1])

    # The later of two ends that are uniform from 8 to 12.
    assert figure(r"Mean makespan +([\d.]+)") == pytest.approx(8 + 4 * 2 / 3, abs=0.03)
    assert figure(r"kept in ([\d.]+)%") == pytest.approx(25, abs=1.5)
    assert figure(r"^\$A\$ .* ([\d.]+)%$") == pytest.approx(25, abs=1.5)
    assert figure(r"^B .* ([\d.]+)%$") == 0
    assert "$A$" in (tmp_path / "risk.svg").read_text()


@pytest.mark.usefixtures("plan")
@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("simulate shop.csv plan.xlsx --spread 20", "--spread takes a share such as 20% or 0.2"),
        ("simulate shop.csv plan.xlsx --spread 20% --law gauss", "unknown law 'gauss'"),
        ("simulate shop.csv plan.xlsx --spread 20% --plot a.html", "must end in .png"),
        ("simulate shop.csv plan.xlsx --spread 20% --schedule 2", "--schedule must be"),
        ("simulate shop.fjs plan.xlsx --spread 20%", "plan.xlsx"),
        ("solve shop.csv --quantile 90%", "--quantile needs --spread"),
        ("solve shop.csv --objectives makespan=x", "makespan"),
    ],
)
def test_a_wrong_command_is_explained(command, message):
    ran = run(*command.split())
    assert (ran.returncode, message in ran.stderr) == (2, True), ran.stderr


def test_a_simulation_keeps_each_machines_order_and_refuses_a_broken_plan():
    shop = js.Instance.from_jobs([[(0, 1), (1, 1)], [(1, 1)]])
    plan = js.Schedule([0, 1, 2], [1, 2, 3], [0, 1, 1])
    simulation = js.simulate(shop, plan, np.array([[[5], [1], [1]], [[0], [1], [1]]]))
    assert simulation.completion.tolist() == [[6, 7], [1, 2]]
    assert simulation.chance_late.tolist() == [0.5, 0.5]
    with pytest.raises(js.InputError, match="not feasible"):
        js.simulate(shop, js.Schedule([0, 1, 1], [1, 2, 2], [0, 1, 1]), shop.durations[None])


@pytest.mark.usefixtures("plan")
@pytest.mark.parametrize(
    ("flags", "minimized"),
    [
        (["--objectives", "makespan=1,tardy_jobs=5"], "makespan + 5*tardy_jobs"),
        (["--objectives", "tardy_jobs then makespan"], "tardy_jobs then makespan"),
        pytest.param(
            ["--spread", "20%", "--quantile", "90%"], "p90_makespan", marks=pytest.mark.slow
        ),
    ],
)
def test_solve_writes_a_plan_that_check_accepts(flags, minimized, tmp_path):
    ran = run("solve", "shop.csv", *flags, "--generations", "2", "--out", "plan.json")
    assert ran.returncode == 0, ran.stderr
    assert json.loads((tmp_path / "plan.json").read_text())["minimized"] == [minimized]
    assert run("check", "shop.csv", "plan.json").stdout.startswith("Feasible: makespan 10,")
