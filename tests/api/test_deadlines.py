"""Hard deadlines: a violation that every search minimises first, and that a result owns up to."""

import functools
import itertools
import json

import jax
import numpy as np
import pytest

import jaxsched as js
from jaxsched_instances.model.objectives import OBJECTIVES
from tests.api.cli.test_commands import run
from tests.conftest import FIXTURES
from tests.searches import assert_same_search
from tests.shops import population_of
from tests.solvers.test_proofs import UNAIDED, objectives_of
from tests.workshops import KINDS, simulate, workshop

# Its shortest plan, of 55, ends the first job after 45.
TIGHT = js.load("ft06").with_constraints(deadlines=[30, None, None, None, None, 45])
# Each job could keep its deadline alone, and the bound sees that not both can.
CROWDED = js.Instance.from_jobs(
    [[(0, 3)], [(0, 4)], [(0, 1)]], job_names=["Shaft", "Flange", "Pin"]
).with_constraints(deadlines=[4, 5, None])
# Here the setups decide, so only a proof can tell.
CLASHING = js.Instance.from_jobs(
    [[(0, 3)], [(0, 2)], [(0, 1)]], job_names=["Shaft", "Flange", "Pin"]
).with_constraints(deadlines=[4, 5, None], families=[0, 1, 1], setups=[[0, 2], [2, 0]])
HOPELESS = CLASHING.with_constraints(deadlines=[2, None, None])
LAST_START = js.Objective("last_start", lambda plans: plans.start.max(axis=1))


def violation_of(shop, ends):
    """In plain Python, from each operation's end."""
    given = shop.constraints
    lasts = [end - 1 for end in itertools.accumulate(shop.job_lengths.tolist())]
    done = [ends[at] + (0 if given.waits is None else int(given.waits[at])) for at in lasts]
    return sum(max(0, end - int(date)) for end, date in zip(done, given.deadlines, strict=True))


@functools.cache
def tiny_case(seed):
    """A workshop with deadlines, and the violation and the objectives of its every chromosome."""
    random = np.random.default_rng(seed)
    mix = [kind for kind in KINDS if kind == "due" or random.random() < 0.4]
    shop = workshop(seed, mix, size=(3, 2, 5, 2))
    ends = js.solve(shop, generations=0).schedule.completions
    shop = shop.with_constraints(deadlines=[*(ends[:2] + random.integers(-6, 4, 2)), None])
    sequences = set(itertools.permutations(np.repeat(range(3), shop.job_lengths)))
    choices = itertools.product(*map(range, (shop.machines >= 0).sum(axis=1)))
    built = (simulate("semi_active", shop, *one) for one in itertools.product(sequences, choices))
    return shop, np.array([[violation_of(shop, times[1]), *point] for times, point in built])


@pytest.mark.strict
@pytest.mark.parametrize("backend", ["cpu", "xla"])
@pytest.mark.parametrize("builder", ["semi_active", "insertion"])
def test_the_score_the_schedule_and_the_checker_agree_with_the_simulation(builder, backend):
    shop = workshop(1).with_constraints(deadlines=[150, None, -2, 260, 400])
    population = population_of(shop, 30)
    scores = js.evaluate(shop, population, builder, backend)
    for row, score in zip(population, scores.violation.tolist(), strict=True):
        times, _ = simulate(builder, shop, row.sequence, row.choice)
        schedule = js.Schedule(*times, shop=shop)
        assert score == schedule.violation == violation_of(shop, times[1])
        late = np.flatnonzero(schedule.completions > shop.constraints.deadlines).tolist()
        found = js.check(shop, schedule)
        assert [(one.kind, one.operations[0][0]) for one in found] == [
            ("deadline", job) for job in late
        ]
    assert len({*scores.violation.tolist()}) > 5


@pytest.mark.parametrize("backend", ["cpu", "xla", "warp"])
@pytest.mark.parametrize("builder", ["insertion", "giffler_thompson"])
def test_a_deadline_delays_nothing_so_every_builder_scores_it(builder, backend):
    population = population_of(TIGHT, 20)
    ends = js.decode(js.load("ft06"), population, builder).end.tolist()
    scores = js.evaluate(TIGHT, population, builder, backend)
    assert scores.violation.tolist() == [violation_of(TIGHT, own) for own in ends]


