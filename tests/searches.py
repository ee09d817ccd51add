import numpy as np


def assert_same_search(one, other):
    """Everything but the clock."""
    assert (one.front, one.counts, one.parameters) == (other.front, other.counts, other.parameters)
    np.testing.assert_array_equal(one.history.best, other.history.best)
    np.testing.assert_allclose(one.history.mean, other.history.mean, rtol=1e-6)
