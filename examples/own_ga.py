"""Your own NSGA-II from the public kernels, compiled as one program."""

import jax
import jax.numpy as jnp

import jaxsched as js
from jaxsched import operators

SIZE, GENERATIONS = 256, 100
shop = js.random_shop(10, 6, steps=6, options=(1, 3), seed=0)


def generation(parents, key):
    """`parents` are in order of merit, so a row's number is its cost in a tournament."""
    keys = jax.random.split(key, 5)
    winners = operators.tournament(keys[0], jnp.arange(SIZE), SIZE, size=2)
    first, second = parents[winners[::2]], parents[winners[1::2]]
    sequence = jnp.concatenate(operators.pox(keys[1], shop, first.sequence, second.sequence))
    choice = jnp.concatenate(operators.uniform_crossover(keys[2], first.choice, second.choice))
    children = js.Population(
        sequence=operators.swap_mutation(keys[3], sequence, 0.02),
        choice=operators.fastest_machine_mutation(keys[4], shop, choice, 0.01),
    )
    everyone = jax.tree.map(lambda *rows: jnp.concatenate(rows), parents, children)
    scores = js.evaluate(shop, everyone)
    ranks = js.pareto_rank(scores)
    merit = jnp.lexsort((-js.crowding_distance(scores, ranks), ranks))
    return everyone[merit[:SIZE]], scores.makespan.min()


start = js.random_population(jax.random.key(0), shop, SIZE)
last, shortest = jax.lax.scan(generation, start, jax.random.split(jax.random.key(1), GENERATIONS))
print(f"Best makespan: {shortest[0]} at first, {shortest[-1]} at last")

scores = jax.device_get(js.evaluate(shop, last))
front = scores[jax.device_get(js.pareto_rank(scores)) == 0]
print("makespan, total workload, max workload")
for point in sorted({(s.makespan, s.total_workload, s.max_workload) for s in front}):
    print(*point, sep=", ")