def test_scenarios_and_neighbours_are_scored_too():
    population = population_of(TIGHT, 4)
    durations = np.stack([TIGHT.durations, 2 * TIGHT.durations])
    ends = js.decode(TIGHT, population, "semi_active", durations=durations).end.tolist()
    scores = js.evaluate(TIGHT, population, "semi_active", durations=durations)
    assert scores.violation.tolist() == [[violation_of(TIGHT, one) for one in own] for own in ends]
    found = js.neighbors(TIGHT, population, "n5")
    assert (found.scores.violation[found.scores.valid] > 0).any()


@pytest.mark.parametrize(
    "seed", [*range(8), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(8, 40))]
)
def test_searches_and_proofs_find_the_least_violation_and_then_the_optimum(seed):
    shop, points = tiny_case(seed)
    least = points[points[:, 0] == points[:, 0].min()].min(axis=0)
    for name in objectives_of(shop):
        expected = least[0], least[1 + [*OBJECTIVES].index(name)]
        searched = js.solve(shop, objectives=name, generations=10).schedule
        assert (searched.violation, getattr(searched, name)) == expected, name
        proved = js.solve(shop, objectives=name, **UNAIDED)
        assert (proved.schedule.violation, getattr(proved.schedule, name)) == expected, name
        assert proved.stop_reason == ("infeasible" if least[0] else "optimal")
        assert proved.lower_bound == expected[1]


def test_the_tiny_cases_have_deadlines_that_bind_and_some_that_nothing_keeps():
    every = [tiny_case(seed)[1] for seed in range(8)]
    assert 2 <= sum(points[:, 0].min() > 0 for points in every) <= 6
    assert any(
        points[points[:, 0] == points[:, 0].min(), 1:].min(axis=0).tolist()
        != points[:, 1:].min(axis=0).tolist()
        for points in every
    )


@pytest.mark.strict
@pytest.mark.parametrize("seed", range(4))
def test_a_front_holds_just_the_best_schedules_of_the_least_violation(seed):
    shop, points = tiny_case(seed)
    names = ["makespan", "total_workload", "total_flow_time"]
    columns = [1 + [*OBJECTIVES].index(name) for name in names]
    kept = np.unique(points[points[:, 0] == points[:, 0].min()][:, columns], axis=0)
    front = [one.tolist() for one in kept if (kept <= one).all(axis=1).sum() == 1]
    assert js.solve(shop, objectives=names, generations=10).points.tolist() == front


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"solver": "ega", "generations": 60},
        {"objectives": {"makespan": 1, "total_flow_time": 2}},
        {"objectives": js.Lexicographic(["makespan", "total_flow_time"])},
        {"objectives": ["makespan", "total_flow_time"]},
        {"devices": 2},
        pytest.param({"backend": "xla", "solver": js.Memetic(steps=100)}, marks=pytest.mark.slow),
        pytest.param({"objectives": LAST_START}, marks=pytest.mark.slow),
        pytest.param(
            {"objectives": js.OverScenarios("makespan", TIGHT.durations[None])},
            marks=pytest.mark.slow,
        ),
    ],
)
def test_every_kind_of_search_gives_up_some_of_its_objective_for_the_deadlines(arguments):
    result = js.solve(TIGHT, **{"generations": 10} | arguments)
    assert result.violations == []
    assert result.cautions == ()
    assert all(js.check(TIGHT, one) == [] and one.makespan > 55 for one in result.front)


def test_runs_in_a_batch_are_those_of_single_seeds():
    for result in js.solve_runs(TIGHT, "ega", seeds=range(2), generations=5, batch=True):
        assert_same_search(result, js.solve(TIGHT, "ega", seed=result.seed, generations=5))


@pytest.mark.parametrize("solver", ["hga", "jsfma", "alpine", "dls"])
def test_a_solver_that_knows_no_deadline_refuses_one(solver):
    with pytest.raises(js.InputError, match="cannot respect deadlines; use memetic or pareto or"):
        js.solve(TIGHT, solver)


