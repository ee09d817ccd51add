"""The default solver for several objectives: NSGA-II, with two local searches for each child."""

import dataclasses
from typing import ClassVar, Self

import jax
import jax.numpy as jnp

from jaxsched_instances.instance import Instance
from jaxsched_instances.objectives import OBJECTIVES, PLAIN_OBJECTIVES
from jaxsched_instances.ticks import INVALID
from jaxsched_kernels import randomness
from jaxsched_kernels.annealing.annealers import start_runs
from jaxsched_kernels.annealing.search import anneal
from jaxsched_kernels.builders.tasks import assignment
from jaxsched_kernels.evaluation import evaluate
from jaxsched_kernels.operators import crossover
from jaxsched_kernels.population import Population, joined, where
from jaxsched_kernels.problem import Problem
from jaxsched_kernels.scores import workloads
from jaxsched_kernels.tabu.search import walk
from jaxsched_kernels.tabu.walkers import start_walks, usual_rules
from jaxsched_solvers import cooling, nsga, priority_start
from jaxsched_solvers.budget import ANYWHERE, Resources
from jaxsched_solvers.pace import steps_per_generation
from jaxsched_solvers.parameters import count, rate, size
from jaxsched_solvers.solver import Context, State, counted
from jaxsched_solvers.workload_search import rebalanced

# A generation rebalances about this many options at most, so that large shops get fewer children.
_OPTIONS_PER_GENERATION = 2**17
# The archive holds about this many genes at most.
_ARCHIVE_GENES = 2**20


