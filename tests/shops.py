"""Random shops and populations for tests, made without the product's generators."""

import chex
import numpy as np
from hypothesis import strategies as st

import jaxsched as js


def shop_of_size(seed, jobs, machines, operations, options, durations):
    """Uneven jobs, revisited and perhaps unused machines, and durations drawn from `durations`."""
    random = np.random.default_rng(seed)
    lengths = 1 + random.multinomial(operations - jobs, random.dirichlet(np.ones(jobs)))
    used = random.permutation(machines)[: random.integers(options, machines + 1)]
    counts = iter([options, *random.integers(1, options + 1, operations - 1)])

    def step():
        return {m: random.choice(durations) for m in random.choice(used, next(counts), False)}

    return js.Instance.from_jobs([[step() for _ in range(n)] for n in lengths], machines)


@st.composite
def small_shops(draw, max_jobs=5, max_steps=4, max_machines=4):
    machines = draw(st.integers(1, max_machines))
    step = st.dictionaries(st.integers(0, machines - 1), st.integers(0, 6), min_size=1, max_size=3)
    job = st.lists(step, min_size=1, max_size=max_steps)
    return js.Instance.from_jobs(draw(st.lists(job, min_size=1, max_size=max_jobs)), machines)


def population_of(shop, size, seed=0):
    random = np.random.default_rng(seed)
    genes = np.repeat(np.arange(shop.num_jobs), shop.job_lengths)
    options = (shop.machines >= 0).sum(axis=1)
    return js.Population(
        sequence=random.permuted(np.tile(genes, (size, 1)), axis=1).astype(np.int32),
        choice=random.integers(0, options, (size, len(genes))).astype(np.int32),
    )


def spoiled(shop, population, seed):
    """The population with one wrong gene in each even row: out of range, or one job too often."""
    random = np.random.default_rng(seed)
    sequence, choice = population.sequence.copy(), population.choice.copy()
    for row in range(0, len(sequence), 2):
        at = random.integers(shop.num_operations)
        far = [-1, -(2**31), 2**31 - 1]
        if random.integers(2):
            other_job = (sequence[row, at] + 1) % shop.num_jobs
            sequence[row, at] = random.choice([*far, shop.num_jobs, other_job, other_job])
        else:
            choice[row, at] = random.choice([*far, (shop.machines[at] >= 0).sum()])
    return js.Population(sequence, choice)


def assert_same(one, other):
    """Two pytrees hold the same arrays."""
    chex.assert_trees_all_equal(one, other, strict=True)


def streams_of(count, seed=0):
    return np.random.default_rng(seed).integers(2**32, size=(count, 2), dtype=np.uint32)


# Its optimum is 649, and its `lower_bound` 623.
BEYOND_THE_BOUND = js.taillard_shop(8, 8, 1, 77)