def test_a_tabu_search_keeps_the_deadlines_first():
    population = population_of(TIGHT, 4)
    assert js.evaluate(TIGHT, population).violation.min() > 0
    scores = js.evaluate(TIGHT, js.tabu_search(jax.random.key(0), TIGHT, population, 2000))
    assert scores.violation.tolist() == [0, 0, 0, 0]
    assert scores.makespan.min() == js.solve(TIGHT, prove=True).lower_bound


def test_deadlines_that_a_short_plan_keeps_cost_next_to_no_makespan():
    shop = js.load("ta01")
    free = js.solve(shop, generations=40).schedule
    deadlines = [done if job % 3 == 0 else None for job, done in enumerate(free.completions)]
    found = js.solve(shop.with_constraints(deadlines=deadlines), generations=40, seed=1)
    assert found.violations == []
    assert found.schedule.makespan <= 1.02 * free.makespan


def test_a_result_that_is_not_feasible_names_the_jobs_and_is_never_optimal():
    result = js.solve(CLASHING, generations=3, target=100)
    assert (result.schedule.violation, result.schedule.makespan, result.lower_bound) == (2, 8, 6)
    assert result.stop_reason == "generations"
    [violation] = result.violations
    assert str(violation) == "deadline: job Flange step 0 is done at 7, 2 after its deadline, 5"
    assert result.cautions == (f"not feasible: {violation}",)
    assert "the deadlines are passed by 2 in all" in str(result)


def test_the_bound_or_a_proof_shows_that_no_schedule_is_feasible():
    assert (js.lower_bound(HOPELESS, "violation"), js.lower_bound(CLASHING, "violation")) == (1, 0)
    assert js.solve(HOPELESS).stop_reason == js.solve(CROWDED).stop_reason == "infeasible"
    assert js.solve(CLASHING, prove=True).stop_reason == "infeasible"


def test_a_warm_start_may_pass_a_deadline_and_one_that_does_not_is_never_worsened():
    shortest = js.solve(js.load("ft06"), generations=20).schedule
    assert js.check(TIGHT, shortest) != []
    best = js.solve(TIGHT, initial=shortest, generations=10)
    assert best.violations == []
    for initial in (best.schedule, [shortest, best.schedule], js.encode(TIGHT, best.schedule)):
        again = js.solve(TIGHT, initial=initial, generations=0).schedule
        assert (again.violation, again.makespan) == (0, best.schedule.makespan)


@pytest.mark.parametrize("shop", [TIGHT, CLASHING], ids=["feasible", "not feasible"])
def test_a_search_that_is_stopped_goes_on_exactly(shop, tmp_path):
    saving = {"checkpoint": tmp_path / "saved", "resume": True, "objectives": "total_flow_time"}
    whole = js.solve(shop, generations=8, objectives="total_flow_time")
    js.solve(shop, generations=4, **saving)
    resumed = js.solve(shop, generations=8, **saving)
    assert resumed.front == whole.front
    assert resumed.history.best.tolist() == whole.history.best.tolist()
    assert resumed.stop_reason == whole.stop_reason


def test_a_resumed_search_goes_on_looking_for_a_feasible_schedule(tmp_path):
    solver, saving = js.EGA(population_size=8), {"checkpoint": tmp_path / "saved", "resume": True}
    first = js.solve(TIGHT, solver, generations=1, **saving)
    resumed = js.solve(TIGHT, solver, generations=40, **saving)
    assert resumed.schedule.violation < first.schedule.violation
    assert resumed.front == js.solve(TIGHT, solver, generations=40).front


def test_a_stop_before_any_schedule_is_feasible_gives_a_result_and_can_be_resumed(tmp_path):
    saving = {"checkpoint": tmp_path / "saved", "resume": True, "generations": 6}
    stopped = js.solve(CLASHING, callback=lambda _: True, **saving)
    assert (stopped.stop_reason, stopped.objectives) == ("callback", ("makespan",))
    assert js.solve(CLASHING, **saving).front == js.solve(CLASHING, generations=6).front


