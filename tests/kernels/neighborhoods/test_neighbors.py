import itertools
from collections import defaultdict

import jax
import numpy as np
import pytest

import jaxsched as js
from jaxsched_kernels.functions import paths as timeline
from jaxsched_kernels.runtime.backends import FOR_ACCELERATOR
from jaxsched_kernels.xla.timeline import timeline_of
from tests import reference
from tests.shops import assert_same, population_of, shop_of_size

SIZE = 6
NEIGHBORHOODS = "dls", "reassign", "n5"
# One shape, so that all of them share compiled code. Small durations make many ties.
DURATIONS = [1, 2, 3], [0, 1, 2], [0, 0, 0, 5], range(1, 99), [0], [2**26, 2**26 + 1]
SHOPS = [
    shop_of_size(seed, 4, 5, 14, 3, durations)
    for seed, durations in enumerate(itertools.islice(itertools.cycle(DURATIONS), 36))
]
POSITIVE = [shop for shop in SHOPS if shop.durations[shop.machines >= 0].min() > 0]


def cases(shops=SHOPS):
    return [(shop, population_of(shop, SIZE, seed)) for seed, shop in enumerate(shops)]


def all_neighbors(around):
    """[P, K, N] each."""
    columns = np.arange(around.valid.shape[1], dtype=np.int32)
    return jax.device_get(jax.vmap(around.apply, out_axes=1)(columns))


def machine_orders(shop, sequence, choice, builder):
    """The operations of each machine in turn, and every operation's duration."""
    tasks = reference.tasks_of(shop, sequence, choice)
    starts, number = reference.BUILDERS[builder](tasks), {t: o for o, t in enumerate(sorted(tasks))}
    orders = defaultdict(list)
    for task in sorted(tasks, key=lambda task: (starts[task], task.duration > 0)):
        orders[task.machine].append(number[task])
    return dict(orders), [task.duration for task in sorted(tasks)]


def arcs_of(shop, orders):
    jobs = np.split(np.arange(shop.num_operations), shop.job_lengths.cumsum()[:-1])
    return {arc for chain in [*jobs, *orders.values()] for arc in itertools.pairwise(chain)}


def longest_before(arcs, duration):
    """Bellman and Ford's relaxation."""
    length = [0] * len(duration)
    for _, (one, other) in itertools.product(duration, arcs):
        length[other] = max(length[other], length[one] + duration[one])
    return length


@pytest.mark.parametrize("builder", reference.BUILDERS)
def test_heads_tails_and_paths_are_those_of_the_disjunctive_graph(builder):
    for shop, population in cases():
        heads, tails = jax.device_get(js.heads_and_tails(shop, population, builder))
        paths = np.asarray(js.critical_path(shop, population, builder))
        for row, head, tail, padded in zip(population, heads, tails, paths, strict=True):
            orders, duration = machine_orders(shop, row.sequence, row.choice, builder)
            arcs = arcs_of(shop, orders)
            assert head.tolist() == longest_before(arcs, duration)
            assert tail.tolist() == longest_before([arc[::-1] for arc in arcs], duration)
            path = padded[: (padded >= 0).sum()].tolist()
            assert set(itertools.pairwise(path)) <= arcs
            assert sum(duration[operation] for operation in path) == (head + duration).max()


@pytest.mark.parametrize("builder", reference.BUILDERS)
@pytest.mark.parametrize("neighborhood", NEIGHBORHOODS)
def test_each_score_is_that_of_the_neighbor_built_in_plain_python(neighborhood, builder):
    checked = 0
    for shop, population in cases(SHOPS[:12]):
        around = js.neighbors(shop, population, neighborhood, builder)
        built, around = all_neighbors(around), jax.device_get(around)
        scores = np.stack([*vars(around.scores).values()], axis=-1)
        assert (scores[~around.valid] == js.INVALID).all()
        for at in zip(*around.valid.nonzero(), strict=True):
            expected = reference.build(builder, shop, built.sequence[at], built.choice[at])[1]
            assert tuple(scores[at]) == expected
            checked += 1
    assert checked > 50


