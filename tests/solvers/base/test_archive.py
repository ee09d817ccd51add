import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsched as js
from jaxsched_solvers.base.archiving import update_archive
from jaxsched_solvers.base.state import Archive
from jaxsched_solvers.pareto.search import archive_with
from tests.searches import host_context


@jax.jit
def offer_in_jax(archive, points, labels):
    """Each individual is one gene, its label."""
    return update_archive(archive, points, lambda index: js.Population(*2 * [labels[index, None]]))


def offer_on_the_host(archive, points, labels):
    population = js.Population(*2 * [np.asarray(labels)[:, None]])
    return archive_with(host_context(js.load("ft06")), archive, population, points)


both = pytest.mark.parametrize("offer", [offer_in_jax, offer_on_the_host])


def contents(archive):
    size = int(archive.size)
    assert (archive.points[size:] == js.INVALID).all()
    labels = archive.members.sequence[:size, 0].tolist()
    return list(zip(map(tuple, archive.points[:size].tolist()), labels, strict=True))


@both
@pytest.mark.parametrize("objectives", [1, 3])
def test_it_holds_the_first_of_every_unbeaten_point_ever_offered(objectives, offer):
    for seed in range(6):
        random = np.random.default_rng(seed)
        points = random.integers(0, 7, (3 * 700, objectives), np.int32)
        points[:, -1] += 14 - points[:, :-1].sum(axis=1) + (js.INVALID - 30) * (seed % 2)
        points[random.random(len(points)) < 0.1] = js.INVALID
        archive = Archive.empty(64, 1, objectives)
        for rows in np.arange(len(points), dtype=np.int32).reshape(3, -1):
            archive = offer(archive, points[rows], rows)
        distinct, first = np.unique(points, axis=0, return_index=True)
        unbeaten = (distinct[None] <= distinct[:, None]).all(axis=2).sum(axis=1) == 1
        assert contents(archive) == [(tuple(points[row]), row) for row in first[unbeaten]]
        assert archive.dropped == 0


@both
def test_a_full_archive_keeps_the_ends_and_the_lonely_and_counts_the_rest(offer):
    line = np.array([*range(698), 5000, 9000], np.int32)
    points = np.stack([line, 9000 - line, 0 * line], axis=1)
    archive = offer(Archive.empty(64, 1, 3), points, jnp.arange(700))
    assert {0, 698, 699} <= {label for _, label in contents(archive)}
    assert (archive.size, archive.dropped) == (64, 700 - 64)
