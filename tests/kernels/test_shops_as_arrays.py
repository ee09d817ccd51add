"""A `Problem`'s public tables, padded stacks, shops drawn within jit, and bounds there."""

import functools

import chex
import jax
import numpy as np
import pytest

import jaxsched as js
from jaxsched_instances.model.objectives import SCORES
from tests import reference
from tests.real_shops import Rules, real_shop
from tests.shops import assert_same, population_of, shop_of_size
from tests.workshops import KINDS, workshop

KEY = jax.random.key(0)
SIZES = (3, 2, 6, 1), (5, 4, 20, 3), (5, 6, 9, 2), (1, 3, 19, 2)
TABLES = "job", "job_lengths", "first_operations", "machines", "durations"


def test_its_tables_are_the_instances_within_jit_and_in_a_stack():
    shops = [
        real_shop(0).with_constraints(deadlines=[90, *4 * [None]], waits=range(20)),
        real_shop(1, []),
    ]
    usual = {"release_dates": 0, "due_dates": js.INVALID, "deadlines": js.INVALID, "weights": 1}
    names = *TABLES, *usual, "waits"
    read = jax.jit(lambda shop: {name: getattr(shop, name) for name in names})
    together = read(js.stack(shops))
    for at, shop in enumerate(shops):
        for name, table in read(shop).items():
            expected = getattr(shop if name in TABLES else shop.constraints, name)
            assert (table == (usual.get(name, 0) if expected is None else expected)).all()
            assert_same(together[name][at], table)
    assert not js.stack(shops).is_padding.any()


def test_setups_are_looked_up_by_machine_and_operations():
    shop = real_shop(1)
    tasks = sorted(reference.tasks_of(shop, shop.job, 0 * shop.job))
    first, second = np.mgrid[-1:20, :20]
    found = jax.jit(lambda shop: shop.setup(shop.machines[second, 0], first, second))(shop)
    assert found.tolist() == [[Rules(shop).setup(a, b) for b in tasks] for a in [None, *tasks]]
    assert found.any()
    assert js.stack([shop])[0].setup(0, 3, -1) == js.stack([js.load("ft06")])[0].setup(0, 1, 2) == 0


@pytest.mark.parametrize("builder", reference.BUILDERS)
def test_padding_changes_no_plan_and_no_score(builder):
    shops = [shop_of_size(seed, *size, [0, 1, 5]) for seed, size in enumerate(SIZES)]
    assert_padding_is_idle(shops, builder)


@pytest.mark.parametrize("builder", ["semi_active", "insertion"])
def test_nor_does_it_with_any_constraints(builder):
    mixes = KINDS, ["setups", "due"], ["shifts", "release"], []
    sizes = SIZES[1], (2, 3, 6, 2), *SIZES[2:]
    shops = [
        workshop(seed + 1, mix, size=size) if mix else shop_of_size(0, *size, [0, 1])
        for seed, (mix, size) in enumerate(zip(mixes, sizes, strict=True))
    ]
    shared = {"setups": [[3, 4], [5, 6]], "families": [0, 1, 0], "first_setups": [2, 2]}
    shops.append(
        js.Instance.from_jobs(3 * [[(0, 2)]]).with_constraints(deadlines=[1, 9, 9], **shared)
    )
    assert_padding_is_idle(shops, builder, objectives="tardy_jobs")


def assert_padding_is_idle(shops, builder, **more):
    padded = js.stack(shops, pad=True)
    drawn = jax.vmap(lambda shop: js.random_population(KEY, shop, 8))(padded)
    scores = jax.vmap(lambda *both: js.evaluate(*both, builder, **more))(padded, drawn)
    for at, (shop, own) in enumerate(zip(shops, padded, strict=True)):
        population = own.unpad(drawn[at])
        expected = js.evaluate(shop, population, builder, **more)
        assert_same(scores[at], expected)
        assert_same(js.evaluate(own, own.pad(population), builder, **more), expected)
        real = ~own.is_padding
        assert_same(
            js.decode(own, drawn[at], builder)[:, real], js.decode(shop, population, builder)
        )


def test_a_tabu_search_takes_a_padded_shop_with_one_calendar():
    shop = workshop(3, ["shifts", "release"], range(1, 9), (2, 2, 6, 2))
    larger = workshop(3, ["shifts"], range(1, 9), (9, 2, 20, 2))
    padded = js.stack([shop, larger], pad=True)[0]
    best, trace = js.tabu_search(KEY, padded, padded.pad(population_of(shop, 4)), 30, trace=True)
    assert_same(trace.makespan.min(axis=1), js.evaluate(shop, padded.unpad(best)).makespan)


