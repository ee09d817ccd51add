"""The genetic algorithm over machine strings (5.1 and Figure 2)."""

import dataclasses
import functools
from typing import ClassVar, Self

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.errors import InputError
from jaxsched_instances.instance import Instance
from jaxsched_instances.ticks import INVALID
from jaxsched_kernels import randomness
from jaxsched_kernels.builders.tasks import assignment
from jaxsched_kernels.loops import fold_marked
from jaxsched_kernels.operators import crossover, dispatching, initialization, reordering, selection
from jaxsched_kernels.population import Population, joined, put, where
from jaxsched_kernels.pytrees import pytree
from jaxsched_solvers.alpine import beliefs, niches, ordering
from jaxsched_solvers.annealing import anneal
from jaxsched_solvers.archive import Archive
from jaxsched_solvers.budget import ANYWHERE, Resources
from jaxsched_solvers.parameters import count, option, rate, size
from jaxsched_solvers.solver import Context, Solver, State, counted

# Individuals and their makespans. One that is not evaluated has `INVALID`, and any sequence.
_Scored = tuple[Population, jax.Array]
# Evaluations run in tiles of this share of the population, but of no fewer individuals than this.
_TILE_SHARE, _SMALLEST_TILE = 8, 32


@pytree
class NichedState(State):
    """The population is in order of rank. `cost` is an estimate where `makespan` is `INVALID`.

    Attributes:
        makespan: int32 [P].
        beliefs: bool [N, K] the options that the elite used at the last update.
        criterion: int32 [] the makespan that a representative must reach to open its niche.
        stagnant: int32 [] generations since the last gain, or since the criterion last rose.
    """

    makespan: jax.Array
    beliefs: jax.Array
    criterion: jax.Array
    stagnant: jax.Array


