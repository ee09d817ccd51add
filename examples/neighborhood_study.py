"""How often does each neighbourhood help, and how far does steepest descent get with it?"""

import jax
import jax.numpy as jnp

import jaxsched as js

shop = js.random_shop(10, 6, steps=6, options=(1, 3), seed=0)
start = js.random_population(jax.random.key(0), shop, 256)
makespan = js.evaluate(shop, start).makespan
print(f"Random schedules: mean makespan {makespan.mean():.1f}")


def descend(population, neighborhood):
    """Takes each individual's best move until none of them has a better neighbour."""
    while True:
        around = js.neighbors(shop, population, neighborhood)
        now, nearby = js.evaluate(shop, population).makespan, around.scores.makespan
        improves = nearby.min(axis=1) < now  # a move that is not valid scores js.INVALID
        if not improves.any():
            return now
        population = around.apply(jnp.where(improves, nearby.argmin(axis=1), -1))


for neighborhood in ("dls", "reassign", "n5"):
    around = js.neighbors(shop, start, neighborhood)
    better = around.scores.makespan < makespan[:, None]
    print(
        f"{neighborhood:>8}: {around.valid.sum(axis=1).mean():4.1f} moves each, "
        f"{better.sum() / around.valid.sum():3.0%} better, "
        f"local optima average {descend(start, neighborhood).mean():.1f}"
    )
