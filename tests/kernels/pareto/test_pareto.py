"""Ranks against brute force and moocore, and crowding distances against pymoo."""

import jax
import jax.numpy as jnp
import moocore
import numpy as np
import pytest
from pymoo.operators.survival.rank_and_crowding.metrics import get_crowding_function

import jaxsched as js
from jaxsched_kernels.functions.pareto import crowding_of_points
from jaxsched_kernels.xla import ranking
from tests.shops import population_of

both_backends = pytest.mark.parametrize("backend", ["cpu", "xla"])
TOP = 2**31 - 1
VALUES = [
    [5],
    [0, 1],
    range(4),
    range(30),
    [TOP - 2, TOP - 1, TOP],
    [-TOP - 1, -1, 0, TOP - 1, TOP],
]


def tied_points(seed, count, objectives):
    """Each objective draws from its own few values, so some are the same for everyone."""
    random = np.random.default_rng(seed)
    pools = (VALUES[index] for index in random.integers(len(VALUES), size=objectives))
    return np.stack([random.choice(pool, count) for pool in pools], axis=1).astype(np.int32)


def peeled_ranks(points):
    no_worse = (points[:, None] <= points[None]).all(axis=2)
    dominates, ranks = no_worse & ~no_worse.T, np.full(len(points), -1)
    while (left := ranks < 0).any():
        ranks[left & ~dominates[left].any(axis=0)] = ranks.max() + 1
    return ranks


def pymoo_distances(points, ranks):
    distances = np.zeros(len(points))
    for rank in np.unique(ranks):
        distances[ranks == rank] = get_crowding_function("cd").do(points[ranks == rank])
    return distances * points.shape[1]


# 300 points fill more than one block of the JAX definition.
SHAPES = [(1, 3), (40, 1), (40, 2), (300, 3), (40, 5)]


@pytest.mark.parametrize("shape", [(1, 3), (2, 1), (257, 2), (600, 3)])
def test_the_tree_and_its_warp_kernel_equal_brute_force(shape):
    by_tree = jax.jit(ranking._rank_by_tree)
    for seed in range(30):
        points = tied_points(seed, *shape)
        ranks = peeled_ranks(points)
        np.testing.assert_array_equal(by_tree(points), ranks)
        np.testing.assert_array_equal(js.pareto_rank(points, "warp"), ranks)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["xla", "warp"])
def test_large_sets_of_one_front_one_chain_or_many_equal_moocores(backend):
    random = np.random.default_rng(0)
    line = random.permutation(5000)
    sets = (line, -line, line), (line, line, line), random.integers(300, size=(3, len(line)))
    for points in (np.stack(columns, axis=1) for columns in sets):
        for own in (points, points[:, :2]):
            np.testing.assert_array_equal(js.pareto_rank(own, backend), moocore.pareto_rank(own))


@pytest.mark.parametrize("shape", [(1, 3), (40, 5), (300, 2)])
def test_warps_crowding_distances_are_the_definitions_to_the_bit(shape):
    crowd = jax.jit(crowding_of_points, static_argnums=2)
    for seed in range(30):
        points = tied_points(seed, *shape)
        ranks = peeled_ranks(points).astype(np.int32)
        np.testing.assert_array_equal(crowd(points, ranks, "warp"), crowd(points, ranks, "xla"))


@pytest.mark.strict
@both_backends
@pytest.mark.parametrize("shape", SHAPES)
def test_ranks_equal_brute_force(shape, backend):
    for seed in range(60):
        points = tied_points(seed, *shape)
        np.testing.assert_array_equal(js.pareto_rank(points, backend), peeled_ranks(points))


@pytest.mark.parametrize("shape", SHAPES)
def test_crowding_distances_equal_pymoos(shape):
    for seed in range(60):
        points = tied_points(seed, *shape)
        ranks = peeled_ranks(points)
        expected = pymoo_distances(points, ranks)
        np.testing.assert_allclose(
            js.crowding_distance(points, ranks), expected, 1e-5, equal_nan=False
        )


@both_backends
def test_large_fronts_and_long_chains_equal_moocore(backend):
    random = np.random.default_rng(0)
    x, y, noise = random.integers(0, 10**6, (3, 3000))
    for columns in [(x, y, noise), (x, y, noise % 999 - x - y), (noise, y, -y), (x, x, x)]:
        points = np.stack(columns, axis=1)
        np.testing.assert_array_equal(js.pareto_rank(points, backend), moocore.pareto_rank(points))


def test_more_points_than_one_window_holds(monkeypatch):
    monkeypatch.setattr(ranking, "_WINDOW", 300)
    points = np.random.default_rng(0).integers(0, 40, (1100, 3))
    np.testing.assert_array_equal(js.pareto_rank(points, "xla"), moocore.pareto_rank(points))


