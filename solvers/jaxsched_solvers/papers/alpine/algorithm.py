"""The genetic algorithm over machine strings (5.1 and Figure 2)."""

import dataclasses
import functools
from typing import ClassVar, Self

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.errors import InputError
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.functions.operators import (
    crossover,
    dispatching,
    initialization,
    mutation,
    selection,
)
from jaxsched_kernels.model.population import Population, concatenate_rows, put, where
from jaxsched_kernels.model.pytrees import pytree
from jaxsched_kernels.xla import randomness
from jaxsched_kernels.xla.operations import assign_machines
from jaxsched_kernels.xla.tiles import fold_marked
from jaxsched_solvers.base.context import Context, first_costs, with_warm_start
from jaxsched_solvers.base.parameters import count, document_parameters, option, rate, size
from jaxsched_solvers.base.solver import UNKNOWN_RESOURCES, Resources, Solver
from jaxsched_solvers.base.state import Archive, State, as_counts
from jaxsched_solvers.papers.alpine import beliefs, niches, ordering
from jaxsched_solvers.papers.sequence_annealing import anneal_sequences

# Individuals and their makespans. One that is not evaluated has `INVALID`, and any sequence.
_Scored = tuple[Population, jax.Array]
# Evaluations run in tiles of this share of the population, but of no fewer individuals than this.
_TILE_SHARE = 8
_SMALLEST_TILE = 32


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


