"""Batches of NumPy's arrays, against what JAX makes of them."""

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsched as js
from jaxsched_kernels.model.arrays import map_arrays, sort_by
from jaxsched_kernels.model.problem import host_problem
from jaxsched_kernels.model.tabu import default_tabu_rules
from tests.real_shops import real_shop
from tests.shops import assert_same, population_of, shop_of_size


@pytest.mark.parametrize("kind", [np.int32, np.uint32])
def test_sorting_is_stable_over_the_whole_range(kind):
    values = np.array([0, 1, -1, 2**31 - 1, -(2**31)]).astype(kind)
    keys, places = np.random.default_rng(0).choice(values, (2, 40)), np.arange(40, dtype=np.int32)
    expected = np.argsort(keys, stable=True).tolist()
    assert sort_by(keys, places).tolist() == sort_by(jnp.asarray(keys), places).tolist() == expected


def test_we_map_over_the_arrays_that_jax_does():
    tree = {"b": population_of(shop := real_shop(0), 2), "a": [None, host_problem(shop)]}
    assert_same(map_arrays(np.add, tree, tree), jax.tree.map(np.add, tree, tree))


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


def test_the_weight_on_work_holds_where_all_durations_together_pass_int32():
    long, short = (
        shop_of_size(0, 5, 9, 20, 8, range(90 * unit, 100 * unit, unit)) for unit in (2**20, 1)
    )
    assert long.durations.sum(dtype=np.int64) > 2**32
    weights = [
        default_tabu_rules(host_problem(one), np.arange(3), 1).work_weight for one in (long, short)
    ]
    assert_same(*weights)