ASCENDING = {
    "float32": [-np.inf, -3e38, -1e-30, 0, 1.5, 3e38, np.inf, np.nan],
    "float16": [-np.inf, -6e4, -1, 0, 1.5, 6e4, np.inf, np.nan],
    "float64": [-np.inf, -1e300, 0, 1, 1 + 1e-15, 1e300, np.inf, np.nan],
    "int8": [-128, -2, -1, 0, 1, 2, 126, 127],
    "uint32": [0, 1, 2, TOP, TOP + 1, TOP + 2, 2**32 - 2, 2**32 - 1],
    "int64": [-(2**63), -1, 0, 2**32, 2**32 + 1, 2**62, 2**62 + 1, 2**63 - 1],
}


@pytest.mark.parametrize("dtype", ASCENDING)
def test_any_numeric_type_is_compared_exactly(dtype):
    places = np.random.default_rng(0).integers(8, size=(40, 2))
    points, ranks = np.array(ASCENDING[dtype], dtype)[places], peeled_ranks(places)
    is_boundary = np.isinf(pymoo_distances(places, ranks))
    with jax.enable_x64():
        on_device = (
            js.pareto_rank(jnp.asarray(points)),
            js.crowding_distance(jnp.asarray(points), ranks),
        )
    for found, distances in [
        (js.pareto_rank(points), js.crowding_distance(points, ranks)),
        on_device,
    ]:
        np.testing.assert_array_equal(found, ranks)
        np.testing.assert_array_equal(np.isinf(distances), is_boundary)
        assert (distances >= 0).all()


def test_minus_zero_equals_zero():
    assert js.pareto_rank(np.array([[0.0], [-0.0]], np.float32)).tolist() == [0, 0]


def test_small_differences_between_large_floats_count_even_beside_infinities():
    x = np.random.default_rng(0).random(15)
    front = 1e9 + np.stack([x, -x], axis=1)
    points = np.concatenate([front, np.full((25, 2), np.inf)])
    distances = js.crowding_distance(points, js.pareto_rank(points))
    np.testing.assert_allclose(distances[:15], pymoo_distances(front, np.zeros(15)), 1e-4)


@both_backends
def test_under_jit_and_vmap(backend):
    def sort(points):
        ranks = js.pareto_rank(points, backend)
        return ranks, js.crowding_distance(points, ranks)

    sets = np.stack([tied_points(seed, 40, 3) for seed in range(5)])
    for points, ranks, distances in zip(sets, *jax.jit(jax.vmap(sort))(sets), strict=True):
        np.testing.assert_array_equal(ranks, peeled_ranks(points))
        np.testing.assert_allclose(distances, pymoo_distances(points, np.asarray(ranks)), 1e-5)


def test_scores_of_a_classic_shop_rank_by_makespan_with_invalid_rows_last():
    shop = js.load("ta01")
    population = population_of(shop, 300)
    population.sequence[7] = -1
    scores = js.evaluate(shop, population)
    ranks = js.pareto_rank(scores)
    np.testing.assert_array_equal(ranks, np.unique(scores.makespan, return_inverse=True)[1])
    assert ranks[7] == ranks.max()
    assert set(js.crowding_distance(scores, ranks).tolist()) == {0, np.inf}


def test_no_points():
    ranks = js.pareto_rank(points := np.zeros((0, 3)))
    assert ranks.shape == js.crowding_distance(points, ranks).shape == (0,)


def rank_and_crowd(points, backend="auto"):
    return js.crowding_distance(points, js.pareto_rank(points, backend))


@both_backends
def test_memory_is_far_from_quadratic(backend):
    points = jax.ShapeDtypeStruct((65536, 3), jnp.int32)
    compiled = jax.jit(rank_and_crowd, static_argnums=1).lower(points, backend).compile()
    assert compiled.memory_analysis().temp_size_in_bytes < 200e6


def test_lowers_for_accelerators_with_no_host_call():
    export = jax.export.export(jax.jit(rank_and_crowd), platforms=["cuda", "tpu"])
    assert "custom_call" not in export(tied_points(0, 300, 3)).mlir_module()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: js.pareto_rank([[1, 2]]), "an array or Scores, not list"),
        (lambda: js.pareto_rank(np.zeros(4)), r"\[points, objectives\], not \[4\]"),
        (lambda: js.pareto_rank(np.array([["a"]])), "integers or floats"),
        (lambda: js.crowding_distance(np.zeros((4, 2)), np.zeros(3, int)), "array of 4 integers"),
        (lambda: js.crowding_distance(np.zeros((4, 2)), np.zeros(4)), "array of 4 integers"),
    ],
)
def test_wrong_arguments_raise(call, message):
    with pytest.raises(js.InputError, match=message):
        call()