@pytest.mark.slow
def test_one_compilation_scores_mk01_to_mk10(shared, monkeypatch):
    monkeypatch.setenv("JAXSCHED_DATA", str(shared / "benchmarks"))
    shops = [js.load(f"mk{number:02}") for number in range(1, 11)]
    chex.clear_trace_counter()
    score = jax.jit(chex.assert_max_traces(js.evaluate, 1))
    for shop, padded in zip(shops, js.stack(shops, pad=True), strict=True):
        population = population_of(shop, 4)
        expected = [
            reference.build("insertion", shop, *genes.to_tuple())[1] for genes in population
        ]
        assert np.transpose(score(padded, padded.pad(population)).to_tuple()).tolist() == [
            *map(list, expected)
        ]


def test_wrong_sizes_are_named():
    shops = [js.load("ft06"), js.load("example2x5")]
    with pytest.raises(js.InputError, match="stack shops of different sizes with pad=True"):
        js.stack(shops)
    padded = js.stack(shops, pad=True)
    with pytest.raises(js.InputError, match="have 36 genes, and the shop 5"):
        padded[1].pad(population_of(shops[0], 1))
    with pytest.raises(js.InputError, match="have 5 genes, and the shop 36"):
        padded[1].unpad(population_of(shops[1], 1))
    with pytest.raises(js.InputError, match="call it outside jit"):
        jax.jit(js.Problem.unpad)(padded[1], population_of(shops[0], 1))
    with pytest.raises(js.InputError, match="this is one shop"):
        padded[0][0]


def as_instance(problem):
    tables = (
        np.asarray(getattr(problem, name)) for name in ("job_lengths", "machines", "durations")
    )
    return js.Instance(*tables, problem.num_machines).with_constraints(
        release_dates=np.asarray(problem.release_dates)
    )


@pytest.mark.parametrize("more", [{}, {"steps": 6, "options": (1, 3), "release_dates": (0, 40)}])
def test_random_problems_are_shops_like_any_other(more):
    draw = functools.partial(
        js.random_problem, num_jobs=6, num_machines=4, durations=(0, 9), **more
    )
    problems = jax.jit(jax.vmap(draw))(jax.random.split(KEY, 20))
    shops = [*map(as_instance, jax.device_get(problems))]
    assert len({*shops}) == 20
    assert {*np.unique(problems.durations)} == {*range(10)}
    assert {*np.unique(problems.num_options)} == ({1, 2, 3} if more else {1})
    assert problems.release_dates.max() == (40 if more else 0)
    assert more or (np.sort(problems.machines.reshape(-1, 4)) == np.arange(4)).all()
    population = population_of(shops[0], 4)
    plans = js.decode(problems[0], population)
    assert_same(plans, js.decode(shops[0], population))
    assert js.check(shops[0], plans[0]) == []


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"steps": 5}, "a classic job has at most 4 steps"),
        ({"options": 5}, "options reaches 5"),
        ({"durations": 2**28}, "do not fit into int32"),
        ({"release_dates": (3, 2)}, "upper end of release_dates"),
    ],
)
def test_impossible_draws_are_refused(more, message):
    with pytest.raises(js.InputError, match=message):
        js.random_problem(KEY, 6, 4, **more)


def test_a_lower_bound_is_the_same_within_jit_and_vmap():
    assert jax.jit(js.lower_bound)(js.load("ft06")) == js.lower_bound(js.load("ft06")) == 55
    mix = [kind for kind in KINDS if kind not in ("shifts", "holidays")]
    shops = [workshop(seed, mix[seed:], size=SIZES[1 + seed % 2]) for seed in range(4)]
    shops.append(js.load("ft06").with_constraints(deadlines=6 * [30]))
    bounds = jax.vmap(lambda shop: {name: js.lower_bound(shop, name) for name in SCORES})
    for name, found in bounds(js.stack(shops, pad=True)).items():
        assert found.tolist() == [js.lower_bound(shop, name) for shop in shops]
    with_shifts = workshop(1)
    assert 0 < jax.jit(js.lower_bound)(with_shifts) <= js.lower_bound(with_shifts)


@pytest.mark.parametrize(
    "call",
    [
        lambda shop: js.check(shop, js.Schedule([0], [1], [0])),
        lambda shop: js.check_file(shop, "plan.csv"),
        lambda shop: js.read_schedules(shop, "plan.csv"),
        lambda shop: js.read_result(shop, "plan.csv"),
        lambda shop: js.write(shop, "shop.json"),
        lambda shop: js.simulate(shop, js.Schedule([0], [1], [0]), np.ones((1, 1, 1), int)),
        lambda shop: js.reschedule(shop, js.Schedule([0], [1], [0]), now=0),
        lambda shop: js.compare([shop], ["ega"], time_limit=1),
        lambda shop: js.write_result(js.Schedule([0], [1], [0]), "out.csv", shop=shop),
        js.solve,
    ],
)
def test_what_needs_an_instance_says_so(call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plan.csv").write_text("job,operation,machine,start,end\n0,0,0,0,1\n")
    with pytest.raises(js.InputError, match="Instance"):
        call(js.stack([js.Instance.from_jobs([[(0, 1)]])])[0])