@dataclasses.dataclass(frozen=True, kw_only=True)
class ALPINE(Solver):
    """Niche-based evolution of machine strings, with its paper's parameters (section 7)."""

    name: ClassVar[str] = "alpine"
    purpose: ClassVar[str] = "A paper's GA over machines alone, for small and very flexible shops."
    builder: ClassVar[str] = "semi_active"
    default_generations: ClassVar[int] = 200
    batches: ClassVar[bool] = False

    population_size: int = size(100, "Individuals")
    dispatched_share: float = rate(0.8, "Of the first choices, those by rules; the rest are random")
    niches: int | None = size(None, "auto: a fifth of the population")
    clustering_rounds: int = count(5, "Of k-means, in each generation")
    stagnation_limit: int = count(10, "Generations without a gain before the criterion rises", 1)
    crossover_rate: float = rate(0.75, "For each pair of parents")
    mutation_rate: float = rate(0.2, "For each child")
    replacement_rate: float = rate(0.1, "The share of children that the best parents replace")
    learning_interval: int = count(5, "Generations between two updates of the belief space", 1)
    belief_size: int = size(10, "The individuals that make up the belief space")
    order_swaps: int = count(100, "Steps of the operation order search, in each evaluation")
    lp: str = option("batched", "How PB-ILPIA runs: batched or simplex", ("batched", "simplex"))

    def fitted(self, shop: Instance, resources: Resources = ANYWHERE) -> Self:
        if (self.niches or 0) > self.population_size:
            raise InputError(f"{self.niches} niches need a population_size of at least as many")
        return self.with_defaults(niches=max(1, self.population_size // 5))

    def init(self, key: jax.Array, context: Context) -> State:
        """Steps 1 and 2."""
        keys, problem, size = jax.random.split(key, 3), context.problem, self.population_size
        rule = jnp.arange(size, dtype=jnp.int32) % len(dispatching.RULES)
        choice = where(
            initialization.quantiles(size) < self.dispatched_share,
            dispatching.dispatched_choices(keys[0], problem, rule),
            initialization.random_selection(keys[1], problem, size),
        )
        streams = randomness.streams(keys[2], size)
        population, makespan = self._fitness(streams, context, choice, jnp.ones(size, bool))
        if context.initial is not None:
            population = context.seeded(population)
            makespan = context.cost(population, self.builder)
        order = jnp.argsort(makespan)
        population, makespan = population[order], makespan[order]
        return NichedState(
            population=population,
            cost=makespan,
            best=Archive.of_best(population, makespan),
            counts=counted(evaluations=size, skipped_evaluations=0),
            makespan=makespan,
            beliefs=beliefs.beliefs_of(problem, population.choice[: self.belief_size]),
            criterion=makespan[0],
            stagnant=jnp.int32(0),
        )

    def step(self, key: jax.Array, context: Context, state: State, generation: jax.Array) -> State:
        """Step 7, and then steps 3 to 6 for its children."""
        assert isinstance(state, NichedState)
        keys = jax.random.split(key)
        children = self._children(keys[0], context, state)
        (population, makespan), estimate = self._by_niche(
            keys[1], context, children, state.criterion
        )
        skipped = makespan == INVALID
        evaluated = ~skipped & (children[1] == INVALID)
        cost = jnp.where(skipped, estimate, makespan)
        order = jnp.lexsort((skipped, cost))
        elite = population.choice[jnp.argsort(makespan)[: self.belief_size]]
        learns = generation % self.learning_interval == 0
        stagnant = jnp.where(makespan.min() < state.best.cost, 0, state.stagnant + 1)
        relaxes = stagnant >= self.stagnation_limit
        criterion = jnp.minimum(state.criterion, jnp.where(evaluated, makespan, INVALID).min())
        return NichedState(
            population=population[order],
            cost=cost[order],
            best=state.best.with_best(population, makespan),
            counts=counted(evaluations=evaluated.sum(), skipped_evaluations=skipped.sum()),
            makespan=makespan[order],
            beliefs=jnp.where(learns, beliefs.beliefs_of(context.problem, elite), state.beliefs),
            criterion=criterion + (relaxes & (criterion < INVALID)),
            stagnant=jnp.where(relaxes, 0, stagnant),
        )

    def emigrants(self, state: State, count: int, turn: jax.Array) -> tuple[Population, jax.Array]:
        """Only a makespan that is known, and no estimate, makes an elite."""
        assert isinstance(state, NichedState)
        return super().emigrants(dataclasses.replace(state, cost=state.makespan), count, turn)

    def welcomed(
        self, context: Context, state: State, migrants: Population, points: jax.Array
    ) -> State:
        assert isinstance(state, NichedState)
        stay = slice(-len(points))
        kept = state.population[stay], state.cost[stay], state.makespan[stay]
        # A migrant that was never evaluated has no estimate here, and ranks with the worst.
        estimate = jnp.where(points[:, 0] == INVALID, state.cost[-1], points[:, 0])
        population, cost, makespan = joined(kept, (migrants, estimate, points[:, 0]))
        order = jnp.lexsort((makespan == INVALID, cost))
        return dataclasses.replace(
            state, population=population[order], cost=cost[order], makespan=makespan[order]
        )

    def _children(self, key: jax.Array, context: Context, state: NichedState) -> _Scored:
        """A child that is still its parent's copy keeps the parent's schedule and makespan."""
        keys, size = jax.random.split(key, 5), self.population_size
        pairs = -(-size // 2)
        parent = selection.tournament(keys[0], jnp.arange(size), 2 * pairs, size=2)
        choice = state.population.choice[parent]
        crossed = joined(*crossover.two_point_crossover(keys[1], choice[:pairs], choice[pairs:]))
        crosses = randomness.coins(keys[2], jnp.array([self.crossover_rate]), pairs)[0]
        choice = where(joined(crosses, crosses), crossed, choice)[:size]
        mutants = beliefs.influenced_mutation(keys[3], context.problem, choice, state.beliefs)
        mutates = randomness.coins(keys[4], jnp.array([self.mutation_rate]), size)[0]
        is_kept = initialization.quantiles(size) < self.replacement_rate
        parent = jnp.where(is_kept, jnp.arange(size), parent[:size])
        copies = state.population[parent]
        choice = where(is_kept, copies.choice, where(mutates, mutants, choice))
        makespan = jnp.where((choice == copies.choice).all(axis=1), state.makespan[parent], INVALID)
        return Population(copies.sequence, choice), makespan

    def _by_niche(
        self, key: jax.Array, context: Context, children: _Scored, criterion: jax.Array
    ) -> tuple[_Scored, jax.Array]:
        """Evaluates the representatives, and then the niches of those that meet the criterion.

        Also returns the makespan of each individual's representative.
        """
        assert self.niches is not None
        population, makespan = children
        streams, rows = randomness.streams(key, len(makespan)), jnp.arange(len(makespan))
        duration = jax.vmap(assignment, (None, 0))(context.problem, population.choice)[1]
        niche = niches.k_means(duration, self.niches, self.clustering_rounds)
        luck = jax.vmap(lambda stream: randomness.below(stream, -1, INVALID))(streams)
        leader = niches.representatives(niche, self.niches, makespan, luck)
        tile_size = max(_SMALLEST_TILE, len(rows) // _TILE_SHARE)

        def evaluate_tile(scored: _Scored, tile: jax.Array) -> _Scored:
            found = self._fitness(streams[tile], context, population.choice[tile], tile < len(rows))
            return put(scored, tile, found)

        def evaluate(phase: jax.Array, scored: _Scored) -> _Scored:
            is_due = jnp.where(phase == 0, leader == rows, scored[1][leader] <= criterion)
            return fold_marked(evaluate_tile, scored, is_due & (scored[1] == INVALID), tile_size)

        scored: _Scored = lax.fori_loop(0, 2, evaluate, children)
        return scored, scored[1][leader]

    def _fitness(
        self, streams: jax.Array, context: Context, choice: jax.Array, wanted: jax.Array
    ) -> _Scored:
        """PB-ILPIA, and then the operation order search (Figure 5), for the `wanted` rows."""
        problem = context.problem
        machine, duration, _ = jax.vmap(assignment, (None, 0))(problem, choice)
        if self.lp == "simplex":
            sequence = ordering.simplex_orders(problem, machine, duration, wanted)
        else:
            sequence = jax.vmap(ordering.batched_order, (None, 0))(problem, duration)
        # A row that is no chromosome costs the CPU twins nothing.
        start = Population(where(wanted, sequence, jnp.int32(-1)), choice)
        cost_of = functools.partial(context.cost, builder=self.builder)
        return anneal(streams, start, cost_of, reordering.swapped, self.order_swaps, lambda _: 0.0)
