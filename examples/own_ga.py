"""Your own NSGA-II from the public kernels: as a bare loop, and as a solver for `solve`."""

import dataclasses

import jax
import jax.numpy as jnp

import jaxsched as js
from jaxsched import operators

SIZE, GENERATIONS = 256, 100
shop = js.random_shop(10, 6, steps=6, options=(1, 3), seed=0)


def breed(key, shop, parents, swap_rate):
    """`parents` are in order of merit, so a row's number is its cost in a tournament."""
    keys = jax.random.split(key, 5)
    winners = operators.tournament(keys[0], jnp.arange(len(parents)), len(parents), size=2)
    first, second = parents[winners[::2]], parents[winners[1::2]]
    sequence = jnp.concatenate(operators.pox(keys[1], shop, first.sequence, second.sequence))
    choice = jnp.concatenate(operators.uniform_crossover(keys[2], first.choice, second.choice))
    return js.Population(
        sequence=operators.swap_mutation(keys[3], sequence, swap_rate),
        choice=operators.fastest_machine_mutation(keys[4], shop, choice, 0.01),
    )


def by_merit(points):
    ranks = js.pareto_rank(points)
    return jnp.lexsort((-js.crowding_distance(points, ranks), ranks))


def join(*batches):
    return jax.tree.map(lambda *rows: jnp.concatenate(rows), *batches)


# The bare loop is one compiled program.
def generation(parents, key):
    everyone = join(parents, breed(key, shop, parents, swap_rate=0.02))
    scores = js.evaluate(shop, everyone)
    return everyone[by_merit(scores)[:SIZE]], scores.makespan.min()


start = js.random_population(jax.random.key(0), shop, SIZE)
last, shortest = jax.lax.scan(generation, start, jax.random.split(jax.random.key(1), GENERATIONS))
print(f"Bare loop: the best makespan is {shortest[0]} at first, and {shortest[-1]} at last")


# As a solver, it takes any objectives and limits, and has checkpoints, islands and the checker.
@dataclasses.dataclass(frozen=True)
class NSGA2(js.Solver):
    default_objectives = ("makespan", "total_workload", "max_workload")

    population_size: int = SIZE
    swap_rate: float = 0.02

    def init(self, key, context):
        return context.first_state(js.random_population(key, context.shop, self.population_size))

    def step(self, key, context, state, generation):
        parents = state.population[by_merit(context.values(state.points))]
        children = breed(key, context.shop, parents, self.swap_rate)
        everyone = join(state.population, children)
        points = join(state.points, context.points(children))
        survivors = by_merit(context.values(points))[: self.population_size]
        return state.advance(everyone[survivors], points[survivors])


result = js.solve(shop, NSGA2(), generations=GENERATIONS)
print(result)