@pytest.mark.strict
def test_rescheduling_keeps_the_deadlines_that_it_still_can():
    plan = js.solve(TIGHT, generations=10)
    assert js.reschedule(TIGHT, plan, now=5, generations=5).violations == []
    done = plan.schedule.completions
    first = int(done.argmin())
    deadlines = [done[job] - 3 if job == first else None for job in range(6)]
    missed = TIGHT.with_constraints(deadlines=deadlines)
    for now in (done.min(), done.max()):
        result = js.reschedule(missed, plan, now=int(now), generations=5)
        assert (result.schedule.violation, result.stop_reason) == (3, "infeasible")
        assert [one.operations[0][0] for one in result.violations] == [first]


def test_a_plan_that_passes_a_deadline_can_be_simulated():
    plan = js.solve(CLASHING, generations=1).schedule
    assert js.simulate(CLASHING, plan, CLASHING.durations[None]).makespan.tolist() == [8]


def test_deadlines_take_decimals_and_name_their_faults():
    shop = CROWDED.with_constraints(deadlines=[4.5, None, -1])
    assert (shop.decimals, shop.constraints.deadlines.tolist()) == (1, [45, js.INVALID, -10])
    assert not CROWDED.with_constraints(deadlines=3 * [None]).constraints
    with pytest.raises(js.InputError, match="deadlines needs one number for each of the 3 jobs"):
        CLASHING.with_constraints(deadlines=[1, 2])
    with pytest.raises(js.InputError, match=r"deadlines\[1\]"):
        CLASHING.with_constraints(deadlines=[1, "soon", None])


def test_version_3_of_our_json_holds_them(tmp_path):
    shop = js.read(FIXTURES / "deadlines_v3.json")
    assert shop.constraints.deadlines.tolist() == [18 * 60, 8 * 60, js.INVALID]
    assert shop.constraints.due_dates.tolist() == [4 * 60, js.INVALID, js.INVALID]
    js.write(shop, tmp_path / "shop.json")
    assert json.loads((tmp_path / "shop.json").read_text())["format_version"] == 3
    assert js.read(tmp_path / "shop.json") == shop


@pytest.mark.filterwarnings("error")
def test_a_reader_that_is_told_to_ignore_them_still_does():
    shop = js.read(FIXTURES / "deadlines_v3.json", ignore=["deadline"])
    assert shop.constraints.kinds == ["due dates"]


def test_no_other_format_drops_them_or_makes_due_dates_of_them(tmp_path):
    for path in (tmp_path / "shop.csv", tmp_path / "shop.xlsx"):
        js.write(TIGHT, path)
        assert js.read(path) == TIGHT
    with pytest.raises(js.InputError, match=r"with its deadlines; use json or xlsx$"):
        js.write(TIGHT, tmp_path / "shop.txt")


def test_the_table_header_deadline_is_still_a_due_date(tmp_path):
    (tmp_path / "shop.csv").write_text("Job,Machine,Duration,Deadline\nA,M,5,3\nB,M,2,9\n")
    given = js.read(tmp_path / "shop.csv").constraints
    assert (given.due_dates.tolist(), given.deadlines) == ([3, 9], None)


def test_the_command_line_writes_a_plan_that_is_not_feasible_and_exits_with_4(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    js.write(TIGHT, "tight.json")
    js.write(CLASHING, "shop.json")
    quick = "--generations", "5", "-q"
    assert run("solve", "tight.json", *quick).returncode == 0
    outputs = "--out", "plan.json", "--out", "plan.xlsx", "--plot", "plan.html"
    solved = run("solve", "shop.json", *quick, *outputs)
    assert (solved.returncode, "job Flange" in solved.stdout) == (4, True)
    assert all("job Flange" in (tmp_path / name).read_text() for name in ("plan.json", "plan.html"))
    checked = run("check", "shop.json", "plan.xlsx")
    assert (checked.returncode, "job Flange" in checked.stdout) == (1, True)
    assert run("reschedule", "shop.json", "plan.json", "--now", "1", *quick).returncode == 4
    table = run("solve", "tight.json", "shop.json", *quick)
    assert (table.returncode, "job Flange" in table.stderr) == (4, True)
    proved = run("solve", "shop.json", "--prove", "-q")
    assert (proved.returncode, "no schedule can keep" in proved.stdout) == (4, True)
