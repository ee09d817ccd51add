"""The tools of portable code, on NumPy's arrays, against JAX's own."""

import chex
import jax
import numpy as np
import pytest

import jaxsched as js
from jaxsched_kernels.execution import arrays, randomness, trees
from jaxsched_kernels.model import statistics
from jaxsched_kernels.model.problem import host_problem
from tests.real_shops import real_shop
from tests.shops import assert_same, population_of, shop_of_size


@pytest.mark.parametrize("words", [(0, 0), (0, 7), (2**32 - 1, 2**31), (123456789, 987654321)])
def test_keys_on_the_host_are_jaxs(words):
    seed = np.array(words, np.uint32)
    key = jax.random.wrap_key_data(seed)
    for number in (0, 1, 2**31 - 1):
        expected = jax.random.key_data(jax.random.fold_in(key, number))
        assert randomness.fold_in(seed, number).tolist() == expected.tolist()
    assert (
        randomness.split(seed, 3) == np.array(jax.random.key_data(jax.random.split(key, 3)))
    ).all()
    assert_same(randomness.streams(seed, 5), np.array(randomness.streams(key, 5)))


@pytest.mark.parametrize("kind", [np.int32, np.uint32, np.float32])
@pytest.mark.parametrize("num_keys", [1, 2])
def test_sorting_is_stable_over_the_whole_range(kind, num_keys):
    values = np.array([0, 1, -1, 2**31 - 1, -(2**31)]).astype(kind)
    operands = [*np.random.default_rng(0).choice(values, (3, 2, 40))]
    expected = jax.lax.sort(operands, is_stable=True, num_keys=num_keys)
    assert_same(arrays.sort(operands, num_keys), [*map(np.array, expected)])


def test_our_trees_have_the_leaves_and_the_paths_of_jaxs():
    tree = {"b": population_of(shop := real_shop(0), 2), "a": [None, host_problem(shop)]}
    theirs = jax.tree.leaves_with_path(tree)
    ours = [*trees.leaves_with_paths(tree)]
    assert ["/".join(path) for path, _ in ours] == [
        jax.tree_util.keystr(path, simple=True, separator="/") for path, _ in theirs
    ]
    assert_same(trees.tree_map(np.add, tree, tree), jax.tree.map(np.add, tree, tree))


def test_a_batch_flattens_as_a_chex_dataclass_does():
    @chex.dataclass(frozen=True, mappable_dataclass=False)
    class Released:
        start: int
        end: int
        machine: int

    ours, theirs = js.Plans(1, 2, 3), Released(1, 2, 3)
    assert jax.tree.leaves(ours) == jax.tree.leaves(theirs)
    assert ours.replace(end=9).to_tuple() == theirs.replace(end=9).to_tuple()
    assert js.Plans.from_tuple(ours.to_tuple()) == ours


def test_a_shops_statistics_hold_where_all_durations_together_pass_int32():
    shop = shop_of_size(0, 5, 9, 20, 8, range(90_000_000, 100_000_000, 999_983))
    durations = shop.durations[shop.machines >= 0].astype(np.int64)
    assert durations.sum() > 2**32
    ours = statistics.mean_duration(host_problem(shop))
    assert ours == jax.jit(statistics.mean_duration)(shop) == pytest.approx(durations.mean(), 1e-6)