@pytest.mark.strict
@pytest.mark.parametrize(
    ("neighborhood", "builder"),
    [("dls", "insertion"), ("reassign", "semi_active"), ("n5", "semi_active"), ("n5", "insertion")],
)
def test_the_backends_agree_on_valid_and_broken_rows(neighborhood, builder):
    for shop, population in cases():
        population.sequence[0, 3], population.choice[1, 2] = 2**31 - 1, -(2**31)
        population.sequence[2] = 0
        cpu, xla = (
            js.neighbors(shop, population, neighborhood, builder, b) for b in ("cpu", "xla")
        )
        assert_same(cpu, xla)
        assert not cpu.valid[:3].any()
        assert_same(jax.device_get(cpu.apply(0)[:3]), population[:3])


@pytest.mark.strict
def test_the_backends_agree_on_tails_and_paths():
    for shop, population in cases():
        population.sequence[0, 3] = -5
        for kernel in (js.heads_and_tails, js.critical_path):
            assert_same(*(kernel(shop, population, "semi_active", b) for b in ("cpu", "xla")))
    assert (js.critical_path(shop, population, "semi_active")[0] == -1).all()
    assert (js.heads_and_tails(shop, population, "semi_active")[1][0] == js.INVALID).all()


def test_the_accelerator_tuning_gives_the_same_timelines():
    define = jax.jit(jax.vmap(timeline_of, (None, None, 0, 0)), static_argnums=1)
    for shop, population in cases():
        plans, expected = timeline.timeline(shop, population, "cpu", "semi_active")
        assert_same(define(shop, FOR_ACCELERATOR, population.sequence, plans), expected)


@pytest.mark.slow
@pytest.mark.parametrize("builder", ["semi_active", "insertion"])
def test_scores_equal_evaluate_on_long_machines_and_over_many_tiles(builder):
    shop = shop_of_size(0, 40, 3, 150, 3, range(30))
    population = population_of(shop, 8)
    for neighborhood, backend in ("reassign", "cpu"), ("n5", "cpu"), ("dls", "xla"):
        around = js.neighbors(shop, population, neighborhood, builder, backend)
        built = jax.tree.map(lambda genes: genes.reshape(-1, 150), all_neighbors(around))
        valid = np.asarray(around.valid)
        expected = jax.device_get(js.evaluate(shop, built, builder))[valid.reshape(-1)]
        assert_same(jax.device_get(around.scores)[valid], expected)
    assert valid.sum() > 2 * 256


def test_reassignments_are_the_ones_that_their_names_promise():
    for shop, population in cases(SHOPS[:12]):
        steps = [sorted(step.items()) for job in shop.to_jobs() for step in job]
        dls, every = (js.neighbors(shop, population, name) for name in ("dls", "reassign"))
        assert (all_neighbors(every).sequence == population.sequence[:, None]).all()
        built, dls, every = all_neighbors(dls), *jax.device_get((dls, every))
        for row, (operation, step) in itertools.product(range(SIZE), enumerate(steps)):
            others = [c for c in range(len(step)) if c != population.choice[row, operation]]
            assert np.flatnonzero(every.valid[row].reshape(-1, 3)[operation]).tolist() == others
            expected = population.choice[row].copy()
            expected[operation] = min(others, key=lambda c: step[c][1], default=0)
            assert dls.valid[row, operation] == bool(others)
            assert (built.choice[row, operation] == expected).all()


def n5_swaps(path, machine, job):
    blocks = [list(block) for _, block in itertools.groupby(path, machine.__getitem__)]
    pairs = [block[-2:] for block in blocks[:-1]] + [block[:2] for block in blocks[1:]]
    return {tuple(pair) for pair in pairs if len(pair) == 2 and job[pair[0]] != job[pair[1]]}


def test_n5_offers_the_ends_of_the_critical_blocks():
    for shop, population in cases():
        job = np.repeat(range(shop.num_jobs), shop.job_lengths)
        around = jax.device_get(js.neighbors(shop, population, "n5"))
        paths, plans = js.critical_path(shop, population), js.decode(shop, population)
        for own, path, machine in zip(around, *jax.device_get((paths, plans.machine)), strict=True):
            moves = own.moves[own.valid]
            offered = set(zip(moves.operation, moves.after, strict=True))
            assert offered == n5_swaps(path[path >= 0], machine, job)