@dataclasses.dataclass(frozen=True, kw_only=True)
class Pareto(nsga.RankingSolver):
    """NSGA-II with local search. What is left at None is sized to the shop."""

    name: ClassVar[str] = "pareto"
    purpose: ClassVar[str] = "The default for several objectives, and for either workload alone."
    builder: ClassVar[str] = "insertion"
    default_generations: ClassVar[int] = 200
    default_objectives: ClassVar[tuple[str, ...]] = PLAIN_OBJECTIVES
    possible_objectives: ClassVar[tuple[str, ...]] = OBJECTIVES
    respects_delays: ClassVar[bool] = True
    prefers_host: ClassVar[bool] = True

    population_size: int = size(None, "Individuals")
    crossover_rate: float = rate(0.5, "For each pair of parents")
    workload_moves: int = count(4, "The most moves of the search on workloads, for each child")
    steps: int | None = count(None, "Of the tabu search or the annealing, for each child")
    archive_size: int | None = size(None, "The most schedules in the front")

    @property
    def bytes_per_gene(self) -> int:
        """Most of it is a child's tabu table, and its copies."""
        return 144

    def fitted(self, shop: Instance, resources: Resources = ANYWHERE) -> Self:
        solver = self.with_defaults(
            population_size=max(4, min(64, _OPTIONS_PER_GENERATION // shop.machines.size // 4 * 4)),
            archive_size=max(64, min(1024, _ARCHIVE_GENES // shop.num_operations)),
        )
        steps = steps_per_generation(shop, solver.population_size, resources)
        return solver.with_defaults(
            steps=min(steps, (20 if resources.anneals else 2) * shop.num_operations)
        )

    def init(self, key: jax.Array, context: Context) -> State:
        assert self.archive_size is not None
        population = priority_start.first_population(key, context, self.population_size)
        counts = counted(evaluations=self.population_size, **{context.steps_name: 0})
        return nsga.first_state(
            context, population, self.builder, self.archive_size, counts, thins_copies=True
        )

    def step(self, key: jax.Array, context: Context, state: State, generation: jax.Array) -> State:
        assert isinstance(state, nsga.RankedState)
        assert self.steps is not None
        keys, count = jax.random.split(key, 3), self.population_size
        children = self._children(keys[0], context, state.population)
        if context.anneals:
            children = self._annealed(keys[2], context, children)
        else:
            if context.problem.max_options > 1:
                children = self._rebalanced(keys[1], context, children)
            children = self._shortened(keys[2], context, children)
        points = context.points(children, self.builder)
        best = state.best.offered(points, children.__getitem__)
        counts = counted(evaluations=count, **{context.steps_name: count * self.steps})
        # Children go first, so that one that equals its parent takes over, and the search drifts.
        population, points = joined((children, points), (state.population, state.points))
        return nsga.survivors(context, population, points, count, best, counts, thins_copies=True)

    def _children(self, key: jax.Array, context: Context, parents: Population) -> Population:
        keys = jax.random.split(key, 4)
        first, second = nsga.mates(keys[0], parents)
        problem, backend = context.problem, context.backend
        crossed = Population(
            joined(*crossover.pox(keys[1], problem, first.sequence, second.sequence, backend)),
            joined(*crossover.uniform_crossover(keys[2], first.choice, second.choice)),
        )
        crosses = randomness.coins(keys[3], jnp.array([self.crossover_rate]), len(first))[0]
        return where(joined(crosses, crosses), crossed, joined(first, second))[: len(parents)]

    def _rebalanced(self, key: jax.Array, context: Context, children: Population) -> Population:
        """Each child aims at a max workload just under its own, at its own, or at none."""
        busiest = _workloads(context.problem, children).max(axis=1)

        def rebalance(stream: jax.Array, choice: jax.Array, busiest: jax.Array) -> jax.Array:
            caps = jnp.stack([busiest - 1, busiest, jnp.int32(INVALID)])
            moves = randomness.below(stream, -1, self.workload_moves + 1)
            cap = caps[randomness.below(stream, -2, len(caps))]
            return rebalanced(context.problem, stream, choice, cap, moves, self.workload_moves)

        streams = randomness.streams(key, len(children))
        return Population(children.sequence, jax.vmap(rebalance)(streams, children.choice, busiest))

    def _shortened(self, key: jax.Array, context: Context, children: Population) -> Population:
        """Tabu search on the makespan. Most walks may raise no workload that is an objective."""
        assert self.steps is not None
        keys, problem, backend = jax.random.split(key), context.problem, context.backend
        loads = _workloads(problem, children)
        chances = jnp.array([0.8 * (name in context.objectives) for name in PLAIN_OBJECTIVES[1:]])
        holds_total, holds_max = randomness.coins(keys[0], chances, len(children))
        ordered = context.ordered(children, self.builder)
        walkers = start_walks(randomness.streams(keys[1], len(children)), ordered)
        rules = usual_rules(problem, walkers, self.steps)._replace(
            total_cap=jnp.where(holds_total, loads.sum(axis=1, dtype=jnp.int32), INVALID),
            machine_cap=jnp.where(holds_max, loads.max(axis=1), INVALID),
        )
        return walk(problem, walkers, rules, backend).best

    def _annealed(self, key: jax.Array, context: Context, children: Population) -> Population:
        """A short, cool run on one objective. It may raise only some of the others."""
        assert self.steps is not None
        keys, problem, count = jax.random.split(key, 3), context.problem, len(children)
        wanted = jnp.array([*map(OBJECTIVES.index, context.objectives)], jnp.int32)
        lead = jax.random.choice(keys[0], wanted, (count,))
        chances = jnp.array([0.6 * (name in context.objectives) for name in OBJECTIVES])
        holds = randomness.coins(keys[1], chances, count).T & ~jax.nn.one_hot(
            lead, len(OBJECTIVES), dtype=bool
        )
        ordered = context.ordered(children, self.builder)
        scores = evaluate(problem, ordered, "semi_active", context.backend)
        caps = jnp.where(holds, jnp.stack([*vars(scores).values()], axis=1), INVALID)
        runs = start_runs(problem, randomness.streams(keys[2], count), ordered)
        rules = cooling.usual_rules(problem, runs, self.steps, lead, share=0.03)
        return anneal(problem, runs, rules, caps, context.backend).best


def _workloads(problem: Problem, population: Population) -> jax.Array:
    """int32 [P, M]. They follow from the choices alone, with no schedule."""

    def of(choice: jax.Array) -> jax.Array:
        return workloads(problem, *assignment(problem, choice)[:2])

    return jax.vmap(of)(population.choice)
