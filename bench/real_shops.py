"""Generated shops with setups, dates and downtime."""

import itertools
from collections.abc import Iterator

import numpy as np

import jaxsched as js

# Jobs, machines, steps in a job, and the most machines for a step: 200 to 500 operations.
_LARGE = (
    *((20, 10, 10, 1), (25, 8, 8, 3), (25, 10, 10, 2), (30, 10, 10, 1), (50, 10, 6, 3)),
    *((35, 15, 10, 2), (40, 10, 10, 3), (30, 15, 15, 1), (50, 15, 10, 2), (100, 20, 5, 4)),
)
_SMALL = (6, 4, 4, 1), (5, 4, 4, 2), (7, 3, 3, 1), (6, 5, 3, 3), (6, 6, 5, 1)


def large_shops() -> list[js.Instance]:
    return [real_shop(*size, seed) for seed, size in enumerate(_LARGE)]


def small_shops() -> Iterator[js.Instance]:
    """Of 18 to 30 operations, without end."""
    return (real_shop(*size, seed) for seed, size in enumerate(itertools.cycle(_SMALL)))


def real_shop(jobs: int, machines: int, steps: int, options: int, seed: int) -> js.Instance:
    """Durations are 10 to 99, and setups 1 to 40 between up to eight families.

    Setups differ by machine and by direction, so they break the triangle inequality. Jobs arrive
    in the first half of a rough makespan, and each machine is down three times in it.
    """
    shop = js.random_shop(
        jobs, machines, seed=seed, steps=steps, options=(1, options), durations=(10, 99)
    )
    random, families = np.random.default_rng(seed), min(8, jobs - 1)
    horizon, route = 70 * steps * max(jobs, machines) // machines, 55 * steps
    release = random.integers(0, horizon // 2, jobs)
    starts = random.integers(0, horizon, (machines, 3))
    ends = starts + random.integers(20, 100, starts.shape)
    return shop.with_constraints(
        release_dates=release,
        due_dates=release + random.integers(route, 2 * route, jobs),
        weights=random.choice([1, 2, 2, 2, 4], jobs),
        families=random.integers(families, size=jobs),
        setups=random.integers(1, 41, (machines, families, families))
        * (1 - np.eye(families, dtype=int)),
        downtime=[
            (m, *span) for m in range(machines) for span in zip(starts[m], ends[m], strict=True)
        ],
    )
