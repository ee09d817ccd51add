import numpy as np
import pytest

from jaxsched_kernels.functions.operators.random_keys import sort_rows_by


@pytest.mark.parametrize("backend", ["cpu", "xla"])
@pytest.mark.parametrize("pool", [[7], [-3, 0, 2], range(-999, 999), [-(2**31), -1, 2**31 - 1]])
def test_rows_are_sorted_stably(backend, pool):
    keys = np.random.default_rng(0).choice(np.int32(pool), (9, 50))
    values = np.tile(np.arange(50, dtype=np.int32), (9, 1))
    assert (sort_rows_by(keys, values, backend) == np.argsort(keys, stable=True)).all()
