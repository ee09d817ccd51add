"""The default solver for several objectives: NSGA-II, with two local searches for each child."""

import dataclasses
from typing import ClassVar, Self

from jaxsched_instances.instance import Instance
from jaxsched_instances.objectives import BASIC_OBJECTIVES
from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.cpu.operators import bindings as operators
from jaxsched_kernels.cpu.pareto.bindings import RANKING
from jaxsched_kernels.execution import randomness
from jaxsched_kernels.execution.arrays import Array, namespace
from jaxsched_kernels.goals.kinds import TableSum
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.rows import concatenate_rows, where
from jaxsched_kernels.operators import masks
from jaxsched_kernels.suites.host import twins_for_schedules
from jaxsched_solvers.base.archive import slots_for_a_front
from jaxsched_solvers.base.context import Context
from jaxsched_solvers.base.parameters import count, document_parameters, rate, size
from jaxsched_solvers.base.solver import UNKNOWN_RESOURCES, Resources
from jaxsched_solvers.base.state import State, as_counts
from jaxsched_solvers.components import nsga, priority_rules
from jaxsched_solvers.components.local_search import choose_local_search, local_search_of

# A generation rebalances about this many options at most, so that large shops get fewer children.
_OPTIONS_PER_GENERATION = 2**17


@document_parameters
@dataclasses.dataclass(frozen=True, kw_only=True)
class Pareto(nsga.RankingSolver):
    """The default solver for several objectives: NSGA-II with local search for every child.

    NSGA-II is the non-dominated sorting genetic algorithm of Deb, Pratap, Agarwal and Meyarivan
    (2002). N is the number of operations.

    Example:
        >>> import jaxsched as js
        >>> result = js.solve(js.load("example2x5"), js.Pareto(population_size=8))
        >>> [tuple(schedule.objectives.values()) for schedule in result.front]
        [(12, 19, 12), (12, 23, 8), (13, 20, 9), (14, 18, 9), (14, 21, 7)]
    """

    name: ClassVar[str] = "pareto"
    purpose: ClassVar[str] = "The default for several objectives, and for either workload alone."
    builder: ClassVar[str] = "insertion"
    default_generations: ClassVar[int] = 200
    default_objectives: ClassVar[tuple[str, ...]] = BASIC_OBJECTIVES
    prefers_host: ClassVar[bool] = True
    is_portable: ClassVar[bool] = True

    population_size: int = size(
        None, "The number of individuals. Auto: 64, and down to 4 for large shops."
    )
    crossover_rate: float = rate(0.5, "The chance that a pair of parents is crossed.")
    workload_moves: int = count(4, "The most reassignments that rebalance a child's workloads.")
    steps: int | None = count(
        None, "The local search steps for each child. Auto: up to 2 N, or 20 N in annealing."
    )
    archive_size: int | None = size(
        None,
        "The most schedules in the front; beyond it the most crowded go. Auto: 1,024, and down "
        "to 64 for large shops.",
    )

    @property
    def bytes_per_gene(self) -> int:
        """The memory for a child's tabu table and its copies."""
        return 144

    def resolve_defaults(self, shop: Instance, resources: Resources = UNKNOWN_RESOURCES) -> Self:
        solver = self.with_defaults(
            population_size=max(4, min(64, _OPTIONS_PER_GENERATION // shop.machines.size // 4 * 4)),
            archive_size=slots_for_a_front(shop.num_operations),
        )
        goals = resources.goals or [*map(TableSum.of, self.default_objectives)]
        has_tables = self.needs_constraint_tables(shop, goals)
        sizes = choose_local_search(shop, goals, has_tables).sizes(shop)
        steps = sizes.affordable_steps(solver.population_size, resources)
        return solver.with_defaults(steps=min(steps, sizes.steps_per_child))

    def twins_for(self, context: Context) -> list[str]:
        """Names the twins of its builder, its operators, its ranking and its local searches."""
        return [
            *twins_for_schedules(context.problem, self.builder),
            operators.KEEP_AND_FILL,
            RANKING,
            *local_search_of(context).twins,
            *([operators.REBALANCING] if _rebalances(context) else []),
        ]

    def init(self, key: Array, context: Context) -> State:
        """Creates the first population by a dispatching rule, and ranks it."""
        assert self.archive_size is not None
        population = priority_rules.first_population(key, context, self.population_size)
        counts = as_counts(evaluations=len(population), **{local_search_of(context).steps_name: 0})
        return nsga.first_state(
            context, population, self.builder, self.archive_size, counts, demotes_duplicates=True
        )

    def step(self, key: Array, context: Context, state: State, generation: Array) -> State:
        """Breeds, improves each child, and keeps the best of parents and offspring."""
        assert isinstance(state, nsga.RankedState)
        assert self.steps is not None
        breeding_key, balancing_key, search_key = randomness.split(key, 3)
        search = local_search_of(context)
        count = self.population_size
        children = self._breed(breeding_key, context, state.population)
        if _rebalances(context):
            children = self._rebalance(balancing_key, context, children)
        children = context.sort_by_start_time(children, self.builder)
        children = search.improve(search_key, context, children, self.steps)
        points = context.points(children, self.builder)
        best = state.best.update(points, children.__getitem__)
        counts = as_counts(evaluations=count, **{search.steps_name: count * self.steps})
        # Children go first, so that one that equals its parent takes over, and the search drifts.
        population, points = concatenate_rows((children, points), (state.population, state.points))
        return nsga.select_survivors(
            context, population, points, count, best, counts, demotes_duplicates=True
        )

    def _breed(self, key: Array, context: Context, parents: Population) -> Population:
        mating_key, sequence_key, choice_key, rate_key = randomness.split(key, 4)
        first, second = nsga.select_mates(mating_key, parents)
        sequences = context.kernels.pox(sequence_key, first.sequence, second.sequence)
        streams = randomness.streams(choice_key, len(first))
        exchanged = masks.coin_flips(streams, context.problem.num_operations)
        choices = masks.exchange(exchanged, first.choice, second.choice)
        crossed = Population(concatenate_rows(*sequences), concatenate_rows(*choices))
        crosses = randomness.bernoulli_row(rate_key, self.crossover_rate, len(first))
        return where(concatenate_rows(crosses, crosses), crossed, concatenate_rows(first, second))[
            : len(parents)
        ]

    def _rebalance(self, key: Array, context: Context, children: Population) -> Population:
        """Each child aims at a max workload just under its own, at its own, or at none."""
        xp = namespace(key)
        busiest = context.kernels.workloads(children.choice).max(axis=1)
        streams = randomness.streams(key, len(children))
        moves = randomness.randint(streams.T, -1, self.workload_moves + 1)
        aim = randomness.randint(streams.T, -2, 3)
        cap = xp.where(aim == 2, INVALID, busiest - 1 + aim)
        rows = operators.Rebalancing(children.choice, streams, cap, moves)
        return Population(children.sequence, context.kernels.rebalance_workloads(rows))


def _rebalances(context: Context) -> bool:
    return context.problem.max_options > 1 and not local_search_of(context).lowers_workloads