def test_an_n5_move_swaps_its_pair_and_nothing_else():
    swaps = 0
    for shop, population in cases():
        around = js.neighbors(shop, population, "n5", "semi_active")
        built, around = all_neighbors(around), jax.device_get(around)
        for row, column in zip(*around.valid.nonzero(), strict=True):
            move, parent = around.moves[row, column], population[row]
            orders, duration = machine_orders(shop, parent.sequence, parent.choice, "semi_active")
            exchange = {move.operation: move.after, move.after: move.operation}
            child = built[row, column]
            found = machine_orders(shop, child.sequence, child.choice, "semi_active")[0]
            for machine, order in orders.items():
                expected = [exchange.get(operation, operation) for operation in order]
                # Zero durations at one instant have no order that time could show.
                counts = [o for o in order if duration[o] or o in exchange].__contains__
                assert [*filter(counts, found[machine])] == [*filter(counts, expected)]
            swaps += 1
    assert swaps > 100


def test_apply_takes_a_column_for_each_individual():
    shop, population = cases()[0]
    around = js.neighbors(shop, population)
    column = np.array([-1, 14, *np.asarray(around.valid)[2:].argmax(axis=1)])
    moved = jax.device_get(around.apply(column))
    assert (moved.choice != population.choice).sum(axis=1).tolist() == [0, 0, 1, 1, 1, 1]
    assert_same(js.evaluate(shop, moved)[2:], around.scores[np.arange(2, SIZE), column[2:]])


def test_neighbors_work_inside_jit_vmap_and_scan():
    def descend(shop, population):
        def step(population, _):
            around = js.neighbors(shop, population, "n5", "giffler_thompson")
            return around.apply(around.scores.makespan.argmin(axis=1)), around.valid.sum()

        return jax.lax.scan(step, population, length=2)

    shops, populations = zip(*cases(POSITIVE[:2]), strict=True)
    stacked = jax.tree.map(lambda *rows: np.stack(rows), *populations)
    together = jax.jit(jax.vmap(descend))(js.stack(shops), stacked)
    for index, alone in enumerate(map(jax.jit(descend), shops, populations)):
        assert_same(jax.tree.map(lambda field: field[index], together), alone)  # noqa: B023
        assert alone[1].min() > 0


@pytest.mark.filterwarnings("ignore:.*no move in a classic shop")
@pytest.mark.parametrize("neighborhood", NEIGHBORHOODS)
def test_one_operation_and_no_individuals(neighborhood):
    shop = js.Instance.from_jobs([[{0: 3}]])
    for size in (0, 1):
        around = js.neighbors(shop, population_of(shop, size), neighborhood, "semi_active")
        assert around.valid.shape == (size, 1)
        assert not around.valid.any()


def test_working_memory_does_not_hold_the_neighbors():
    shop = shop_of_size(0, 40, 3, 150, 3, range(30))
    genes = jax.ShapeDtypeStruct((4096, 150), np.int32)
    kernel = jax.jit(lambda pop: js.neighbors(shop, pop, "dls", "semi_active", "xla").scores)
    memory = kernel.lower(js.Population(genes, genes)).compile().memory_analysis()
    assert memory.temp_size_in_bytes < 4096 * 150 * 4 * 16


def test_wrong_arguments_raise():
    shop, population = cases()[0]
    with pytest.raises(js.InputError, match="unknown neighborhood 'N5'; choose from dls"):
        js.neighbors(shop, population, "N5")
    with pytest.raises(js.InputError, match="expected a Population"):
        js.critical_path(shop, population.sequence)
    around = js.neighbors(shop, population)
    for column in (1.0, np.zeros(SIZE + 1, int), np.zeros(SIZE, bool)):
        with pytest.raises(js.InputError, match="column must be an integer, or an array of 6"):
            around.apply(column)
    assert_same(around[0].apply(0), around.apply(0)[0])
    huge = np.broadcast_to(np.int32(0), (10**8, 14))
    with pytest.raises(js.InputError, match="pass at most 76,695,844 at a time"):
        js.neighbors(shop, js.Population(huge, huge))
