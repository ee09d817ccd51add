"""The "Hybrid GA with Discrete Local Search": NSGA-II, with one local step for each child."""

import dataclasses
from typing import ClassVar, Self

import jax
import jax.numpy as jnp

from jaxsched_instances.instance import Instance
from jaxsched_instances.objectives import PLAIN_OBJECTIVES
from jaxsched_instances.ticks import INVALID
from jaxsched_kernels import randomness
from jaxsched_kernels.builders import BUILDERS
from jaxsched_kernels.builders.tasks import assignment
from jaxsched_kernels.neighborhoods.moves import NONE
from jaxsched_kernels.neighborhoods.neighbors import Neighbors, after_moves
from jaxsched_kernels.neighborhoods.timeline import timeline
from jaxsched_kernels.operators import crossover, initialization, mutation, real_coded
from jaxsched_kernels.population import Population, joined, where
from jaxsched_kernels.problem import Problem
from jaxsched_solvers import nsga
from jaxsched_solvers.archive import Archive
from jaxsched_solvers.budget import ANYWHERE, Resources
from jaxsched_solvers.first_improvement import first_improvement
from jaxsched_solvers.parameters import number, option, rate, size
from jaxsched_solvers.priority_start import remaining_in_job
from jaxsched_solvers.solver import Context, State, counted

_SBX, _ASX, _POX = range(3)


@dataclasses.dataclass(frozen=True, kw_only=True)
class DLS(nsga.RankingSolver):
    """The hybrid genetic algorithm with discrete local search, with its paper's parameters."""

    name: ClassVar[str] = "dls"
    purpose: ClassVar[str] = "A paper's NSGA-II with local search, for fronts of flexible shops."
    default_generations: ClassVar[int] = 30
    default_objectives: ClassVar[tuple[str, ...]] = PLAIN_OBJECTIVES
    possible_objectives: ClassVar[tuple[str, ...]] = PLAIN_OBJECTIVES
    shares: ClassVar = ("mor_share", "mpr_share"), ("global_share", "local_share")

    population_size: int = size(50, "Individuals")
    builder: str = option("giffler_thompson", "The decoder", BUILDERS)  # type: ignore[misc]
    mor_share: float = rate(0.4, "Of the first sequences, those by most operations remaining")
    mpr_share: float = rate(0.4, "Those by most processing time remaining; the rest are random")
    global_share: float = rate(0.6, "Of the first choices, those by global selection")
    local_share: float = rate(0.3, "Those by local selection; the rest are random")
    crossover_rate: float = rate(1.0, "For each pair of parents")
    mutation_rate: float | None = rate(None, "For each gene; auto: 1 / operations")
    crossover_index: float = number(3.0, "SBX's distribution index")
    mutation_index: float = number(3.0, "The polynomial mutation's distribution index")
    archive_size: int = size(1024, "The most schedules in the front")

    @property
    def bytes_per_gene(self) -> int:
        """Each gene also has a move, with its scores."""
        return 120

    def fitted(self, shop: Instance, resources: Resources = ANYWHERE) -> Self:
        return self.with_defaults(mutation_rate=1 / shop.num_operations)

    def init(self, key: jax.Array, context: Context) -> State:
        """Algorithm 2: Giffler and Thompson's order, and then a dispatching rule's."""
        keys, problem, count = jax.random.split(key, 4), context.problem, self.population_size
        choice = initialization.mixed_selection(
            keys[:2], problem, count, self.global_share, self.local_share
        )
        random = Population(initialization.random_sequences(keys[2], problem, count), choice)
        order = timeline(problem, random, context.backend, "giffler_thompson")[1].operation
        # Shuffled, so that every rule meets every kind of choice.
        quantile = jax.random.permutation(keys[3], initialization.quantiles(count))
        rules = quantile < self.mor_share, quantile < self.mor_share + self.mpr_share
        sequence = jax.vmap(_dispatched, (None, 0, 0, 0, 0))(problem, order, choice, *rules)
        population = Population(sequence, choice)
        counts = counted(evaluations=count, sequential_evaluations=count)
        return nsga.first_state(context, population, self.builder, self.archive_size, counts)

    def step(self, key: jax.Array, context: Context, state: State, generation: jax.Array) -> State:
        """Algorithm 1: breeds, improves each child, and keeps the best of parents and children."""
        assert isinstance(state, nsga.RankedState)
        count = self.population_size
        children = self._breed(key, context, state.population)
        points = context.points(children, self.builder)
        around, column, tried = first_improvement(context, children, points, self.builder)
        nearby = context.points_of(around.scores)
        best = _archived(state.best, around, points, jnp.where(tried[..., None], nearby, INVALID))
        counts = counted(
            evaluations=count + around.valid.sum(), sequential_evaluations=count + tried.sum()
        )
        improved = where(column == NONE, points, nearby[jnp.arange(count), column])
        population = joined(state.population, around.apply(column))
        return nsga.survivors(
            context, population, joined(state.points, improved), count, best, counts
        )

    def _breed(self, key: jax.Array, context: Context, parents: Population) -> Population:
        """Binary tournaments; SBX, ASX or POX for each pair; the mutation that goes with it."""
        keys, problem = jax.random.split(key, 8), context.problem
        first, second = nsga.mates(keys[0], parents)
        pairs = len(first)
        kind = randomness.below(randomness.streams(keys[1], 1)[0], jnp.arange(pairs), 3)
        crossed = randomness.coins(keys[2], jnp.array([self.crossover_rate]), pairs)[0]
        kind, crossed = joined(kind, kind), joined(crossed, crossed)
        sbx = real_coded.simulated_binary_crossover(
            keys[3], problem, first.choice, second.choice, self.crossover_index
        )
        asx = crossover.uniform_crossover(keys[4], first.choice, second.choice)
        pox = crossover.pox(keys[5], problem, first.sequence, second.sequence, context.backend)
        copies = joined(first, second)
        sequence = where(crossed & (kind == _POX), joined(*pox), copies.sequence)
        choice = where(kind == _SBX, joined(*sbx), joined(*asx))
        choice = where(crossed & (kind != _POX), choice, copies.choice)
        assert self.mutation_rate is not None
        nudged = real_coded.polynomial_mutation(
            keys[6], problem, choice, self.mutation_rate, self.mutation_index
        )
        shifted = mutation.shift_mutation(keys[7], sequence, self.mutation_rate)
        children = where(kind == _SBX, Population(sequence, nudged), Population(shifted, choice))
        return children[: self.population_size]


def _archived(best: Archive, around: Neighbors, points: jax.Array, nearby: jax.Array) -> Archive:
    """The archive after the children, in column -1, and their neighbours."""
    seen = jnp.concatenate([points[:, None], nearby], axis=1)

    def build(index: jax.Array) -> Population:
        row, column = jnp.divmod(index, seen.shape[1])
        built: Population = after_moves(around, row, column - 1)
        return built

    return best.offered(seen.reshape(-1, seen.shape[2]), build)


def _dispatched(
    problem: Problem, order: jax.Array, choice: jax.Array, by_count: jax.Array, by_rule: jax.Array
) -> jax.Array:
    """The sequence that always takes the job with the most left to do. `order` breaks ties."""
    weight = jnp.where(by_count, 1, jnp.where(by_rule, assignment(problem, choice)[1], 0))
    remaining = remaining_in_job(problem, weight)
    return problem.job[order[jnp.argsort(-remaining[order], stable=True)]]
