import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxsched_kernels.xla import indexing


@pytest.mark.parametrize("most_entries", [2**31 - 1, 0])
def test_batched_reads_and_writes_equal_numpys(most_entries, monkeypatch):
    monkeypatch.setattr(indexing, "_MOST_ENTRIES", most_entries)
    table, index = jnp.arange(12).reshape(3, 4), jnp.array([[3, 0], [1, 2], [0, 1]])
    assert (jax.vmap(indexing.read)(table, index) == np.take_along_axis(table, index, 1)).all()
    written = jax.vmap(indexing.write)(table, index, -index)
    assert written.tolist() == [[0, 1, 2, -3], [4, -1, -2, 7], [0, -1, 10, 11]]


@pytest.mark.filterwarnings("error")
def test_a_batch_beyond_int32_is_not_flattened():
    table, index = (jax.ShapeDtypeStruct((2**24, width), jnp.int32) for width in (240, 2))
    assert str(240 * 2**24) not in str(jax.make_jaxpr(jax.vmap(indexing.read))(table, index))