@document_parameters
@dataclasses.dataclass(frozen=True, kw_only=True)
class ALPINE(Solver):
    """Applied Linear Programs In Niche-based Evolutionary computation, with its parameters.

    It minimises the makespan by evolving only the machines, so it suits small, very flexible shops.

    Example:
        >>> import jaxsched as js
        >>> result = js.solve(js.load("example2x5"), js.ALPINE(population_size=20))
        >>> result.schedule.makespan
        12
    """

    name: ClassVar[str] = "alpine"
    purpose: ClassVar[str] = "A paper's GA over machines alone, for small and very flexible shops."
    builder: ClassVar[str] = "semi_active"
    default_generations: ClassVar[int] = 200
    possible_objectives: ClassVar[tuple[str, ...]] = ("makespan",)
    supports_time_constraints: ClassVar[bool] = False
    batches: ClassVar[bool] = False

    population_size: int = size(100, "The number of individuals.")
    dispatched_share: float = rate(0.8, "The share of first machines from dispatching rules.")
    niches: int | None = size(None, "The number of niches. Auto: a fifth of the population.")
    clustering_rounds: int = count(5, "The rounds of k-means in each generation.")
    stagnation_limit: int = count(
        10, "The generations without a gain before the criterion rises by a tick.", 1
    )
    crossover_rate: float = rate(0.75, "The chance that a pair of parents is crossed.")
    mutation_rate: float = rate(0.2, "The chance that a child mutates.")
    replacement_rate: float = rate(0.1, "The share of children that the best parents replace.")
    replaces: str = option(
        "children",
        "What that share is of: children; or parents, of which only so many give way to children.",
        ("children", "parents"),
    )
    learning_interval: int = count(5, "The generations between updates of the belief space.", 1)
    belief_size: int = size(10, "The individuals that make up the belief space.")
    order_swaps: int = count(100, "The steps of the order search in each evaluation.")
    lp: str = option(
        "batched", "How the linear programs are solved: batched or simplex.", ("batched", "simplex")
    )

    def resolve_defaults(self, shop: Instance, resources: Resources = UNKNOWN_RESOURCES) -> Self:
        if (self.niches or 0) > self.population_size:
            raise InputError(f"{self.niches} niches need a population_size of at least as many")
        return self.with_defaults(niches=max(1, self.population_size // 5))

    def init(self, key: jax.Array, context: Context) -> State:
        """Creates and evaluates the first machine strings (steps 1 and 2)."""
        dispatch_key, random_key, order_key = jax.random.split(key, 3)
        problem = context.problem
        size = self.population_size
        rule = jnp.arange(size, dtype=jnp.int32) % len(dispatching.COMPOSITE_RULES)
        choice = where(
            initialization.quantiles(size) < self.dispatched_share,
            dispatching.dispatched_choices(dispatch_key, problem, rule),
            initialization.random_selection(random_key, problem, size),
        )
        streams = randomness.streams(order_key, size)
        population, makespan = self._evaluate(streams, context, choice, jnp.ones(size, bool))
        if context.initial is not None:
            population = with_warm_start(context, population)
            makespan = first_costs(context, population, self.builder)
        order = jnp.argsort(makespan)
        population = population[order]
        makespan = makespan[order]
        return NichedState(
            population=population,
            cost=makespan,
            best=Archive.of_best(population, makespan),
            counts=as_counts(evaluations=size, skipped_evaluations=0),
            makespan=makespan,
            beliefs=beliefs.beliefs_of(problem, population.choice[: self.belief_size]),
            criterion=makespan[0],
            stagnant=jnp.int32(0),
        )

    def step(self, key: jax.Array, context: Context, state: State, generation: jax.Array) -> State:
        """Breeds (step 7), and evaluates the children by niche (steps 3 to 6)."""
        assert isinstance(state, NichedState)
        breeding_key, niche_key = jax.random.split(key)
        children = self._breed(breeding_key, context, state)
        (population, makespan), estimate = self._evaluate_by_niche(
            niche_key, context, children, state.criterion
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
            counts=as_counts(evaluations=evaluated.sum(), skipped_evaluations=skipped.sum()),
            makespan=makespan[order],
            beliefs=jnp.where(learns, beliefs.beliefs_of(context.problem, elite), state.beliefs),
            criterion=criterion + (relaxes & (criterion < INVALID)),
            stagnant=jnp.where(relaxes, 0, stagnant),
        )

    def select_migrants(
        self, state: State, count: int, turn: jax.Array
    ) -> tuple[Population, jax.Array]:
        """Picks the elite by makespans that are known, and not by estimates."""
        assert isinstance(state, NichedState)
        return super().select_migrants(dataclasses.replace(state, cost=state.makespan), count, turn)

    def receive_migrants(
        self, context: Context, state: State, migrants: Population, points: jax.Array
    ) -> State:
        assert isinstance(state, NichedState)
        stay = slice(-len(points))
        kept = state.population[stay], state.cost[stay], state.makespan[stay]
        # A migrant that was never evaluated has no estimate here, and ranks with the worst.
        estimate = jnp.where(points[:, 0] == INVALID, state.cost[-1], points[:, 0])
        population, cost, makespan = concatenate_rows(kept, (migrants, estimate, points[:, 0]))
        order = jnp.lexsort((makespan == INVALID, cost))
        return dataclasses.replace(
            state, population=population[order], cost=cost[order], makespan=makespan[order]
        )

    def _breed(self, key: jax.Array, context: Context, state: NichedState) -> _Scored:
        """A child that is still its parent's copy keeps the parent's schedule and makespan."""
        selection_key, cut_key, crossing_key, belief_key, mutation_key = jax.random.split(key, 5)
        size = self.population_size
        pairs = -(-size // 2)
        parent = selection.tournament(selection_key, jnp.arange(size), 2 * pairs, size=2)
        choice = state.population.choice[parent]
        crossed = concatenate_rows(
            *crossover.two_point_crossover(cut_key, choice[:pairs], choice[pairs:])
        )
        crosses = randomness.bernoulli_row(crossing_key, self.crossover_rate, pairs)
        choice = where(concatenate_rows(crosses, crosses), crossed, choice)[:size]
        mutants = beliefs.influenced_mutation(belief_key, context.problem, choice, state.beliefs)
        mutates = randomness.bernoulli_row(mutation_key, self.mutation_rate, size)
        replaced = self.replacement_rate
        kept_share = replaced if self.replaces == "children" else 1 - replaced
        is_kept = initialization.quantiles(size) < kept_share
        parent = jnp.where(is_kept, jnp.arange(size), parent[:size])
        copies = state.population[parent]
        choice = where(is_kept, copies.choice, where(mutates, mutants, choice))
        makespan = jnp.where((choice == copies.choice).all(axis=1), state.makespan[parent], INVALID)
        return Population(copies.sequence, choice), makespan

    def _evaluate_by_niche(
        self, key: jax.Array, context: Context, children: _Scored, criterion: jax.Array
    ) -> tuple[_Scored, jax.Array]:
        """Evaluates the representatives, and then the niches of those that meet the criterion.

        Also returns the makespan of each individual's representative.
        """
        assert self.niches is not None
        population, makespan = children
        streams = randomness.streams(key, len(makespan))
        rows = jnp.arange(len(makespan))
        duration = jax.vmap(assign_machines, (None, 0))(context.problem, population.choice)[1]
        niche = niches.k_means(duration, self.niches, self.clustering_rounds)
        random_bits = jax.vmap(lambda stream: randomness.randint(stream, -1, INVALID))(streams)
        leader = niches.representatives(niche, self.niches, makespan, random_bits)
        tile_size = max(_SMALLEST_TILE, len(rows) // _TILE_SHARE)

        def evaluate_tile(scored: _Scored, tile: jax.Array) -> _Scored:
            found = self._evaluate(
                streams[tile], context, population.choice[tile], tile < len(rows)
            )
            return put(scored, tile, found)

        def evaluate(phase: jax.Array, scored: _Scored) -> _Scored:
            is_due = jnp.where(phase == 0, leader == rows, scored[1][leader] <= criterion)
            return fold_marked(evaluate_tile, scored, is_due & (scored[1] == INVALID), tile_size)

        scored: _Scored = lax.fori_loop(0, 2, evaluate, children)
        return scored, scored[1][leader]

    def _evaluate(
        self, streams: jax.Array, context: Context, choice: jax.Array, wanted: jax.Array
    ) -> _Scored:
        """PB-ILPIA, and then the operation order search (Figure 5), for the `wanted` rows."""
        problem = context.problem
        machine, duration, _ = jax.vmap(assign_machines, (None, 0))(problem, choice)
        if self.lp == "simplex":
            sequence = ordering.simplex_orders(problem, machine, duration, wanted)
        else:
            sequence = jax.vmap(ordering.batched_order, (None, 0))(problem, duration)
        # A row that is no chromosome costs the CPU twins nothing.
        start = Population(where(wanted, sequence, jnp.int32(-1)), choice)
        cost_of = functools.partial(first_costs, context, builder=self.builder)
        return anneal_sequences(
            streams, start, cost_of, mutation.swap_pair, self.order_swaps, lambda _: 0.0
        )
