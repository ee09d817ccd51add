"""SciPy's differential evolution schedules a shop, by way of random keys."""

import numpy as np
from scipy.optimize import differential_evolution

import jaxsched as js

shop = js.random_shop(8, 5, steps=5, options=(1, 3), seed=0)
first_keys = np.random.default_rng(0).random((256, 2 * shop.num_operations))


def makespans(keys):
    """SciPy passes a whole population at once, with a column for each individual."""
    return np.asarray(js.evaluate(shop, js.from_random_keys(shop, keys.T)).makespan)


found = differential_evolution(
    makespans,
    bounds=[(0, 1)] * first_keys.shape[1],
    init=first_keys,
    maxiter=300,
    recombination=0.1,
    tol=0,
    polish=False,
    vectorized=True,
    updating="deferred",
    seed=0,
)
plan = js.decode(shop, js.from_random_keys(shop, found.x))
print(f"Makespan: {makespans(first_keys.T).min()} at first, {plan.end.max()} at last")
print("Violations:", js.check(shop, plan))
